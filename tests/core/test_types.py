import math
import pickle
from dataclasses import FrozenInstanceError, replace

import pytest
from brute_force import brute_force
from hand_schedules import INSTANCE, schedule
from random_instances import random_instance

import ebsp
from ebsp import Deadheads, InputError
from ebsp.core.clock import clock


def with_trip(**changes):
    return INSTANCE.replace(trips=[replace(INSTANCE.trips[0], **changes), *INSTANCE.trips[1:]])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: INSTANCE.replace(trips=[]), "no trips"),
        (lambda: INSTANCE.replace(bus_types=[]), "no bus type"),
        (lambda: with_trip(trip_id="T2"), "trip 'T2' is listed 2 times"),
        (lambda: with_trip(arrival_min=30), "arrival 00:30 is before departure 06:40"),
        (lambda: with_trip(arrival_min=400), "arrival equals departure"),
        (lambda: with_trip(departure_min=math.nan), "departure must be a number"),
        (lambda: with_trip(distance_km=-1), "distance_km must be a number of at least 0"),
        (lambda: with_trip(to_stop="B"), "no deadhead from 'B' to 'A'"),
        (lambda: INSTANCE.with_chargers(power_kw=0), "power_kw must be above 0"),
        (lambda: INSTANCE.with_chargers(plugs=1.5), "plugs must be a whole number"),
        (lambda: INSTANCE.with_buses(reserve_kwh=50), "must be above reserve_kwh"),
        (lambda: INSTANCE.with_buses(available=-1), "available must be a whole number"),
        (lambda: Deadheads.from_pairs({("A", "B"): (-1, 0)}), "at least 0"),
        (lambda: Deadheads.from_pairs({("A", "B"): (1, math.nan)}), "both its minutes and its distance"),
        (lambda: ebsp.example("city"), "must be one of town, pause-saves-a-bus"),
    ],
)
def test_bad_input_is_refused_with_its_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_all_faults_come_at_once():
    with pytest.raises(InputError) as error:
        INSTANCE.with_buses(kwh_per_km=-1, reserve_kwh=60)
    assert len(error.value.faults) == 2
    assert pickle.loads(pickle.dumps(error.value)).faults == error.value.faults


def test_an_instance_is_an_immutable_value():
    town = ebsp.example("town")
    copy = pickle.loads(pickle.dumps(town.replace(name="other")))
    assert (copy, hash(copy)) == (town, hash(town))
    assert town != town.with_chargers(plugs=2)
    with pytest.raises(FrozenInstanceError):
        town.depot = "Station"
    with pytest.raises(ValueError, match="read-only"):
        town.deadheads.km[0, 1] = 0


def test_deadheads_have_a_direction_and_a_stop_to_itself_is_free_unless_listed():
    moves = Deadheads.from_pairs({("A", "B"): (5, 2), ("B", "B"): (1, 0)})
    assert [moves.get(*pair) for pair in ("AB", "BA", "AA", "BB", "ZZ")] == [
        (5, 2),
        None,
        (0, 0),
        (1, 0),
        (0, 0),
    ]


@pytest.mark.parametrize(
    ("minutes", "text"),
    [(307, "05:07"), (1505, "25:05"), (0.5, "00:00:30"), (59.9999, "01:00"), (-5, "-00:05")],
)
def test_clock(minutes, text):
    assert clock(minutes) == text


def test_a_schedule_groups_its_rows_by_bus_in_order_of_time():
    backwards = ebsp.Schedule(schedule().activities[::-1])
    assert backwards.buses == 3
    assert [row.ref for row in backwards.duties()["a"]] == ["T1", "C1", "C1", "T5"]
    assert backwards.to_frame()["plug"].count() == 3


def test_names_stay_text_in_a_notebook():
    for shown in (INSTANCE.replace(name="<b>"), schedule(T3={"bus": "<b>"})):
        assert "&lt;b&gt;" in shown._repr_html_()
        assert "<b>" not in shown._repr_html_()


def test_a_result_prints_its_fleet_and_its_bound():
    result = ebsp.solve(INSTANCE, engine="milp", objective="energy", polish=False)
    assert repr(result) == "Result(status='optimal', buses=4, lower_bound=4)"
    assert result.fleet_proven
    assert not replace(result, lower_bound=3).fleet_proven
    assert "0 kWh, bound 0" in str(result)
    assert "0 kWh, bound 0" in result._repr_html_()


def test_the_five_trip_example_is_the_reference_case(request):
    assert ebsp.read_instance(request.config.rootpath / "tests/cases/pause-saves-a-bus") == INSTANCE


def test_the_charger_saves_the_town_buses():
    town = ebsp.example("town")
    charged, uncharged = (ebsp.solve(i, polish=False) for i in (town, town.replace(chargers=[])))
    assert charged.buses < uncharged.lower_bound


def test_brute_force_knows_the_five_trip_case():
    assert brute_force(INSTANCE, "continuous").buses == 4
    assert brute_force(INSTANCE, "discontinuous", "waiting") == (3, 10)


def test_the_random_instances_cover_what_they_promise():
    instances = [random_instance(seed) for seed in range(60)]
    optima = [brute_force(instance) for instance in instances]

    def share_changed(change, charging="continuous"):
        changed = (brute_force(change(instance), charging) for instance in instances)
        return sum(a != b for a, b in zip(optima, changed, strict=True)) / len(instances)

    assert 0.05 < optima.count(None) / len(optima) < 0.3
    assert share_changed(lambda instance: instance.replace(chargers=[])) > 0.3
    assert share_changed(lambda instance: instance.with_chargers(plugs=2)) > 0.1
    assert share_changed(lambda instance: instance, "discontinuous") > 0.05
    assert any(len(instance.bus_types) == 2 for instance in instances)
