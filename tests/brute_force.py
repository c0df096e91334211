"""Solve an instance of up to about seven trips by trying everything.

It reads the instance alone, and shares no code with the network, the engines or the checker.
"""

import math
from collections import defaultdict
from itertools import combinations
from typing import NamedTuple


class Optimum(NamedTuple):
    """The least fleet, and the least objective at that fleet (the fleet again for `fleet`)."""

    buses: int
    value: float


class Way(NamedTuple):
    """One way from a trip or the depot to the next."""

    km_in: float
    km_out: float = 0.0
    chargeable_kwh: float = 0.0
    waiting_min: float = 0.0
    events: frozenset = frozenset()  # of (charger, plug, start)


def brute_force(instance, charging="continuous", objective="fleet"):
    """The `Optimum`, or None if no schedule exists."""
    trips = sorted(instance.trips, key=lambda trip: trip.departure_min)
    ends = [None, *trips]
    ways = {(a, b): list(_ways(instance, a, b, charging)) for a in ends for b in ends if a or b}
    duties = defaultdict(list)
    for bus in instance.bus_types:
        for served, found in _duties(trips, ways, bus, objective).items():
            duties[served[0]].append((frozenset(served), bus, _undominated(found)))

    best = (math.inf, math.inf)

    def cover(left, fleet, taken, cost):
        nonlocal best
        if (len(fleet) + bool(left), cost) >= best:
            return
        if not left:
            best = (len(fleet), cost)
            return
        for served, bus, options in duties[min(left)]:
            if served <= left and fleet.count(bus) != bus.available:
                for events, duty_cost in options:
                    if not events & taken:
                        cover(left - served, [*fleet, bus], taken | events, cost + duty_cost)

    cover(frozenset(range(len(trips))), [], frozenset(), 0.0)
    if best[0] == math.inf:
        return None
    return Optimum(best[0], best[0] if objective == "fleet" else best[1])


def _seconds(minutes):
    return round(minutes * 60)


def _ways(instance, after, before, charging):
    """Every way between two trips. None stands for the depot."""
    origin, free_s = (after.to_stop, _seconds(after.arrival_min)) if after else (instance.depot, -math.inf)
    target, due_s = (
        (before.from_stop, _seconds(before.departure_min)) if before else (instance.depot, math.inf)
    )
    if free_s > due_s:
        return
    move = instance.deadheads.get
    minutes, km = move(origin, target)
    if free_s + _seconds(minutes) <= due_s:
        yield Way(km)
    for charger in (charger for charger in instance.chargers if charger.plugs):
        (minutes_in, km_in), (minutes_out, km_out) = move(origin, charger.stop), move(charger.stop, target)
        reached_s, leave_s = free_s + _seconds(minutes_in), due_s - _seconds(minutes_out)
        starts = sorted(
            {_seconds(t.arrival_min) + _seconds(move(t.to_stop, charger.stop)[0]) for t in instance.trips}
        )
        end_of = dict(zip(starts, [*starts[1:], math.inf], strict=True))
        for chosen in _event_choices([s for s in starts if reached_s <= s <= leave_s], charging):
            plugged_s = [min(end_of[start], leave_s) - start for start in chosen]
            waiting_s = chosen[-1] - (reached_s if after else chosen[0]) - sum(plugged_s[:-1])
            for plug in range(charger.plugs):
                events = frozenset((charger.charger_id, plug, start) for start in chosen)
                yield Way(km_in, km_out, sum(plugged_s) * charger.power_kw / 3600, waiting_s / 60, events)


def _event_choices(starts, charging):
    for size in range(1, len(starts) + 1):
        if charging == "discontinuous":
            yield from combinations(starts, size)
        else:
            yield from (starts[first : first + size] for first in range(len(starts) - size + 1))


def _duties(trips, ways, bus, objective):
    """By the positions of the trips served, the events and the cost of each day that this bus can drive."""
    found = defaultdict(list)
    lowest_kwh = bus.reserve_kwh - 1e-7

    def extend(served, level_kwh, path):
        last = trips[served[-1]] if served else None
        for position in [*range(served[-1] + 1, len(trips)), None] if served else range(len(trips)):
            trip = None if position is None else trips[position]
            for way in ways[last, trip]:
                at_charger_kwh = level_kwh - way.km_in * bus.kwh_per_km
                charged_kwh = min(bus.battery_kwh, at_charger_kwh + way.chargeable_kwh)
                left_kwh = charged_kwh - (way.km_out + (trip.distance_km if trip else 0)) * bus.kwh_per_km
                if min(at_charger_kwh, left_kwh) < lowest_kwh:
                    continue
                day = [*path, way]
                if trip:
                    extend((*served, position), left_kwh, day)
                else:
                    cost = _cost([trips[p] for p in served], day, bus, objective)
                    found[served].append((frozenset().union(*(step.events for step in day)), cost))

    extend((), bus.battery_kwh, [])
    return found


def _cost(trips, day, bus, objective):
    empty_km = sum(way.km_in + way.km_out for way in day)
    used_kwh = (empty_km + sum(trip.distance_km for trip in trips)) * bus.kwh_per_km
    return {
        "fleet": 0.0,
        "deadhead": empty_km,
        "energy": max(0.0, used_kwh - (bus.battery_kwh - bus.reserve_kwh)),
        "waiting": sum(way.waiting_min for way in day),
        "intervals": sum(len(way.events) for way in day),
    }[objective]


def _undominated(options):
    """Leave out a day if another costs no more and takes only events that it takes too."""
    kept = []
    for events, cost in sorted(options, key=lambda option: (len(option[0]), option[1])):
        if not any(fewer <= events and less <= cost for fewer, less in kept):
            kept.append((events, cost))
    return kept
