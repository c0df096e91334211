"""Tell what kind of run wrote a report folder, so that a lesser run never overwrites it."""

import csv
from pathlib import Path
from typing import NamedTuple

from ebsp.sources import zilina


class Grade(NamedTuple):
    """Grades compare in this order: any real report is above any on the stand-in."""

    real: bool
    full: bool


def grade_of(folder: Path) -> Grade:
    """From the folder's runs.csv. Only a full run gives the MILP more than one data set."""
    try:
        with (folder / "runs.csv").open(encoding="utf-8-sig", errors="replace", newline="") as file:
            runs = list(csv.DictReader(file))
    except (FileNotFoundError, NotADirectoryError):
        runs = []
    real = any(run.get("dataset") in zilina.DATASETS for run in runs)
    return Grade(real, full=len({run.get("dataset") for run in runs if run.get("engine") == "milp"}) > 1)
