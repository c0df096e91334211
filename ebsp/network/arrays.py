"""An instance as arrays, with the paper's charging events. Both engines start from here.

Trips are numbered in order of departure. The number after the last trip stands for the depot: as
the start of a gap it is the morning depot, and as the end of a gap the evening depot. Times are
whole seconds, so ties are exact. Energy is counted from the reserve: 0 is the lowest level allowed.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebsp.core.deadheads import needed_deadheads
from ebsp.core.instance import Instance
from ebsp.core.records import Charger, Trip

NEVER_S = 10**9
"""Longer than any day: the time of an unlisted move, and the depot's distance from every trip."""
EPSILON_KWH = 1e-7
"""A shortfall this small is floating-point noise."""

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]


class Network(NamedTuple):
    # By trip, and then the depot.
    departure_s: Ints
    arrival_s: Ints
    from_stop: Ints
    to_stop: Ints
    trip_km: Floats
    # By pair of stops.
    move_s: Ints
    move_km: Floats
    # By charger. The events of charger c are event_offset[c] up to event_offset[c + 1].
    charger_stop: Ints
    kwh_per_s: Floats
    plugs: Ints
    event_offset: Ints
    # By event. All plugs of a charger share its events.
    event_start_s: Ints
    event_end_s: Ints
    # By trip and charger: the first event within reach after the trip, and the last one before it.
    first_event: Ints
    last_event: Ints
    # By bus type. `available` is at most the number of trips.
    usable_kwh: Floats
    kwh_per_km: Floats
    available: Ints

    @property
    def depot(self) -> int:
        """The depot's number, which is also the number of trips."""
        return len(self.trip_km) - 1


def ordered_trips(instance: Instance) -> list[Trip]:
    """The trips as the network numbers them."""
    return sorted(instance.trips, key=lambda trip: (trip.departure_min, trip.arrival_min))


def working_chargers(instance: Instance) -> list[Charger]:
    """The chargers as the network numbers them."""
    return [charger for charger in instance.chargers if charger.plugs]


def build_network(instance: Instance) -> Network:
    trips, chargers, buses = ordered_trips(instance), working_chargers(instance), instance.bus_types
    stops, _ = needed_deadheads(trips, chargers, instance.depot_stops)
    index = {stop: position for position, stop in enumerate(stops)}
    moves = instance.deadheads.between(stops)
    move_s = _seconds(np.nan_to_num(moves.minutes, nan=4 * NEVER_S / 60))

    departure_s = np.append(_seconds([trip.departure_min for trip in trips]), NEVER_S)
    arrival_s = np.append(_seconds([trip.arrival_min for trip in trips]), -NEVER_S)
    from_stop = _ints([*(index[trip.from_stop] for trip in trips), index[instance.depot]])
    to_stop = _ints([*(index[trip.to_stop] for trip in trips), index[instance.depot]])
    charger_stop = _ints([index[charger.stop] for charger in chargers])
    kwh_per_s = np.array([charger.power_kw / 3600 for charger in chargers], dtype=float)
    usable_kwh = np.array([bus.usable_kwh for bus in buses], dtype=float)

    starts: list[int] = []
    ends: list[int] = []
    offsets = [0]
    first_event, last_event = np.zeros((2, len(trips) + 1, len(chargers)), dtype=np.int64)
    for c, stop in enumerate(charger_stop):
        reached_s = arrival_s + move_s[to_stop, stop]
        start_s = np.unique(reached_s[:-1])
        first_event[:, c] = offsets[c] + np.searchsorted(start_s, reached_s)
        leave_s = departure_s - move_s[stop, from_stop]
        last_event[:, c] = offsets[c] + np.searchsorted(start_s, leave_s, side="right") - 1
        starts += start_s.tolist()
        # The last event has no end; time enough to fill any battery comes to the same.
        ends += [*start_s[1:].tolist(), starts[-1] + int(usable_kwh.max() / kwh_per_s[c]) + 1]
        offsets.append(len(starts))

    limits = [len(trips) if bus.available is None else min(bus.available, len(trips)) for bus in buses]
    return Network(
        departure_s=departure_s,
        arrival_s=arrival_s,
        from_stop=from_stop,
        to_stop=to_stop,
        trip_km=np.array([*(trip.distance_km for trip in trips), 0.0]),
        move_s=move_s,
        move_km=np.nan_to_num(moves.km),
        charger_stop=charger_stop,
        kwh_per_s=kwh_per_s,
        plugs=_ints([min(charger.plugs or 0, len(trips)) for charger in chargers]),
        event_offset=_ints(offsets),
        event_start_s=_ints(starts),
        event_end_s=_ints(ends),
        first_event=first_event,
        last_event=last_event,
        usable_kwh=usable_kwh,
        kwh_per_km=np.array([bus.kwh_per_km for bus in buses], dtype=float),
        available=_ints(limits),
    )


def _ints(values: list[int]) -> Ints:
    return np.array(values, dtype=np.int64)


def _seconds(minutes: list[float] | Floats) -> Ints:
    return np.round(np.asarray(minutes, dtype=float) * 60).astype(np.int64)
