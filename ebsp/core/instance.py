"""A scheduling problem: a day's trips, the roads between them, the chargers and the buses."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ebsp.core.clock import clock, to_seconds
from ebsp.core.display import html_table
from ebsp.core.errors import InputError

MAX_TRIPS = 20_000


@dataclass(frozen=True)
class Trip:
    trip_id: str
    line: str
    from_stop: str
    to_stop: str
    departure_min: float
    arrival_min: float
    distance_km: float
    block: str = ""  # the operator's own duty, where known; only for comparison

    def faults(self) -> Iterator[str]:
        yield from _negative(departure=self.departure_min, arrival=self.arrival_min)
        yield from _negative(distance_km=self.distance_km)
        if not math.isfinite(self.departure_min + self.arrival_min):
            return
        if to_seconds(self.arrival_min) < to_seconds(self.departure_min):
            yield (
                f"arrival {clock(self.arrival_min)} is before departure {clock(self.departure_min)}; "
                "write a time after midnight as 24:00 or later"
            )
        elif to_seconds(self.arrival_min) == to_seconds(self.departure_min):
            yield f"arrival equals departure ({clock(self.arrival_min)}); a trip takes at least one second"


@dataclass(frozen=True)
class Charger:
    """A charging site. Each of its plugs is one charger r of the paper, with the full power."""

    charger_id: str
    stop: str
    power_kw: float
    plugs: int = 1

    def faults(self) -> Iterator[str]:
        if not 0 < self.power_kw < math.inf:
            yield f"power_kw must be above 0, not {self.power_kw:g}"
        yield from _not_a_count(plugs=self.plugs)


@dataclass(frozen=True)
class BusType:
    bus_type: str
    battery_kwh: float
    reserve_kwh: float
    kwh_per_km: float
    available: int | None = None

    @property
    def usable_kwh(self) -> float:
        return self.battery_kwh - self.reserve_kwh

    def faults(self) -> Iterator[str]:
        yield from _negative(
            battery_kwh=self.battery_kwh, reserve_kwh=self.reserve_kwh, kwh_per_km=self.kwh_per_km
        )
        if self.usable_kwh <= 0:
            yield f"battery_kwh ({self.battery_kwh:g}) must be above reserve_kwh ({self.reserve_kwh:g})"
        if self.available is not None:
            yield from _not_a_count(available=self.available)


@dataclass(frozen=True)
class Stop:
    stop_id: str
    name: str = ""
    lat: float | None = None
    lon: float | None = None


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


@dataclass(frozen=True, repr=False)
class Instance:
    trips: tuple[Trip, ...]
    deadheads: Deadheads = field(hash=False)
    chargers: tuple[Charger, ...]
    bus_types: tuple[BusType, ...]
    depot: str
    stops: tuple[Stop, ...] = ()
    name: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        for part in ("trips", "chargers", "bus_types", "stops"):
            object.__setattr__(self, part, tuple(getattr(self, part)))
        if faults := list(self._record_faults()) or list(self._deadhead_faults()):
            raise InputError(*faults)

    @property
    def service_km(self) -> float:
        return sum(trip.distance_km for trip in self.trips)

    def replace(self, **changes: Any) -> "Instance":
        """A copy with other fields, such as `chargers=[...]`."""
        return replace(self, **changes)

    def with_buses(self, **changes: Any) -> "Instance":
        """A copy in which every bus type has these values, such as `reserve_kwh=20`."""
        return self.replace(bus_types=[replace(bus, **changes) for bus in self.bus_types])

    def with_chargers(self, **changes: Any) -> "Instance":
        """A copy in which every charger has these values, such as `power_kw=150`."""
        return self.replace(chargers=[replace(charger, **changes) for charger in self.chargers])

    def _record_faults(self) -> Iterator[str]:
        if not self.trips:
            yield "the instance has no trips"
        if len(self.trips) > MAX_TRIPS:
            yield f"the instance has {len(self.trips):,} trips; the limit is {MAX_TRIPS:,}"
        if not self.bus_types:
            yield "the instance has no bus type"
        groups: dict[str, Sequence[tuple[str, Trip | Charger | BusType]]] = {
            "trip": [(trip.trip_id, trip) for trip in self.trips],
            "charger": [(charger.charger_id, charger) for charger in self.chargers],
            "bus type": [(bus.bus_type, bus) for bus in self.bus_types],
        }
        for kind, records in groups.items():
            for name, record in records:
                yield from (f"{kind} {name!r}: {fault}" for fault in record.faults())
            counts = Counter(name for name, _ in records)
            yield from (f"{kind} {name!r} is listed {n} times" for name, n in counts.items() if n > 1)

    def _deadhead_faults(self) -> Iterator[str]:
        stops, needed = needed_deadheads(self.trips, self.chargers, self.depot)
        missing = np.argwhere(needed & np.isnan(self.deadheads.between(stops).km))
        for origin, destination in missing[:20]:
            yield f"no deadhead from {stops[origin]!r} to {stops[destination]!r}"
        if len(missing) > 20:
            yield f"and {len(missing) - 20:,} more deadheads are missing"

    def _facts(self) -> list[tuple[str, str]]:
        first = min(trip.departure_min for trip in self.trips)
        last = max(trip.arrival_min for trip in self.trips)
        facts = [
            ("Trips", f"{len(self.trips):,}, {clock(first)}–{clock(last)}, {self.service_km:,.1f} km"),
            ("Depot", self.depot),
        ]
        for bus in self.bus_types:
            limit = "" if bus.available is None else f", {bus.available} available"
            battery = f"{bus.battery_kwh:g} kWh, reserve {bus.reserve_kwh:g} kWh"
            facts.append((f"Bus type {bus.bus_type}", f"{battery}, {bus.kwh_per_km:g} kWh/km{limit}"))
        for charger in self.chargers:
            site = f"{charger.plugs} × {charger.power_kw:g} kW at stop {charger.stop}"
            facts.append((f"Charger {charger.charger_id}", site))
        return facts

    def __repr__(self) -> str:
        plugs = sum(charger.plugs for charger in self.chargers)
        return f"Instance({self.name!r}, trips={len(self.trips)}, plugs={plugs})"

    def _repr_html_(self) -> str:
        return html_table(f"Instance {self.name}".strip(), self._facts())


def needed_deadheads(
    trips: Sequence[Trip], chargers: Iterable[Charger], depot: str
) -> tuple[list[str], NDArray[np.bool_]]:
    """The stops in use, and which moves between them some duty might make."""
    sites = {depot, *(charger.stop for charger in chargers if charger.plugs)}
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
        if site != index[depot]:
            needed[site, index[depot]] = needed[index[depot], site] = True
    return stops, needed


def _negative(**values: float) -> Iterator[str]:
    for name, value in values.items():
        if not 0 <= value < math.inf:
            yield f"{name} must be a number of at least 0, not {value:g}"


def _not_a_count(**values: float) -> Iterator[str]:
    for name, value in values.items():
        if not (0 <= value < math.inf and value == int(value)):
            yield f"{name} must be a whole number of at least 0, not {value:g}"
