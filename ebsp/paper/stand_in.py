"""An invented city whose sets S1–S10 have the sizes of Žilina's DS1–DS10."""

from dataclasses import replace
from functools import cache

import numpy as np

from ebsp.core.deadheads import Deadheads
from ebsp.sources import city
from ebsp.sources.timetable import DEADHEAD_KWH_PER_KM, Timetable, inferred_km

NOTICE = "Stand-in data: an invented city, not Žilina. For the real data, run `ebsp fetch` and then rerun."

_SEED = 0
_TRIPS_PER_LINE = (49, 77, 34, 22, 28, 21, 75, 93, 16, 18, 67, 70, 92, 104, 63, 98)
# Like the paper's sets, these overlap: each is a choice of the city's lines.
_LINES = {
    "S1": (1,),
    "S2": (2,),
    "S3": (1, 3),
    "S4": (3, 4, 5, 6),
    "S5": (1, 3, 4, 5),
    "S6": (1, 2, 3),
    "S7": (2, 7, 8),
    "S8": tuple(range(1, 10)),
    "S9": tuple(range(11, 17)),
    "S10": tuple(range(1, 17)),
}
DATASETS = tuple(_LINES)
# The assumptions name stops of Žilina. These play their parts.
COUNTERPARTS = {"112": city.WORKS, "25": city.CENTRE, "42": city.STATION}


def timetable(dataset: str, deadhead_km: str = "middle") -> Timetable:
    """Its distances are blurred as Žilina's are, so that the range of deadhead km means the same."""
    whole = _whole_city()
    moves = whole.deadheads
    km = inferred_km(moves.minutes, np.floor(moves.km * DEADHEAD_KWH_PER_KM), deadhead_km)
    trips = tuple(trip for trip in whole.trips if int(trip.line) in _LINES[dataset])
    return replace(whole, trips=trips, deadheads=Deadheads(moves.stops, moves.minutes, km))


@cache
def _whole_city() -> Timetable:
    return city.generate_timetable(_TRIPS_PER_LINE, _SEED)
