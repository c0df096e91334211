"""The stages of `auto` in order. Each runs only if those before it leave a gap."""

import math
from collections.abc import Sequence
from functools import partial

from ebsp.auto import reasons
from ebsp.auto.columns.problem import fits_in_memory
from ebsp.auto.columns.tasks import branch_and_price, keep_diving
from ebsp.auto.incumbent import Standing
from ebsp.auto.quick_bounds import energy_bound, matching_bound
from ebsp.auto.search import strategy
from ebsp.auto.workers import Lane, Report, Work, interleave, run_lanes
from ebsp.network.arrays import Network
from ebsp.network.duty import Duty, Outcome
from ebsp.network.matching import fewest_chains

HEAD_START_PER_TRIP = 5e-4
SEARCH_ALONE_PER_PAIR = 2e-5
"""Effort for each pair of trips, since that is how the cost of a dive grows."""


def least_fleet(
    net: Network, pauses: bool, deadline: float, seed: int, report: Report | None = None
) -> Outcome:
    if reasons.unservable_trips(net):
        return Outcome(None, math.inf, infeasible=True)
    chains = fewest_chains(net)
    standing = Standing.start(net, "fleet", most_buses=min(net.depot, int(net.available.sum())))
    standing.prove(max(matching_bound(net, len(chains)), energy_bound(net)))
    search = partial(strategy.search_fleet, pauses=pauses, chains=chains, seed=seed)
    return _run(standing, _lanes(net, search, pauses, seed), deadline, report)


def least_cost(
    net: Network,
    pauses: bool,
    objective: str,
    duties: Sequence[Duty],
    deadline: float,
    seed: int,
    report: Report | None = None,
) -> Outcome:
    """The least of a second objective, with no more buses than these duties have."""
    search = partial(strategy.search_cost, pauses=pauses, seed=seed)
    return _run(_from(net, objective, duties), _lanes(net, search, pauses, seed), deadline, report)


def polish(net: Network, pauses: bool, duties: Sequence[Duty], deadline: float, seed: int) -> Outcome:
    """Spend a short, fixed effort on deadhead."""
    search = partial(strategy.polish, pauses=pauses, seed=seed)
    return _run(_from(net, "deadhead", duties), [search], deadline, None)


def _from(net: Network, objective: str, duties: Sequence[Duty]) -> Standing:
    standing = Standing.start(net, objective, most_buses=len(duties))
    standing.adopt(tuple(duties))
    return standing


def _lanes(net: Network, search: Lane, pauses: bool, seed: int) -> list[Lane]:
    """One lane looks for schedules, and the other for the proof."""
    if not fits_in_memory(net, pooled=True):
        return [search]

    def finding(standing: Standing) -> Work:
        searching = search(standing)
        owed = SEARCH_ALONE_PER_PAIR * net.depot**2 + HEAD_START_PER_TRIP * net.depot
        while owed > 0 and (effort := next(searching, None)) is not None:
            owed -= effort
            yield effort
        # Where the search has failed for so long, dives are the better bet.
        yield from interleave({searching: 1, keep_diving(standing, pauses, seed): 3})

    return [finding, partial(branch_and_price, pauses=pauses, seed=seed)]


def _run(standing: Standing, lanes: list[Lane], deadline: float, report: Report | None) -> Outcome:
    interrupted = run_lanes(standing, lanes, HEAD_START_PER_TRIP * standing.net.depot, deadline, report)
    infeasible = standing.settled and standing.duties is None
    return Outcome(standing.duties, standing.bound, infeasible=infeasible, interrupted=interrupted)
