"""Nights whose optimum can be worked out by hand, and random ones against a second model."""

import hand_schedules
import pytest
from nights import best_on_the_hour, night, random_night

from ebsp import Charger, InputError, plan_charging
from ebsp.power import search

TWO_BUSES = [[(8, 9, 46)]] * 2


def plug(kw=50, plugs=1, name="C", stop="D", **rules):
    return Charger(name, stop, kw, plugs, **rules)


PEAKS = {
    # 92 kWh in the 23 hours from 09:00 to 08:00.
    "one plug in turn": (night(TWO_BUSES, [plug()]), 4),
    "no limit on plugs": (night(TWO_BUSES, [plug(plugs=None)]), 4),
    # Two set-ups of 90 minutes leave 20 hours.
    "set-up": (night(TWO_BUSES, [plug(setup_min=90)]), 4.6),
    "hours past midnight": (night(TWO_BUSES, [plug(opens_min=22 * 60, closes_min=30 * 60)]), 92 / 8),
    "hours of the next morning": (night(TWO_BUSES, [plug(opens_min=60, closes_min=300)]), 92 / 4),
    "no closes is open all night": (night(TWO_BUSES, [plug(opens_min=600)]), 4),
    # The last 20 kWh take 10 hours at 2 kW, which leaves 13 for the other 65.
    "curve": (night([[(8, 9, 85)]], [plug()], curve=[(0, 50), (80, 2)]), 5),
    # 24 kWh each, and each bus is at home for the 12 hours in which the other is out.
    "around the clock": (night([[(6, 18, 24)], [(18, 30, 24)]], [plug()], types="ef"), 2),
    "each depot has its peak": (
        night([[(8, 9, 46)], [(8, 22, 30)]], [plug(), plug(name="G", stop="F")], depots="DF"),
        2 + 3,
    ),
    # The stay by day gives the 2 hours that the night of 10 lacks.
    "a day's stay takes its share": (night([[(6, 12, 40), (12, 14, "C", 1), (14, 20, 20)]], [plug()]), 5),
    # 30 kWh must come from the stop's hour, and then the bus is empty for a night of 20 hours.
    "the reserve by day": (
        night(
            [[(6, 7, 80), (7, 8, "far", 1), (8, 10, 50)]], [plug(), plug(name="far", stop="T", setup_min=0)]
        ),
        30 + 5,
    ),
    # By day, 40 kWh pass at 20 kW in 2 of the 3 hours, and so the other 40 need 40 kW.
    "a curve by day": (
        night(
            [[(6, 7, 100), (7, 10, "far", 1), (10, 11, 80)]],
            [plug(), plug(40, name="far", stop="T", setup_min=0)],
            curve=[(0, 50), (40, 20)],
        ),
        40 + 100 / 19,
    ),
    "nothing to charge": (night([[(8, 9, 0)]], []), 0),
}


@pytest.mark.parametrize(("case", "peak_kw"), PEAKS.values(), ids=PEAKS)
def test_the_least_peak_is_found_and_proven(case, peak_kw):
    plan = plan_charging(*case)
    assert (plan.status, plan.total_peak_kw) == ("optimal", pytest.approx(peak_kw, abs=1e-5))
    assert plan.objective_value == plan.objective_bound == pytest.approx(peak_kw, abs=1e-5)


CHEAP_HOUR = [(2, 0.1), (3, 0.3)]
COSTS = {
    # The plug gives 50 kWh in the cheap hour, whoever holds it.
    "one cheap hour": (night(TWO_BUSES, [plug()], tariffs=CHEAP_HOUR), 50 * 0.1 + 42 * 0.3),
    "two plugs": (night(TWO_BUSES, [plug(plugs=2)], tariffs=CHEAP_HOUR), 92 * 0.1),
    # A battery takes no more than it lacks, however well that pays.
    "negative price": (night(TWO_BUSES, [plug(plugs=2)], tariffs=[(12, -0.5), (14, 0.2)]), -46),
    # 30 kWh up to the step take half an hour, and the other half gives 5.
    "curve": (
        night([[(8, 9, 50)]], [plug(60)], curve=[(0, 60), (80, 10)], tariffs=CHEAP_HOUR),
        3.5 + 15 * 0.3,
    ),
}


@pytest.mark.parametrize(("case", "cost"), COSTS.values(), ids=COSTS)
def test_the_least_cost_is_found(case, cost):
    plan = plan_charging(*case, minimise="cost")
    assert plan.cost == plan.objective_value == pytest.approx(cost)
    assert plan.objective_bound <= plan.cost


def test_ties_go_to_the_other_goal():
    instance, schedule = night(TWO_BUSES, [plug(plugs=2)], tariffs=[(0, 0.1), (4, 0.3)])
    assert plan_charging(instance, schedule, minimise="cost").peak_kw == {"C": pytest.approx(92 / 4)}


def test_a_bus_that_comes_home_late_takes_a_late_duty():
    instance, schedule = night([[(5, 28.5, 50)], [(9, 12, 10)]], [plug(plugs=2)])
    assert plan_charging(instance, schedule).next_duty == {"1": "2", "2": "1"}


def test_stays_that_meet_once_the_day_repeats_move_to_a_free_plug():
    early, late = [(0, 1, 9), (1, 2, "far", 1), (2, 3, 9)], [(24, 25, 9), (25, 26, "far", 1), (26, 27, 9)]
    instance, schedule = night([early, late], [plug(), plug(name="far", stop="T", setup_min=0)], types="ef")
    refused = plan_charging(instance, schedule)
    assert refused.status == "infeasible"
    assert "1 more plug at stop T" in refused.reason
    plan = plan_charging(refused.remedies[0].equipped(instance), schedule)
    assert {(row.bus, row.plug) for row in plan.power if row.charger == "far"} == {("1", 1), ("2", 2)}


@pytest.mark.parametrize("seed", range(8))
def test_no_plan_of_a_second_model_is_better(seed):
    instance, schedule = random_night(seed, most_duties=2)
    goal = ("peak", "cost")[seed % 2]
    plan, reference = (
        plan_charging(instance, schedule, minimise=goal),
        best_on_the_hour(instance, schedule, goal),
    )
    if reference is None:
        assert plan.status == "infeasible"
    else:
        assert plan.objective_bound <= plan.objective_value <= reference + 1e-5


@pytest.mark.parametrize("seed", range(6))
def test_with_curves_each_goals_bound_holds_for_the_others_plan(seed, monkeypatch):
    monkeypatch.setattr(search, "_PATIENCE", 1)
    instance, schedule = random_night(seed, curves=True, most_duties=3)
    by_peak, by_cost = (plan_charging(instance, schedule, minimise=goal) for goal in ("peak", "cost"))
    assert by_peak.fits == by_cost.fits
    if by_peak.fits:
        assert by_peak.objective_bound <= by_cost.total_peak_kw + 1e-5
        assert by_cost.objective_bound <= by_peak.cost + 1e-5


def test_with_no_time_the_plan_is_to_charge_at_once():
    plan = plan_charging(*night(TWO_BUSES, [plug()]), time_limit=1e-9)
    assert (plan.status, plan.objective_value, plan.power) == ("feasible", 50, plan.at_once)
    assert plan.objective_bound == pytest.approx(92 / 24)


def test_an_interrupt_keeps_the_best_plan_so_far():
    def interrupt(line):
        raise KeyboardInterrupt

    plan = plan_charging(*night(TWO_BUSES, [plug()]), progress=interrupt)
    assert plan.interrupted
    assert plan.objective_value < 50


def test_a_schedule_with_pauses_is_taken():
    plan = plan_charging(hand_schedules.INSTANCE, hand_schedules.schedule())
    assert plan.kwh == pytest.approx(hand_schedules.INSTANCE.service_km)
    assert len(plan.to_frame()) == len(plan.power)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"minimise": "cost"}, "needs tariffs.csv"),
        ({"minimise": "energy"}, "must be one of peak, cost"),
        ({"time_limit": 0}, "time limit"),
        ({"spare_buses": -1}, "whole number"),
        ({"spare_buses": {("e", "X"): 1}}, "no bus whose type and depot"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        plan_charging(*night(TWO_BUSES, [plug()]), **options)


def test_a_schedule_that_breaks_a_rule_is_refused():
    with pytest.raises(InputError, match="reserve"):
        plan_charging(*night(TWO_BUSES, [plug()], battery_kwh=40))
