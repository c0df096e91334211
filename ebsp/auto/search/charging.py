"""Plan one bus's charging around the events that the other buses hold."""

from typing import NamedTuple

import numpy as np

from ebsp.auto.search.state import (
    NONE,
    Fleet,
    Scratch,
    Tables,
    Weights,
    below,
    cancel_visit,
    connects,
    gap_at,
    hold,
)
from ebsp.network.arrays import EPSILON_KWH, Network
from ebsp.network.jit import kernel_part

MOST_PLUGS_TRIED = 8


class _Gap(NamedTuple):
    """The time between two trips, with all that the rest of the duty asks of it."""

    number: int
    after: int
    before: int
    level_kwh: float
    wanted_kwh: float
    full_kwh: float
    kwh_per_km: float


@kernel_part
def _legs_km(net: Network, after: int, before: int, charger: int) -> tuple[float, float]:
    origin, destination = net.to_stop[after], net.from_stop[before]
    if charger == NONE:
        return 0.0, net.move_km[origin, destination]
    stop = net.charger_stop[charger]
    return net.move_km[origin, stop], net.move_km[stop, destination]


@kernel_part
def audit(net: Network, fleet: Fleet, scratch: Scratch, row: int) -> None:
    """Add up a bus's day. Energy that it lacks is counted as missing, and it drives on from empty."""
    bus = fleet.buses[row]
    full_kwh, rate = net.usable_kwh[bus.bus_type], net.kwh_per_km[bus.bus_type]
    level_kwh = full_kwh
    missing_kwh = deadhead_km = service_km = price = wait_min = 0.0
    for place in range(bus.size + 1 if bus.size else 0):
        after, before = fleet.trips[row, place], fleet.trips[row, place + 1]
        visit = fleet.visits[gap_at(fleet, row, place)]
        scratch.level_kwh[place] = level_kwh
        km_in, km_out = _legs_km(net, after, before, visit.charger)
        if visit.charger != NONE:
            level_kwh -= km_in * rate
            missing_kwh += max(0.0, -level_kwh)
            level_kwh = min(full_kwh, max(0.0, level_kwh) + visit.kwh)
            price += visit.price
            wait_min += visit.wait_min
        level_kwh -= (km_out + net.trip_km[before]) * rate
        missing_kwh += max(0.0, -level_kwh)
        level_kwh = max(0.0, level_kwh)
        deadhead_km += km_in + km_out
        service_km += net.trip_km[before]
    bus.missing_kwh = missing_kwh if missing_kwh > EPSILON_KWH / 2 else 0.0
    bus.deadhead_km, bus.price, bus.wait_min = deadhead_km, price, wait_min
    bus.needed_kwh = max(0.0, (deadhead_km + service_km) * rate - full_kwh)


@kernel_part
def _find_wants(net: Network, fleet: Fleet, scratch: Scratch, row: int) -> None:
    bus = fleet.buses[row]
    full_kwh, rate = net.usable_kwh[bus.bus_type], net.kwh_per_km[bus.bus_type]
    wanted_kwh = scratch.wanted_kwh[bus.size + 1] = 0.0
    for place in range(bus.size, 0, -1):
        trip = fleet.trips[row, place]
        visit = fleet.visits[trip]
        km_in, km_out = _legs_km(net, trip, fleet.trips[row, place + 1], visit.charger)
        wanted_kwh += km_out * rate
        if visit.charger != NONE:
            wanted_kwh = max(0.0, min(full_kwh, wanted_kwh) - visit.kwh)
        wanted_kwh = min(full_kwh, wanted_kwh + (km_in + net.trip_km[trip]) * rate)
        scratch.wanted_kwh[place] = wanted_kwh


@kernel_part
def _gap_cost(gap: _Gap, weights: Weights, legs_km: tuple[float, float], kwh: float) -> float:
    """What the whole duty pays for this gap's detour and charge, plug aside, up to a constant."""
    level_kwh = gap.level_kwh - legs_km[0] * gap.kwh_per_km
    charged_kwh = min(gap.full_kwh, max(0.0, level_kwh) + kwh)
    missing_kwh = max(0.0, -level_kwh) + max(0.0, gap.wanted_kwh + legs_km[1] * gap.kwh_per_km - charged_kwh)
    per_km = weights.deadhead_km + weights.needed_kwh * gap.kwh_per_km
    return weights.missing_kwh * missing_kwh + per_km * (legs_km[0] + legs_km[1])


@kernel_part
def _useful_kwh(gap: _Gap, legs_km: tuple[float, float]) -> float:
    target_kwh = min(gap.full_kwh, gap.wanted_kwh + legs_km[1] * gap.kwh_per_km)
    return target_kwh - max(0.0, gap.level_kwh - legs_km[0] * gap.kwh_per_km)


@kernel_part
def _try_charger(
    tables: Tables, fleet: Fleet, scratch: Scratch, weights: Weights, gap: _Gap, charger: int, least: float
) -> float:
    """Slide a window over each plug's free events. Offer the best visit if it costs under `least`."""
    net = tables.net
    opening, closing = net.first_event[gap.after, charger], net.last_event[gap.before, charger]
    if opening > closing:
        return least
    legs_km = _legs_km(net, gap.after, gap.before, charger)
    leave_s = net.departure_s[gap.before] - net.move_s[net.charger_stop[charger], net.from_stop[gap.before]]
    power, reached_s = net.kwh_per_s[charger], net.event_start_s[opening]
    if _gap_cost(gap, weights, legs_km, (leave_s - reached_s) * power) >= least:
        return least
    useful_s = _useful_kwh(gap, legs_km) / power
    plugs = net.plugs[charger]
    plug = below(scratch, plugs) if plugs > 1 else 0
    for _ in range(min(plugs, MOST_PLUGS_TRIED)):
        plug = plug + 1 if plug + 1 < plugs else 0
        first, last, seconds, price, earlier_s = NONE, NONE, 0, 0.0, 0
        for event in range(opening, closing + 2):
            free = event <= closing and fleet.holder[plug, event] in (NONE, gap.number)
            if free:
                first, last, earlier_s = event if first == NONE else first, event, seconds
                seconds += min(net.event_end_s[event], leave_s) - net.event_start_s[event]
                price += tables.event_price[event]
                if seconds < useful_s:
                    continue
                while first < last:
                    if fleet.holder[plug, first] in (NONE, gap.number):
                        length_s = net.event_end_s[first] - net.event_start_s[first]
                        if seconds - length_s < useful_s or weights.wait_min:
                            break
                        seconds, earlier_s = seconds - length_s, earlier_s - length_s
                        price -= tables.event_price[first]
                    first += 1
            elif first == NONE or (tables.pauses and event <= closing):
                continue
            since_s = reached_s if gap.after < len(fleet.bus_of) else net.event_start_s[first]
            wait_min = (net.event_start_s[last] - since_s - earlier_s) / 60
            cost = _gap_cost(gap, weights, legs_km, seconds * power)
            cost += weights.price * price + weights.wait_min * wait_min
            if cost < least:
                least, offer = cost, scratch.offer[0]
                offer.charger, offer.plug, offer.first, offer.last = charger, plug, first, last
                offer.kwh, offer.price, offer.wait_min = seconds * power, price, wait_min
            if not free:
                first, seconds, price = NONE, 0, 0.0
            elif not tables.fewest_events:
                break
    return least


@kernel_part
def _improve_gap(tables: Tables, fleet: Fleet, scratch: Scratch, weights: Weights, gap: _Gap) -> bool:
    """Give the gap its best visit, or none, with the rest of the duty as it is. Say if that changed it."""
    net, visit = tables.net, fleet.visits[gap.number]
    direct_km = _legs_km(net, gap.after, gap.before, NONE)
    direct_cost = _gap_cost(gap, weights, direct_km, 0.0) if connects(net, gap.after, gap.before) else np.inf
    if visit.charger == NONE:
        has_enough = gap.wanted_kwh + direct_km[1] * gap.kwh_per_km <= gap.level_kwh + EPSILON_KWH / 2
        if has_enough and direct_cost < np.inf:
            return False
        present = direct_cost
    else:
        present = _gap_cost(gap, weights, _legs_km(net, gap.after, gap.before, visit.charger), visit.kwh)
        present += weights.price * visit.price + weights.wait_min * visit.wait_min
    present -= 1e-9
    least, scratch.offer[0].charger = min(present, direct_cost), NONE
    for rank in range(tables.near_chargers.shape[2]):
        charger = tables.near_chargers[net.to_stop[gap.after], net.from_stop[gap.before], rank]
        least = _try_charger(tables, fleet, scratch, weights, gap, charger, least)
    if least >= present:
        return False
    cancel_visit(fleet, scratch, gap.number)
    fleet.visits[gap.number] = scratch.offer[0]
    if visit.charger != NONE:
        for event in range(visit.first, visit.last + 1):
            if fleet.holder[visit.plug, event] == NONE:
                hold(fleet, scratch, visit.plug, event, gap.number)
    return True


@kernel_part
def replan(tables: Tables, fleet: Fleet, scratch: Scratch, weights: Weights, row: int, start: int) -> None:
    """Improve each of a bus's gaps once, going round from the one after the trip at `start`."""
    net, bus = tables.net, fleet.buses[row]
    gaps = bus.size + 1 if bus.size else 0
    place, changed = start if start < gaps else 0, True
    for turn in range(gaps + 1):
        if changed:
            audit(net, fleet, scratch, row)
            if turn < gaps:
                _find_wants(net, fleet, scratch, row)
        if turn < gaps:
            gap = _Gap(
                gap_at(fleet, row, place),
                fleet.trips[row, place],
                fleet.trips[row, place + 1],
                scratch.level_kwh[place],
                scratch.wanted_kwh[place + 1],
                net.usable_kwh[bus.bus_type],
                net.kwh_per_km[bus.bus_type],
            )
            changed = _improve_gap(tables, fleet, scratch, weights, gap)
            place = place + 1 if place + 1 < gaps else 0
