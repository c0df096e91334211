"""The studies of an operator's rules and of the night, against brute force and by hand."""

import matplotlib.pyplot as plt
import pytest
from brute_force import brute_force

import ebsp
from ebsp import BusType, Charger, Deadheads, Instance, Trip
from ebsp.batch.point import Point
from ebsp.core.options import CHARGING_MODELS
from ebsp.studies import night, operating_rules, plots
from ebsp.studies.budget import Budget

# Two buses arrive together, and each needs one of the layover's three minutes.
TWO_WAVES = Instance(
    [Trip(f"T{n}", "", *ends, at, at + 5, 25) for n, (ends, at) in enumerate(2 * [("DA", 0), ("AD", 8)])],
    Deadheads.from_pairs({("A", "D"): (200, 0), ("D", "A"): (200, 0)}),
    [Charger("C", "A", 600)],
    [BusType("bus", 40, 0, 1)],
    "D",
)


def solve_here(jobs):
    return [ebsp.solve(job.instance, **job.options, polish=False) for job in jobs]


def test_each_rule_gives_the_fleets_of_brute_force_and_the_finding_follows_them():
    rules = operating_rules.rules_of([5], {"a trickle": [[0, 1]]})
    cells = {Point(dataset="S1", scenario="winter"): TWO_WAVES}
    found = operating_rules.compare(cells, rules, Budget(solve_here, 1000), 1000)
    fleets = [tuple(pair.of(charging).high for charging in CHARGING_MODELS) for pair in found["pair"]]
    assert fleets == [
        tuple(brute_force(rule.applied(TWO_WAVES), charging, "fleet").buses for charging in CHARGING_MODELS)
        for rule in rules
    ]
    tally = operating_rules.tally(found)
    assert tally["pause_saves_yes"].tolist() == [int(paused < unbroken) for unbroken, paused in fleets]
    finding = operating_rules.finding(found)
    assert fleets[:2] == [(3, 3), (2, 2)]
    assert "costs buses" in finding.statement
    assert "With a trickle, more buses are needed for S1 winter" in finding.detail
    plt.close(plots.plot_rules(found))


@pytest.mark.parametrize(("power_kw", "plugs"), [(50, "1"), (3, "2"), (1, "no number will do")])
def test_the_fewest_plugs_of_a_night_by_hand(power_kw, plugs):
    # Two buses each need 46 kWh in 23 hours: 2 kW each.
    trips = [Trip(name, "1", "D", "D", 480, 540, 46) for name in "ab"]
    instance = Instance(trips, Deadheads.from_pairs({("D", "D"): (0, 0)}), [], [BusType("b", 50, 0, 1)], "D")
    schedule = ebsp.solve(instance).schedule
    found = night.fewest_plugs(night.Night("S1", instance, schedule, power_kw), time_limit=20)
    (row,) = night.table([found]).itertuples()
    assert row.plugs == plugs
    if found.plan:
        assert (row.night_kwh, row.garage_peak_kw) == (92, 4)
        assert f"{plugs} plug" in night.finding([found]).statement
    else:
        assert "No winter fleet" in night.finding([found]).statement
