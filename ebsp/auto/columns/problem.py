"""The duty model: choose duties that serve each trip once, within the plugs and the buses."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ebsp.auto.columns.graph import Station, build_graph
from ebsp.network.arrays import Floats, Network
from ebsp.network.duty import Duty, Visit, duty_cost

MOST_NODES, MOST_ARCS = 400_000, 10_000_000


def fits_in_memory(net: Network, pooled: bool) -> bool:
    events = int((np.diff(net.event_offset) * (1 if pooled else net.plugs)).sum())
    stations = len(net.plugs) if pooled else int(net.plugs.sum())
    arcs = net.depot * (len(net.move_s) + 3 * stations) + 6 * events
    return 2 * net.depot + 3 * events <= MOST_NODES and arcs <= MOST_ARCS


class Column(NamedTuple):
    """A duty as the rows that it takes: its trips and events in order, its bus type, and the fleet."""

    rows: tuple[int, ...]
    cost: float


class Costs(NamedTuple):
    """What one bus type pays on the graph."""

    start: float
    start_unspent_kwh: float
    arcs: Floats
    entries: Floats


class Problem:
    """The rows are the trips, each station's events, the bus types and the fleet, in that order.

    With `pooled` plugs, a charger's plugs share one row an event. That loses nothing without pauses.
    With them it is a relaxation, since a bus must come back to the plug that it left.
    """

    def __init__(self, net: Network, pauses: bool, objective: str, pooled: bool) -> None:
        self.net, self.pauses, self.objective, self.trips = net, pauses, objective, net.depot
        self.stations = [
            Station(charger, plug, plugs if pooled else 1)
            for charger, plugs in enumerate(net.plugs.tolist())
            for plug in range(1 if pooled else plugs)
        ]
        self.graph = build_graph(net, pauses, self.stations)
        self._slots = [
            (station, event)
            for station in self.stations
            for event in range(*net.event_offset[station.charger : station.charger + 2])
        ]
        self._row_of = {
            (station.charger, plug, event): row
            for row, (station, event) in enumerate(self._slots, start=self.trips)
            for plug in range(station.first_plug, station.first_plug + station.plugs)
        }
        self.first_type_row = self.trips + len(self._slots)
        plugs = [station.plugs for station, _ in self._slots]
        self._limits = np.array([*[1] * self.trips, *plugs, *net.available], dtype=float)

    def limits(self, buses: int) -> Floats:
        """The right-hand sides, for at most so many buses."""
        return np.append(self._limits, buses)

    def event_kwh(self) -> Floats:
        """By event row, what the event can charge."""
        net = self.net
        return np.array(
            [(net.event_end_s[e] - net.event_start_s[e]) * net.kwh_per_s[s.charger] for s, e in self._slots]
        )

    def costs(self, bus_type: int) -> Costs:
        net, graph = self.net, self.graph
        free = Costs(0.0, 0.0, np.zeros(len(graph.km)), np.zeros(len(graph.row)))
        match self.objective:
            case "deadhead":
                is_trip = (graph.row >= 0) & (graph.row < self.trips)
                return free._replace(arcs=graph.km, entries=-net.trip_km[np.where(is_trip, graph.row, -1)])
            case "energy":
                full_kwh = float(net.usable_kwh[bus_type])
                return Costs(-full_kwh, full_kwh, graph.km * net.kwh_per_km[bus_type], free.entries)
            case "waiting":
                return free._replace(arcs=graph.wait_min)
            case "intervals":
                return free._replace(entries=(graph.row >= self.trips).astype(float))
        return free._replace(start=1.0)

    def closing_rows(self, bus_type: int) -> tuple[int, int]:
        """The last two rows of every column of this type."""
        return self.first_type_row + bus_type, len(self._limits)

    def allows(self, duty: Duty) -> bool:
        unbroken = (v.events[-1] - v.events[0] < len(v.events) for v in duty.visits if v is not None)
        return self.pauses or all(unbroken)

    def column(self, duty: Duty) -> Column:
        rows = []
        for gap in duty.gaps(self.net):
            if gap.visit is not None:
                rows += [self._row_of[gap.visit.charger, gap.visit.plug, e] for e in gap.visit.events]
            rows.append(gap.before)
        cost = duty_cost(self.net, duty, self.objective)
        return Column((*rows[:-1], *self.closing_rows(duty.bus_type)), float(cost))

    def duty(self, column: Column) -> Duty:
        """A column's duty. At a pooled station, its visits all name the first plug."""
        trips: list[int] = []
        visits: list[Visit | None] = [None]
        for row in column.rows[:-2]:
            if row < self.trips:
                trips.append(row)
                visits.append(None)
            else:
                station, event = self._slots[row - self.trips]
                earlier = visits[-1].events if visits[-1] else ()
                visits[-1] = Visit(station.charger, station.first_plug, (*earlier, event))
        return Duty(column.rows[-2] - self.first_type_row, tuple(trips), tuple(visits))

    def duties(self, columns: Iterable[Column]) -> tuple[Duty, ...]:
        """The duties with plugs given out first come, first served, which never fails without pauses."""
        duties = [self.duty(column) for column in columns]
        if all(station.plugs == 1 for station in self.stations):
            return tuple(duties)
        visits = [list(duty.visits) for duty in duties]
        calls = [(v.events, bus, gap, v) for bus, row in enumerate(visits) for gap, v in enumerate(row) if v]
        last_taken = [[-1] * plugs for plugs in self.net.plugs.tolist()]
        for events, bus, gap, visit in sorted(calls):
            plug = next(plug for plug, last in enumerate(last_taken[visit.charger]) if last < events[0])
            last_taken[visit.charger][plug] = events[-1]
            visits[bus][gap] = visit._replace(plug=plug)
        return tuple(duty._replace(visits=tuple(row)) for duty, row in zip(duties, visits, strict=True))
