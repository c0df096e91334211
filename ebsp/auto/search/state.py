"""The arrays that the search works on, and how a rejected move is taken back."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebsp.network.arrays import Floats, Ints, Network
from ebsp.network.departures import Departures
from ebsp.network.jit import kernel_part

NONE = -1
Records = NDArray[Any]

VISIT = np.dtype(
    [(name, np.int32) for name in ("charger", "plug", "first", "last")]
    + [(name, np.float64) for name in ("kwh", "price", "wait_min")]
)
"""The call at a charger in a gap. It has those events from `first` to `last` that it holds."""

BUS = np.dtype(
    [("size", np.int32), ("bus_type", np.int32)]
    + [(name, np.float64) for name in ("missing_kwh", "deadhead_km", "price", "wait_min", "needed_kwh")]
)


class Weights(NamedTuple):
    """What each field of a bus costs."""

    missing_kwh: float = 1.0
    deadhead_km: float = 0.0
    price: float = 0.0
    wait_min: float = 0.0
    needed_kwh: float = 0.0


class Tables(NamedTuple):
    net: Network
    departures: Departures
    near_stops: Ints  # by stop, the stops with departures, nearest first
    near_chargers: NDArray[np.int32]  # by pair of stops, the few chargers of least detour
    event_price: Floats
    pauses: bool
    fewest_events: bool  # look past the earliest events that would do, for cheaper ones


class Fleet(NamedTuple):
    """The last two buses are drafts, on which a move is tried."""

    trips: Ints  # by bus: the depot, its trips, and the depot again
    buses: Records
    bus_of: Ints
    place_of: Ints
    visits: Records  # by gap
    holder: NDArray[np.int32]  # by plug and event: the gap whose visit holds it
    spare: Ints  # by bus type


class Scratch(NamedTuple):
    random_state: NDArray[np.uint64]
    level_kwh: Floats  # by place in a duty: the level after that trip
    wanted_kwh: Floats  # by place in a duty: the most that is of use before that trip
    offer: Records  # one visit: the best found so far
    short_buses: Ints
    # What the move on trial has overwritten.
    logged: Ints  # how many slots, and how many visits
    old_slots: NDArray[np.int32]  # plug, event, holder
    old_visits: Records
    old_visit_gaps: Ints


@kernel_part
def uniform(scratch: Scratch) -> float:
    """A random number in (0, 1], by SplitMix64. Its state is ours, so threads do not share it."""
    scratch.random_state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = scratch.random_state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (np.int64(bits >> np.uint64(11)) + 1) * 2.0**-53


@kernel_part
def below(scratch: Scratch, count: int) -> int:
    return int((1.0 - uniform(scratch)) * count)


@kernel_part
def mostly_small(scratch: Scratch, mean: float) -> int:
    return int(-mean * np.log(uniform(scratch)))


@kernel_part
def connects(net: Network, trip: int, follower: int) -> bool:
    drive_s = net.move_s[net.to_stop[trip], net.from_stop[follower]]
    return net.arrival_s[trip] + drive_s <= net.departure_s[follower]


@kernel_part
def gap_at(fleet: Fleet, row: int, place: int) -> int:
    """The number of the gap after a place: that of its trip or, from the depot, the next trip's plus n."""
    return fleet.trips[row, place] + (0 if place else fleet.trips[row, 1])


@kernel_part
def bus_cost(bus: Any, weights: Weights) -> float:
    return (
        weights.missing_kwh * bus.missing_kwh
        + weights.deadhead_km * bus.deadhead_km
        + weights.price * bus.price
        + weights.wait_min * bus.wait_min
        + weights.needed_kwh * bus.needed_kwh
    )


@kernel_part
def hold(fleet: Fleet, scratch: Scratch, plug: int, event: int, holder: int) -> None:
    entry = scratch.logged[0]
    scratch.logged[0] += 1
    scratch.old_slots[entry, 0], scratch.old_slots[entry, 1] = plug, event
    scratch.old_slots[entry, 2] = fleet.holder[plug, event]
    fleet.holder[plug, event] = holder


@kernel_part
def cancel_visit(fleet: Fleet, scratch: Scratch, gap: int) -> None:
    """Free the events of a gap's visit. Every change to a visit starts here, to be logged."""
    visit = fleet.visits[gap]
    scratch.old_visits[scratch.logged[1]] = visit
    scratch.old_visit_gaps[scratch.logged[1]] = gap
    scratch.logged[1] += 1
    if visit.charger != NONE:
        for event in range(visit.first, visit.last + 1):
            if fleet.holder[visit.plug, event] == gap:
                hold(fleet, scratch, visit.plug, event, NONE)
        visit.charger = NONE


@kernel_part
def undo(fleet: Fleet, scratch: Scratch) -> None:
    for entry in range(scratch.logged[0] - 1, -1, -1):
        fleet.holder[scratch.old_slots[entry, 0], scratch.old_slots[entry, 1]] = scratch.old_slots[entry, 2]
    for entry in range(scratch.logged[1] - 1, -1, -1):
        fleet.visits[scratch.old_visit_gaps[entry]] = scratch.old_visits[entry]
