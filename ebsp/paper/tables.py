"""Our results beside the paper's, as its Tables 1–5."""

from collections.abc import Mapping

import pandas as pd

from ebsp.core.instance import Instance
from ebsp.paper import published
from ebsp.paper.assumptions import Assumptions
from ebsp.paper.published import RUN_KEY

_SOLVE_COLUMNS = ["buses", "lower_bound", "seconds"]
_COUNT_COLUMNS = ["uci", "mic", "ic"]


def scenario_table(assumptions: Assumptions) -> pd.DataFrame:
    """Table 1."""
    ours = pd.DataFrame({"scenario": name, **vars(values)} for name, values in assumptions.scenarios.items())
    papers = published.table("table1").set_index("scenario").add_prefix("paper_")
    return ours.join(papers, on="scenario")


def assumption_table(assumptions: Assumptions) -> pd.DataFrame:
    settings = {name: value for name, value in vars(assumptions).items() if name != "scenarios"}
    return pd.DataFrame({"setting": settings.keys(), "value": pd.Series(settings.values(), dtype=object)})


def dataset_table(instances: Mapping[str, Instance]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "dataset": name,
            "lines": ", ".join(sorted({trip.line for trip in instance.trips}, key=lambda n: (len(n), n))),
            "trips": len(instance.trips),
            "service_km": round(instance.service_km, 1),
        }
        for name, instance in instances.items()
    )


def comparison(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each of the paper's 36 runs, from the table that `run_plan.to_frame` makes.

    Columns without a prefix are `auto`'s; the others start with `milp_`, `fewest_` (intervals) or `paper_`.
    """
    by_run = runs.set_index(RUN_KEY)
    auto, fleet = by_run["engine"] == "auto", by_run["objective"] == "fleet"
    milp = by_run[~auto].add_prefix("milp_")
    fewest = _pooled_intervals(by_run[auto & ~fleet]).add_prefix("fewest_")
    ours = by_run[auto & fleet].join(milp).join(fewest).reset_index()
    return ours.merge(published.runs(tuple(ours["dataset"].unique())), on=RUN_KEY)


def _pooled_intervals(runs: pd.DataFrame) -> pd.DataFrame:
    """Let the two models share what they found, where their least fleets are proven equal.

    A schedule without pauses serves both models, and a bound with pauses holds without them too.
    """
    runs = runs[["buses", "proven", "uci_bound", *_COUNT_COLUMNS]].copy()
    runs.loc[~runs["proven"], ["uci_bound", *_COUNT_COLUMNS]] = pd.NA  # more buses need fewer intervals
    for case in runs.index.droplevel("charging").unique():
        keys = (*case, "continuous"), (*case, "discontinuous")
        unbroken, paused = (runs.loc[key].to_dict() for key in keys)
        if not (unbroken["proven"] and paused["proven"] and unbroken["buses"] == paused["buses"]):
            continue
        runs.loc[keys[0], "uci_bound"] = max(unbroken["uci_bound"], paused["uci_bound"])
        if unbroken["uci"] < paused["uci"]:
            runs.loc[keys[1], _COUNT_COLUMNS] = unbroken["uci"], unbroken["mic"], 0
        elif paused["uci"] < unbroken["uci"] and paused["ic"] == 0:
            runs.loc[keys[0], ["uci", "mic"]] = paused["uci"], paused["mic"]
    return runs


def fleet_table(compared: pd.DataFrame, scenario: str) -> pd.DataFrame:
    """Table 2, 3 or 4."""
    measures = [prefix + name for prefix in ("", "milp_", "paper_") for name in _SOLVE_COLUMNS]
    table = compared.loc[compared["scenario"] == scenario, ["dataset", "trips", "charging", *measures]]
    return table.round({"seconds": 3, "milp_seconds": 1})


def interval_table(compared: pd.DataFrame) -> pd.DataFrame:
    """Table 5, with the counts at the fewest intervals added."""
    fewest = ["fewest_uci", "fewest_uci_bound", "fewest_mic", "fewest_ic"]
    return compared[[*RUN_KEY, *_COUNT_COLUMNS, *fewest, *(f"paper_{name}" for name in _COUNT_COLUMNS)]]


def by_source(compared: pd.DataFrame) -> pd.DataFrame:
    """A row for each run that `auto`, the MILP or the paper made, for plotting."""
    frames = []
    for source, prefix in {"auto": "", "paper": "paper_", "MILP on SCIP": "milp_"}.items():
        measures = {name: compared[prefix + name].astype(float) for name in _SOLVE_COLUMNS}
        frames.append(compared[[*RUN_KEY, "trips"]].assign(source=source, **measures))
    frame = pd.concat(frames, ignore_index=True).dropna(subset="seconds")
    return frame.assign(proven=frame["buses"] == frame["lower_bound"])
