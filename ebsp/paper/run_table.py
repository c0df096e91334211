"""Solved runs as one table, with a row for each."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

from ebsp.audit.measures import measure
from ebsp.core.result import Result
from ebsp.paper.run_plan import Run, SolvedRun

_RESULT_COLUMNS = ["charging", "engine", "buses", "lower_bound", "status", "seconds"]
_FILE_COLUMNS = ["dataset", "scenario", *_RESULT_COLUMNS, "trips", "time_limit"]
_COUNTS = ["buses", "lower_bound", "uci", "uci_bound", "mic", "ic"]


def to_frame(solved: Iterable[SolvedRun]) -> pd.DataFrame:
    """Each result, with the counts of Table 5 for its schedule. It has all its columns even with no row."""
    columns = dict.fromkeys([*_FILE_COLUMNS, "seed", "objective", "proven", *_COUNTS])
    frame = pd.DataFrame([_row(*each) for each in solved], columns=list(columns))
    return frame.astype({**dict.fromkeys(_COUNTS, "Int64"), "seconds": float, "proven": bool})


def for_file(*frames: pd.DataFrame) -> pd.DataFrame:
    """What runs.csv holds: the runs of the first seed."""
    runs = pd.concat(frames)
    return runs.loc[runs["seed"] == 0, _FILE_COLUMNS]


def fleet_range(run: pd.Series) -> str:
    """What a row shows about the least fleet, in words."""
    if run["status"] == "infeasible":
        return "no feasible fleet"
    if pd.isna(run["buses"]):
        return f"at least {run['lower_bound']} buses"
    return f"{run['buses']} buses" if run["proven"] else f"{run['lower_bound']} to {run['buses']} buses"


def _row(run: Run, result: Result) -> dict[str, Any]:
    row = {
        "dataset": run.dataset,
        "scenario": run.scenario,
        **{name: getattr(result, name) for name in (*_RESULT_COLUMNS, "time_limit", "seed", "objective")},
        "trips": len(run.job.instance.trips),
        "proven": result.fleet_proven,
    }
    if result.schedule:
        counts = measure(run.job.instance, result.schedule)
        row |= {"uci": counts.intervals, "mic": counts.multi_interval_visits}
        row["ic"] = counts.interrupted_visits if result.charging == "discontinuous" else None
    if result.objective == "intervals" and result.objective_bound is not None:
        row["uci_bound"] = math.ceil(result.objective_bound - 1e-6)
    return row
