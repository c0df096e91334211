"""The report: one offline page with the findings and their evidence, an index, and the executed notebooks."""

import os
import platform
import re
from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from ebsp.core.version import __version__
from ebsp.files.atomic import write_text
from ebsp.pages.page import STYLE
from ebsp.pages.report_cells import CODE_STYLE, CellRenderer
from ebsp.pages.report_tags import Tag, tagged_outputs

_LIBRARIES = ("cvxpy", "pyscipopt", "numba")
_FILES = {"table": ("tables", ("csv", "md", "tex")), "figure": ("figures", ("png",))}


class _Item(NamedTuple):
    """A table, figure or finding, with the notebook that made it."""

    tag: Tag
    notebook: str
    html: str

    @property
    def files(self) -> dict[str, str]:
        folder, suffixes = _FILES[self.tag.kind]
        return {suffix: f"{folder}/{self.tag.name}.{suffix}" for suffix in suffixes}


def write_report(
    path: Path, notebooks: Mapping[str, Any], headlines: Sequence[str], full: bool, notices: Sequence[str]
) -> None:
    """`headlines` names the findings that open the page, in order. `notices` go above them.

    A headline without evidence, and any other finding, follows them in brief.
    """
    renderer = CellRenderer(notebooks)
    items = _items(notebooks, renderer)
    leading = [item for name in headlines if (item := items[f"finding-{name}"]).tag.evidence]
    cells = {name: [renderer.cell(cell) for cell in each.cells] for name, each in notebooks.items()}
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("ebsp.pages"), autoescape=True, trim_blocks=True
    )
    page = templates.get_template("report.html").render(
        style=STYLE,
        notices=[renderer.markdown(notice) for notice in notices],
        full=full,
        leading=leading,
        further=[item for item in items.values() if item.tag.kind == "finding" and item not in leading],
        items=items,
        index=[item for item in items.values() if item.tag.kind in _FILES],
        notebooks=cells,
        glyphs=renderer.typesetter.glyphs(),
        code_style=CODE_STYLE,
        versions={"ebsp": __version__, "Python": platform.python_version()}
        | {name: metadata.version(name) for name in _LIBRARIES},
        machine=f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores,",
    )
    write_text(path, page)


def listed_files(page: Path) -> list[str]:
    """The table and figure files that a report's page links to, if there is such a page."""
    text = page.read_text(encoding="utf-8", errors="replace") if page.is_file() else ""
    is_ours = '<meta name="generator" content="ebsp' in text
    return re.findall(r'<a href="((?:tables|figures)/\w+\.\w+)">', text) if is_ours else []


def _items(notebooks: Mapping[str, Any], renderer: CellRenderer) -> dict[str, _Item]:
    items: dict[str, _Item] = {}
    for name, notebook in notebooks.items():
        for tag, output in tagged_outputs(notebook):
            if tag.anchor in items:
                raise RuntimeError(f"{tag.anchor} is made more than once")
            items[tag.anchor] = _Item(tag, name, renderer.output(output))
    if missing := {item.tag.evidence for item in items.values()} - {"", *items}:
        raise RuntimeError(f"a finding rests on {', '.join(missing)}, which no notebook made")
    return items
