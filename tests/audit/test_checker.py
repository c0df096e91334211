import subprocess
import sys
from dataclasses import replace

import pytest
from hand_schedules import BROKEN, BROKEN_FOR_AN_OPERATOR, INSTANCE, charge, schedule, trip

import ebsp
from ebsp import Activity, Deadheads, Schedule
from ebsp.audit.checker import RULES, event_starts, events_taken


def rules(instance, rows, charging="discontinuous"):
    return {violation.rule for violation in ebsp.check(instance, rows, charging)}


def test_a_valid_schedule_passes_in_any_order_of_rows():
    assert rules(INSTANCE, schedule()) == rules(INSTANCE, Schedule(schedule().activities[::-1])) == set()


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_has_a_case_that_breaks_it_alone(rule):
    assert rules(*(BROKEN | BROKEN_FOR_AN_OPERATOR)[rule]) == {rule}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"T3": {"ref": "T9"}}, "no trip 'T9'"),
        ({"T3": {"activity": "nap"}}, "no activity 'nap'"),
        ({"T3": {"bus_type": "tram"}}, "no bus type 'tram'"),
        ({"first": {"ref": "C9"}}, "no charger 'C9'"),
        ({"first": {"plug": None}}, "has no plug"),
        ({"T3": {"ref": "T1"}}, "trip T1 is served 2 times"),
        ({"again": {"end_min": 495}}, "charges backwards"),
        ({"again": {"end_min": 511}}, "reaches trip T5 at 08:31, but is due at 08:30"),
    ],
)
def test_a_violation_names_its_cause(change, message):
    assert any(message in str(v) for v in ebsp.check(INSTANCE, schedule(**change), "discontinuous"))


def test_every_broken_rule_is_named_at_once():
    assert rules(INSTANCE, schedule(T3=None, first=None, between={"start_min": 491})) == {
        "coverage",
        "reserve",
        "event-start",
    }


def test_a_bus_that_leaves_early_still_takes_the_whole_event():
    roomy = INSTANCE.with_buses(battery_kwh=100)
    early = schedule(first={"end_min": 481}, again=None, between={"start_min": 480, "end_min": 480})
    assert "plug-conflict" in rules(roomy, early)


def test_two_plugs_serve_two_buses_at_once():
    assert rules(INSTANCE.with_chargers(plugs=2), schedule(charge("c", 500, 505, plug=2))) == set()


def test_one_stay_written_as_two_rows_is_no_pause():
    stay = schedule(again={"start_min": 490, "end_min": 500}, between=None, T4={"bus": "d"})
    assert rules(INSTANCE, stay, "continuous") == set()


def test_a_full_battery_takes_no_more():
    instance = INSTANCE.replace(trips=[INSTANCE.trips[1], replace(INSTANCE.trips[3], distance_km=51)])
    rows = Schedule([trip("b", "T2"), charge("b", 490, 500), trip("b", "T4")])
    assert rules(instance.with_chargers(power_kw=600), rows) == {"reserve"}


def test_the_levels_and_deadheads_in_the_file_are_not_trusted():
    magic = Activity("a", "standard", "deadhead", "", None, 509, 509, "A", "A", 19, 50)
    assert rules(INSTANCE, schedule(magic, again={"end_min": 509, "kwh_after": 50})) == {"reserve"}


def test_the_way_home_must_leave_the_reserve():
    moves = Deadheads.from_pairs({("D", "A"): (5, 0), ("A", "D"): (5, 1)})
    messages = [
        v.message
        for v in ebsp.check(INSTANCE.replace(depot="D", deadheads=moves), schedule(), "discontinuous")
    ]
    assert len(messages) == 3
    assert all("-1.000 kWh on reaching the depot" in message for message in messages)


def test_a_listed_move_from_a_stop_to_itself_takes_its_time():
    slow = INSTANCE.replace(deadheads=Deadheads.from_pairs({("A", "A"): (1, 0)})).with_buses(battery_kwh=500)
    rows = Schedule([trip("a", "T3"), trip("a", "T4"), *(trip(name, name) for name in ("T1", "T2", "T5"))])
    assert rules(slow, rows) == {"connection"}


def test_trips_that_arrive_together_make_one_event():
    twin = replace(INSTANCE.trips[0], trip_id="twin")
    assert event_starts(INSTANCE.replace(trips=[*INSTANCE.trips, twin])) == {"C1": [480, 490, 500, 540, 580]}


@pytest.mark.parametrize(
    ("start_min", "end_min", "events"),
    [(480, 480, [0]), (480, 490, [0]), (480, 490.1, [0, 1]), (500, 999, [2])],
)
def test_the_events_that_a_stay_takes(start_min, end_min, events):
    assert list(events_taken([480, 490, 500], charge("a", start_min, end_min))) == events


def test_the_checker_loads_no_engine_or_network_code():
    code = "import sys, ebsp.audit.checker; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"ebsp.network", "ebsp.auto", "ebsp.milp"} & set(loaded.split())
