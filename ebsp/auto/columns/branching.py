"""Decisions that split the duties in two, and what they mean for columns and for pricing.

A leg is what a bus does between two trips. A decision says that the leg after a trip does, or does
not, take a certain row: the next trip, or an event. Where the trip is a bus's first, the same can be
said of the leg before it. A third kind says that a trip is, or is not, served by a bus type.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebsp.auto.columns.labels import NO_TAG, Rules
from ebsp.auto.columns.master import Master
from ebsp.auto.columns.problem import Column, Problem

AFTER, BEFORE_FIRST, TYPE = range(3)


class Decision(NamedTuple):
    kind: int
    trip: int
    row: int
    taken: bool

    def opposite(self) -> "Decision":
        return self._replace(taken=not self.taken)


def _legs(column: Column, trips: int) -> Iterator[tuple[tuple[int, int], tuple[int, ...]]]:
    """Each kind and trip that a decision can be about, with the rows that the column takes there."""
    rows, type_row = column.rows[:-2], column.rows[-2:-1]
    places = [place for place, row in enumerate(rows) if row < trips]
    yield (BEFORE_FIRST, rows[places[0]]), rows[: places[0]]
    for place, following in zip(places, [*places[1:], len(rows)], strict=True):
        yield (AFTER, rows[place]), rows[place + 1 : following + 1]
        yield (TYPE, rows[place]), type_row


def obeys(column: Column, decisions: Sequence[Decision], trips: int) -> bool:
    relevant = [decision for decision in decisions if decision.trip in column.rows]
    legs = dict(_legs(column, trips)) if relevant else {}
    return all(
        (kind, trip) not in legs or (row in legs[kind, trip]) == taken for kind, trip, row, taken in relevant
    )


def open_questions(master: Master) -> dict[Decision, float]:
    """The decisions to take a row on which the weights disagree, each with the share that does take it."""
    whole: dict[tuple[int, int], float] = defaultdict(float)
    part: dict[tuple[tuple[int, int], int], float] = defaultdict(float)
    for column, weight in zip(master.columns, master.weights.tolist(), strict=True):
        if weight > 1e-6:
            for leg, rows in _legs(column, master.trips):
                whole[leg] += weight
                for row in rows:
                    part[leg, row] += weight
    return {
        Decision(*leg, row, taken=True): weight / whole[leg]
        for (leg, row), weight in part.items()
        if weight < whole[leg] - 1e-7
    }


def drop_disobedient(master: Master, decisions: Sequence[Decision]) -> None:
    master.keep(np.array([obeys(column, decisions, master.trips) for column in master.columns], dtype=bool))


def closed_rows(problem: Problem, master: Master, decisions: Sequence[Decision]) -> NDArray[np.bool_]:
    """By bus type, the rows that are used up or barred."""
    closed = np.tile(master.limits < 0.5, (len(problem.net.available), 1))
    for kind, trip, row, taken in decisions:
        if kind == TYPE:
            closed[:, trip] |= (np.arange(len(closed)) == row - problem.first_type_row) != taken
    return closed


def pricing_rules(problem: Problem, decisions: Sequence[Decision]) -> Rules:
    graph = problem.graph
    sink, has_row = len(graph.row) - 1, np.flatnonzero(graph.row >= 0)
    node_of = has_row[np.argsort(graph.row[has_row])]
    trip_nodes = node_of[: problem.trips]
    legs = dict.fromkeys((kind, trip) for kind, trip, _, _ in decisions if kind != TYPE)
    tag_of = {leg: tag for tag, leg in enumerate(legs, start=NO_TAG + 2)}
    # A bus leaves the depot either for one trip whose first leg has rules, or for any of the others.
    other_trips_tag, tags = NO_TAG + 1, len(tag_of) + 2
    tag_after = np.full(sink + 1, NO_TAG)
    banned, furthest = np.zeros((tags, sink + 1), dtype=bool), np.full((tags, sink + 1), sink, dtype=np.int32)
    last_node, first_tags = np.zeros(tags, dtype=np.int64), [other_trips_tag]

    def restrict(tag: int, node: int, taken: bool) -> None:
        last_node[tag] = max(last_node[tag], node)
        if taken:
            np.minimum(furthest[tag, :node], node, out=furthest[tag, :node])
            banned[tag, trip_nodes[trip_nodes < node]] = True
        else:
            banned[tag, node] = True

    for (kind, trip), tag in tag_of.items():
        if kind == AFTER:
            tag_after[node_of[trip]] = tag
        else:
            first_tags.append(tag)
            restrict(tag, node_of[trip], taken=True)
            restrict(other_trips_tag, node_of[trip], taken=False)
    for kind, trip, row, taken in decisions:
        if kind != TYPE:
            restrict(tag_of[kind, trip], node_of[row], taken)
    return Rules(tag_after, np.array(first_tags), banned, furthest, last_node)
