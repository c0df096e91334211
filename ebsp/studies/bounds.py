"""What a set of solves proves about an optimum, with pauses and without."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from ebsp.batch.point import Point
from ebsp.core.instance import Instance
from ebsp.core.options import CHARGING_MODELS
from ebsp.core.result import Result
from ebsp.jobs.store import Job
from ebsp.studies.budget import Budget

TOLERANCE = 1e-3  # in each objective's unit: above the solvers' rounding, below anything a planner counts


@dataclass(frozen=True)
class Bounds:
    """An optimum lies from `low` to `high`. It is infinite where no schedule exists."""

    low: float = 0.0
    high: float = math.inf

    @classmethod
    def of_fleet(cls, result: Result) -> "Bounds":
        if result.status == "infeasible":
            return cls(math.inf, math.inf)
        return cls(result.lower_bound or 0, math.inf if result.buses is None else result.buses)

    @classmethod
    def of_objective(cls, result: Result, fleet: float) -> "Bounds":
        """A second objective at another fleet says nothing about this one."""
        if result.buses != fleet or result.objective_value is None:
            return cls()
        return cls(result.objective_bound or 0.0, result.objective_value)

    @property
    def closed(self) -> bool:
        return self.high <= self.low + TOLERANCE

    def __and__(self, other: "Bounds") -> "Bounds":
        both = Bounds(max(self.low, other.low), min(self.high, other.high))
        if both.low > both.high + TOLERANCE:
            raise RuntimeError(f"a bound of {both.low} lies above a checked schedule's {both.high}")
        return both

    def __str__(self) -> str:
        if self.low == math.inf:
            return "none"
        if self.high == math.inf:
            return f"≥ {figure(self.low)}" if self.low else "?"
        low, high = figure(self.low), figure(self.high)
        return high if self.closed or low == high else f"{low}–{high}"


@dataclass(frozen=True)
class Pair:
    """The optimum of each charging model at one point."""

    continuous: Bounds = Bounds()
    discontinuous: Bounds = Bounds()

    def knowing(self, charging: str, bounds: Bounds) -> "Pair":
        """Every continuous schedule is a discontinuous one too, so each model's solve informs the other."""
        if charging == "continuous":
            return Pair(self.continuous & bounds, self.discontinuous & Bounds(high=bounds.high))
        return Pair(self.continuous & Bounds(low=bounds.low), self.discontinuous & bounds)

    @property
    def saving(self) -> Bounds:
        """What pauses save."""
        without, with_pauses = self.continuous, self.discontinuous
        if with_pauses.low == math.inf:
            return Bounds(0, 0)
        least = 0.0 if with_pauses.high == math.inf else max(0.0, without.low - with_pauses.high)
        return Bounds(least, max(0.0, without.high - with_pauses.low))

    def __str__(self) -> str:
        return " / ".join(dict.fromkeys((str(self.continuous), str(self.discontinuous))))


def figure(value: float) -> str:
    """To two decimals, or to three where a saving would otherwise read as 0."""
    return f"{round(value, 2 if value >= 0.01 else 3):g}"


def cell_of(point: Point) -> Point:
    """The one name that a point has under both charging models."""
    return replace(point, charging=CHARGING_MODELS[0])


def settle(
    cells: Mapping[Point, Instance],
    budget: Budget,
    seconds: float,
    read: Callable[[Point, Result], Bounds] = lambda cell, result: Bounds.of_fleet(result),
) -> dict[Point, Pair]:
    """Solve each cell under both models, then give what is left of `seconds` to the optima still open."""
    pairs = dict.fromkeys(cells, Pair())
    # If the time does not reach for all, it goes to those most likely to close.
    smallest_first = sorted(cells, key=lambda cell: len(cells[cell].trips))
    kept_s = budget.seconds_left - seconds
    while True:
        jobs = {
            (cell, charging): Job(cells[cell], **replace(cell, charging=charging).solve_options)
            for cell in smallest_first
            for charging in CHARGING_MODELS
            if not getattr(pairs[cell], charging).closed
        }
        if not (results := budget.solve(jobs, budget.seconds_left - kept_s)):
            return pairs
        for (cell, charging), result in results.items():
            pairs[cell] = pairs[cell].knowing(charging, read(cell, result))
