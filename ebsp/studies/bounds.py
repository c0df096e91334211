"""What a set of solves proves about an optimum, with pauses and without."""

import math
from dataclasses import dataclass

from ebsp.core.result import Result

NEAR = 0.01  # of the best value
TOLERANCE = 1e-3  # in each objective's unit: above the solvers' rounding, below anything a planner counts


@dataclass(frozen=True)
class Bounds:
    """An optimum lies from `low` to `high`. It is infinite where no schedule exists."""

    low: float = 0.0
    high: float = math.inf

    @classmethod
    def of_fleet(cls, result: Result) -> "Bounds":
        """What one solve proves about the least fleet."""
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
        """Whether the optimum is known."""
        return self.high <= self.low + TOLERANCE

    @property
    def near(self) -> bool:
        """Whether the optimum is known to within `NEAR`."""
        return self.closed or (self.high < math.inf and self.high - self.low <= NEAR * self.high)

    def __and__(self, other: "Bounds") -> "Bounds":
        both = Bounds(max(self.low, other.low), min(self.high, other.high))
        if both.low > both.high + TOLERANCE:
            raise RuntimeError(f"a bound of {both.low} lies above a checked schedule's {both.high}")
        return both

    def __str__(self) -> str:
        if self.low == math.inf:
            return "infeasible"
        if self.high == math.inf:
            return f"≥ {figure(self.low)}" if self.low else "?"
        low, high = figure(self.low), figure(self.high)
        return high if self.closed or low == high else f"{low}–{high}"


@dataclass(frozen=True)
class Pair:
    """The optimum of each charging model at one point."""

    continuous: Bounds = Bounds()
    discontinuous: Bounds = Bounds()

    def of(self, charging: str) -> Bounds:
        """The optimum of one model."""
        return self.continuous if charging == "continuous" else self.discontinuous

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
