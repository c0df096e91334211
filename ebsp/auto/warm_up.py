"""Compile the kernels, or load them from their cache, before any clock starts."""

import logging
from functools import cache
from itertools import islice

from ebsp.auto import reasons
from ebsp.auto.columns.tasks import branch_and_price
from ebsp.auto.incumbent import Standing
from ebsp.auto.search.metropolis import anneal
from ebsp.auto.search.strategy import search_fleet
from ebsp.core.deadheads import Deadheads
from ebsp.core.instance import Instance
from ebsp.core.records import BusType, Charger, Trip
from ebsp.network.arrays import build_network
from ebsp.network.jit import is_cached
from ebsp.network.matching import fewest_chains


@cache
def warm_up() -> None:
    """Take an instance of three trips through every kernel."""
    if not is_cached(anneal):
        logging.getLogger(__name__).info("compiling the solver; this takes about half a minute, once")
    trips = tuple(Trip(str(hour), "", "A", "A", 60 * hour, 60 * hour + 30, 10) for hour in range(3))
    instance = Instance(trips, Deadheads(), (Charger("C", "A", 6),), (BusType("bus", 15, 0, 1),), "A")
    reasons.unservable_trips(build_network(instance.with_buses(battery_kwh=5)))
    net = build_network(instance)
    search = search_fleet(Standing.start(net, "fleet", net.depot), False, fewest_chains(net), 0)
    for work in search, branch_and_price(Standing.start(net, "fleet", net.depot), False, 0):
        list(islice(work, 14))
