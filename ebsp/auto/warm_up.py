"""Compile the kernels, or load them from their cache, before any clock starts."""

import logging
from functools import cache
from itertools import islice

from ebsp.auto.columns.tasks import branch_and_price
from ebsp.auto.incumbent import Incumbent
from ebsp.auto.reach import unservable_trips
from ebsp.auto.search.metropolis import try_moves
from ebsp.auto.search.strategy import search_fleet
from ebsp.core.deadheads import Deadheads
from ebsp.core.instance import Instance
from ebsp.core.records import BusType, Charger, Trip
from ebsp.network.builder import build_network
from ebsp.network.jit import must_compile
from ebsp.network.matching import fewest_chains
from ebsp.network.objectives import build_objective


@cache
def warm_up() -> None:
    """Take an instance of three trips through every kernel."""
    if must_compile(try_moves):
        logging.getLogger(__name__).info("compiling the solver; this takes about half a minute, once")
    trips = tuple(Trip(str(hour), "", "A", "A", 60 * hour, 60 * hour + 30, 10) for hour in range(3))
    instance = Instance(trips, Deadheads(), (Charger("C", "A", 6),), (BusType("bus", 15, 0, 1),), "A")
    unservable_trips(build_network(instance.with_buses(battery_kwh=5)))
    net = build_network(instance)

    def fresh() -> Incumbent:
        return Incumbent.start(net, build_objective(net, "fleet"), net.trips)

    for work in search_fleet(fresh(), False, fewest_chains(net), 0), branch_and_price(fresh(), False, 0):
        list(islice(work, 14))
