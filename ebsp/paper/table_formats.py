"""A table as HTML, Markdown and LaTeX, with the same headings and rounding in each."""

import re
from html import escape

import pandas as pd

_HEADING_WORDS = {"milp": "MILP", "uci": "UCI", "mic": "MIC", "ic": "IC", "kwh": "kWh", "kw": "kW"}
_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "−": "$-$",
    "×": r"$\times$",
    "–": "--",
    "`": "",
}
_PROSE_LENGTH = 40
_ABSENT = "–"


def as_html(frame: pd.DataFrame, caption: str) -> str:
    styles = [f"text-align:{'right' if numeric else 'left'}" for numeric in _numeric(frame)]

    def line(cells: list[str], tag: str) -> str:
        parts = (f'<{tag} style="{s}">{escape(c)}</{tag}>' for c, s in zip(cells, styles, strict=True))
        return f"<tr>{''.join(parts)}</tr>"

    body = "\n".join(line(row, "td") for row in _rows(frame))
    table = f"<table><thead>{line(_headings(frame), 'th')}</thead>\n<tbody>{body}</tbody></table>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{caption_html(caption)}{table}</div>'


def caption_html(caption: str) -> str:
    return '<p class="caption">{}</p>'.format(re.sub(r"`(.+?)`", r"<code>\1</code>", escape(caption)))


def as_markdown(frame: pd.DataFrame, caption: str) -> str:
    def line(cells: list[str]) -> str:
        return "| " + " | ".join(re.sub(r"([\\|<*])", r"\\\1", cell) for cell in cells) + " |\n"

    rule = ["---:" if numeric else "---" for numeric in _numeric(frame)]
    return f"{caption}\n\n" + "".join(map(line, [_headings(frame), rule, *_rows(frame)]))


def as_latex(frame: pd.DataFrame, caption: str) -> str:
    """A `table` environment. It needs the booktabs package."""
    caption = re.sub(r"^Table \d: (.)", lambda match: match[1].upper(), caption)  # LaTeX numbers it
    rows = _rows(frame)
    prose = [any(len(row[column]) > _PROSE_LENGTH for row in rows) for column in range(frame.shape[1])]
    paragraph = f"p{{{0.7 / max(1, sum(prose)):.2f}\\linewidth}}"
    columns = (paragraph if long else "lr"[n] for long, n in zip(prose, _numeric(frame), strict=True))
    stacked = (r" \\ ".join(map(_latex, heading.split())) for heading in _headings(frame))
    lines = [
        r"\begin{table}",
        r"\centering\footnotesize\setlength{\tabcolsep}{3pt}",
        rf"\caption{{{_latex(caption)}}}",
        rf"\begin{{tabular}}{{{''.join(columns)}}}",
        r"\toprule",
        " & ".join(rf"\shortstack{{{heading}}}" for heading in stacked) + r" \\",
        r"\midrule",
        *(" & ".join(map(_latex, row)) + r" \\" for row in rows),
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _latex(text: str) -> str:
    return text.translate(str.maketrans(_LATEX))


def _numeric(frame: pd.DataFrame) -> list[bool]:
    return [dtype.kind in "iuf" for dtype in frame.dtypes]


def _headings(frame: pd.DataFrame) -> list[str]:
    words = (str(column).split("_") for column in frame.columns)
    texts = (" ".join(_HEADING_WORDS.get(word, word) for word in heading) for heading in words)
    return [text if text.startswith("kW") else text[:1].upper() + text[1:] for text in texts]


def _rows(frame: pd.DataFrame) -> list[list[str]]:
    return [[_cell(value) for value in row] for row in frame.astype(object).itertuples(index=False)]


def _cell(value: object) -> str:
    if pd.isna(value):
        return _ABSENT
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{round(value, 3):.10g}" if isinstance(value, float) else str(value)
