"""The search's lanes: which fleet to try, and for how long."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, count

import numpy as np

from ebsp.auto.incumbent import Standing
from ebsp.auto.search.annealer import Annealer, build_tables
from ebsp.auto.search.state import NONE, Tables
from ebsp.auto.search.temperature import COST_CLIMATES, Climate, cool, fleet_climate
from ebsp.auto.workers import Work
from ebsp.network.arrays import Network
from ebsp.network.duty import Duty
from ebsp.network.matching import join_chains

READING_EFFORT_PER_TRIP = 2e-5
FIRST_MOVES_PER_TRIP = 60
MOST_MOVES_PER_TRIP = 50_000
POLISH_MOVES_PER_TRIP, MOST_POLISH_MOVES = 1500, 1_000_000
_FIELD_OF = {"deadhead": "deadhead_km", "energy": "needed_kwh", "waiting": "wait_min", "intervals": "price"}


def _within(net: Network, duties: Sequence[Duty], buses: int) -> Sequence[Duty]:
    """Join duties until they are no more than the buses, as far as time allows."""
    if len(duties) > buses:
        visit_in = {(gap.after, gap.before): gap.visit for duty in duties for gap in duty.gaps(net)}
        type_of = {duty.trips[0]: duty.bus_type for duty in duties}
        duties = [
            Duty(
                type_of.get(trips[0], NONE),
                trips,
                tuple(map(visit_in.get, zip((net.depot, *trips), (*trips, net.depot), strict=True))),
            )
            for trips in join_chains(net, [duty.trips for duty in duties], len(duties) - buses)
        ]
    return duties


def search_fleet(standing: Standing, pauses: bool, chains: list[tuple[int, ...]], seed: int) -> Work:
    """Climb from the bound to a fleet that works, then try for one bus fewer with ever more moves."""
    net, random = standing.net, np.random.default_rng(seed)
    tables = build_tables(net, pauses)
    duties: Sequence[Duty] = [Duty(NONE, trips, (None,) * (len(trips) + 1)) for trips in chains]
    buses, moves_per_trip = 0, float(FIRST_MOVES_PER_TRIP)
    while (fewest := max(round(standing.bound), len(chains))) < standing.value:
        buses = min(max(buses, fewest), round(standing.value) - 1)
        annealer = Annealer(tables, _within(net, duties, buses), buses, random)
        climate = fleet_climate(net, warmth=2 ** random.uniform(-1, 1), fade=10 ** random.uniform(-3, -1))
        yield from cool(annealer, climate, round(moves_per_trip * net.depot), settle=True)
        duties = annealer.duties()
        if missing_kwh := annealer.total("missing_kwh"):
            buses += math.ceil(missing_kwh / net.usable_kwh.max())
            if buses >= standing.value:
                moves_per_trip = min(1.6 * moves_per_trip, MOST_MOVES_PER_TRIP)
        else:
            standing.offer(duties)
            buses = len(duties) - max(1, (len(duties) - fewest) // 3)
        yield READING_EFFORT_PER_TRIP * net.depot


def search_cost(standing: Standing, pauses: bool, seed: int, cycles: Iterator[float] | None = None) -> Work:
    """Anneal the best duties again and again for the second objective. A cycle is its moves per trip."""
    net, random = standing.net, np.random.default_rng(seed)
    tables = build_tables(net, pauses, fewest_events=standing.objective == "intervals")
    climate = COST_CLIMATES[standing.objective]
    # The first cycle lets no bus run short, so that it pays however early it is cut off.
    strict = climate.weights[1]._replace(missing_kwh=1e4)
    present = Climate((climate.heat[1] * 5, climate.heat[1]), (strict, strict))
    ever_longer = (min(200 * 1.5 ** min(cycle, 50), MOST_MOVES_PER_TRIP) for cycle in count())
    for moves_per_trip in cycles or ever_longer:
        assert standing.duties is not None
        annealer = Annealer(tables, standing.duties, standing.most_buses, random)
        owed = 0.0
        cycle = cool(annealer, present, round(moves_per_trip * net.depot), settle=False)
        for effort in chain(cycle, [None]):
            # Reading the duties out takes a while, so it waits for five times as much annealing.
            owed = 0.0 if effort is None else owed - effort
            better = annealer.total(_FIELD_OF[standing.objective]) < standing.value - 1e-9
            if better and owed <= 0 and not annealer.total("missing_kwh"):
                standing.offer(annealer.duties())
                owed = 5 * READING_EFFORT_PER_TRIP * net.depot
            yield effort or 0.0
        present = climate


def polish(standing: Standing, pauses: bool, seed: int) -> Work:
    """A short, fixed amount of `search_cost`."""
    moves_per_trip = min(POLISH_MOVES_PER_TRIP, MOST_POLISH_MOVES / standing.net.depot)
    return search_cost(standing, pauses, seed, iter([0.3 * moves_per_trip, 0.7 * moves_per_trip]))


def mend(standing: Standing, tables: Tables, duties: Sequence[Duty], random: np.random.Generator) -> Work:
    """Offer a dive's duties, and then try to take buses out of them with a gentle annealing."""
    standing.offer(tuple(duties))
    while standing.objective == "fleet" and not standing.settled and len(duties) <= standing.value:
        buses = round(standing.value) - 1
        if len(duties := _within(tables.net, duties, buses)) > buses:
            return
        annealer = Annealer(tables, duties, buses, random)
        yield from cool(annealer, fleet_climate(tables.net, warmth=0.4), 1000 * tables.net.depot, settle=True)
        standing.offer(duties := annealer.duties())
        if standing.duties != duties:
            return
