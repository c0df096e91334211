from dataclasses import replace

import pytest
from hand_schedules import BROKEN, INSTANCE, charge, schedule, trip
from random_instances import random_instance

import ebsp
from ebsp import Schedule, check_equations


def broken(instance, rows, charging="discontinuous"):
    return [violation.rule for violation in check_equations(instance, rows, charging)]


def test_a_valid_schedule_keeps_every_equation():
    assert broken(INSTANCE, schedule()) == []


@pytest.mark.parametrize(
    ("rule", "equations"),
    [
        ("coverage", ["(2)"]),
        ("bus-type", ["(4)", "(22)", "(27)"]),
        ("availability", ["availability"]),
        ("connection", ["(2)", "(4)", "(20)"]),
        ("reserve", ["(7)", "(24)"]),
        ("event-start", ["(21)"]),
        ("plug-conflict", ["(26)"]),
        ("one-plug", ["(27)", "(31)"]),
        ("pause", ["(5)", "(23)"]),
    ],
)
def test_a_broken_rule_is_a_broken_equation(rule, equations):
    found = broken(*BROKEN[rule])
    assert set(equations) <= set(found)
    assert found == sorted(found, key=lambda label: label.strip("()").zfill(2))


def test_a_violation_says_where_and_by_how_much():
    violation = check_equations(*BROKEN["reserve"])[0]
    assert str(violation) == "(7): off by 1 for trip T5"


def test_charging_past_the_departure_breaks_17():
    assert broken(INSTANCE, schedule(again={"end_min": 515})) == ["(17)"]


def test_charging_backwards_breaks_13():
    assert "(13)" in broken(INSTANCE, schedule(charge("c", 540, 535)))


def test_a_trip_served_twice_takes_an_arc_twice():
    assert {"(2)", "(20)"} <= set(broken(INSTANCE, schedule(trip("d", "T3"))))


def test_an_empty_schedule_lists_a_few_rows_and_counts_the_rest():
    (violation,) = check_equations(INSTANCE, Schedule(()))
    assert (violation.rule, violation.message.endswith("; and 2 more")) == ("(2)", True)


@pytest.mark.parametrize("change", [{"ref": "T9"}, {"bus_type": "tram"}])
def test_a_name_that_the_instance_lacks_is_bad_input(change):
    with pytest.raises(ebsp.InputError, match=r"no variable for this: .*('T9'|'tram')"):
        check_equations(INSTANCE, schedule(T5=change))


@pytest.mark.parametrize("seed", range(1, 24, 2))
def test_solved_schedules_keep_the_equations_even_with_rounded_times(seed):
    instance = random_instance(seed).with_buses(available=None).with_chargers(power_kw=79.8)
    solved = ebsp.solve(instance, charging="discontinuous", engine="milp", polish=False).schedule
    rounded = Schedule([replace(row, end_min=round(row.end_min, 3)) for row in solved.activities])
    assert broken(instance, solved) == broken(instance, rounded) == []
    assert ebsp.check(instance, rounded, "discontinuous") == []
