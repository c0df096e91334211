"""A table as HTML and Markdown, with the headings and rounding that its LaTeX has too."""

import math
import re
from collections.abc import Mapping
from html import escape
from itertools import groupby
from typing import NamedTuple

import pandas as pd

Groups = Mapping[str, tuple[str, str]]
"""For some columns, the heading that each shares with its neighbours, and its own heading below that."""

_HEADING_WORDS = {"milp": "MILP", "uci": "UCI", "mic": "MIC", "ic": "IC", "kwh": "kWh", "kw": "kW"}
_ABSENT = "–"


class Column(NamedTuple):
    """A column as text. `group` is empty if it stands alone."""

    group: str
    heading: str
    numeric: bool
    cells: tuple[str, ...]


def columns_of(frame: pd.DataFrame, groups: Groups | None = None) -> list[Column]:
    """What every format shows."""
    return [
        Column(
            *(groups or {}).get(str(name), ("", _heading(str(name)))),
            values.dtype.kind in "iuf",
            tuple(map(_cell, values.astype(object))),
        )
        for name, values in frame.items()
    ]


def as_html(frame: pd.DataFrame, caption: str, groups: Groups | None = None) -> str:
    """The caption and the table, which a notebook shows and the report repeats."""
    columns = columns_of(frame, groups)

    def line(cells: tuple[str, ...], tag: str) -> str:
        sides = ("right" if column.numeric else "left" for column in columns)
        parts = (
            f'<{tag} style="text-align:{s}">{escape(c)}</{tag}>' for c, s in zip(cells, sides, strict=True)
        )
        return f"<tr>{''.join(parts)}</tr>"

    spans = (
        f'<th colspan="{len(list(members))}" class="{"group" * bool(group)}">{escape(group)}</th>'
        for group, members in groupby(columns, key=lambda column: column.group)
    )
    head = f'<tr class="groups">{"".join(spans)}</tr>' if groups else ""
    head += line(tuple(column.heading for column in columns), "th")
    body = "\n".join(line(row, "td") for row in _rows(columns))
    table = f"<table><thead>{head}</thead>\n<tbody>{body}</tbody></table>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{caption_html(caption)}{table}</div>'


def caption_html(caption: str) -> str:
    """A paragraph, in which `backticks` mark code."""
    return '<p class="caption">{}</p>'.format(re.sub(r"`(.+?)`", r"<code>\1</code>", escape(caption)))


def as_markdown(frame: pd.DataFrame, caption: str) -> str:
    """The caption and a pipe table. Markdown has one row of headings, so they are the columns' full names."""

    def line(cells: tuple[str, ...]) -> str:
        return "| " + " | ".join(re.sub(r"([\\|<*])", r"\\\1", cell) for cell in cells) + " |\n"

    columns = columns_of(frame)
    headings = tuple(column.heading for column in columns)
    rule = tuple("---:" if column.numeric else "---" for column in columns)
    return f"{caption}\n\n" + "".join(map(line, [headings, rule, *_rows(columns)]))


def _heading(name: str) -> str:
    text = " ".join(_HEADING_WORDS.get(word, word) for word in name.split("_"))
    return text if text.startswith("kW") else text[:1].upper() + text[1:]


def _rows(columns: list[Column]) -> list[tuple[str, ...]]:
    return list(zip(*(column.cells for column in columns), strict=True))


def _cell(value: object) -> str:
    if pd.isna(value):
        return _ABSENT
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return "∞" if value == math.inf else f"{round(value, 3):.10g}"
    return str(value)
