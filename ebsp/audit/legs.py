"""Hold duties to the answers above a node of the proof's tree.

A leg runs from a trip or the depot up to and including the next trip. Answers name items that it must take,
and others that it must not. A label's *debt* is one number: which leg it is on, and how many items it lacks.
"""

from collections import defaultdict
from typing import Any

import numpy as np

from ebsp.audit.duty_graph import Array, DutyGraph
from ebsp.audit.proof import Answers, Slot

FREE = 0
"""The debt on a leg that no answer is about."""


class Legs:
    def __init__(self, graph: DutyGraph, depot: str, answers: Answers) -> None:
        self.graph, self.span = graph, len(answers) + 2  # a debt is leg * span + items lacking
        barred = set()
        demands: dict[tuple[str, str], list[tuple[str | Slot, bool]]] = defaultdict(list)
        for (kind, trip, subject), yes in answers:
            if kind != "class":
                demands[kind, trip].append((subject, yes))
            elif (subject == (graph.bus.bus_type, depot)) != yes:
                barred.add(trip)
        self.barred_nodes = {node for node, trip in graph.trip_after.items() if trip in barred}
        # A bus leaves the depot either for a trip whose first leg was asked about, or for none of those.
        asked = [trip for kind, trip in demands if kind == "before_first"]
        for trip in asked:
            demands["before_first", trip].append((trip, True))
        if asked:
            demands["morning", ""] = [(trip, False) for trip in asked]

        required, forbidden = np.zeros((2, len(demands) + 1, len(graph.item_time_s) + 1), dtype=np.int32)
        self.settled_s = np.full(len(demands) + 1, -np.inf)  # by leg: the time of its last item
        self.debt_after: dict[str, int] = {}
        morning_debts = []
        for leg, ((kind, trip), wanted) in enumerate(demands.items(), start=1):
            for name, yes in wanted:
                items = np.array(graph.items[name])
                (required if yes else forbidden)[leg, items + 1] += 1
                self.settled_s[leg] = max(self.settled_s[leg], graph.item_time_s[items[0]])
            debt = leg * self.span + sum(yes for _, yes in wanted)
            if kind == "after":
                self.debt_after[trip] = debt
            else:
                morning_debts.append(debt)
        self.morning_debts = np.array(morning_debts or [FREE])
        self.required, self.forbidden = required.cumsum(axis=1), forbidden.cumsum(axis=1)

    def follow(self, debt: Array, arc: Array, node: int) -> tuple[Any, Array]:
        """Which labels may take their arcs to the node, and their debts there."""
        graph, obeys = self.graph, np.True_
        ends_leg = node in graph.trip_after or node == graph.home
        if debt.any():
            leg, first, end = debt // self.span, graph.arcs.first_item[arc], graph.arcs.end_item[arc]
            debt = debt - (self.required[leg, end] - self.required[leg, first])
            settled = ends_leg | (self.settled_s[leg] < graph.time_s[node])
            obeys = (self.forbidden[leg, end] == self.forbidden[leg, first]) & ~(
                settled & (debt % self.span > 0)
            )
            debt[settled] = FREE
        if (trip := graph.trip_after.get(node)) in self.debt_after:
            debt = np.full(len(debt), self.debt_after[trip])
        return obeys, debt
