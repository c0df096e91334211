"""The engine's own proofs certify what it claims, and no forgery of one certifies more than the optimum."""

import json
from dataclasses import replace
from random import Random

import pytest
from brute_force import brute_force
from proofs_by_hand import DISTRICTS
from ruled_instances import plug_in_rules, ruled_instance

import ebsp
from ebsp.core.options import CHARGING_MODELS


def nodes(node):
    return [node, *nodes(node.get("yes")), *nodes(node.get("no"))] if node is not None else []


def forged(rng, proof):
    """A copy that claims much more, with a price changed, a branch lost or a member of the cover gone."""
    proof = json.loads(json.dumps(proof)) | {"bound": 99}
    if tree := nodes(proof.get("tree")):
        node = rng.choice(tree)
        if prices := node.get("prices"):
            prices["trips"] = {
                name: price * rng.choice([1, 1, 2, -1]) for name, price in prices["trips"].items()
            }
            prices.pop(rng.choice(["slots", "bus_types", "depots", ""]), None)
        node.pop(rng.choice(["yes", "no"]), None)
    elif side := proof["cover"]["ends"] or proof["cover"]["starts"]:
        side.pop(rng.randrange(len(side)))
    return proof


@pytest.mark.parametrize("seed", range(30))
def test_on_seeded_instances(seed):
    rng, instance = Random(seed), ruled_instance(seed)
    rules = {"charging": rng.choice(CHARGING_MODELS), "plug_in": rng.choice(plug_in_rules(instance))}
    result = ebsp.solve(instance, polish=False, time_limit=120, **rules)
    if result.schedule is None:
        assert brute_force(instance, **rules) is None
        return
    assert ebsp.verify(instance, result).fleet_proven
    # With no schedule in the result, nothing but the proof holds the bound down.
    claim = replace(result, schedule=None, buses=None)
    assert ebsp.verify(instance, replace(claim, proof=forged(rng, result.proof))).lower_bound <= result.buses
    easier = instance.replace(
        bus_types=[replace(bus, battery_kwh=bus.battery_kwh + 6) for bus in instance.bus_types]
    )
    if optimum := brute_force(easier, **rules):
        assert ebsp.verify(easier, claim).lower_bound <= optimum.buses


def test_a_gap_that_no_prices_close_is_certified_by_a_tree():
    result = ebsp.solve(DISTRICTS, polish=False, time_limit=120)
    assert (result.buses, ebsp.verify(DISTRICTS, result).lower_bound) == (4, 4)
    for side in "yes", "no":
        lopped = {**result.proof, "tree": {**result.proof["tree"], side: None}}
        assert ebsp.verify(DISTRICTS, replace(result, proof=lopped)).lower_bound < 4
    claim, rng = replace(result, schedule=None, buses=None), Random(0)
    for _ in range(20):
        assert ebsp.verify(DISTRICTS, replace(claim, proof=forged(rng, result.proof))).lower_bound <= 4


def test_the_papers_runs_are_certified(zilina_dir):
    for scenario in "spring", "summer", "winter":
        for number in range(1, 7):
            instance = ebsp.load_dataset(f"DS{number}", scenario, data=zilina_dir)
            for charging in CHARGING_MODELS:
                result = ebsp.solve(instance, charging=charging, polish=False)
                assert ebsp.verify(instance, result).fleet_proven, (instance.name, charging)
