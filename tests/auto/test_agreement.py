"""`auto`, the MILP and brute force on seeded small instances. EBSP_TEST_SEEDS=500 runs the long version."""

import math
import os
from itertools import islice
from random import Random

import numpy as np
import pytest
from brute_force import brute_force
from random_instances import random_instance

import ebsp
from ebsp.auto.columns.generation import Generator
from ebsp.auto.columns.problem import Problem
from ebsp.auto.columns.tasks import branch_and_price
from ebsp.auto.incumbent import Standing
from ebsp.auto.quick_bounds import energy_bound, matching_bound
from ebsp.core.options import CHARGING_MODELS, OBJECTIVES
from ebsp.network.arrays import build_network
from ebsp.network.matching import fewest_chains

SEEDS = int(os.environ.get("EBSP_TEST_SEEDS", "0"))


def cases(count):
    return [(seed, charging) for seed in range(SEEDS or count) for charging in CHARGING_MODELS]


def assert_optimal(result, optimum):
    if optimum is None:
        assert (result.status, result.schedule) == ("infeasible", None)
        assert result.reason
        return
    assert (result.status, result.buses, result.lower_bound) == ("optimal", optimum.buses, optimum.buses)
    if result.objective != "fleet":
        assert result.objective_value == pytest.approx(optimum.value, abs=1e-4)


@pytest.mark.parametrize(("seed", "charging"), cases(40))
def test_auto_finds_every_optimum(seed, charging):
    instance = random_instance(seed)
    for objective in OBJECTIVES[:-1]:
        result = ebsp.solve(instance, charging=charging, objective=objective, polish=False, time_limit=120)
        assert_optimal(result, brute_force(instance, charging, objective))


@pytest.mark.parametrize(("seed", "charging"), cases(15))
def test_the_milp_finds_the_same_fleet(seed, charging):
    instance = random_instance(seed)
    result = ebsp.solve(instance, charging=charging, engine="milp", polish=False, time_limit=120)
    assert_optimal(result, brute_force(instance, charging))


class Witness(Standing):
    """Keeps every bound as it is claimed, before the best value caps it."""

    def prove(self, bound):
        self.claims.append(bound)
        super().prove(bound)


@pytest.mark.parametrize(("seed", "charging"), cases(40))
def test_no_stage_claims_more_than_the_optimum(seed, charging):
    """Branch and price runs here with no search, so it has to find its schedules too."""
    instance = random_instance(seed)
    if (optimum := brute_force(instance, charging)) is None:
        return pytest.skip("no optimum to exceed")
    net = build_network(instance)
    assert matching_bound(net, len(fewest_chains(net))) <= optimum.buses
    assert energy_bound(net) <= optimum.buses
    for objective in OBJECTIVES[:-1]:
        least = optimum.buses if objective == "fleet" else brute_force(instance, charging, objective).value
        standing = Witness.start(net, objective, most_buses=optimum.buses)
        standing.claims, effort = [], 0.0
        for spent in branch_and_price(standing, charging == "discontinuous", seed):
            effort += spent
            if standing.settled or effort > 60:
                break
        assert max(standing.claims, default=-math.inf) <= least + 1e-6
        assert standing.settled
        assert standing.value == pytest.approx(least, abs=1e-4)
    return None


def two_districts(seed):
    """Each district has three trips, any two of which fill a battery, and no bus can go between districts.

    Half of each pair covers a district with 1.5 buses, so the LP bound is 3. Whole buses need 2 and 2.
    """
    rng = Random(seed)
    trips = [
        ebsp.Trip(f"{stop}{n}", "", stop, stop, start, start + rng.randint(10, 60), rng.randint(36, 45))
        for stop in "AB"
        for n, start in enumerate([360, 420, 480])
    ]
    moves = {pair: (5, rng.choice([0, 1, 2])) for pair in ["DA", "AD", "DB", "BD"]} | {
        "AB": (600, 1),
        "BA": (600, 1),
    }
    deadheads = ebsp.Deadheads.from_pairs({tuple(pair): move for pair, move in moves.items()})
    return ebsp.Instance(trips, deadheads, (), [ebsp.BusType("bus", 100, 0, 1)], "D")


@pytest.mark.parametrize("seed", range(SEEDS // 20 or 3))
def test_branching_closes_a_gap_that_the_lp_leaves(seed):
    instance = two_districts(seed)
    net = build_network(instance)
    standing = Standing.start(net, "fleet", net.depot)
    generator = Generator(Problem(net, False, "fleet", pooled=True), standing, np.random.default_rng(seed))
    steps = islice(generator.bounds(generator.first_master(), ()), 500)
    assert max(bound for _, bound in steps if bound is not None) == pytest.approx(3, abs=1e-3)
    optimum = brute_force(instance, "continuous")
    assert optimum.buses == 4
    for engine in "auto", "milp":
        assert_optimal(ebsp.solve(instance, engine=engine), optimum)
