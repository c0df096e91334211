"""Share a study's solving time, so that it ends in time even if every hard point runs to its limit."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from ebsp.result import Result
from ebsp.runs.store import Job

Key = TypeVar("Key", bound=Hashable)
Solve = Callable[[Sequence[Job]], list[Result]]

_SHORTEST_LIMIT_S = 0.5


class Budget:
    """Seconds of solving, summed over all cores.

    It counts the times that the results report, not the clock, so a resumed study asks for the same jobs.
    """

    def __init__(self, solve: Solve, seconds: float) -> None:
        self._solve = solve
        self.seconds_left = seconds
        self._last_limit_s: dict[Any, float] = {}

    def solve(self, jobs: Mapping[Key, Job], seconds: float) -> dict[Key, Result]:
        """One round, in which the jobs share `seconds` equally, each within its own time limit.

        A job that ran before runs again only with at least twice the time, so repeated rounds come to an end.
        """
        if not jobs or min(seconds, self.seconds_left) <= 0:
            return {}
        share_s = max(_SHORTEST_LIMIT_S, math.floor(10 * min(seconds, self.seconds_left) / len(jobs)) / 10)
        limits = {key: min(share_s, job.time_limit or math.inf) for key, job in jobs.items()}
        limits = {key: limit for key, limit in limits.items() if limit >= 2 * self._last_limit_s.get(key, 0)}
        self._last_limit_s.update(limits)
        results = self._solve([replace(jobs[key], time_limit=limit) for key, limit in limits.items()])
        self.seconds_left -= sum(result.seconds + result.objective_seconds for result in results)
        return dict(zip(limits, results, strict=True))
