"""The search as Python sees it: load duties, anneal them, and read them back."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ebsp.auto.search.metropolis import anneal
from ebsp.auto.search.state import BUS, NONE, VISIT, Fleet, Scratch, Tables, Weights
from ebsp.network.arrays import Network
from ebsp.network.departures import departures_by_stop
from ebsp.network.duty import Duty, Visit, chargeable_kwh, waiting_s

NEAR_STOPS = 12
NEAR_CHARGERS = 3
LONGEST_PRICED_S = 1800
"""An event longer than this falls in the night, when nobody else wants the plug."""


def build_tables(net: Network, pauses: bool, fewest_events: bool = False) -> Tables:
    departures = departures_by_stop(net)
    served = np.flatnonzero(np.diff(departures.offset))
    near_stops = served[np.argsort(net.move_km[:, served], axis=1, kind="stable")[:, :NEAR_STOPS]]
    length_s = np.minimum(net.event_end_s - net.event_start_s, LONGEST_PRICED_S)
    event_kwh = length_s * np.repeat(net.kwh_per_s, np.diff(net.event_offset))
    price = np.ones_like(event_kwh) if fewest_events else event_kwh
    near_stops = np.ascontiguousarray(near_stops)
    return Tables(net, departures, near_stops, _near_chargers(net), price, pauses, fewest_events)


def _near_chargers(net: Network) -> NDArray[np.int32]:
    stops, chargers = len(net.move_km), len(net.charger_stop)
    nearest = np.empty((stops, stops, min(chargers, NEAR_CHARGERS)), dtype=np.int32)
    if chargers <= NEAR_CHARGERS:
        nearest[:] = np.arange(chargers)
        return nearest
    onward_km = net.move_km[net.charger_stop].T
    for stop in range(stops):
        detour_km = net.move_km[stop, net.charger_stop] + onward_km
        nearest[stop] = np.argsort(detour_km, axis=1, kind="stable")[:, :NEAR_CHARGERS]
    return nearest


def _most_trips_in_a_duty(net: Network) -> int:
    count, free_s = 0, -np.inf
    for arrival_s, departure_s in sorted(
        zip(net.arrival_s[:-1].tolist(), net.departure_s.tolist(), strict=False)
    ):
        if departure_s >= free_s:
            count, free_s = count + 1, arrival_s
    return count


def _gap_numbers(net: Network, trips: tuple[int, ...]) -> tuple[int, ...]:
    return net.depot + trips[0], *trips


class Annealer:
    """So many buses, which cover every trip in time but may lack energy."""

    def __init__(
        self, tables: Tables, duties: Sequence[Duty], buses: int, random: np.random.Generator
    ) -> None:
        """Buses beyond the duties start idle. They, and duties of type NONE, get the best range left."""
        net = tables.net
        self.tables, self.size = tables, buses
        places, events = _most_trips_in_a_duty(net) + 2, len(net.event_start_s)
        self.fleet = Fleet(
            trips=np.full((buses + 2, places), net.depot, dtype=np.int64),
            buses=np.zeros(buses + 2, dtype=BUS),
            bus_of=np.zeros(net.depot, dtype=np.int64),
            place_of=np.zeros(net.depot, dtype=np.int64),
            visits=np.full(2 * net.depot + 1, NONE, dtype=VISIT),
            holder=np.full((net.plugs.max(initial=0), events), NONE, dtype=np.int32),
            spare=net.available.copy(),
        )
        # A move cancels each visit of two duties at most twice and books it at most once.
        self.scratch = Scratch(
            random_state=random.integers(2**63, size=1, dtype=np.uint64),
            level_kwh=np.zeros(places),
            wanted_kwh=np.zeros(places),
            offer=np.zeros(1, dtype=VISIT),
            short_buses=np.zeros(buses, dtype=np.int64),
            logged=np.zeros(2, dtype=np.int64),
            old_slots=np.zeros((6 * (events + places), 3), dtype=np.int32),
            old_visits=np.zeros(4 * places, dtype=VISIT),
            old_visit_gaps=np.zeros(4 * places, dtype=np.int64),
        )
        for bus, duty in enumerate(duties):
            self._load(bus, duty)
        self._assign_types([duty.bus_type for duty in duties] + [NONE] * (buses - len(duties)))
        self.run(Weights(), heat=0.0, moves=0)

    def run(self, weights: Weights, heat: float, moves: int, settle: bool = False) -> int:
        return anneal(self.tables, self.fleet, self.scratch, weights, heat, moves, settle)

    def total(self, field: str) -> float:
        """The sum over the buses of a field of `BUS`."""
        return float(self.fleet.buses[field][: self.size].sum())

    def duties(self) -> tuple[Duty, ...]:
        visits, duties = self.fleet.visits.tolist(), []
        for row, (size, bus_type, *_) in zip(
            self.fleet.trips, self.fleet.buses[: self.size].tolist(), strict=False
        ):
            if trips := tuple(row[1 : size + 1].tolist()):
                gaps = _gap_numbers(self.tables.net, trips)
                duties.append(
                    Duty(bus_type, trips, tuple(self._visit(gap, *visits[gap][:4]) for gap in gaps))
                )
        return tuple(duties)

    def _visit(self, gap: int, charger: int, plug: int, first: int, last: int) -> Visit | None:
        if charger == NONE:
            return None
        holders = self.fleet.holder[plug, first : last + 1].tolist()
        return Visit(charger, plug, tuple(e for e, holder in enumerate(holders, first) if holder == gap))

    def _load(self, bus: int, duty: Duty) -> None:
        net, fleet, trips = self.tables.net, self.fleet, list(duty.trips)
        fleet.trips[bus, 1 : len(trips) + 1] = trips
        fleet.buses["size"][bus] = len(trips)
        fleet.bus_of[trips], fleet.place_of[trips] = bus, range(1, len(trips) + 1)
        for number, gap in zip(_gap_numbers(net, duty.trips), duty.gaps(net), strict=True):
            if gap.visit is not None:
                charger, plug, events = gap.visit
                price = self.tables.event_price[list(events)].sum()
                totals = chargeable_kwh(net, gap), price, waiting_s(net, gap) / 60
                fleet.visits[number] = (charger, plug, events[0], events[-1], *totals)
                fleet.holder[plug, list(events)] = number

    def _assign_types(self, types: list[int]) -> None:
        net, spare = self.tables.net, self.fleet.spare
        by_range = np.argsort(net.kwh_per_km / net.usable_kwh, kind="stable").tolist()
        for bus in sorted(range(self.size), key=lambda bus: types[bus] == NONE):
            bus_type = next(k for k in by_range if spare[k]) if types[bus] == NONE else types[bus]
            self.fleet.buses["bus_type"][bus] = bus_type
            spare[bus_type] -= 1
