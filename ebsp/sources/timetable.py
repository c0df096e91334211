"""What a source knows about a city before buses and chargers are chosen."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ebsp.core.deadheads import Deadheads
from ebsp.core.instance import Instance
from ebsp.core.records import BusType, Charger, Stop, Trip

DEADHEAD_KM_PER_MIN = 35 / 60
DEADHEAD_KWH_PER_KM = 1.5
RANGE_ENDS = ("low", "middle", "high")
_KM_PER_DEGREE = 111.2
_INVENTED_LAT, _INVENTED_LON = 49.0, 19.0


@dataclass(frozen=True)
class Timetable:
    """Trips, the moves between their stops, and the stop of the one depot."""

    trips: tuple[Trip, ...]
    deadheads: Deadheads
    depot: str
    stops: tuple[Stop, ...]

    def instance(self, name: str, chargers: Sequence[Charger], bus: BusType) -> Instance:
        """The instance with these chargers and buses, on only the stops that it uses."""
        used = {self.depot, *(charger.stop for charger in chargers)}
        used.update(*((trip.from_stop, trip.to_stop) for trip in self.trips))
        stops = tuple(stop for stop in self.stops if stop.stop_id in used)
        deadheads = self.deadheads.between(sorted(used))
        return Instance(self.trips, deadheads, tuple(chargers), (bus,), self.depot, stops, name)


def inferred_km(minutes: NDArray[np.float64], kwh: NDArray[np.float64], end: str) -> NDArray[np.float64]:
    """A distance that fits a time rounded up to whole minutes and an energy rounded down to whole kWh."""
    low = np.maximum(kwh / DEADHEAD_KWH_PER_KM, (minutes - 1) * DEADHEAD_KM_PER_MIN)
    high = np.minimum((kwh + 1) / DEADHEAD_KWH_PER_KM, minutes * DEADHEAD_KM_PER_MIN)
    km = {"low": low, "middle": (low + high) / 2, "high": high}[end]
    return np.where(minutes == 0, 0.0, km.round(3))


def invented_stop(stop_id: str, name: str, east_km: float, north_km: float, decimals: int = 6) -> Stop:
    """A stop of a made-up place, from its position beside the centre."""
    lat = _INVENTED_LAT + north_km / _KM_PER_DEGREE
    lon = _INVENTED_LON + east_km / _KM_PER_DEGREE / math.cos(math.radians(_INVENTED_LAT))
    return Stop(stop_id, name, round(float(lat), decimals), round(float(lon), decimals))
