"""The paper's 36 runs, and those that we add, as jobs and their results."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any, NamedTuple

from ebsp.core.options import CHARGING_MODELS
from ebsp.core.result import Result
from ebsp.jobs.store import Job
from ebsp.paper.assumptions import SCENARIOS
from ebsp.paper.experiment import Experiment


class Run(NamedTuple):
    """A solve of one data set in one scenario."""

    dataset: str
    scenario: str
    job: Job


class SolvedRun(NamedTuple):
    """A run with its result."""

    run: Run
    result: Result


def plan(
    experiment: Experiment, datasets: Iterable[str], charging: Sequence[str] = CHARGING_MODELS, **options: Any
) -> list[Run]:
    """These data sets in every scenario, under each charging model. The options are a `Job`'s."""
    instances = {key: experiment.load(*key) for key in product(datasets, SCENARIOS)}
    return [
        Run(*key, Job(instance, charging=model, **options))
        for (key, instance), model in product(instances.items(), charging)
    ]


def solve(experiment: Experiment, runs: Sequence[Run]) -> list[SolvedRun]:
    """On all cores, and from the experiment's store where it resumes."""
    return list(map(SolvedRun, runs, experiment.solve([run.job for run in runs])))


def battery_free_fleets(experiment: Experiment, datasets: Sequence[str]) -> dict[str, int | None]:
    """Classic vehicle scheduling: the same trips, for buses that use no energy."""
    instances = (experiment.load(dataset, SCENARIOS[0]) for dataset in datasets)
    jobs = [Job(instance.replace(chargers=()).with_buses(kwh_per_km=0.0)) for instance in instances]
    return {name: result.buses for name, result in zip(datasets, experiment.solve(jobs), strict=True)}
