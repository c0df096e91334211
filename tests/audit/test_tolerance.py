"""Rounded times pass, and no tolerance lets through a day that could not be driven."""

import math
from dataclasses import replace

import pytest
from hand_schedules import INSTANCE, charge, schedule

import ebsp
from ebsp import Activity, BusType, Charger, Deadheads, Instance, Schedule, Trip


def broken(times_and_km, stays, plug_in=None, others=(), rival=None, **charger):
    """What one 100 kWh bus breaks on these trips and stays, at 10 kWh a minute. `others` add events."""
    trips = [Trip(f"T{n}", "1", "A", "A", *row) for n, row in enumerate([*times_and_km, *others])]
    chargers = [replace(Charger("C1", "A", 600), **charger)]
    instance = Instance(trips, Deadheads(), chargers, [BusType("standard", 100, 0, 1)], "A")
    rows = [
        Activity(
            t.trip_id if n >= len(times_and_km) else "a",
            "standard",
            "trip",
            t.trip_id,
            None,
            t.departure_min,
            t.arrival_min,
        )
        for n, t in enumerate(trips)
    ]
    rows += [charge("a", *stay) for stay in stays]
    rows += [charge(trips[-1].trip_id, *rival)] if rival else []
    return {violation.rule for violation in ebsp.check(instance, Schedule(rows), "discontinuous", plug_in)}


def test_sixty_rows_do_not_make_the_battery_larger():
    events = [(420, minute, 1) for minute in range(481, 540)]
    stays = [(minute, minute + 1) for minute in range(480, 540)]
    assert broken([(420, 480, 50), (540, 660, 100)], stays, others=events) == set()
    assert broken([(420, 480, 50), (540, 660, 100.001)], stays, others=events) == {"reserve"}


@pytest.mark.parametrize(("short_kwh", "rules"), [(5e-8, set()), (2e-7, {"reserve"})])
def test_the_checker_and_the_engine_draw_the_line_at_the_same_energy(short_kwh, rules):
    assert broken([(420, 480, 100 + short_kwh)], []) == rules
    alone = INSTANCE.replace(trips=[replace(INSTANCE.trips[0], distance_km=50 + short_kwh)])
    assert ebsp.solve(alone).status == ("infeasible" if rules else "optimal")


def test_a_shortfall_is_not_forgiven_at_each_stay():
    trips = [(420, 480, 100), *((481 + 10 * n, 490 + 10 * n, 10 + 6e-8) for n in range(3))]
    assert broken(trips, [(480 + 10 * n, 481 + 10 * n) for n in range(3)]) == {"reserve"}


def test_a_duty_has_one_allowance_for_rounded_ends():
    # Each stay should last 1.1234 minutes, and is written 0.0004 short.
    def with_stays(count):
        trips = [(420, 480, 50), *((485 + 10 * n, 490 + 10 * n, 11.234) for n in range(count))]
        stays = [(480 + 10 * n, 481.123 + 10 * n) for n in range(count)]
        return broken([*trips, (600, 660, 50)], stays)

    assert with_stays(1) == with_stays(2) == set()
    assert with_stays(3) == {"reserve"}


@pytest.mark.parametrize(("end_min", "rules"), [(481.123, set()), (481.122, {"reserve"})])
def test_an_end_within_rounding_of_a_full_battery_is_that_moment(end_min, rules):
    trips = [(475 + 10 * n, 480 + 10 * n, 11.234) for n in range(6)]
    stays = [(480 + 10 * n, end_min + 10 * n) for n in range(6)]
    assert broken([*trips, (600, 660, 100)], stays) == rules


def test_ends_just_past_a_second_lose_no_energy():
    trips = [(420, 480, 50), *((485 + 10 * n, 490 + 10 * n, 10.009) for n in range(5)), (600, 660, 50)]
    assert broken(trips, [(480 + 10 * n, 481.0009 + 10 * n) for n in range(5)]) == set()


@pytest.mark.parametrize("end_min", [481, 481.0009])
@pytest.mark.parametrize(
    ("departure_min", "limit", "rules"),
    [
        (490, {}, set()),
        (481, {}, {"reserve"}),
        (490, {"others": [(420, 481, 1)], "rival": (481, 485)}, {"reserve"}),
        (490, {"plug_in": "minute"}, {"reserve"}),
        (490, {"plugs": None}, set()),
        (490, {"plugs": None, "closes_min": 481}, {"reserve"}),
    ],
)
def test_the_allowance_ends_when_the_bus_must_give_up_the_plug(end_min, departure_min, limit, rules):
    assert broken([(420, 480, 50), (departure_min, 540, 60.005)], [(480, end_min)], **limit) == rules


@pytest.mark.parametrize(("end_min", "rules"), [(481, {"reserve"}), (481.0005, set())])
def test_a_stay_may_run_a_hair_into_an_event_that_no_other_bus_takes(end_min, rules):
    assert broken([(420, 480, 50), (490, 540, 60.005)], [(480, end_min)], others=[(420, 481, 1)]) == rules


def test_an_early_start_gains_nothing():
    assert broken([(420, 480, 50), (481, 540, 60.005)], [(479.9991, 481)]) == {"reserve"}


def test_a_time_counts_as_its_second_or_as_the_timetables():
    assert broken([(420.004, 480.337, 1)], [(480.333, 490)]) == set()
    assert broken([(420, 480, 1), (490, 500, 1)], [(480, 490.002)]) == {"connection"}


def test_a_bus_is_never_in_conflict_with_itself():
    assert broken([(420, 480, 1)], [(480, 482), (482, 484)]) == set()
    assert broken([(420, 480, 1)], [(480, 482), (480, 484)]) == {"connection"}


@pytest.mark.parametrize("end_min", [math.nan, math.inf, 1e308])
def test_a_time_that_is_no_number_is_named(end_min):
    found = ebsp.check(INSTANCE, schedule(charge("c", 540, end_min)), "discontinuous")
    assert [violation.rule for violation in found] == ["timetable"]
