"""The matching, and the cover that bounds the fleet."""

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

import ebsp
from ebsp import BusType, Charger, Deadheads, Instance, Trip
from ebsp.network.builder import build_network
from ebsp.network.matching import fewest_chains, join_chains, smallest_cover


@pytest.mark.parametrize("seed", range(3))
def test_the_matching_is_as_large_as_scipys(seed):
    net = build_network(ebsp.generate_city(400, seed=seed))
    ready_s = net.arrival_s[:-1, None] + net.move_s[np.ix_(net.to_stop[:-1], net.from_stop[:-1])]
    connects = ready_s <= net.departure_s[:-1]
    unmatched = (maximum_bipartite_matching(csr_array(connects)) < 0).sum()
    chains = fewest_chains(net)
    assert len(chains) == unmatched
    assert sorted(trip for chain in chains for trip in chain) == list(range(400))
    assert all(connects[chain[:-1], chain[1:]].all() for chain in map(list, chains))
    assert len(join_chains(net, [(trip,) for trip in range(400)], joins=7)) == 393
    cover = smallest_cover(net)
    assert cover.bound == unmatched == 400 - len(cover.ends) - len(cover.starts)
    connects[cover.ends], connects[:, cover.starts] = False, False
    assert not connects.any()


def test_the_cover_counts_a_link_that_only_the_way_past_a_charger_makes():
    trips = [Trip("in", "", "B", "B", 420, 480, 1), Trip("out", "", "C", "C", 490, 500, 1)]
    roads = Deadheads.from_pairs(
        {(a, b): (5 if "A" in (a, b) else 60, 1) for a in "ABC" for b in "ABC" if a != b}
    )
    net = build_network(Instance(trips, roads, [Charger("C", "A", 60)], [BusType("bus", 100, 0, 1)], "A"))
    assert (len(fewest_chains(net)), smallest_cover(net).bound) == (2, 1)
