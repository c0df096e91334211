"""`auto`, the MILP and brute force on seeded small instances. EBSP_TEST_SEEDS=500 runs the long version."""

import os
from itertools import islice
from random import Random

import numpy as np
import pytest
from brute_force import brute_force
from random_instances import random_instance
from ruled_instances import plug_in_rules, ruled_instance

import ebsp
from ebsp.auto.columns.generation import Generator
from ebsp.auto.columns.problem import Problem
from ebsp.auto.columns.tasks import branch_and_price
from ebsp.auto.energy_bound import energy_bound
from ebsp.auto.incumbent import Incumbent
from ebsp.core.options import CHARGING_MODELS, OBJECTIVES, SECOND_OBJECTIVES
from ebsp.network.builder import build_network
from ebsp.network.matching import smallest_cover
from ebsp.network.objectives import build_objective

SEEDS = int(os.environ.get("EBSP_TEST_SEEDS", "0"))


def cases(count):
    return [(seed, charging) for seed in range(SEEDS or count) for charging in CHARGING_MODELS]


def assert_optimal(result, optimum):
    if optimum is None:
        assert (result.status, result.schedule) == ("infeasible", None)
        assert result.reason
        return
    assert result.status == "optimal"
    assert result.buses == result.lower_bound == optimum.buses or result.objective == "cost"
    if result.objective != "fleet":
        assert result.objective_value == pytest.approx(optimum.value, abs=1e-4)


def ruled_case(seed):
    """An instance with rules, a charging model, a plug-in rule, and an objective besides the fleet."""
    instance, rng = ruled_instance(seed), Random(seed)
    has_costs = any(bus.cost_per_day or bus.cost_per_km for bus in instance.bus_types)
    objective = rng.choice(OBJECTIVES[1:] if has_costs else SECOND_OBJECTIVES)
    return instance, rng.choice(CHARGING_MODELS), rng.choice(plug_in_rules(instance)), objective


@pytest.mark.parametrize(("seed", "charging"), cases(40))
def test_auto_finds_every_optimum(seed, charging):
    instance = random_instance(seed)
    for objective in "fleet", *SECOND_OBJECTIVES:
        result = ebsp.solve(instance, charging=charging, objective=objective, polish=False, time_limit=120)
        assert_optimal(result, brute_force(instance, charging, objective))


@pytest.mark.parametrize("seed", range(SEEDS or 200))
def test_auto_finds_every_optimum_under_mixed_rules(seed):
    instance, charging, plug_in, objective = ruled_case(seed)
    asked = {"charging": charging, "plug_in": plug_in, "time_limit": 120}
    result = ebsp.solve(instance, objective=objective, polish=seed % 2 == 0, **asked)
    assert_optimal(result, brute_force(instance, charging, objective, plug_in))
    if result.schedule and seed % 4 < 2:
        assert ebsp.solve(instance, start=result.schedule, **asked).buses == result.lower_bound


@pytest.mark.parametrize(("seed", "charging"), cases(15))
def test_the_milp_finds_the_same_fleet(seed, charging):
    instance = random_instance(seed)
    result = ebsp.solve(instance, charging=charging, engine="milp", polish=False, time_limit=120)
    assert_optimal(result, brute_force(instance, charging))


def assert_exact_with_no_search(instance, charging, plug_in, objectives, seed):
    """Branch and price runs alone, so it has to find its schedules too. No bound may pass the optimum."""
    if (optimum := brute_force(instance, charging, "fleet", plug_in)) is None:
        return pytest.skip("no optimum to exceed")
    net = build_network(instance, plug_in)
    assert max(smallest_cover(net).bound, energy_bound(net)[0]) <= optimum.buses
    for name in objectives:
        least = brute_force(instance, charging, name, plug_in).value
        most_buses = net.most_buses if name in ("fleet", "cost") else optimum.buses
        incumbent = Incumbent.start(net, build_objective(net, name, instance), most_buses, optimum.buses)
        effort = 0.0
        for spent in branch_and_price(incumbent, charging == "discontinuous", seed):
            effort += spent
            assert incumbent.bound <= least + 1e-5
            if incumbent.settled or effort > 20:
                break
        assert incumbent.settled
        assert incumbent.value == pytest.approx(least, abs=1e-4)
    return None


@pytest.mark.parametrize(("seed", "charging"), cases(25))
def test_no_stage_claims_more_than_the_optimum(seed, charging):
    assert_exact_with_no_search(random_instance(seed), charging, "event", ("fleet", *SECOND_OBJECTIVES), seed)


@pytest.mark.parametrize("seed", range(SEEDS or 100))
def test_no_stage_claims_more_than_the_optimum_under_mixed_rules(seed):
    instance, charging, plug_in, objective = ruled_case(seed)
    assert_exact_with_no_search(instance, charging, plug_in, ("fleet", objective), seed)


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
    incumbent = Incumbent.start(net, build_objective(net, "fleet"), net.trips)
    generator = Generator(Problem(incumbent, False, pooled=True), incumbent, np.random.default_rng(seed))
    steps = islice(generator.bounds(generator.first_master(), ()), 500)
    assert max(bound.value for _, bound in steps if bound is not None) == pytest.approx(3, abs=1e-3)
    optimum = brute_force(instance, "continuous")
    assert optimum.buses == 4
    for engine in "auto", "milp":
        assert_optimal(ebsp.solve(instance, engine=engine), optimum)
