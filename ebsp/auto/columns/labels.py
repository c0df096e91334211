"""The cheapest duties under given prices: a shortest path with one resource, by Pareto labels."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebsp.auto.columns.graph import NO_ROW, Graph
from ebsp.network.arrays import Floats, Ints
from ebsp.network.jit import kernel, kernel_part

LABEL = np.dtype(
    [(name, np.float64) for name in ("level_kwh", "cost", "unspent_kwh")]
    + [(name, np.int32) for name in ("parent", "node", "tag", "padding")]
)
"""A part of a duty. `unspent_kwh` is what is left of the first battery, where the objective counts it."""

SLOPES = 8
NO_TAG = 0
OUT_OF_ROOM = -1


class Query(NamedTuple):
    arc_cost: Floats
    entry_cost: Floats  # by node; infinite where a bus may not go
    slopes: Floats  # prices of energy from 0 upwards, each of which gives a bound
    start_cost: float
    start_unspent_kwh: float
    full_kwh: float
    kwh_per_km: float
    trips: int


class Rules(NamedTuple):
    """Branching decisions. From a trip with rules up to the next trip, a label bears that trip's tag."""

    tag_after: Ints  # by node
    first_tags: Ints  # one label for each leaves the depot
    banned: NDArray[np.bool_]  # by tag and node
    furthest: NDArray[np.int32]  # by tag and node: the next node that may not be skipped
    last_node: Ints  # by tag: where it ceases to matter


class Workspace(NamedTuple):
    labels: NDArray[Any]
    fronts: NDArray[Any]  # two rows, merged from one into the other
    first_label: Ints  # by node
    ahead: Floats  # by node and slope: the rest of a duty costs at least this, less slope × level
    ahead_unpaid: Floats  # the same, leaving out an objective's charge for energy
    behind: Floats  # by node and slope: the least cost, less slope × level, of its labels
    least_by_tag: Floats
    end_cost: Floats  # by arc into the evening depot
    end_label: Ints
    stop: NDArray[np.bool_]


@kernel
def look_ahead(graph: Graph, query: Query, ahead: Floats) -> float:
    """Bound the cost from each node to the end by pricing energy in place of tracking it.

    Returns the bound for a whole duty.
    """
    slopes, sink = query.slopes, len(graph.row) - 1
    for node in range(sink + 1):
        for k in range(SLOPES):
            ahead[node, k] = 0.0 if node == sink else np.inf
    for node in range(sink, -1, -1):
        # A level lies between empty and full, so each slope's bound implies one for its neighbours.
        for k in range(1, SLOPES):
            ahead[node, k] = max(ahead[node, k], ahead[node, k - 1])
        for k in range(SLOPES - 2, -1, -1):
            ahead[node, k] = max(
                ahead[node, k], ahead[node, k + 1] - (slopes[k + 1] - slopes[k]) * query.full_kwh
            )
        if ahead[node, 0] + query.entry_cost[node] == np.inf:
            continue
        for arc in range(graph.offset[node], graph.offset[node + 1]):
            tail, cost = graph.tail[arc], query.arc_cost[arc] + query.entry_cost[node]
            spent_kwh = graph.km[arc] * query.kwh_per_km - graph.gain_kwh[arc]
            for k in range(SLOPES):
                ahead[tail, k] = min(ahead[tail, k], ahead[node, k] + cost + slopes[k] * spent_kwh)
    return query.start_cost + _cost_ahead(query, ahead, 0, query.full_kwh)


@kernel_part
def _cost_ahead(query: Query, ahead: Floats, node: int, level_kwh: float) -> float:
    bound = -np.inf
    for k in range(SLOPES):
        bound = max(bound, ahead[node, k] - query.slopes[k] * level_kwh)
    return bound


@kernel_part
def _hopeless(graph: Graph, query: Query, work: Workspace, arc: int, node: int, ceiling: float) -> bool:
    """Whether every duty that uses this arc costs at least `ceiling`."""
    spent_kwh = graph.km[arc] * query.kwh_per_km - graph.gain_kwh[arc]
    room = ceiling - query.arc_cost[arc] - query.entry_cost[node]
    hopeless = False
    for k in range(SLOPES):
        hopeless |= (
            work.behind[graph.tail[arc], k] + query.slopes[k] * spent_kwh + work.ahead[node, k] >= room
        )
    return hopeless


@kernel_part
def _extend(graph: Graph, query: Query, rules: Rules, parent: Any, arc: int, node: int, label: Any) -> bool:
    """Write the label that follows an arc, and say if the bus may make that step."""
    used_kwh = graph.km[arc] * query.kwh_per_km
    label.level_kwh = min(query.full_kwh, parent.level_kwh + graph.gain_kwh[arc]) - used_kwh
    label.cost = parent.cost + query.arc_cost[arc] + query.entry_cost[node]
    label.unspent_kwh = max(0.0, parent.unspent_kwh - used_kwh)
    label.node, label.tag = node, rules.tag_after[node]
    if parent.tag != NO_TAG:
        if rules.banned[parent.tag, node] or node > rules.furthest[parent.tag, parent.node]:
            return False
        if not 0 <= graph.row[node] < query.trips and node < rules.last_node[parent.tag]:
            label.tag = parent.tag
    return label.level_kwh >= 0


@kernel_part
def _keep(query: Query, work: Workspace, side: int, size: int, label: Any) -> int:
    """Append a label to a front unless one of its labels, which have no less energy, is as good."""
    if query.start_unspent_kwh > 0:
        for position in range(size - 1, -1, -1):
            rival = work.fronts[side, position]
            as_cheap = rival.cost + max(0.0, rival.unspent_kwh - label.unspent_kwh) <= label.cost
            if as_cheap and np.int64(rival.tag) in (NO_TAG, np.int64(label.tag)):
                return size
    elif min(work.least_by_tag[NO_TAG], work.least_by_tag[label.tag]) <= label.cost:
        return size
    work.least_by_tag[label.tag] = label.cost
    work.fronts[side, size] = label
    return size + 1


@kernel_part
def _merge(
    graph: Graph, query: Query, rules: Rules, work: Workspace, step: tuple[int, int], side: int, size: int
) -> int:
    """Merge the labels that come over one arc with a front, into the other side. The fullest come first."""
    arc, node = step
    label, merged, position = work.labels[-1], 0, 0
    end = work.first_label[graph.tail[arc] + 1]
    work.least_by_tag[NO_TAG] = np.inf
    for parent in range(work.first_label[graph.tail[arc]], end + 1):
        if parent < end and not _extend(graph, query, rules, work.labels[parent], arc, node, label):
            continue
        label.parent = parent
        while position < size:
            held = work.fronts[side, position]
            tied = held.level_kwh == label.level_kwh
            if parent < end and (held.cost > label.cost if tied else held.level_kwh < label.level_kwh):
                break
            merged = _keep(query, work, 1 - side, merged, held)
            position += 1
        if parent < end:
            merged = _keep(query, work, 1 - side, merged, label)
    for position in range(merged if len(rules.last_node) > 1 else 0):
        work.least_by_tag[work.fronts[1 - side, position].tag] = np.inf
    return merged


@kernel_part
def _store(
    query: Query, work: Workspace, node: int, front: tuple[int, int], ceiling: float, grain_kwh: float
) -> None:
    """Keep the front's labels that might end below the ceiling, but only the best of each grain of energy."""
    side, size = front
    stored, last_grain, least = work.first_label[node], -1, np.inf
    for position in range(size):
        label = work.fronts[side, position]
        promise = label.cost + _cost_ahead(query, work.ahead, node, label.level_kwh)
        if label.unspent_kwh > 0:
            paid = label.cost + label.unspent_kwh
            promise = max(promise, paid + _cost_ahead(query, work.ahead_unpaid, node, label.level_kwh))
        if promise >= ceiling:
            continue
        grain = int(label.level_kwh / grain_kwh) if grain_kwh > 0 and node > 0 else position
        if grain == last_grain and label.tag == work.labels[stored - 1].tag:
            if promise >= least:
                continue
            stored -= 1
        work.labels[stored] = label
        stored, last_grain, least = stored + 1, grain, promise
    work.first_label[node + 1] = stored
    for k in range(SLOPES):
        work.behind[node, k] = np.inf
    for position in range(work.first_label[node], stored):
        label = work.labels[position]
        for k in range(SLOPES):
            work.behind[node, k] = min(work.behind[node, k], label.cost - query.slopes[k] * label.level_kwh)


@kernel_part
def _finish(graph: Graph, query: Query, rules: Rules, work: Workspace) -> None:
    sink, label = len(graph.row) - 1, work.labels[-1]
    for end in range(len(work.end_cost)):
        arc, work.end_cost[end] = graph.offset[sink] + end, np.inf
        for parent in range(work.first_label[graph.tail[arc]], work.first_label[graph.tail[arc] + 1]):
            allowed = _extend(graph, query, rules, work.labels[parent], arc, sink, label)
            if allowed and label.cost + label.unspent_kwh < work.end_cost[end]:
                work.end_cost[end], work.end_label[end] = label.cost + label.unspent_kwh, parent


@kernel
def find_paths(
    graph: Graph, query: Query, rules: Rules, work: Workspace, ceiling: float, grain_kwh: float
) -> int:
    """Find the cheapest duty below the ceiling for each way home, after `look_ahead`.

    With a grain of 0 no label is lost that is not dominated or provably too dear, so the search is
    exact. Returns the number of labels handled, or OUT_OF_ROOM, which it also does when told to stop.
    """
    for tag in range(len(rules.last_node)):
        work.least_by_tag[tag] = np.inf
    for position in range(len(rules.first_tags)):
        label = work.fronts[0, position]
        label.level_kwh, label.cost = query.full_kwh, query.start_cost
        label.unspent_kwh, label.parent = query.start_unspent_kwh, -1
        label.node, label.tag = 0, rules.first_tags[position]
    handled = work.first_label[0] = 0
    for node in range(len(graph.row) - 1):
        side, size = 0, 0 if node else len(rules.first_tags)
        for arc in range(
            graph.offset[node], graph.offset[node + 1] if query.entry_cost[node] < np.inf else 0
        ):
            arriving = work.first_label[graph.tail[arc] + 1] - work.first_label[graph.tail[arc]]
            if arriving == 0 or _hopeless(graph, query, work, arc, node, ceiling):
                continue
            if size + arriving > work.fronts.shape[1] or work.stop[0]:
                return OUT_OF_ROOM
            handled += size + arriving
            side, size = 1 - side, _merge(graph, query, rules, work, (arc, node), side, size)
        if work.first_label[node] + size >= len(work.labels):
            return OUT_OF_ROOM
        _store(query, work, node, (side, size), ceiling, grain_kwh)
    _finish(graph, query, rules, work)
    return handled


@kernel
def trace_rows(graph: Graph, work: Workspace, end: int, rows: Ints) -> int:
    """Write the rows of a found duty, last first, and return their number."""
    count, position = 0, work.end_label[end]
    while position >= 0:
        label = work.labels[position]
        if graph.row[label.node] != NO_ROW:
            rows[count] = graph.row[label.node]
            count += 1
        position = label.parent
    return count
