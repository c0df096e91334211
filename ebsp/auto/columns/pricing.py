"""Find columns of negative reduced cost, or prove how little there is left to gain."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebsp.auto.columns import labels, sketch
from ebsp.auto.columns.labels import Query, Rules, Workspace
from ebsp.auto.columns.problem import Column, Problem
from ebsp.network.arrays import EPSILON_KWH, Floats, Ints

SLOPE_STEPS = np.array([0, 0.08, 0.2, 0.4, 0.65, 0.9, 1.2, 2.0])
"""Prices of energy to try for the look-ahead, as multiples of what the trips pay for a kWh."""
LEVELS = 512
MOST_SKETCHED = 64
SLOW_EFFORT = 0.02
GRAINS = 48
"""A thinned labelling keeps one label a node for each of so many parts of a battery."""
MOST_LABELS = 2**24
COLUMNS_PER_LABELLING = 10
TOLERANCE = 1e-9


class Priced(NamedTuple):
    columns: list[Column]
    least: float  # the least reduced cost, and at most 0
    effort: float


class Pricer:
    """In each method, `closed` says by bus type which rows its duties may not take."""

    def __init__(self, problem: Problem, stop: NDArray[np.bool_]) -> None:
        self.problem, self._stop = problem, stop
        self._costs = [problem.costs(bus_type) for bus_type in range(len(problem.net.available))]
        self._service_km = float(problem.net.trip_km.sum())
        nodes = len(problem.graph.row)
        self._table = np.zeros((nodes, LEVELS), dtype=np.float32)
        self._found = sketch.Found(
            rows=np.zeros(4 * nodes, dtype=np.int64),
            end=np.zeros(MOST_SKETCHED, dtype=np.int64),
            cost=np.zeros(MOST_SKETCHED),
            taken=np.zeros(problem.trips, dtype=bool),
        )
        self._work = self._workspace(2**15)
        self._is_slow = True  # whether the last exact labelling was
        self._effort = 0.0

    def sketch(self, duals: Floats, closed: NDArray[np.bool_], random: np.random.Generator) -> Priced:
        """Many columns quickly, blind to branching rules. `least` is only the least that was found."""
        graph, found, columns, least = self.problem.graph, self._found, [], 0.0
        # Another step of energy each time, so that no duty is always rounded away.
        levels = LEVELS - int(random.integers(LEVELS // 8))
        for bus_type, query in self._queries(duals, closed):
            sketch.fill_table(graph, query, self._table, levels, random.uniform(0.5, 0.85))
            start = 0
            for duty in range(sketch.walk_back(graph, query, self._table, levels, found)):
                columns.append(
                    self._column(bus_type, found.rows[start : found.end[duty]], found.cost[duty], duals)
                )
                start, least = found.end[duty], min(least, found.cost[duty])
        return Priced(columns, least, len(closed) * (1e-7 * len(graph.tail) + 1e-4) + 2e-5 * len(columns))

    def label(self, duals: Floats, closed: NDArray[np.bool_], rules: Rules, exact: bool) -> Priced:
        """Columns that keep the rules. No duty that keeps them has a reduced cost below `least`.

        Unless `exact`, the labels are thinned where there are many, and `least` may be far too low.
        """
        columns: list[Column] = []
        least = self._effort = 0.0
        for bus_type, query in self._queries(duals, closed):
            floor, ceiling = self._look_ahead(query), -TOLERANCE
            if (
                floor < ceiling
                and self._is_slow
                and self._find(query, rules, ceiling, query.full_kwh / GRAINS)
            ):
                columns += self._best_columns(bus_type, duals)
                # The thinned run's best duty is a ceiling that spares the exact run most of its labels.
                ceiling += min(0.0, self._work.end_cost.min())
            if floor < ceiling and (exact or not self._is_slow):
                effort_before = self._effort
                if self._find(query, rules, ceiling, 0.0):
                    columns += self._best_columns(bus_type, duals)
                    floor = min(ceiling, self._work.end_cost.min())
                self._is_slow = self._effort - effort_before > SLOW_EFFORT
            least = min(least, floor - TOLERANCE)
        return Priced(columns, float(least), self._effort)

    def _queries(self, duals: Floats, closed: NDArray[np.bool_]) -> Iterator[tuple[int, Query]]:
        net, trips = self.problem.net, self.problem.trips
        for bus_type, costs in enumerate(self._costs):
            # The extra entry is for the nodes with no row.
            row_cost = np.append(np.where(closed[bus_type], np.inf, -duals), 0.0)
            start_cost = costs.start + float(row_cost[list(self.problem.closing_rows(bus_type))].sum())
            rate = float(net.kwh_per_km[bus_type])
            pay_per_kwh = np.abs(duals[:trips]).sum() / max(1.0, self._service_km * rate)
            query = Query(
                arc_cost=costs.arcs,
                entry_cost=costs.entries + row_cost[self.problem.graph.row],
                slopes=SLOPE_STEPS * pay_per_kwh,
                start_cost=start_cost,
                start_unspent_kwh=costs.start_unspent_kwh,
                # A battery larger by a rounding error is the same as a reserve lower by one.
                full_kwh=float(net.usable_kwh[bus_type]) + EPSILON_KWH / 2,
                kwh_per_km=rate,
                trips=trips,
            )
            if start_cost < np.inf:
                yield bus_type, query

    def _look_ahead(self, query: Query) -> float:
        graph = self.problem.graph
        self._effort += 12e-9 * len(graph.tail) + 40e-9 * len(graph.row) + 1e-4
        bound = labels.look_ahead(graph, query, self._work.ahead)
        if query.start_unspent_kwh:
            start_cost = query.start_cost + query.start_unspent_kwh
            unpaid = query._replace(arc_cost=np.zeros_like(query.arc_cost), start_cost=start_cost)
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
            roomier = self._workspace(4 * len(self._work.labels))
            self._work = self._work._replace(labels=roomier.labels, fronts=roomier.fronts)

    def _best_columns(self, bus_type: int, duals: Floats) -> Iterator[Column]:
        end_cost, rows = self._work.end_cost, self._found.rows
        for end in np.argsort(end_cost, kind="stable")[:COLUMNS_PER_LABELLING]:
            if end_cost[end] < -TOLERANCE:
                count = labels.trace_rows(self.problem.graph, self._work, end, rows)
                yield self._column(bus_type, rows[:count], end_cost[end], duals)

    def _column(self, bus_type: int, backward_rows: Ints, reduced_cost: float, duals: Floats) -> Column:
        rows = [*backward_rows[::-1].tolist(), *self.problem.closing_rows(bus_type)]
        return Column(tuple(rows), round(float(reduced_cost + duals[rows].sum()), 9))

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
