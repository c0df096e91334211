"""The verifier's v is exactly that of a list of all duties. EBSP_TEST_SEEDS=500 runs the long version."""

import os
from random import Random

import pytest
from proofs_by_hand import best_value, closing_early, random_prices, random_question, slots_of
from random_instances import random_instance
from ruled_instances import plug_in_rules, ruled_instance

from ebsp.audit.proof import ProofReader
from ebsp.audit.verifier import Tree


@pytest.mark.parametrize("seed", range(int(os.environ.get("EBSP_TEST_SEEDS", "60"))))
def test_at_random_prices_and_answers(seed):
    rng = Random(seed)
    instance = random_instance(seed // 6) if seed % 6 == 0 else ruled_instance(seed)
    charging = rng.choice(["continuous", "discontinuous"])
    plug_in = "event" if seed % 6 == 0 else rng.choice(plug_in_rules(instance))
    if plug_in == "minute":
        instance = closing_early(instance, 16 if charging == "continuous" else 9)
    slots = list(slots_of(instance, plug_in))
    for depth in 0, 2, 5:
        prices = random_prices(rng, instance, slots)
        # Answers about the dearest trips are the ones that decide.
        dearest = sorted(instance.trips, key=lambda trip: -prices["trips"][trip.trip_id])[:3]
        answers = [
            (random_question(rng, instance, slots, rng.choice(dearest)), rng.random() < 0.5)
            for _ in range(depth)
        ]
        reader = ProofReader(instance, plug_in)
        read = reader.node({"prices": prices}).prices
        asked = tuple((reader.node({"question": question}).question, yes) for question, yes in answers)
        tree, v = (
            Tree(instance, charging, plug_in, reader.slots),
            max(0, best_value(instance, charging, plug_in, prices, answers)),
        )
        assert tree.highest_value(read, asked) == v
        assert tree.highest_value(read, asked, to_beat=max(0, v - 1)) == v
