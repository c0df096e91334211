"""The empty moves between stops, and which of them a duty might make."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ebsp.core.errors import InputError
from ebsp.core.records import Charger, Trip


class Deadheads:
    """Empty moves between stops, as two read-only matrices in which NaN marks an unlisted move.

    A stop to itself is 0 unless listed. Times are rounded to the second.
    """

    def __init__(self, stops: Sequence[str] = (), minutes: ArrayLike = (), km: ArrayLike = ()) -> None:
        self.stops = tuple(stops)
        self._index = {stop: position for position, stop in enumerate(self.stops)}
        shape = (len(self.stops),) * 2
        self.minutes = np.round(np.array(minutes, dtype=float).reshape(shape) * 60) / 60
        self.km = np.array(km, dtype=float).reshape(shape)
        for matrix in (self.minutes, self.km):
            if (matrix < 0).any() or np.isinf(matrix).any():
                raise InputError("deadhead minutes and distances must be finite and at least 0")
            np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal()))
            matrix.flags.writeable = False
        if (np.isnan(self.minutes) != np.isnan(self.km)).any():
            raise InputError("a deadhead needs both its minutes and its distance")

    @classmethod
    def from_pairs(cls, moves: Mapping[tuple[str, str], tuple[float, float]]) -> "Deadheads":
        """From `{(from_stop, to_stop): (minutes, km)}`."""
        stops = sorted({stop for pair in moves for stop in pair})
        index = {stop: position for position, stop in enumerate(stops)}
        table = np.full((len(stops), len(stops), 2), np.nan)
        for (origin, destination), move in moves.items():
            table[index[origin], index[destination]] = move
        return cls(stops, table[..., 0], table[..., 1])

    def get(self, from_stop: str, to_stop: str) -> tuple[float, float] | None:
        """The minutes and km of a move, or None if it is not listed."""
        if from_stop not in self._index or to_stop not in self._index:
            return (0.0, 0.0) if from_stop == to_stop else None
        pair = self._index[from_stop], self._index[to_stop]
        return None if math.isnan(self.km[pair]) else (float(self.minutes[pair]), float(self.km[pair]))

    def between(self, stops: Sequence[str]) -> "Deadheads":
        """The same moves on exactly these stops, in this order."""
        known = [position for position, stop in enumerate(stops) if stop in self._index]
        source = [self._index[stops[position]] for position in known]
        minutes, km = np.full((2, len(stops), len(stops)), np.nan)
        minutes[np.ix_(known, known)] = self.minutes[np.ix_(source, source)]
        km[np.ix_(known, known)] = self.km[np.ix_(source, source)]
        return Deadheads(stops, minutes, km)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Deadheads):
            return NotImplemented
        stops = sorted({*self.stops, *other.stops})
        mine, theirs = self.between(stops), other.between(stops)
        return np.array_equal([mine.minutes, mine.km], [theirs.minutes, theirs.km], equal_nan=True)

    def __repr__(self) -> str:
        return f"Deadheads({len(self.stops)} stops)"


def needed_deadheads(
    trips: Sequence[Trip], chargers: Sequence[Charger], depots: Iterable[str]
) -> tuple[list[str], NDArray[np.bool_]]:
    """The stops in use, and which moves between them some duty might make."""
    homes = set(depots)
    sites = homes | {charger.stop for charger in chargers if charger.plugs != 0}
    stops = sorted(sites.union(*((trip.from_stop, trip.to_stop) for trip in trips)))
    index = {stop: position for position, stop in enumerate(stops)}
    first_arrival = np.full(len(stops), np.inf)
    last_departure = np.full(len(stops), -np.inf)
    np.minimum.at(first_arrival, [index[t.to_stop] for t in trips], [t.arrival_min for t in trips])
    np.maximum.at(last_departure, [index[t.from_stop] for t in trips], [t.departure_min for t in trips])
    needed = first_arrival[:, None] <= last_departure[None, :] + 1e-9
    for site in (index[stop] for stop in sites):
        needed[np.isfinite(first_arrival), site] = True
        needed[site, np.isfinite(last_departure)] = True
    for home in (index[stop] for stop in homes):
        for site in (index[charger.stop] for charger in chargers if charger.plugs != 0):
            if site != home:
                needed[site, home] = needed[home, site] = True
    return stops, needed
