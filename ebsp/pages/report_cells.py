"""A notebook's cells as HTML that needs no script: mathematics is drawn, and images are embedded."""

from collections.abc import Collection
from html import escape
from pathlib import PurePosixPath
from typing import Any

from nbconvert.filters.ansi import strip_ansi
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from ebsp.pages.report_math import Typesetter
from ebsp.pages.report_tags import tag_of

CODE_STYLE = HtmlFormatter().get_style_defs(".highlight")
_CELL_LABELS = {"parameters": "Default parameters", "injected-parameters": "Parameters of this run"}


class CellRenderer(IPythonRenderer):
    """`notebooks` names those on the page, which are the only files that a link can reach."""

    def __init__(self, notebooks: Collection[str]) -> None:
        super().__init__(escape=True, allow_harmful_protocols=False, exclude_anchor_links=True)
        self._notebooks = notebooks
        self.typesetter = Typesetter()

    def markdown(self, text: str) -> str:
        return MarkdownWithMath(renderer=self).render(text)

    def cell(self, cell: Any) -> str:
        if cell.cell_type == "markdown":
            return self.markdown(cell.source)
        code = highlight(cell.source, PythonLexer(), HtmlFormatter())
        label = next(
            (_CELL_LABELS[tag] for tag in cell.metadata.get("tags", ()) if tag in _CELL_LABELS), "Code"
        )
        parts = [f"<details><summary>{label}</summary>{code}</details>"]
        for output in cell.get("outputs", ()):
            tag = tag_of(output)
            target = f' id="{escape(tag.anchor)}"' if tag else ""
            parts.append(f'<div class="output {tag.kind if tag else ""}"{target}>{self.output(output)}</div>')
        return "\n".join(parts)

    def output(self, output: Any) -> str:
        data = output.get("data") or {"text/plain": output.get("text", "")}
        if "image/png" in data:
            tag = tag_of(output)
            alt = escape(tag.title if tag else "A plot made by the code above")
            return f'<img alt="{alt}" src="data:image/png;base64,{data["image/png"].strip()}">'
        if "text/html" in data:
            return data["text/html"]
        if "text/markdown" in data:
            return self.markdown(data["text/markdown"])
        return f"<pre>{escape(strip_ansi(data.get('text/plain', '')))}</pre>"

    def heading(self, text: str, level: int, **attrs: Any) -> str:
        """One level down, since the page has a title of its own."""
        return super().heading(text, min(level + 1, 6), **attrs)

    def link(self, text: str, url: str, title: str | None = None) -> str:
        if url.startswith(("http://", "https://")):
            return super().link(text, url, title)
        name = PurePosixPath(url).stem
        return super().link(text, f"#{name}", title) if name in self._notebooks else text

    def block_math(self, body: str) -> str:
        return f'<span class="equation">{self.typesetter.formula(body)}</span>'

    def inline_math(self, body: str) -> str:
        return self.typesetter.formula(body)
