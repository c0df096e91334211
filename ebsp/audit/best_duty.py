"""The most that a duty is worth at given prices: a longest path on which the battery never runs flat.

A *label* is the beginning of a duty: its value, its level, and what its present leg owes to the answers.
Values are whole numbers and exact. A label is dropped in two cases only. Either another at its node has no
less value and no less energy and owes no more, or no continuation can lift it above the value to beat.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ebsp.audit.duty_graph import Array, DutyGraph
from ebsp.audit.legs import FREE, Legs
from ebsp.audit.physics import TOLERANCE_KWH, Charging
from ebsp.audit.proof import Answers, Prices

ENERGY_PRICES = np.append(0, np.geomspace(1 / 16, 4, 15))
"""As multiples of what the trips earn for a kWh. They decide how soon labels are dropped, and no result."""
LOWEST = np.iinfo(np.int64).min


class Labels(NamedTuple):
    value: Array
    level_kwh: Array
    debt: Array

    def only(self, chosen: Array) -> "Labels":
        return Labels(self.value[chosen], self.level_kwh[chosen], self.debt[chosen])


def highest_value(graph: DutyGraph, depot: str, prices: Prices, answers: Answers, to_beat: int) -> int:
    """The highest value of a duty that obeys the answers, or `to_beat` (at least 0) if none is above it."""
    bus, arcs = graph.bus, graph.arcs
    # A little more than the checker allows, as the two add up their energies in different orders.
    empty_kwh = bus.reserve_kwh - 1.1 * TOLERANCE_KWH
    charging = {kw: Charging(bus, kw) for kw in set(np.unique(arcs.power_kw).tolist()) - {0}}
    legs, arc_value = Legs(graph, depot, answers), _arc_values(graph, prices)
    outlook = _Outlook(graph, prices, arc_value, charging, empty_kwh, legs.barred_nodes)
    fee = prices.bus_types.get(bus.bus_type, 0) + prices.depots.get(depot, 0)

    first_arc = np.searchsorted(arcs.head, np.arange(graph.home + 2)).tolist()
    last_use = np.zeros(len(graph.time_s), dtype=int)
    np.maximum.at(last_use, arcs.tail, arcs.head)
    count = len(legs.morning_debts)
    fronts = {0: Labels(np.full(count, -fee), np.full(count, float(bus.battery_kwh)), legs.morning_debts)}
    outlook.promising(0, fronts[0], to_beat)
    for node in range(1, graph.home + 1):
        if node % 256 == 0:  # frees memory
            fronts = {tail: front for tail, front in fronts.items() if last_use[tail] >= node}
        taken = outlook.promising_arcs(node, slice(first_arc[node], first_arc[node + 1]), to_beat)
        if not len(taken):
            continue
        parents = [fronts[tail] for tail in arcs.tail[taken].tolist()]
        value, level_kwh, debt = map(np.concatenate, zip(*parents, strict=True))
        arc = taken.repeat([len(parent.value) for parent in parents])
        for kw in set(arcs.power_kw[taken].tolist()) - {0}:
            here = arcs.power_kw[arc] == kw
            level_kwh[here] = charging[kw].level_after(level_kwh[here], arcs.charge_s[arc[here]])
        obeys, debt = legs.follow(debt, arc, node)
        labels = Labels(value + arc_value[arc], level_kwh - arcs.drive_kwh[arc], debt)
        labels = outlook.promising(
            node, _undominated(labels, obeys & (labels.level_kwh >= empty_kwh)), to_beat
        )
        if len(labels.value):
            fronts[node] = labels
    return max([to_beat, *fronts[graph.home].value.tolist()]) if graph.home in fronts else to_beat


def _arc_values(graph: DutyGraph, prices: Prices) -> Array:
    item_value = np.zeros(len(graph.item_time_s) + 1, dtype=np.int64)
    for trip, price in prices.trips.items():
        item_value[graph.items[trip][0] + 1] = price
    for slot, price in prices.slots.items():
        for item in graph.items[slot]:
            item_value[item + 1] -= price
    up_to = np.cumsum(item_value)  # it may wrap, and its differences are exact all the same
    return up_to[graph.arcs.end_item] - up_to[graph.arcs.first_item]


def _undominated(labels: Labels, possible: Array) -> Labels:
    """The possible labels, fullest first, without those for which one before them has as much value."""
    order = np.flatnonzero(possible)
    value, level_kwh, debt = labels = labels.only(order[np.argsort(-labels.level_kwh[order], kind="stable")])
    keep = np.ones(len(value), dtype=bool)
    if not debt.any():
        keep[1:] = value[1:] > np.maximum.accumulate(value[:-1])
    for owed in np.unique(debt) if debt.any() else ():
        rivals = np.where((debt == owed) | (debt == FREE), value, LOWEST)
        keep[1:] &= (debt[1:] != owed) | (value[1:] > np.maximum.accumulate(rivals[:-1]))
    # Of two neighbours with the same level and debt, the second now has the higher value.
    kept = np.flatnonzero(keep)
    level_kwh, debt = level_kwh[kept], debt[kept]
    keep[kept[:-1]] = (level_kwh[:-1] != level_kwh[1:]) | (debt[:-1] != debt[1:])
    return labels.only(keep)


class _Outlook:
    """What a duty can still gain, bounded by putting a price on energy in place of tracking it.

    For each energy price p, a bus at a node with e kWh to spare gains at most `ahead[node, p] + p * e`.
    On any path it pays p for each kWh used, gets p for each that a plug could give, and ends with e >= 0.
    """

    def __init__(
        self,
        graph: DutyGraph,
        prices: Prices,
        arc_value: Array,
        charging: Mapping[float, Charging],
        empty_kwh: float,
        barred_nodes: set[int],
    ) -> None:
        arcs, full_kwh = graph.arcs, graph.bus.battery_kwh - empty_kwh
        earnings = sum(price for price in prices.trips.values() if price > 0)
        trips_kwh = arcs.drive_kwh[np.isin(arcs.head, list(graph.trip_after))].sum()
        self.per_kwh = ENERGY_PRICES * earnings / max(trips_kwh, full_kwh)
        self.margin = 1e-9 * earnings  # far above the rounding of the sums below
        self.tail, self.empty_kwh = arcs.tail, empty_kwh
        gain_kwh = np.zeros(len(arcs.tail))
        for kw, plug in charging.items():
            here = arcs.power_kw == kw
            gain_kwh[here] = np.minimum(full_kwh, arcs.charge_s[here] * plug.top_kw / 3600)
        # An arc's worth at each energy price is its row here times `self.weights`.
        self.worth = np.column_stack([arc_value, gain_kwh - arcs.drive_kwh])
        self.weights = np.array([np.ones_like(self.per_kwh), self.per_kwh])

        self.ahead = np.full((len(graph.time_s), len(self.per_kwh)), -np.inf)
        self.behind = self.ahead.copy()  # the most of value + p * e among a node's labels
        self.ahead[graph.home], full = 0, self.per_kwh * full_kwh
        by_tail = np.argsort(arcs.tail, kind="stable")
        first_arc = np.searchsorted(arcs.tail[by_tail], np.arange(graph.home + 1)).tolist()
        heads, worth = arcs.head[by_tail], self.worth[by_tail]
        for node in reversed(range(graph.home)):
            if first_arc[node] < first_arc[node + 1] and node not in barred_nodes:
                out = slice(first_arc[node], first_arc[node + 1])
                best = np.maximum.reduce(self.ahead[heads[out]] + worth[out].dot(self.weights))
                # As e lies between 0 and full, the bound at one price gives one at each other price.
                best = np.minimum.accumulate(best) + full
                self.ahead[node] = np.minimum.accumulate(best[::-1])[::-1] - full

    def promising_arcs(self, node: int, into: slice, to_beat: int) -> Array:
        """The arcs into a node over which some label may still get above `to_beat`."""
        hope = self.behind[self.tail[into]] + self.worth[into].dot(self.weights) + self.ahead[node]
        return (np.minimum.reduce(hope, axis=1) > to_beat - self.margin).nonzero()[0] + into.start

    def promising(self, node: int, labels: Labels, to_beat: int) -> Labels:
        """The labels that may still get above `to_beat`. They are noted for the arcs that leave the node."""
        wealth = labels.value + self.per_kwh[:, None] * (labels.level_kwh - self.empty_kwh)
        keep = np.minimum.reduce(wealth + self.ahead[node, :, None]) > to_beat - self.margin
        self.behind[node] = np.maximum.reduce(wealth[:, keep], axis=1, initial=-np.inf)
        return labels.only(keep)
