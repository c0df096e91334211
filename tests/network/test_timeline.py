"""Duties, the schedules that they become, and the measures of those."""

import pytest
from random_instances import random_instance

import ebsp
from ebsp import Deadheads
from ebsp.audit.measures import Measures
from ebsp.core.options import SECOND_OBJECTIVES
from ebsp.course.cases import case
from ebsp.course.duty_model import every_day
from ebsp.network.builder import build_network
from ebsp.network.duty import Duty, Visit, has_energy
from ebsp.network.objectives import build_objective, duty_cost
from ebsp.network.timeline import to_schedule
from ebsp.network.trimming import trim

PAUSE = ebsp.example("pause-saves-a-bus")
NET = build_network(PAUSE)
FLEET = build_objective(NET, "fleet")
T1, T3, T2, T4, T5 = range(5)  # in order of departure; the events start at 8:00, 8:10, 8:20, 9:00 and 9:40


def duty(*trips, events=()):
    """With one visit, after the first trip."""
    return Duty(0, trips, (None, Visit(0, 0, events) if events else None, *[None] * (len(trips) - 1)))


def charges(instance, *duties):
    rows = to_schedule(instance, build_network(instance), duties).activities
    return [(r.start_min, r.end_min, r.kwh_before, r.kwh_after) for r in rows if r.activity == "charge"]


def test_the_network_knows_which_events_each_trip_can_reach():
    assert (NET.slot_start_s / 60).tolist() == [480, 490, 500, 540, 580]
    assert NET.first_slot[:, 0].tolist() == [0, 2, 1, 4, 3, 0]
    assert NET.last_slot[:, 0].tolist() == [-1, -1, -1, 2, 2, 4]


def test_a_pause_gives_two_rows_and_consecutive_events_one():
    assert charges(PAUSE, duty(T1, T5, events=(0, 2))) == [(480, 490, 0, 10), (500, 510, 10, 20)]
    assert charges(PAUSE, duty(T1, T5, events=(0, 1))) == [(480, 500, 0, 20)]


def test_a_bus_unplugs_once_it_has_enough_for_its_day():
    assert charges(PAUSE.with_chargers(power_kw=240), duty(T1, T5, events=(0, 2))) == [(480, 485, 0, 20)]


def test_charging_stops_at_the_departure():
    assert not has_energy(NET, duty(T1, T5, events=(2,)))


def test_trim_drops_what_is_not_needed_and_no_more():
    assert trim(NET, duty(T1, T5, events=(0, 1, 2)), FLEET) == duty(T1, T5, events=(0, 1))
    assert trim(NET, duty(T1, T5, events=(0, 2)), FLEET) == duty(T1, T5, events=(0, 2))
    assert trim(NET, duty(T2, T5, events=(1, 2)), FLEET) == duty(T2, T5)


def test_trim_keeps_a_visit_that_is_the_only_way_in_time():
    trips = [ebsp.Trip("in", "1", "B", "B", 420, 480, 1), ebsp.Trip("out", "1", "C", "C", 490, 500, 1)]
    moves = {(a, b): (5 if "A" in (a, b) else 60, 1) for a in "ABC" for b in "ABC" if a != b}
    instance = PAUSE.replace(trips=trips, deadheads=Deadheads.from_pairs(moves))
    net, detour = build_network(instance), duty(0, 1, events=(0,))
    assert trim(net, detour, FLEET) == detour
    assert ebsp.check(instance, to_schedule(instance, net, [detour])) == []


def test_deadheads_leave_the_depot_just_in_time():
    instance = case("far-depot")
    rows = to_schedule(instance, build_network(instance), [duty(1, events=(1,))]).activities
    assert [(r.activity, r.start_min, r.end_min, r.to_stop, r.kwh_after) for r in rows] == [
        ("deadhead", 425, 455, "A", 30),
        ("trip", 455, 485, "A", 20),
        ("charge", 485, 495, "A", 30),
        ("deadhead", 495, 525, "B", 10),
    ]


def test_measures_by_hand():
    schedule = to_schedule(PAUSE, NET, [duty(T1, T5, events=(0, 2)), duty(T2, T4, events=(1,)), duty(T3)])
    assert ebsp.measure(PAUSE, schedule) == Measures(
        deadhead_km=0,
        charged_kwh=30,
        waiting_min=10,
        intervals=3,
        multi_interval_visits=1,
        interrupted_visits=1,
    )


def test_waiting_counts_the_queue_before_the_first_event():
    queues = duty(T1, T5, events=(1, 2))
    assert (
        duty_cost(NET, build_objective(NET, "waiting"), queues)
        == ebsp.measure(PAUSE, to_schedule(PAUSE, NET, [queues])).waiting_min
        == 10
    )


@pytest.mark.parametrize("seed", range(16))
def test_the_checker_and_the_measures_agree_with_the_network_on_any_duty(seed):
    instance = random_instance(seed).with_buses(available=None)
    net = build_network(instance)
    days = list(every_day(net))
    for day in days[:: 1 + len(days) // 60]:
        rules = {violation.rule for violation in ebsp.check(instance, to_schedule(instance, net, [day]))}
        assert rules - {"coverage"} == (set() if has_energy(net, day) else {"reserve"})
        for name in SECOND_OBJECTIVES if has_energy(net, day) else ():
            objective = build_objective(net, name)
            trimmed = trim(net, day, objective)
            measured = ebsp.measure(instance, to_schedule(instance, net, [trimmed])).of(name)
            assert measured == pytest.approx(duty_cost(net, objective, trimmed))
            assert measured <= duty_cost(net, objective, day) + 1e-6
