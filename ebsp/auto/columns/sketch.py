"""Good duties in bulk, from a table of costs by rounded energy. It finds columns, and proves nothing."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebsp.auto.columns.graph import NO_ROW, Graph
from ebsp.auto.columns.labels import Query
from ebsp.network.arrays import Floats, Ints
from ebsp.network.jit import kernel, kernel_part


class Found(NamedTuple):
    """Duty d takes `rows[end[d - 1]:end[d]]`, last first."""

    rows: Ints
    end: Ints
    cost: Floats
    taken: NDArray[np.bool_]  # by trip


@kernel_part
def _lower(target: NDArray[np.float32], source: NDArray[np.float32], cost: np.float32) -> None:
    for level in range(len(target)):
        target[level] = min(target[level], source[level] + cost)


@kernel
def fill_table(graph: Graph, query: Query, table: NDArray[np.float32], levels: int, caution: float) -> None:
    """`table[node, k]` becomes about the least cost of reaching the node with k steps of energy or more."""
    per_kwh = (levels - 1) / query.full_kwh
    for node in range(len(graph.row) - 1):
        for level in range(levels):
            table[node, level] = np.inf if node else query.start_cost
        for arc in range(
            graph.offset[node], graph.offset[node + 1] if query.entry_cost[node] < np.inf else 0
        ):
            tail, cost = graph.tail[arc], np.float32(query.arc_cost[arc] + query.entry_cost[node])
            if table[tail, 0] == np.inf:
                continue
            # Rounding the meter, not each event, keeps the errors of a long stay from adding up.
            meter = graph.meter_kwh[tail] * per_kwh
            gained = int(meter + graph.gain_kwh[arc] * per_kwh) - int(meter)
            used = int(graph.km[arc] * query.kwh_per_km * per_kwh + caution)
            top = max(0, levels - used)
            from_empty = min(top, max(0, gained - used))
            for level in range(from_empty):
                table[node, level] = min(table[node, level], table[tail, 0] + cost)
            _lower(table[node, from_empty:top], table[tail, max(0, used - gained) :], cost)


@kernel_part
def _step_back(
    graph: Graph, query: Query, table: NDArray[np.float32], levels: int, arc: int, wanted_kwh: float
) -> tuple[float, float]:
    """About what a duty costs up to the head of this arc, and exactly what it wants at the tail."""
    wanted_kwh += graph.km[arc] * query.kwh_per_km
    if wanted_kwh > query.full_kwh:
        return np.inf, wanted_kwh
    wanted_kwh = max(0.0, wanted_kwh - graph.gain_kwh[arc])
    level = int(wanted_kwh * (levels - 1) / query.full_kwh + 0.999)
    return table[graph.tail[arc], level] + query.arc_cost[arc], wanted_kwh


@kernel_part
def _best_arc(
    graph: Graph,
    query: Query,
    table: NDArray[np.float32],
    levels: int,
    found: Found,
    node: int,
    wanted_kwh: float,
) -> int:
    best, least = -1, np.inf
    for arc in range(graph.offset[node], graph.offset[node + 1]):
        row = graph.row[graph.tail[arc]]
        if not (0 <= row < query.trips and found.taken[row]):
            cost = _step_back(graph, query, table, levels, arc, wanted_kwh)[0]
            if cost < least:
                best, least = arc, cost
    return best


@kernel
def walk_back(graph: Graph, query: Query, table: NDArray[np.float32], levels: int, found: Found) -> int:
    """Follow the table from the evening depot, with exact energies, and return how many duties gain.

    Each walk keeps off the trips of those before it, so that the duties fit together in the master.
    """
    count, filled, misses = 0, 0, 0
    for trip in range(query.trips):
        found.taken[trip] = False
    while count < len(found.cost) and misses < 8 + count and filled + len(graph.row) < len(found.rows):
        node, start = len(graph.row) - 1, filled
        cost, wanted_kwh, unspent_kwh = query.start_cost, 0.0, query.start_unspent_kwh
        while node > 0:
            arc = _best_arc(graph, query, table, levels, found, node, wanted_kwh)
            if arc < 0:
                break
            wanted_kwh = _step_back(graph, query, table, levels, arc, wanted_kwh)[1]
            cost += query.arc_cost[arc] + query.entry_cost[node]
            unspent_kwh = max(0.0, unspent_kwh - graph.km[arc] * query.kwh_per_km)
            node = graph.tail[arc]
            if graph.row[node] != NO_ROW:
                found.rows[filled] = graph.row[node]
                filled += 1
        gains, serves = node == 0 and cost + unspent_kwh < 0, False
        for entry in range(start, filled):
            # A walk that gained nothing gives up only its last trip, so that the next one differs.
            if found.rows[entry] < query.trips and (gains or not serves):
                found.taken[found.rows[entry]] = serves = True
        if gains and serves:
            found.end[count], found.cost[count] = filled, cost + unspent_kwh
            count += 1
        else:
            filled, misses = start, misses + 1
    return count
