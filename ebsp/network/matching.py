"""The fewest buses if batteries never ran out: trips minus a maximum matching of connections."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ebsp.network.arrays import NONE, Ints, Network
from ebsp.network.departures import Departures, departures_by_stop
from ebsp.network.jit import kernel, kernel_part
from ebsp.network.rules import is_in_time, may_follow


class _Matching(NamedTuple):
    next_trip: Ints
    previous_trip: Ints
    # Work space of the breadth-first search.
    queue: Ints
    root: Ints
    reached_from: Ints
    unseen_end: Ints


class Cover(NamedTuple):
    """Every link leaves one of the `ends` or enters one of the `starts`, so no matching outnumbers them."""

    ends: list[int]
    starts: list[int]
    bound: int


def fewest_chains(net: Network) -> list[tuple[int, ...]]:
    """The trips in as few chains of straight moves as time allows, with little deadhead."""
    return _chains(_largest_matching(net))


def join_chains(net: Network, chains: Sequence[tuple[int, ...]], joins: int) -> list[tuple[int, ...]]:
    """So many chains fewer, as far as time allows, with most links as they were."""
    matching = _empty_matching(net)
    for chain in chains:
        matching.next_trip[list(chain[:-1])], matching.previous_trip[list(chain[1:])] = chain[1:], chain[:-1]
    _join(net, matching, joins)
    return _chains(matching)


def smallest_cover(net: Network) -> Cover:
    """König's cover of the links, with the way past a charger wherever that is listed as faster."""
    move_s = net.move_s.copy()
    for stop in set(net.charger_stop.tolist()):
        np.minimum(move_s, net.move_s[:, stop, None] + net.move_s[stop], out=move_s)
    matching = _largest_matching(net._replace(move_s=move_s))
    # The last search found no join. It reached these starts, and through them the ends linked to them.
    linked = np.flatnonzero(matching.previous_trip != NONE)
    is_reached = matching.reached_from[linked] != NONE
    ends = np.sort(matching.previous_trip[linked[~is_reached]])
    return Cover(ends.tolist(), linked[is_reached].tolist(), net.trips - len(linked))


def _empty_matching(net: Network) -> _Matching:
    by_trip = np.full((5, net.trips), NONE)
    return _Matching._make([*by_trip, np.zeros(len(net.move_s), dtype=np.int64)])


def _largest_matching(net: Network) -> _Matching:
    matching = _empty_matching(net)
    _match_greedily(net, matching)
    _join(net, matching, net.trips)
    return matching


def _join(net: Network, matching: _Matching, joins: int) -> None:
    departures = departures_by_stop(net)
    while joins > 0 and (joined := _augment(net, departures, matching, joins)):
        joins -= joined


def _chains(matching: _Matching) -> list[tuple[int, ...]]:
    next_trip = matching.next_trip.tolist()
    chains = [[first] for first in np.flatnonzero(matching.previous_trip == NONE).tolist()]
    for chain in chains:
        while next_trip[chain[-1]] != NONE:
            chain.append(next_trip[chain[-1]])
    return [tuple(chain) for chain in chains]


@kernel
def _match_greedily(net: Network, matching: _Matching) -> None:
    """Give each trip the nearest idle bus, or the bus that it is tied to."""
    last_trips, buses = matching.queue, 0
    for trip in range(len(matching.next_trip)):
        chosen, least_km = buses, np.inf
        for bus in range(buses):
            last = last_trips[bus]
            km = net.move_km[net.to_stop[last], net.from_stop[trip]]
            is_tied = net.tie_after[last] != 0
            if km < least_km and may_follow(net, last, trip) and (is_tied or is_in_time(net, last, trip)):
                chosen, least_km = bus, km
        if chosen == buses:
            buses += 1
        else:
            matching.next_trip[last_trips[chosen]] = trip
            matching.previous_trip[trip] = last_trips[chosen]
        last_trips[chosen] = trip


@kernel
def _augment(net: Network, departures: Departures, matching: _Matching, joins: int) -> int:
    """Search from all chain ends at once, and return how many joins that made, up to `joins`.

    A trip connects to the last so many departures of each stop, so one pointer a stop marks those seen.
    """
    queued = served = joined = 0
    for trip in range(len(matching.next_trip)):
        matching.reached_from[trip] = NONE
        if matching.next_trip[trip] == NONE:
            matching.queue[queued] = matching.root[trip] = trip
            queued += 1
    for stop in range(len(matching.unseen_end)):
        matching.unseen_end[stop] = departures.offset[stop + 1]
    while served < queued and joined < joins:
        trip = matching.queue[served]
        root = matching.root[trip]
        served += 1
        for stop in range(len(matching.unseen_end)):
            ready_s = net.arrival_s[trip] + net.move_s[net.to_stop[trip], stop]
            while matching.next_trip[root] == NONE and matching.unseen_end[stop] > departures.offset[stop]:
                if departures.time_s[matching.unseen_end[stop] - 1] < ready_s:
                    break
                matching.unseen_end[stop] -= 1
                follower = departures.trips[matching.unseen_end[stop]]
                matching.reached_from[follower] = trip
                rival = matching.previous_trip[follower]
                if rival == NONE:
                    _flip_path(matching, follower)
                    joined += 1
                else:
                    matching.queue[queued], matching.root[rival] = rival, root
                    queued += 1
    return joined


@kernel_part
def _flip_path(matching: _Matching, follower: int) -> None:
    while follower != NONE:
        trip = matching.reached_from[follower]
        matching.previous_trip[follower] = trip
        matching.next_trip[trip], follower = follower, matching.next_trip[trip]
