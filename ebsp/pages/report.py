"""The report: one offline page with the findings, an index, and the executed notebooks."""

import os
import platform
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import jinja2

from ebsp.core.version import __version__
from ebsp.files.atomic import write_text
from ebsp.pages.page import STYLE
from ebsp.pages.report_cells import CODE_STYLE, CellRenderer, anchor
from ebsp.pages.report_tags import tagged_outputs

_LIBRARIES = ("cvxpy", "pyscipopt", "numba")
_FILES = {"table": ("tables", ("csv", "md", "tex")), "figure": ("figures", ("png",))}


def write_report(
    path: Path, notebooks: Mapping[str, Any], headlines: Sequence[str], full: bool, notices: Sequence[str]
) -> None:
    """`headlines` names the notebooks whose findings open the page, in order. `notices` go above them."""
    renderer = CellRenderer(notebooks)
    findings = [
        {"notebook": name, "kind": tag.kind, "html": renderer.output(output)}
        for name in headlines
        for tag, output in tagged_outputs(notebooks[name])
        if tag.headline
    ]
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("ebsp.pages"), autoescape=True, trim_blocks=True
    )
    page = templates.get_template("report.html").render(
        style=STYLE,
        notices=[renderer.markdown(notice) for notice in notices],
        full=full,
        findings=findings,
        index=_index(notebooks),
        notebooks={name: [renderer.cell(cell) for cell in each.cells] for name, each in notebooks.items()},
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


def _index(notebooks: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Each table and figure, with the one notebook that made it and its files."""
    entries: list[dict[str, Any]] = []
    for name, notebook in notebooks.items():
        for tag, _ in tagged_outputs(notebook):
            if tag.kind in _FILES:
                folder, suffixes = _FILES[tag.kind]
                files = {suffix: f"{folder}/{tag.name}.{suffix}" for suffix in suffixes}
                entries.append({"anchor": anchor(tag), "title": tag.title, "notebook": name, "files": files})
    if repeated := [name for name, n in Counter(entry["anchor"] for entry in entries).items() if n > 1]:
        raise RuntimeError(f"made more than once: {', '.join(repeated)}")
    return entries
