"""What a source knows about a city before buses and chargers are chosen."""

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


@dataclass(frozen=True)
class Timetable:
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
