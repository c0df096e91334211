"""Random changes to one or two duties. Each is written into the fleet's draft rows."""

from typing import NamedTuple

from ebsp.auto.search.state import (
    NONE,
    Fleet,
    Scratch,
    Tables,
    below,
    cancel_visit,
    connects,
    gap_at,
    mostly_small,
    uniform,
)
from ebsp.network.arrays import Network
from ebsp.network.departures import first_departure
from ebsp.network.jit import kernel_part


class Move(NamedTuple):
    """The buses that the drafts would replace, and the places from which to plan their charging."""

    bus: int
    other: int
    start: int
    other_start: int


@kernel_part
def _no_move() -> Move:
    return Move(NONE, NONE, 0, 0)


@kernel_part
def _append(fleet: Fleet, draft: int, filled: int, bus: int, start: int, end: int) -> int:
    for place in range(start, end):
        fleet.trips[draft, filled + place - start] = fleet.trips[bus, place]
    return filled + end - start


@kernel_part
def copy_bus(fleet: Fleet, target: int, bus: int) -> None:
    _append(fleet, target, 0, bus, 0, fleet.buses[bus].size + 2)
    fleet.buses[target] = fleet.buses[bus]


@kernel_part
def _splice(fleet: Fleet, scratch: Scratch, draft: int, cut: tuple[int, ...], patch: tuple[int, ...]) -> None:
    """Draft a bus with one stretch replaced by another bus's. A stretch is (bus, start, end)."""
    bus, start, end = cut
    filled = _append(fleet, draft, 0, bus, 0, start)
    filled = _append(fleet, draft, filled, patch[0], patch[1], patch[2])
    filled = _append(fleet, draft, filled, bus, end, fleet.buses[bus].size + 2)
    fleet.buses[draft].size, fleet.buses[draft].bus_type = filled - 2, fleet.buses[bus].bus_type
    cancel_visit(fleet, scratch, gap_at(fleet, bus, start - 1))
    cancel_visit(fleet, scratch, gap_at(fleet, bus, end - 1))


@kernel_part
def _link_km(net: Network, trip: int, follower: int) -> float:
    if trip == follower:
        return 0.0  # A bus with no trips stays at the depot.
    return net.move_km[net.to_stop[trip], net.from_stop[follower]] if connects(net, trip, follower) else 1e9


@kernel_part
def _joined_km(net: Network, fleet: Fleet, cut: tuple[int, ...], patch: tuple[int, ...]) -> float:
    """The deadhead at the seams of a splice, which is huge if time does not allow it."""
    head, tail = fleet.trips[cut[0], cut[1] - 1], fleet.trips[cut[0], cut[2]]
    if patch[1] == patch[2]:
        return _link_km(net, head, tail)
    first, last = fleet.trips[patch[0], patch[1]], fleet.trips[patch[0], patch[2] - 1]
    return _link_km(net, head, first) + _link_km(net, last, tail)


@kernel_part
def _partner(tables: Tables, fleet: Fleet, scratch: Scratch, trip: int, follower: int) -> tuple[int, int]:
    """Another bus, and a place at which it might take over from between these two trips."""
    net = tables.net
    if trip != len(fleet.bus_of) and uniform(scratch) < 0.6:
        rank = min(mostly_small(scratch, 1.5), tables.near_stops.shape[1] - 1)
        stop = tables.near_stops[net.to_stop[trip], rank]
        ready_s = net.arrival_s[trip] + net.move_s[net.to_stop[trip], stop]
        position = first_departure(tables.departures, stop, ready_s) + mostly_small(scratch, 2.0)
        if position < tables.departures.offset[stop + 1]:
            nearby = tables.departures.trips[position]
            return fleet.bus_of[nearby], fleet.place_of[nearby]
    other, place = below(scratch, len(fleet.buses) - 2), 1
    while place <= fleet.buses[other].size and connects(net, fleet.trips[other, place], follower):
        place += 1
    return other, max(1, place - mostly_small(scratch, 0.6))


@kernel_part
def exchange(tables: Tables, fleet: Fleet, scratch: Scratch, bus: int, allowed_km: float) -> Move:
    """Swap a stretch of trips, or the whole tail, with another bus. Either stretch may be empty."""
    net, size = tables.net, fleet.buses[bus].size
    start = 1 + below(scratch, size + 1)
    other, other_start = _partner(
        tables, fleet, scratch, fleet.trips[bus, start - 1], fleet.trips[bus, start]
    )
    if other == bus:
        return _no_move()
    other_size = fleet.buses[other].size
    end, other_end = size + 1, other_size + 1
    if uniform(scratch) < 0.6:
        end, other_end = min(end, start + mostly_small(scratch, 2.0)), other_start + (end == start)
        # Widen both stretches until each bus can go back to its own trips.
        while end <= size + 1 and other_end <= other_size + 1:
            given = fleet.trips[bus, end - 1] if end > start else fleet.trips[other, other_start - 1]
            taken = (
                fleet.trips[other, other_end - 1] if other_end > other_start else fleet.trips[bus, start - 1]
            )
            if not connects(net, given, fleet.trips[other, other_end]) or (end, other_end) == (
                start,
                other_start,
            ):
                other_end += 1
            elif not connects(net, taken, fleet.trips[bus, end]):
                end += 1
            else:
                break
        if end > size + 1 or other_end > other_size + 1:
            return _no_move()
    mine, theirs = (bus, start, end), (other, other_start, other_end)
    new_km = _joined_km(net, fleet, mine, theirs) + _joined_km(net, fleet, theirs, mine)
    if new_km >= 1e9 or (end, other_end) == (start, other_start):
        return _no_move()
    if new_km - _joined_km(net, fleet, mine, mine) - _joined_km(net, fleet, theirs, theirs) > allowed_km:
        return _no_move()
    _splice(fleet, scratch, len(fleet.buses) - 2, mine, theirs)
    _splice(fleet, scratch, len(fleet.buses) - 1, theirs, mine)
    return Move(bus, other, start - 1, other_start - 1)


@kernel_part
def contest_plug(tables: Tables, fleet: Fleet, scratch: Scratch, bus: int) -> Move:
    """Cancel a visit that lies in one of the bus's gaps, even its own, and let the bus choose first."""
    net = tables.net
    if fleet.buses[bus].size == 0 or tables.near_chargers.shape[2] == 0:
        return _no_move()
    place = 1 + below(scratch, fleet.buses[bus].size)
    after, before = fleet.trips[bus, place], fleet.trips[bus, place + 1]
    rank = below(scratch, tables.near_chargers.shape[2])
    charger = tables.near_chargers[net.to_stop[after], net.from_stop[before], rank]
    opening, closing = net.first_event[after, charger], net.last_event[before, charger]
    if opening > closing:
        return _no_move()
    rival = fleet.holder[below(scratch, net.plugs[charger]), opening + below(scratch, closing - opening + 1)]
    if rival == NONE:
        copy_bus(fleet, len(fleet.buses) - 2, bus)
        return Move(bus, NONE, place, 0)
    trips = len(fleet.bus_of)
    other, other_place = fleet.bus_of[rival % trips], fleet.place_of[rival] if rival < trips else 0
    if not connects(net, fleet.trips[other, other_place], fleet.trips[other, other_place + 1]):
        return _no_move()  # The way past the charger is its only one.
    cancel_visit(fleet, scratch, rival)
    copy_bus(fleet, len(fleet.buses) - 2, bus)
    if other == bus:
        return Move(bus, NONE, 1 + below(scratch, fleet.buses[bus].size), 0)
    copy_bus(fleet, len(fleet.buses) - 1, other)
    return Move(bus, other, place, other_place + below(scratch, 2))


@kernel_part
def change_type(fleet: Fleet, scratch: Scratch, bus: int) -> Move:
    """Take a spare bus of another type, or else swap types with another duty."""
    draft, bus_type = len(fleet.buses) - 2, below(scratch, len(fleet.spare))
    other = NONE
    if fleet.spare[bus_type] == 0:
        other = below(scratch, draft)
        bus_type = fleet.buses[other].bus_type
        copy_bus(fleet, draft + 1, other)
        fleet.buses[draft + 1].bus_type = fleet.buses[bus].bus_type
    if bus_type == fleet.buses[bus].bus_type:
        return _no_move()
    copy_bus(fleet, draft, bus)
    fleet.buses[draft].bus_type = bus_type
    return Move(bus, other, 1, 1)
