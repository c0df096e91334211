"""A schedule to begin from, given to either engine."""

import json
from dataclasses import replace
from pathlib import Path
from random import Random

import pytest
from brute_force import optimum_and_schedule
from ruled_instances import plug_in_rules, ruled_instance
from seeds import seeds

import ebsp
from ebsp import Activity, BusType, Charger, Deadheads, Instance, Schedule, Trip
from ebsp.cli import main
from ebsp.core.options import CHARGING_MODELS, ENGINES
from ebsp.files.schedules import write_schedule

FOLDER = Path(__file__).parents[1] / "cases" / "pause-saves-a-bus"
PAUSE = ebsp.read_instance(FOLDER)
NO_TIME = 1e-9


def trip_row(bus, trip, bus_type="bus"):
    return Activity(bus, bus_type, "trip", trip.trip_id, None, trip.departure_min, trip.arrival_min)


ONE_BUS_A_TRIP = Schedule([trip_row(t.trip_id, t, PAUSE.bus_types[0].bus_type) for t in PAUSE.trips])
WITH_A_PAUSE = optimum_and_schedule(PAUSE, "discontinuous")[1]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("form", [None, Path, str])
def test_with_no_time_the_start_is_the_answer(tmp_path, engine, form):
    write_schedule(WITH_A_PAUSE, tmp_path / "start.csv")
    start = form(tmp_path / "start.csv") if form else WITH_A_PAUSE
    assert (
        ebsp.solve(PAUSE, charging="discontinuous", engine=engine, start=start, time_limit=NO_TIME).buses == 3
    )


@pytest.mark.parametrize("engine", ENGINES)
def test_a_poor_start_is_improved(engine):
    result = ebsp.solve(PAUSE, engine=engine, start=ONE_BUS_A_TRIP)
    assert (result.status, result.buses) == ("optimal", 4)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_broken_start_is_refused_with_its_rule(tmp_path, engine):
    with pytest.raises(ebsp.InputError, match="the start breaks the rule coverage"):
        ebsp.solve(PAUSE, engine=engine, start=Schedule(ONE_BUS_A_TRIP.activities[1:]))
    write_schedule(WITH_A_PAUSE, tmp_path / "start.csv")
    with pytest.raises(ebsp.InputError, match=r"start\.csv breaks the rule pause"):
        ebsp.solve(PAUSE, engine=engine, start=tmp_path / "start.csv")


@pytest.mark.parametrize("seed", seeds(60))
def test_any_valid_schedule_will_do_under_mixed_rules(seed):
    instance, rng = ruled_instance(seed), Random(seed)
    rules = {"charging": rng.choice(CHARGING_MODELS), "plug_in": rng.choice(plug_in_rules(instance))}
    optimum, start = optimum_and_schedule(instance, **rules)
    if optimum:
        result = ebsp.solve(instance, start=start, time_limit=NO_TIME, polish=False, **rules)
        assert result.lower_bound <= result.buses == optimum.buses


@pytest.mark.parametrize("engine", ENGINES)
def test_a_start_may_end_a_stay_a_hair_into_an_event(engine):
    times_and_km = (420, 480, 50), (490, 540, 60.005), (420, 481, 100)
    trips = [Trip(f"T{n}", "", "A", "A", *row) for n, row in enumerate(times_and_km)]
    instance = Instance(trips, Deadheads(), [Charger("C", "A", 600)], [BusType("bus", 100, 0, 1)], "A")
    rows = [*map(trip_row, "aab", trips), Activity("a", "bus", "charge", "C", 1, 480, 481.0005)]
    assert ebsp.solve(instance, engine=engine, start=Schedule(rows), time_limit=NO_TIME).buses == 2


def test_a_start_may_use_more_plugs_than_there_are_trips():
    roads = Deadheads.from_pairs({("D", "A"): (60, 60), ("A", "D"): (60, 60)})
    trip, charger = Trip("T", "", "A", "A", 400, 500, 80), Charger("C", "A", 600, plugs=9)
    instance = Instance([trip], roads, [charger], [BusType("bus", 100, 0, 1)], "D")
    morning = Activity("a", "bus", "charge", "C", 4, 390, 400)
    start = Schedule([morning, trip_row("a", trip), replace(morning, plug=9, start_min=500, end_min=510)])
    assert ebsp.solve(instance, plug_in="minute", start=start).buses == 1


def test_the_command_takes_a_start_and_a_plug_in_rule(tmp_path, capsys):
    write_schedule(WITH_A_PAUSE, tmp_path / "start.csv")
    command = ["solve", str(FOLDER), "--out", str(tmp_path / "plan"), "--start", str(tmp_path / "start.csv")]
    assert main([*command, "--plug-in", "minute", "--charging", "discontinuous", "--time-limit", "1e-9"]) == 0
    result = json.loads((tmp_path / "plan/result.json").read_text(encoding="utf-8"))
    assert (result["buses"], result["plug_in"]) == (3, "minute")
    assert main(command) == 2
    assert "start.csv breaks the rule pause" in capsys.readouterr().err
