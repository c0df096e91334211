"""Solve many cells under both charging models, with ever more time for those that stay open."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import product

from ebsp.core.options import CHARGING_MODELS
from ebsp.core.result import Result
from ebsp.core.schedule import Schedule
from ebsp.jobs.store import Job
from ebsp.studies.bounds import Bounds, Pair
from ebsp.studies.budget import Budget, Key

_FIRST_LIMIT_S, _GROWTH = 1.0, 4
_LONG_S = 4.0  # a longer solve is only for an optimum that is not yet near


def settle(
    cells: Mapping[Key, Job],
    budget: Budget,
    seconds: float,
    read: Callable[[Key, Result], Bounds] = lambda cell, result: Bounds.of_fleet(result),
) -> dict[Key, Pair]:
    """What `seconds` of the budget prove about each cell. A job's own time limit is the most that it gets.

    The rounds have limits of 1, 4, 16, ... seconds whatever the budget, so a resumed study with a larger
    one finds the earlier rounds in the store. Each solve starts from the best schedule so far.
    """
    pairs = dict.fromkeys(cells, Pair())
    starts: dict[tuple[Key, str], Schedule | None] = {}
    # If the time does not reach for all, it goes to those most likely to close.
    smallest_first = sorted(cells, key=lambda cell: len(cells[cell].instance.trips))
    kept_s, limit_s = budget.seconds_left - seconds, _FIRST_LIMIT_S

    def is_open(cell: Key, charging: str) -> bool:
        bounds = pairs[cell].of(charging)
        return not (bounds.near if limit_s > _LONG_S else bounds.closed)

    def job(cell: Key, charging: str) -> Job:
        time_limit = min(limit_s, cells[cell].time_limit or math.inf)
        return replace(
            cells[cell], charging=charging, time_limit=time_limit, start=starts.get((cell, charging))
        )

    def learn(cell: Key, charging: str, result: Result) -> None:
        before, pairs[cell] = pairs[cell], pairs[cell].knowing(charging, read(cell, result))
        for model in CHARGING_MODELS:
            if pairs[cell].of(model).high < before.of(model).high:
                starts[cell, model] = result.schedule

    while True:
        jobs = {key: job(*key) for key in product(smallest_first, CHARGING_MODELS) if is_open(*key)}
        if not (results := budget.solve_in_turn(jobs, budget.seconds_left - kept_s)):
            return pairs
        for key, result in results.items():
            learn(*key, result)
        limit_s *= _GROWTH
