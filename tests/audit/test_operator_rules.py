"""The checker and the measures under an operator's rules, on days that can be worked out by hand."""

from dataclasses import replace

import pytest
from hand_schedules import BY_MINUTE, INSTANCE, TWO_DEPOTS, at_depot, charge, linked, schedule

import ebsp
from ebsp import Activity, BusType, Charger, Deadheads, Depot, InputError, Instance, Schedule, Trip
from ebsp.audit.physics import Charging
from ebsp.cli import main


def rules(instance, rows, charging="discontinuous", plug_in=None):
    return {violation.rule for violation in ebsp.check(instance, rows, charging, plug_in)}


def day(second_km, bus=None, **charger):
    """A 100 kWh bus is back with 50 kWh at 08:00 and leaves at 08:30. The plug gives 1 kWh a minute."""
    trips = [Trip("out", "1", "A", "A", 420, 480, 50), Trip("on", "1", "A", "A", 510, 570, second_km)]
    chargers = [replace(Charger("C1", "A", 60), **charger)]
    return Instance(trips, Deadheads(), chargers, [replace(BusType("standard", 100, 0, 1), **bus or {})], "A")


def staying(*stays, plug=1):
    trips = [
        Activity("a", "standard", "trip", *row) for row in [("out", None, 420, 480), ("on", None, 510, 570)]
    ]
    return Schedule([*trips, *(charge("a", *stay, plug=plug) for stay in stays)])


@pytest.mark.parametrize(
    ("charger", "stays", "gain_kwh"),
    [
        ({"setup_min": 0}, [(483, 493)], 10),
        ({"setup_min": 2.5}, [(483, 493)], 7.5),
        ({"setup_min": 2}, [(483, 484), (484, 493)], 8),  # rows that touch have one set-up
        ({"setup_min": 2}, [(483, 488), (489, 494)], 6),
        ({"min_stay_min": 10, "opens_min": 483, "closes_min": 493}, [(483, 493)], 10),
        ({"plugs": None, "setup_min": 1}, [(480.25, 490.75)], 9.5),
    ],
)
def test_what_a_stay_gives(charger, stays, gain_kwh):
    assert rules(day(50 + gain_kwh, **charger), staying(*stays)) == set()
    assert rules(day(50.02 + gain_kwh, **charger), staying(*stays)) == {"reserve"}


@pytest.mark.parametrize(
    ("charger", "stay", "rule"),
    [
        ({"setup_min": 3}, (480, 482), "short-stay"),
        ({"min_stay_min": 0.5}, (480, 480), "short-stay"),
        ({"opens_min": 481}, (480, 490), "opening-hours"),
        ({"setup_min": 0}, (750, 751), "opening-hours"),  # three hours after the last arrival
        ({"setup_min": 0}, (-1, 5), "opening-hours"),
        ({"plugs": None, "closes_min": 490}, (480, 490.5), "opening-hours"),
        ({"setup_min": 0}, (480.5, 490), "whole-minute"),
        ({"setup_min": 0}, (500, 511), "connection"),
    ],
)
def test_a_stay_that_is_not_allowed(charger, stay, rule):
    assert rules(day(10, **charger), staying(stay)) == {rule}


def test_the_minute_rule_can_be_asked_for_and_the_event_rule_refused():
    assert rules(day(10), staying((483, 493))) == {"event-start"}
    assert rules(day(10), staying((483, 493), (749, 750)), plug_in="minute") == set()
    with pytest.raises(InputError, match="use the plug-in rule minute"):
        rules(BY_MINUTE, schedule(), plug_in="event")


def test_a_stay_holds_its_plug_up_to_but_not_including_its_end():
    def with_c(*stay):
        return rules(BY_MINUTE, schedule(charge("c", *stay)))

    assert with_c(510, 512) == with_c(505, 505) == set()
    assert with_c(509, 512) == with_c(503, 504) == {"plug-conflict"}


def test_a_long_stay_conflicts_with_each_stay_inside_it():
    rows = schedule(first={"end_min": 510}, again=None, between={"end_min": 492})
    found = ebsp.check(BY_MINUTE, Schedule([*rows.activities, charge("c", 503, 504)]), "discontinuous")
    conflicts = [violation.message for violation in found if violation.rule == "plug-conflict"]
    assert conflicts == [
        f"buses a and {b} take plug 1 of C1 at {t}" for b, t in [("b", "08:10"), ("c", "08:23")]
    ]


@pytest.mark.parametrize("plug", [None, 1, 77])
def test_plugs_with_no_limit_have_no_conflicts(plug):
    rows = schedule(charge("c", 500.5, 505, plug=plug), again={"plug": plug})
    assert rules(INSTANCE.with_chargers(plugs=None), rows) == set()


def test_there_is_no_plug_0():
    assert rules(day(10, plugs=None), staying((480, 490), plug=0)) == {"unknown"}
    assert rules(day(10, plugs=0), staying((480, 490))) == {"unknown"}


def test_a_curve_holds_the_power_down_from_its_share_of_the_battery():
    # From 50 kWh: 5 minutes at the plug's 120 kW to 60%, then 25 minutes at 30 kW. The reserve moves no step.
    bus = {"curve": [(0, 300), (60, 30)], "reserve_kwh": 10}
    assert rules(day(62.5, bus, power_kw=120), staying((480, 510))) == set()
    assert rules(day(62.51, bus, power_kw=120), staying((480, 510))) == {"reserve"}
    charging = Charging(day(0, bus).bus_types[0], 120)
    assert charging.seconds_between(50, 72.5) == pytest.approx(1800)
    assert charging.level_after([-1, 99], 600).tolist() == pytest.approx([19, 100])


def test_heating_is_drawn_in_trips_and_deadheads_but_not_in_a_layover():
    moves = Deadheads.from_pairs({("D", "A"): (10, 0), ("A", "D"): (20, 0)})
    for km, broken in (35, set()), (35.01, {"reserve"}):  # 150 minutes at 6 kW are 15 kWh
        assert rules(day(km, {"aux_kw": 6}).replace(depot="D", deadheads=moves), staying()) == broken


@pytest.mark.parametrize(("energy_kwh", "broken"), [(0, set()), (44, set()), (44.01, {"reserve"})])
def test_a_measured_energy_replaces_both_rates(energy_kwh, broken):
    instance = day(500, {"aux_kw": 6})
    trips = [instance.trips[0], replace(instance.trips[1], energy_kwh=energy_kwh)]
    assert rules(instance.replace(trips=trips), staying()) == broken


def test_a_linked_trip_comes_next_on_the_same_bus():
    assert rules(linked("T1", "T5"), schedule()) == set()
    assert rules(linked("T3", "T5"), schedule()) == {"next-trip"}


def test_each_bus_drives_from_and_to_its_own_depot():
    assert rules(TWO_DEPOTS, at_depot("B")) == set()
    assert rules(TWO_DEPOTS, schedule()) == {"depot"}
    assert rules(TWO_DEPOTS, at_depot("X")) == rules(INSTANCE, at_depot("X")) == {"unknown"}
    for out_km, home_km in (0, 1), (1, 0):
        far = Deadheads.from_pairs({("B", "A"): (5, out_km), ("A", "B"): (5, home_km)})
        assert rules(TWO_DEPOTS.replace(deadheads=far), at_depot("A", T3={"depot": "B"})) == {"reserve"}


def test_a_depot_holds_as_many_buses_as_its_capacity():
    rows = at_depot("A", T3={"depot": "B"})
    assert rules(TWO_DEPOTS.replace(depots=[Depot("A", 2), Depot("B", 1)]), rows) == set()
    assert rules(TWO_DEPOTS.replace(depots=[Depot("A", 3), Depot("B", 0)]), rows) == {"capacity"}


def test_the_measures_under_the_minute_rule():
    moves = Deadheads.from_pairs({("D", "A"): (10, 3), ("A", "D"): (20, 4)})
    instance = day(10, {"cost_per_day": 100, "cost_per_km": 2}, setup_min=1).replace(
        depot="D", deadheads=moves
    )
    found = ebsp.measure(instance, staying((400, 402), (405, 406), (483, 485), (485, 488), (490, 495)))
    # It waits 3 minutes in the morning's pause, and 3 + 2 after a trip. Three stays give 1 + 4 + 4 kWh.
    assert (found.waiting_min, found.charged_kwh, found.deadhead_km) == (8, 9, 7)
    assert (found.intervals, found.interrupted_visits, found.of("cost")) == (4, 2, 100 + 2 * 67)


def test_the_command_takes_the_plug_in_rule_and_hints_at_it(tmp_path, capsys):
    ebsp.write_instance(day(10), tmp_path / "day")
    ebsp.write_schedule(staying((483, 493)), tmp_path / "schedule.csv")
    command = ["check", str(tmp_path / "day"), str(tmp_path / "schedule.csv")]
    assert main(command) == 1
    assert "keeps every rule of --plug-in minute" in capsys.readouterr().out
    assert main([*command, "--plug-in", "minute"]) == 0
