"""The acyclic graph whose paths are duties. Chains of waiting nodes keep its arcs near trips × stops."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ebsp.network.arrays import NEVER_S, Floats, Ints, Network
from ebsp.network.departures import departures_by_stop

NO_ROW = -1


class Graph(NamedTuple):
    """Every arc ascends, from the morning depot (node 0) to the evening depot (the last node).

    On an arc a bus first charges and then drives. The arcs into node v are `offset[v]:offset[v + 1]`.
    """

    offset: Ints
    row: Ints  # by node: the master's row that a bus takes by entering
    meter_kwh: Floats  # by node on a plug: what that plug could have given so far
    tail: NDArray[np.int32]
    km: Floats
    gain_kwh: Floats
    wait_min: Floats


class Station(NamedTuple):
    """Plugs of one charger that share a chain of nodes, and one row for each event."""

    charger: int
    first_plug: int
    plugs: int


def build_graph(net: Network, pauses: bool, stations: list[Station]) -> Graph:
    """The rows are the trips, and then each station's events."""
    builder = _Builder(net)
    builder.add_stops()
    row = net.depot
    for station in stations:
        row = builder.add_station(station.charger, row, pauses)
    return builder.finish()


class _Builder:
    def __init__(self, net: Network) -> None:
        self.net = net
        self.nodes: list[list[NDArray]] = []
        self.arcs: list[list[NDArray]] = []
        self.node_count = 0
        self.source, self.sink = self._add_nodes(np.array([-2 * NEVER_S, 2 * NEVER_S]), NO_ROW)
        self.trips = np.arange(net.depot)
        # Nodes of the same second keep the order in which they were added.
        self.served = self._add_nodes(net.arrival_s[:-1], self.trips)

    def add_stops(self) -> None:
        """At each stop, a chain of nodes on which a bus waits for one departure after another."""
        net, departures = self.net, departures_by_stop(self.net)
        for stop in np.flatnonzero(np.diff(departures.offset)):
            trips = departures.trips[departures.offset[stop] : departures.offset[stop + 1]]
            ready = self._add_nodes(net.departure_s[trips], NO_ROW)
            self._add_arcs(ready[:-1], ready[1:])
            self._add_arcs(ready, self.served[trips], km=net.trip_km[trips])
            # The depot comes last among the trips, and is early enough for any departure.
            first = np.searchsorted(net.departure_s[trips], net.arrival_s + net.move_s[net.to_stop, stop])
            in_time = first < len(trips)
            tails = np.append(self.served, self.source)[in_time]
            self._add_arcs(tails, ready[first[in_time]], km=net.move_km[net.to_stop[in_time], stop])
        self._add_arcs(self.served, self.sink, km=net.move_km[net.to_stop[:-1], net.from_stop[net.depot]])

    def add_station(self, charger: int, first_row: int, pauses: bool) -> int:
        """Three chains: at the start of each event a bus is queueing, done with the plug, or on it."""
        net, stop, power = self.net, self.net.charger_stop[charger], self.net.kwh_per_s[charger]
        offset, end = net.event_offset[charger : charger + 2]
        start_s, end_s = net.event_start_s[offset:end], net.event_end_s[offset:end]
        queueing, done = self._add_nodes(start_s, NO_ROW), self._add_nodes(start_s, NO_ROW)
        plugged = self._add_nodes(start_s, first_row + np.arange(len(start_s)), start_s * power)
        km_in, km_out = net.move_km[net.to_stop, stop], net.move_km[stop, net.from_stop] + net.trip_km
        length_s = (end_s - start_s)[:-1]

        self._add_arcs(self.served, queueing[net.first_event[:-1, charger] - offset], km=km_in[:-1])
        self._add_arcs(self.source, plugged, km=km_in[-1])
        self._add_arcs(queueing[:-1], queueing[1:], wait_min=length_s / 60)
        self._add_arcs(queueing, plugged)
        # The one arc in which the two charging models differ.
        self._add_arcs(plugged[:-1], (queueing if pauses else plugged)[1:], gain_kwh=length_s * power)
        self._add_arcs(plugged[:-1], done[1:], gain_kwh=length_s * power)
        self._add_arcs(done[:-1], done[1:])

        in_time = net.last_event[:, charger] >= offset
        last, heads = net.last_event[in_time, charger] - offset, np.append(self.served, self.sink)[in_time]
        leave_s = (net.departure_s - net.move_s[stop, net.from_stop])[in_time]
        last_kwh = (np.minimum(end_s[last], leave_s) - start_s[last]) * power
        self._add_arcs(plugged[last], heads, km=km_out[in_time], gain_kwh=last_kwh)
        self._add_arcs(done[last], heads, km=km_out[in_time])
        return first_row + len(start_s)

    def finish(self) -> Graph:
        time_s, row, meter_kwh = (np.concatenate(part) for part in zip(*self.nodes, strict=True))
        order = np.argsort(time_s, kind="stable")
        number = np.argsort(order).astype(np.int32)
        parts = (np.concatenate(part) for part in zip(*self.arcs, strict=True))
        head = number[next(parts)]
        by_head = np.argsort(head, kind="stable")
        offset = np.append(0, np.cumsum(np.bincount(head, minlength=len(order))))
        tail = number[next(parts)][by_head]
        return Graph(offset, row[order], meter_kwh[order], tail, *(part[by_head] for part in parts))

    def _add_nodes(self, time_s: Ints, row: ArrayLike, meter_kwh: ArrayLike = 0.0) -> Ints:
        self.nodes.append(list(np.broadcast_arrays(time_s, row, meter_kwh)))
        self.node_count += len(time_s)
        return np.arange(self.node_count - len(time_s), self.node_count)

    def _add_arcs(
        self,
        tail: ArrayLike,
        head: ArrayLike,
        km: ArrayLike = 0.0,
        gain_kwh: ArrayLike = 0.0,
        wait_min: ArrayLike = 0.0,
    ) -> None:
        self.arcs.append(list(np.broadcast_arrays(head, tail, km, gain_kwh, wait_min)))
