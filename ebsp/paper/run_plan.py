"""The paper's 36 runs, and those that we add, as jobs and as one table of results."""

import math
from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any, NamedTuple

import pandas as pd

from ebsp.audit.measures import measure
from ebsp.core.options import CHARGING_MODELS
from ebsp.core.result import Result
from ebsp.jobs.store import Job
from ebsp.milp.substitution import check_equations
from ebsp.paper.assumptions import SCENARIOS
from ebsp.paper.experiment import Experiment

FULL_MILP_LIMIT_S, QUICK_MILP_LIMIT_S = 120.0, 60.0
RUN_COLUMNS = ["dataset", "scenario", "charging", "engine", "buses", "lower_bound", "status", "seconds"]


class Run(NamedTuple):
    dataset: str
    scenario: str
    job: Job


class SolvedRun(NamedTuple):
    run: Run
    result: Result


def plan(
    experiment: Experiment, datasets: Iterable[str], charging: Sequence[str] = CHARGING_MODELS, **options: Any
) -> list[Run]:
    """These data sets in every scenario, under each charging model."""
    instances = {key: experiment.load(*key) for key in product(datasets, SCENARIOS)}
    return [
        Run(*key, Job(instance, charging=model, **options))
        for (key, instance), model in product(instances.items(), charging)
    ]


def plan_milp(experiment: Experiment, full: bool, time_limit: float | None = None) -> list[Run]:
    """The unaided MILP on all six data sets, or on the first alone. The slowest runs start first."""
    datasets = experiment.datasets[::-1] if full else experiment.datasets[:1]
    limit = time_limit or (FULL_MILP_LIMIT_S if full else QUICK_MILP_LIMIT_S)
    return plan(experiment, datasets, engine="milp", time_limit=limit)


def battery_free_fleets(experiment: Experiment, datasets: Sequence[str]) -> dict[str, int | None]:
    """Classic vehicle scheduling: the same trips, for buses that use no energy."""
    instances = (experiment.load(dataset, SCENARIOS[0]) for dataset in datasets)
    jobs = [Job(instance.replace(chargers=()).with_buses(kwh_per_km=0.0)) for instance in instances]
    return {name: result.buses for name, result in zip(datasets, experiment.solve(jobs), strict=True)}


def solve(experiment: Experiment, runs: Sequence[Run]) -> list[SolvedRun]:
    return list(map(SolvedRun, runs, experiment.solve([run.job for run in runs])))


def to_frame(solved: Iterable[SolvedRun]) -> pd.DataFrame:
    frame = pd.DataFrame(_row(*each) for each in solved)
    counts = ["buses", "lower_bound", "uci", "uci_bound", "mic", "ic"]
    return frame.reindex(columns=frame.columns.union(counts, sort=False)).astype(
        dict.fromkeys(counts, "Int64")
    )


def fleet_runs(frame: pd.DataFrame) -> pd.DataFrame:
    """What runs.csv holds."""
    return frame.loc[frame["objective"] == "fleet", [*RUN_COLUMNS, "trips", "time_limit"]]


def require_equations(experiment: Experiment, solved: Sequence[SolvedRun]) -> int:
    """Test `auto`'s least-fleet schedules against the paper's equations, and return how many there are."""
    tested = [
        s for s in solved if s.result.schedule and (s.result.engine, s.result.objective) == ("auto", "fleet")
    ]
    audits = experiment.workers.run(_audit, tested, "testing equations")
    if violations := [violation for _, found in audits for violation in found]:
        raise RuntimeError("\n".join(["a checked schedule breaks the paper's equations:", *violations]))
    return len(tested)


def _audit(solved: SolvedRun) -> list[str]:
    (dataset, scenario, job), result = solved
    assert result.schedule
    violations = check_equations(job.instance, result.schedule, job.charging)
    return [f"{dataset} {scenario} {job.charging}: {violation}" for violation in violations]


def _row(run: Run, result: Result) -> dict[str, Any]:
    row = {
        "dataset": run.dataset,
        "scenario": run.scenario,
        **{name: getattr(result, name) for name in RUN_COLUMNS[2:]},
        "trips": len(run.job.instance.trips),
        "objective": result.objective,
        "time_limit": result.time_limit,
        "proven": result.fleet_proven,
    }
    if result.schedule:
        counts = measure(run.job.instance, result.schedule)
        row |= {"uci": counts.intervals, "mic": counts.multi_interval_visits}
        row["ic"] = counts.interrupted_visits if result.charging == "discontinuous" else None
    if result.objective == "intervals" and result.objective_bound is not None:
        row["uci_bound"] = math.ceil(result.objective_bound - 1e-6)
    return row
