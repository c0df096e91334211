"""Rerun the paper: execute its notebooks, and make the report from them."""

import logging
import math
import os
import shutil
import tempfile
import threading
import time
from collections.abc import Mapping
from concurrent.futures import CancelledError, as_completed
from functools import partial
from pathlib import Path
from typing import Any

import nbformat
from tqdm import tqdm

from ebsp.core.errors import InputError
from ebsp.core.options import require_time_limit
from ebsp.files.atomic import replacing, write_text
from ebsp.jobs.notebooks import NotebookError, execute
from ebsp.jobs.pool import open_pool
from ebsp.pages.report import listed_files, write_report
from ebsp.paper import datasets
from ebsp.paper.assumptions import SCENARIOS
from ebsp.paper.report_folder import Grade, grade_of
from ebsp.paper.stand_in import NOTICE
from ebsp.resources import bundled
from ebsp.sources import zilina

logger = logging.getLogger(__name__)

PathLike = str | os.PathLike[str]

# Notebooks that time their solves run alone, with every core. The first also compiles the kernels.
_STAGES = (
    ("04_results",),
    ("01_data", "02_formulation", "03_solve"),
    ("05_scaling",),
    ("06_pauses",),
    ("07_assumptions",),
    ("09_operating_rules",),
    ("10_night",),
)
_HEADLINES = ("fleets", "assumptions", "pauses", "rules", "timing", "night")
_STUDIES = ("06_pauses", "07_assumptions", "09_operating_rules")


def reproduce(
    data: PathLike | None = None,
    out: PathLike = "reports",
    *,
    full: bool = False,
    resume: bool = False,
    assumptions: PathLike | None = None,
    milp_time_limit: float | None = None,
    processed: PathLike | None = None,
    study_time: float = 1,
) -> Path:
    """Make the report, and return the path of its page. docs/reproducing.md explains the options."""
    require_time_limit(milp_time_limit)
    if (
        isinstance(study_time, bool)
        or not isinstance(study_time, int | float)
        or not 0 < study_time < math.inf
    ):
        raise InputError(f"the study time is a factor above 0, not {study_time!r}")
    data_folder = zilina.find_folder(data)
    inputs: dict[str, Any] = {
        "data": data_folder or zilina.NO_DATA,
        "assumptions": assumptions and Path(assumptions),
    }
    first_set = datasets.available(inputs["data"])[0]
    datasets.load_dataset(first_set, SCENARIOS[0], **inputs)  # bad input is refused here, not in a notebook
    notices = _data_notices(data_folder)
    target = _safe_folder(Path(out), Grade(real=data_folder is not None, full=full))
    work = Path(processed) if processed else default_processed_folder()
    for folder in (target, work):
        folder.mkdir(parents=True, exist_ok=True)

    with tempfile.TemporaryDirectory(prefix="ebsp-report-", ignore_cleanup_errors=True) as scratch:
        draft = Path(scratch)
        solving = {**inputs, "out": draft, "store": work / "solves", "resume": resume, "full": full}
        parameters: dict[str, Mapping[str, Any]] = {
            "01_data": {**inputs, "out": draft, "processed": work},
            "02_formulation": {**inputs, "out": draft},
            "03_solve": {**inputs, "dataset": first_set, "scenario": "winter"},
            "04_results": {**solving, "milp_time_limit": milp_time_limit},
            "05_scaling": solving,
            **{name: {**solving, "study_time": study_time} for name in _STUDIES},
            "10_night": solving,
        }
        _execute_all(parameters, draft / "notebooks", work / "failed")
        notebooks = {
            name: _publish(draft / f"notebooks/{name}.ipynb", parameters[name]) for name in parameters
        }
        write_report(draft / "index.html", notebooks, _HEADLINES, full, notices)
        _replace_report(draft, target)
    return target / "index.html"


def default_processed_folder() -> Path:
    """data/processed in the checkout, or under the current folder where the package is installed."""
    in_checkout = bundled("data/processed")
    return in_checkout if in_checkout.is_dir() else Path("data/processed")


def _data_notices(data_folder: Path | None) -> list[str]:
    """What the user must be told about the data, now and at the top of the report."""
    if data_folder is None:
        notices = [NOTICE]
    else:
        altered = zilina.altered_files(data_folder)
        notices = [f"These files are not the pinned ones: {', '.join(altered)}."] if altered else []
    for notice in notices:
        logger.warning(notice)
    return notices


def _safe_folder(out: Path, grade: Grade) -> Path:
    """`out`, or a folder inside it if this run would replace a better report."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: the report needs a folder, and this is a file")
    there = grade_of(out)
    if grade >= there or not there.real:
        return out
    inside = out / ("quick" if grade.real else "stand-in")
    kind = "a --full run" if grade.real else "the real data"
    logger.warning("%s holds the report of %s, which stays. This one goes to %s.", out, kind, inside)
    return _safe_folder(inside, grade)


def _replace_report(draft: Path, target: Path) -> None:
    """Of the earlier report, only the tables and figures that its page lists are ever deleted."""
    earlier = listed_files(target / "index.html")
    for file in sorted(path for path in draft.rglob("*") if path.is_file()):
        with replacing(target / file.relative_to(draft)) as copy:
            shutil.copyfile(file, copy)
    for stale in (name for name in earlier if not (draft / name).exists()):
        (target / stale).unlink(missing_ok=True)


def _execute_all(parameters: Mapping[str, Mapping[str, Any]], folder: Path, failed: Path) -> None:
    stopping = threading.Event()

    def show(name: str, status: str) -> None:
        if stopping.is_set():
            raise CancelledError  # which ends the notebook's process
        bar.set_postfix_str(f"{name} {status}")

    def run(name: str) -> None:
        source, executed = bundled(f"notebooks/{name}.ipynb"), folder / f"{name}.ipynb"
        started = time.monotonic()
        try:
            execute(source, executed, parameters[name], cwd=folder, progress=partial(show, name))
        except NotebookError as error:
            if not executed.exists():
                raise
            failed.mkdir(exist_ok=True)
            raise NotebookError(f"{error}\nSee {shutil.copy(executed, failed)}") from None
        bar.update()
        if bar.disable:
            logger.info("%s done in %.0f s", name, time.monotonic() - started)

    layout = "{l_bar}{bar}| {n_fmt}/{total_fmt} [{elapsed}{postfix}]"
    with (
        tqdm(total=len(parameters), desc="notebooks", bar_format=layout, disable=None) as bar,
        open_pool(threads=True) as pool,
    ):
        try:
            for stage in _STAGES:
                for future in as_completed([pool.submit(run, name) for name in stage]):
                    future.result()
        finally:
            stopping.set()


def _publish(path: Path, parameters: Mapping[str, Any]) -> nbformat.NotebookNode:
    """Take the paths of this machine out of an executed notebook, where papermill recorded them."""
    notebook = nbformat.read(path, as_version=4)
    notebook.metadata.pop("papermill", None)
    settings = [
        f"{name} = {value!r}" for name, value in parameters.items() if not isinstance(value, Path | None)
    ]
    for cell in notebook.cells:
        tags = cell.metadata.get("tags", [])
        cell.metadata = nbformat.NotebookNode({"tags": tags} if tags else {})
        if "injected-parameters" in tags:
            cell.source = "\n".join(["# Parameters", "# Paths are left out of this copy.", *settings])
    write_text(path, nbformat.writes(notebook) + "\n")
    return notebook
