"""The annealing loop."""

import numpy as np

from ebsp.auto.search.charging import audit, replan
from ebsp.auto.search.moves import change_type, contest_plug, copy_bus, exchange
from ebsp.auto.search.state import NONE, Fleet, Scratch, Tables, Weights, below, bus_cost, undo, uniform
from ebsp.network.jit import kernel, kernel_part

FOCUS_SHARE = 0.4
"""How many moves start from a bus that lacks energy."""


@kernel
def anneal(
    tables: Tables, fleet: Fleet, scratch: Scratch, weights: Weights, heat: float, moves: int, settle: bool
) -> int:
    """Try so many moves at one temperature, and return how many of them had to be planned.

    With `settle`, stop as soon as no bus lacks energy.
    """
    draft, planned = len(fleet.buses) - 2, 0
    for bus in range(draft):
        audit(tables.net, fleet, scratch, bus)
    short = _list_short_buses(fleet, scratch)
    for _ in range(moves):
        if settle and not short:
            break
        focused = short and uniform(scratch) < FOCUS_SHARE
        bus = scratch.short_buses[below(scratch, short)] if focused else below(scratch, draft)
        allowance = -heat * np.log(uniform(scratch))
        scratch.logged[0] = scratch.logged[1] = 0
        kind = uniform(scratch)
        if kind < 0.2:
            move = contest_plug(tables, fleet, scratch, bus)
        elif kind < 0.23 and len(fleet.spare) > 1:
            move = change_type(fleet, scratch, bus)
        else:
            # Much more deadhead than this hardly ever pays, and planning is what takes the time.
            at_stake = allowance + weights.missing_kwh * fleet.buses[bus].missing_kwh
            move = exchange(tables, fleet, scratch, bus, 2.0 + at_stake / (weights.deadhead_km + 1e-9))
        if move.bus == NONE:
            continue

        planned += 1
        buses, starts = (move.bus, move.other), (move.start, move.other_start)
        changed = 1 if move.other == NONE else 2
        for turn in range(changed):
            allowance += bus_cost(fleet.buses[buses[turn]], weights)
        for turn in range(changed):
            if allowance >= 0:
                replan(tables, fleet, scratch, weights, draft + turn, starts[turn])
                allowance -= bus_cost(fleet.buses[draft + turn], weights)
        if allowance < 0:
            undo(fleet, scratch)
            continue
        for turn in range(changed):
            if _adopt(fleet, buses[turn], draft + turn):
                short = _list_short_buses(fleet, scratch)
    return planned


@kernel_part
def _adopt(fleet: Fleet, bus: int, draft: int) -> bool:
    """Make a draft the bus's duty, and say if the bus began or ceased to lack energy."""
    was_short = fleet.buses[bus].missing_kwh > 0
    fleet.spare[fleet.buses[bus].bus_type] += 1
    fleet.spare[fleet.buses[draft].bus_type] -= 1
    copy_bus(fleet, bus, draft)
    for place in range(1, fleet.buses[bus].size + 1):
        fleet.bus_of[fleet.trips[bus, place]], fleet.place_of[fleet.trips[bus, place]] = bus, place
    return was_short != (fleet.buses[bus].missing_kwh > 0)


@kernel_part
def _list_short_buses(fleet: Fleet, scratch: Scratch) -> int:
    short = 0
    for bus in range(len(fleet.buses) - 2):
        if fleet.buses[bus].missing_kwh > 0:
            scratch.short_buses[short] = bus
            short += 1
    return short
