"""What no bus can do, and the places where a line of points jumps away and comes back."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebsp.core.geography import straight_km
from ebsp.gtfs.reading.values import HOUR_S

FASTEST_ROAD_KMH = 130
FASTEST_STRAIGHT_KMH = 110
"""As an average between stops, measured along straight lines."""
ROUNDING_S = 120
"""Timetables give whole minutes, and often one minute to several stops."""
_MOST_JUMPS_AWAY = 4


class Excursion(NamedTuple):
    """The points from `first` to `last` inclusive. Leaving them out saves `extra_km`."""

    first: int
    last: int
    jump_km: float
    """The shorter of the jumps away and back."""
    extra_km: float


def is_too_fast(km: float, seconds: float, fastest_kmh: float, slack_s: float = ROUNDING_S) -> bool:
    """Whether no bus covers this distance in this time."""
    return km > fastest_kmh * (seconds + slack_s) / HOUR_S


def excursions(points: NDArray[np.float64], least_jump_km: float) -> Iterator[Excursion]:
    """Each stretch between two long jumps that end near where they began. Points are rows of degrees."""
    steps_km = straight_km(*points[:-1].T, *points[1:].T)
    jumps = np.flatnonzero(steps_km >= least_jump_km).tolist()
    for count, away in enumerate(jumps, start=1):
        for back in jumps[count : count + _MOST_JUMPS_AWAY]:
            direct_km = float(straight_km(*points[away], *points[back + 1]))
            if direct_km < (jump_km := float(min(steps_km[away], steps_km[back]))):
                yield Excursion(away + 1, back, jump_km, float(steps_km[away : back + 1].sum()) - direct_km)
