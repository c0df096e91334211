"""Find columns of negative reduced cost, or prove how little there is left to gain."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ebsp.auto.columns import labels, sketch
from ebsp.auto.columns.graph import Query
from ebsp.auto.columns.labels import Rules, Workspace
from ebsp.auto.columns.problem import Column, Problem
from ebsp.auto.columns.queries import Queries
from ebsp.network.arrays import Flags, Floats, Ints

LEVELS = 512
MOST_SKETCHED = 64
SLOW_EFFORT = 0.02
GRAINS = 48
"""A thinned labelling keeps one label a node for each of so many parts of a battery."""
FIRST_LABELS, MOST_LABELS = 2**16, 2**24
COLUMNS_PER_LABELLING = 10
TOLERANCE = 1e-9


class Priced(NamedTuple):
    columns: list[Column]
    effort: float
    least: float = -np.inf  # no duty has a lower reduced cost; at most 0


class Pricer:
    """In each method, `closed` says by class which rows its duties may not take."""

    def __init__(self, problem: Problem, stop: Flags) -> None:
        self.problem, self._stop, self._queries = problem, stop, Queries(problem)
        nodes = len(problem.graph.row)
        self._table = np.zeros((nodes, LEVELS), dtype=np.float32)
        self._found = sketch.Found(
            paths=np.zeros(4 * nodes, dtype=np.int64),
            end=np.zeros(MOST_SKETCHED, dtype=np.int64),
            cost=np.zeros(MOST_SKETCHED),
            taken=np.zeros(problem.trips, dtype=bool),
        )
        self._work = self._workspace(FIRST_LABELS)
        self._is_slow = True  # whether the last exact labelling was
        self._effort = 0.0

    def sketch(self, duals: Floats, closed: Flags, random: np.random.Generator) -> Priced:
        """Many columns quickly, blind to branching rules."""
        graph, found, columns = self.problem.graph, self._found, []
        # Another step of energy each time, so that no duty is always rounded away.
        levels = LEVELS - int(random.integers(LEVELS // 8))
        for query in self._queries.at(duals, closed):
            sketch.fill_table(graph, query, self._table, levels, random.uniform(0.5, 0.85))
            start = 0
            for duty in range(sketch.walk_back(graph, query, self._table, levels, found)):
                columns.append(
                    self._column(query, found.paths[start : found.end[duty]], found.cost[duty], duals)
                )
                start = found.end[duty]
        return Priced(columns, len(closed) * (1e-7 * len(graph.tail) + 1e-4) + 2e-5 * len(columns))

    def label(self, duals: Floats, closed: Flags, rules: Rules, exact: bool) -> Priced:
        """Columns that keep the rules. No duty that keeps them has a reduced cost below `least`.

        Unless `exact`, the labels are thinned where there are many, and `least` may be far too low.
        """
        columns: list[Column] = []
        least = self._effort = 0.0
        for query in self._queries.at(duals, closed):
            floor, ceiling = self._look_ahead(query), -TOLERANCE
            if (
                floor < ceiling
                and self._is_slow
                and self._find(query, rules, ceiling, query.full_kwh / GRAINS)
            ):
                columns += self._best_columns(query, duals)
                # The thinned run's best duty is a ceiling that spares the exact run most of its labels.
                ceiling += min(0.0, self._work.end_cost.min())
            if floor < ceiling and (exact or not self._is_slow):
                effort_before = self._effort
                if self._find(query, rules, ceiling, 0.0):
                    columns += self._best_columns(query, duals)
                    floor = min(ceiling, self._work.end_cost.min())
                self._is_slow = self._effort - effort_before > SLOW_EFFORT
            least = min(least, floor - TOLERANCE)
        return Priced(columns, self._effort, float(least))

    def _look_ahead(self, query: Query) -> float:
        graph = self.problem.graph
        self._effort += 12e-9 * len(graph.tail) + 40e-9 * len(graph.row) + 1e-4
        bound = labels.look_ahead(graph, query, self._work.ahead)
        if query.first_battery_cost:
            unpaid = query._replace(
                arc_cost=query.arc_cost - query.per_kwh * query.arc_kwh,
                start_cost=query.start_cost + query.first_battery_cost,
            )
            bound = max(bound, labels.look_ahead(graph, unpaid, self._work.ahead_unpaid))
        return bound

    def _find(self, query: Query, rules: Rules, ceiling: float, grain_kwh: float) -> bool:
        """Run the labelling, with more room if it needs it. False if it could not finish."""
        while True:
            handled = labels.find_paths(self.problem.graph, query, rules, self._work, ceiling, grain_kwh)
            if handled != labels.OUT_OF_ROOM:
                self._effort += 12e-9 * handled + 4e-9 * len(query.arc_cost) + 1e-4
                return True
            self._effort += 1e-7 * len(self._work.labels)
            if self._stop[0] or len(self._work.labels) >= MOST_LABELS:
                return False
            roomier = self._workspace(min(MOST_LABELS, 4 * len(self._work.labels)))
            self._work = self._work._replace(labels=roomier.labels, fronts=roomier.fronts)

    def _best_columns(self, query: Query, duals: Floats) -> Iterator[Column]:
        end_cost, path = self._work.end_cost, self._found.paths
        for end in np.argsort(end_cost, kind="stable")[:COLUMNS_PER_LABELLING]:
            if end_cost[end] < -TOLERANCE:
                length = labels.trace_path(self.problem.graph, self._work, end, path)
                yield self._column(query, path[:length], end_cost[end], duals)

    def _column(self, query: Query, backward_path: Ints, reduced_cost: float, duals: Floats) -> Column:
        column = self.problem.column_of(query.bus_class, backward_path[::-1].tolist(), 1.0)
        if self.problem.counts_buses:
            return column
        return column._replace(cost=round(float(reduced_cost + duals[list(column.rows)].sum()), 9))

    def _workspace(self, room: int) -> Workspace:
        graph = self.problem.graph
        nodes, ends, tags = len(graph.row), graph.offset[-1] - graph.offset[-2], 2 * self.problem.trips + 2
        return Workspace(
            labels=np.zeros(room, dtype=labels.LABEL),
            fronts=np.zeros((2, room // 16 + tags), dtype=labels.LABEL),
            first_label=np.zeros(nodes + 1, dtype=np.int64),
            ahead=np.zeros((nodes, labels.SLOPES)),
            ahead_unpaid=np.zeros((nodes, labels.SLOPES)),
            behind=np.zeros((nodes, labels.SLOPES)),
            least_by_tag=np.zeros(tags),
            end_cost=np.zeros(ends),
            end_label=np.zeros(ends, dtype=np.int64),
            stop=self._stop,
        )
