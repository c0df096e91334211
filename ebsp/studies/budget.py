"""Share a study's solving time, so that it ends in time even if every hard point runs to its limit."""

import heapq
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from ebsp.core.result import Result
from ebsp.jobs.store import Job

Key = TypeVar("Key", bound=Hashable)
Solve = Callable[[Sequence[Job]], list[Result]]

_SHORTEST_LIMIT_S = 0.5
_CORES = 2  # of the machine on which a budget is to hold; more cores only finish sooner


class Budget:
    """Seconds of solving on two cores.

    It counts the times that the results report, not the clock, so a resumed study asks for the same jobs.
    """

    def __init__(self, solve: Solve, seconds: float) -> None:
        self._solve = solve
        self.seconds_left = seconds
        self._last_limit_s: dict[Any, float] = {}

    def solve(self, jobs: Mapping[Key, Job], seconds: float) -> dict[Key, Result]:
        """One round, in which the jobs share `seconds`. Those that it cannot afford are left out."""
        limits = self._limits(jobs, min(seconds, self.seconds_left))
        self._last_limit_s.update(limits)
        results = self._solve([replace(jobs[key], time_limit=limit) for key, limit in limits.items()])
        busy_s = [0.0] * _CORES
        for result in results:
            heapq.heapreplace(busy_s, busy_s[0] + result.seconds + result.objective_seconds)
        self.seconds_left -= max(busy_s)
        return dict(zip(limits, results, strict=True))

    def solve_in_turn(self, jobs: Mapping[Key, Job], seconds: float) -> dict[Key, Result]:
        """Give each job its own limit, in order, for as long as `seconds` last.

        When no limit fits any more, the remaining jobs share the rest.
        """
        results: dict[Key, Result] = {}
        kept_s = self.seconds_left - seconds
        waiting = [key for key, job in jobs.items() if 2 * self._last_limit_s.get(key, 0) <= _cap_s(job)]
        while waiting:
            left_s = self.seconds_left - kept_s
            count = _CORES * int(left_s / max(_cap_s(jobs[key]) for key in waiting))
            if not (found := self.solve({key: jobs[key] for key in waiting[: count or None]}, left_s)):
                break
            results |= found
            waiting = [key for key in waiting if key not in found]
        return results

    def _limits(self, jobs: Mapping[Key, Job], seconds: float) -> dict[Key, float]:
        """A job that ran before runs again only with twice the time, so repeated rounds come to an end."""
        least, spare_s = {}, seconds * _CORES
        for key, job in jobs.items():
            cap_s = _cap_s(job)
            least_s = 2 * self._last_limit_s.get(key, 0) or min(_SHORTEST_LIMIT_S, cap_s)
            if least_s <= min(cap_s, seconds, spare_s):
                least[key] = least_s
                spare_s -= least_s
        if not least:
            return {}
        # An odd job out leaves a core idle, which takes time as well.
        idle = -len(least) % _CORES
        extra_s = max(0.0, spare_s - idle * max(least.values())) / (len(least) + idle)
        extra_s = math.floor(10 * extra_s) / 10
        return {key: min(s + extra_s, _cap_s(jobs[key])) for key, s in least.items()}


def _cap_s(job: Job) -> float:
    return job.time_limit or math.inf
