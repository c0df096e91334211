"""Find a night that fits a depot, or prove that none does."""

from typing import NamedTuple

from ebsp.power.highs import share_of
from ebsp.power.layout import quickest_night
from ebsp.power.quick import obstacle
from ebsp.power.relaxation import relax
from ebsp.power.sequencing import exact_night
from ebsp.power.yard import Night, Yard

_SMALL_BUSES, _SMALL_NODES = 12, 2_000
_MOST_BUSES_FOR_EXACT = 60


class Fit(NamedTuple):
    """A night, or else why there is none. With neither, the question is open."""

    night: Night | None = None
    obstacle: str = ""


def quick_fit(yard: Yard, deadline: float) -> Fit:
    """An answer after a fixed effort, so that the same yard gets the same answer again."""
    if cause := obstacle(yard):
        return Fit(obstacle=cause)
    if night := quickest_night(yard, deadline):
        return Fit(night)
    return _exact_fit(yard, deadline, _SMALL_NODES) if len(yard.duties) <= _SMALL_BUSES else Fit()


def thorough_fit(yard: Yard, deadline: float) -> Fit:
    """For a yard that `quick_fit` left open: the relaxation, and then the exact model until the deadline."""
    if relax([yard], (), "peak", share_of(deadline, 0.5))[0].infeasible:
        return Fit(obstacle=_no_order(yard))
    return _exact_fit(yard, deadline, None) if len(yard.duties) <= _MOST_BUSES_FOR_EXACT else Fit()


def _exact_fit(yard: Yard, deadline: float, nodes: int | None) -> Fit:
    night, verdict = exact_night(yard, deadline, nodes)
    return Fit(night, _no_order(yard) if verdict.infeasible else "")


def _no_order(yard: Yard) -> str:
    return f"in no order can the plugs at depot {yard.stop} fill every bus in time"
