"""Take from a duty the charging that it does not need, or give it more where that costs nothing."""

from collections.abc import Iterator, Sequence

import numpy as np

from ebsp.network import rules
from ebsp.network.arrays import NO_LIMIT, Network
from ebsp.network.duty import Duty, Gap, Visit, charge_s, is_allowed, level_past, levels, moves, used_kwh
from ebsp.network.objectives import Objective, gap_cost

SHORTEST_TOP_UP_S = 300
"""A stay that a bus can do without must give this much power to be worth a driver's while."""
FULL_ENOUGH = 0.5
"""A bus that comes home with this share of its usable energy gets no further stay."""


def trim(net: Network, duty: Duty, objective: Objective) -> Duty:
    """Drop each visit and slot that the duty can do without at no loss in the objective."""
    while any(duty.visits) and (trimmed := _trim_backwards(net, duty, objective)) != duty:
        duty = trimmed
    return duty


def _trim_backwards(net: Network, duty: Duty, objective: Objective) -> Duty:
    k, visits, wanted_kwh = duty.bus_class, [], 0.0

    def cost(gap: Gap) -> float:
        return gap_cost(net, objective, k, gap) + objective.per_kwh * used_kwh(net, k, gap)

    for gap, level_kwh in reversed(list(zip(duty.gaps(net), levels(net, duty), strict=False))):
        ceiling = cost(gap) + 1e-9 if gap.visit else 0.0
        while gap.visit is not None:
            for trial in _with_less_charging(gap):
                enough = level_past(net, k, trial, level_kwh) >= wanted_kwh
                if enough and is_allowed(net, trial) and cost(trial) <= ceiling:
                    gap = trial
                    break
            else:
                break
        visits.append(gap.visit)
        way = moves(net, gap)
        wanted_kwh += net.trip_kwh[k, gap.before] + rules.move_kwh(net, k, *way[-1])
        if gap.visit is not None:
            wanted_kwh = rules.level_before(net.curves, k, gap.visit.charger, wanted_kwh, charge_s(net, gap))
            wanted_kwh += rules.move_kwh(net, k, *way[0])
    return duty._replace(visits=tuple(reversed(visits)))


def _with_less_charging(gap: Gap) -> Iterator[Gap]:
    """The boldest cut comes first."""
    assert gap.visit is not None
    yield gap._replace(visit=None)
    charger, plug, slots = gap.visit
    dropped = len(slots) // 2
    while dropped:
        yield Gap(gap.after, gap.before, Visit(charger, plug, slots[:-dropped]))
        dropped //= 2
    if len(slots) > 1:
        yield Gap(gap.after, gap.before, Visit(charger, plug, slots[1:]))


def top_up(net: Network, duties: Sequence[Duty]) -> list[Duty]:
    """Send buses home fuller, the emptiest first, on slots that nobody holds and with no further km."""
    free = np.arange(max(1, net.plugs.max(initial=0)))[:, None] < np.repeat(
        net.plugs, np.diff(net.slot_offset)
    )
    for visit in (visit for duty in duties for visit in duty.visits if visit):
        free[visit.plug, list(visit.slots)] = False
    home_share = [levels(net, duty)[-1] / net.usable_kwh[duty.bus_class] for duty in duties]
    topped = list(duties)
    for bus in np.argsort(home_share, kind="stable").tolist():
        if any(duties[bus].visits) or home_share[bus] < FULL_ENOUGH:
            topped[bus] = _top_up_duty(net, duties[bus], free, may_add=home_share[bus] < FULL_ENOUGH)
    return topped


def _top_up_duty(net: Network, duty: Duty, free: np.ndarray, may_add: bool) -> Duty:
    k, visits = duty.bus_class, []
    level_kwh = float(net.full_kwh[k])
    for gap in duty.gaps(net):
        # On its way home a bus has no trip left to wait for, and the rest is for the night.
        if max(gap.after, gap.before) < net.trips:
            if gap.visit is not None:
                gap = _lengthened(net, k, gap, level_kwh, free)
            elif may_add:
                trials = _new_stays(net, k, gap, level_kwh, free)
                gap = max([gap, *trials], key=lambda trial: level_past(net, k, trial, level_kwh))
            if gap.visit is not None:
                free[gap.visit.plug, list(gap.visit.slots)] = False
        elif gap.visit is not None and gap.after < net.trips:
            straight = gap._replace(visit=None)
            no_longer = net.move_km[moves(net, straight)[0]] <= sum(
                net.move_km[move] for move in moves(net, gap)
            )
            gap = straight if no_longer and level_past(net, k, straight, level_kwh) >= 0 else gap
        visits.append(gap.visit)
        level_kwh = level_past(net, k, gap, level_kwh)
    return duty._replace(visits=tuple(visits))


def _filling_s(net: Network, k: int, gap: Gap, level_kwh: float) -> float:
    assert gap.visit is not None
    level_kwh -= rules.move_kwh(net, k, *moves(net, gap)[0])
    return rules.seconds_between(net.curves, k, gap.visit.charger, level_kwh, net.usable_kwh[k])


def _lengthened(net: Network, k: int, gap: Gap, level_kwh: float, free: np.ndarray) -> Gap:
    """The visit with the free slots after it and before it, until they fill the battery."""
    assert gap.visit is not None
    charger, plug, slots = gap.visit
    if not slots:
        return gap
    lacking_s = _filling_s(net, k, gap, level_kwh) - charge_s(net, gap)
    latest_s, added = net.latest_s[gap.before, charger], []
    later = range(slots[-1] + 1, net.last_slot[gap.before, charger] + 1)
    for side in later, range(slots[0] - 1, net.first_slot[gap.after, charger] - 1, -1):
        for slot in side:
            if lacking_s <= 0 or not free[plug, slot] or net.slot_start_s[slot] == latest_s:
                break
            added.append(slot)
            lacking_s -= min(net.slot_end_s[slot], latest_s) - net.slot_start_s[slot]
    return gap._replace(visit=Visit(charger, plug, tuple(sorted([*slots, *added]))))


def _new_stays(net: Network, k: int, gap: Gap, level_kwh: float, free: np.ndarray) -> Iterator[Gap]:
    """At each charger that lies on the way, the first free stay of each plug."""
    origin, destination = moves(net, gap)[0]
    by_way_km = net.move_km[origin, net.charger_stop] + net.move_km[net.charger_stop, destination]
    for charger in np.flatnonzero(by_way_km == net.move_km[origin, destination]).tolist():
        trial = gap._replace(visit=Visit(charger, 0, ()))
        longest_s = rules.longest_charge_s(net, gap.after, gap.before, charger)
        if min(longest_s, _filling_s(net, k, trial, level_kwh)) < SHORTEST_TOP_UP_S:
            continue
        trials = [trial] if net.plugs[charger] == NO_LIMIT else []
        first, end = int(net.first_slot[gap.after, charger]), int(net.last_slot[gap.before, charger]) + 1
        least = int(net.least_slots[charger])
        for plug in range(net.plugs[charger]):
            starts = (slot for slot in range(first, end - least + 1) if free[plug, slot : slot + least].all())
            if (start := next(starts, None)) is not None:
                trial = gap._replace(visit=Visit(charger, plug, tuple(range(start, start + least))))
                trials.append(_lengthened(net, k, trial, level_kwh, free))
                if start == first and charge_s(net, trials[-1]) == longest_s:
                    break
        yield from (trial for trial in trials if charge_s(net, trial) >= SHORTEST_TOP_UP_S)
