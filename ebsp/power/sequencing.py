"""Whether a small depot's night fits, settled exactly by a mixed-integer model."""

import math
from itertools import combinations
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from ebsp.core.clock import DAY_MIN
from ebsp.power.curve import CRUMB_KWH
from ebsp.power.duties import Stay
from ebsp.power.highs import Verdict, minimise, sums
from ebsp.power.yard import Night, Yard


class _Option(NamedTuple):
    """A free stretch of a plug that is long enough for a bus. One that comes home full takes plug -1."""

    bus: int
    plug: int
    first_min: float
    last_min: float
    minutes: float


def exact_night(yard: Yard, deadline: float, nodes: int | None = None) -> tuple[Night | None, Verdict]:
    """A night of shortest stays. The verdict tells whether the lack of one is proven."""
    options, buses = _options(yard), len(yard.duties)
    if len({option.bus for option in options}) < buses:
        return None, Verdict(bound=math.inf)
    bus, plug, first_min, last_min, minutes = map(np.array, zip(*options, strict=True))
    takes = cp.Variable(len(options), boolean=True)
    start = cp.Variable(buses, bounds=[first_min.min(), last_min.max()])
    length = sums(bus, buses, minutes) @ takes
    constraints = [
        sums(bus, buses) @ takes == 1,
        start >= sums(bus, buses, first_min) @ takes,
        start + length <= sums(bus, buses, last_min) @ takes,
    ]
    for name, fleet in yard.fleets.items():
        members = [yard.duties.index(duty) for duty in fleet]
        due_min = np.array([departure.at_min for departure in yard.departures[name]])
        leaves_on = cp.Variable((len(fleet), len(fleet)), boolean=True)
        constraints += [
            cp.sum(leaves_on, axis=0) == 1,
            cp.sum(leaves_on, axis=1) == 1,
            (start + length)[members] <= leaves_on @ due_min,
        ]
    if buses > 1:
        # Two stays on one plug follow each other round the clock, whichever days they fall on.
        one, other = np.array(list(combinations(range(buses), 2))).T
        most_days = math.ceil((last_min.max() - first_min.min()) / DAY_MIN)
        days = cp.Variable(len(one), integer=True, bounds=[-most_days, most_days])
        apart = cp.Variable(len(one), bounds=[0, 1])
        lead, slack = start[other] - start[one] + DAY_MIN * days, max(DAY_MIN, minutes.max()) * apart
        constraints += [lead >= length[one] - slack, lead <= DAY_MIN - length[other] + slack]
        for index in (index for index, shared in enumerate(yard.plugs) if shared.is_shared):
            is_on = sums(np.where(plug == index, bus, -1), buses) @ takes
            constraints.append(apart <= 2 - is_on[one] - is_on[other])

    if not (verdict := minimise(0, constraints, deadline, nodes)).solved:
        return None, verdict
    assert takes.value is not None and start.value is not None
    stays, ready_min = {}, {duty: duty.home_min for duty in yard.duties}
    for option in (option for option, taken in zip(options, takes.value, strict=True) if taken > 0.5):
        if option.plug >= 0:
            duty, held = yard.duties[option.bus], yard.plugs[option.plug]
            # All lengths are whole minutes, so rounding every start down keeps the stays apart.
            start_min = math.floor(start.value[option.bus] + 0.01) if held.is_shared else option.first_min
            stays[duty] = Stay(held.charger, held.number, start_min, start_min + option.minutes)
            ready_min[duty] = stays[duty].end_min
    return Night(stays, yard.matched(ready_min)), verdict


def _options(yard: Yard) -> list[_Option]:
    options = []
    for bus, duty in enumerate(yard.duties):
        if duty.least_need_kwh <= CRUMB_KWH:
            options.append(_Option(bus, -1, duty.home_min, duty.home_min, 0.0))
            continue
        for index, plug in enumerate(yard.plugs):
            minutes = duty.filling_min(plug.charger, duty.least_need_kwh)
            options += [
                _Option(bus, index, first_min, last_min, minutes)
                for first_min, last_min in plug.stretches(duty.home_min, yard.last_departure_min(duty))
                if minutes <= min(last_min - first_min + 1e-9, DAY_MIN if plug.is_shared else math.inf)
            ]
    return options
