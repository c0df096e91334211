"""Small tables, for how our objects show on a console and in a notebook."""

from collections.abc import Iterable, Sequence
from html import escape


def text_table(facts: Iterable[tuple[str, object]], width: int) -> str:
    return "\n".join(f"{name + ':':<{width}} {value}" for name, value in facts)


def html_table(title: str, rows: Iterable[Sequence[object]], header: Sequence[str] = ()) -> str:
    def line(cells: Sequence[object], tag: str) -> str:
        inner = "".join(f'<{tag} style="text-align:left">{escape(str(cell))}</{tag}>' for cell in cells)
        return f"<tr>{inner}</tr>"

    head = f"<thead>{line(header, 'th')}</thead>" if header else ""
    body = "".join(line(row, "td") for row in rows)
    # The classes keep MathJax from reading a `$` in a user's name as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><strong>{escape(title)}</strong>'
        f"<table>{head}<tbody>{body}</tbody></table></div>"
    )
