import math

import matplotlib
import pytest
from brute_force import brute_force
from IPython.display import DisplayHandle

import ebsp
from ebsp.course.cases import case
from ebsp.course.duty_model import Column, all_columns, solve_master
from ebsp.course.exercises import EXERCISES, check_answer
from ebsp.course.explorer import Explorer

matplotlib.use("Agg")


@pytest.mark.parametrize(
    ("exercise", "answer", "hint"),
    [
        ("1.1", [["T1", "T2", "T5"], ["T3", "T6"], ["T4"]], "T2 still follows T1"),
        ("1.1", [["T1", "T3", "T5"], ["T2", "T6"], ["T4"]], "cannot drive T5 after T3"),
        ("1.1", [[f"T{n}"] for n in range(1, 7)], "fewer buses will do"),
        ("1.1", [["T1"]], "each trip once"),
        ("1.2", ["T2", "T3", "T5"], "both T2 and T5"),
        ("1.2", ["T2", "T3", "T3"], "a larger such set"),
        ("1.3", 10, "too slow"),
        ("1.3", 4, "slower road"),
        ("2.1", 45, "reserve"),
        ("2.1", 5, "reserve"),
        ("2.1", 56, "with less"),
        ("2.2", 50, "break the row"),
        ("2.2", 65, "a smaller one"),
        ("3.1", ["08:00", "08:10"], "bus of T2"),
        ("3.2", 119, "too little"),
        ("3.2", 121, "so does less"),
        ("3.3", [5], "breaks more"),
        ("3.3", [3, 5, 23], "keeps (3)"),
        ("4.1", 0.5, "into (9)"),
        ("4.2", 8, "longest duty"),
        ("4.3", lambda prices, columns: columns[0], "worth more"),
        ("4.3", lambda prices, columns: None, "worth more"),
        ("5.1", ["T5", "T6"], "touched by the start of T6"),
        ("5.1", ["T3", "T4"], "cannot drive T4 after T3"),
        ("5.1", ["T3"], "two trips"),
        ("5.2", [5, 3], "really need"),
        ("5.2", [8, 3], "round up"),
        ("5.3", {"T1": 1, "T3": 1, "T4": 1}, "add up to 3"),
        ("5.3", {"T1": 1, "C1/1 08:10": 9}, "0 or negative"),
        ("5.3", {"T9": 1}, "The trips and events are"),
        ("5.3", {}, "more than 0"),
    ],
)
def test_a_wrong_answer_gets_a_hint(exercise, answer, hint):
    feedback = check_answer(exercise, answer)
    assert not feedback
    assert hint in feedback.message


def test_a_students_model_must_forbid_all_early_charging_and_nothing_else():
    model = ebsp.Model(case("shuttle"))
    assert "still charge early" in check_answer("2.3", model).message
    assert "also forbid" in check_answer("2.3", model.subject_to(model.uses(variable="y") == 0)).message
    assert "Leave the paper's families" in check_answer("2.3", model.without(3)).message


@pytest.mark.parametrize("exercise", EXERCISES)
def test_an_answer_of_the_wrong_kind_is_told_the_right_kind(exercise):
    assert "The answer is" in check_answer(exercise, "three").message
    assert "not answered" in check_answer(exercise, ...).message


@pytest.mark.parametrize("name", ["rivals", "short-stop", "long-stop", "six-trips"])
def test_the_duty_lp_is_a_valid_bound_and_its_prices_prove_it(name):
    columns = all_columns(case(name))
    master = solve_master(columns)
    assert math.ceil(master.buses - 1e-6) == brute_force(case(name)).buses
    assert sum(master.prices.values()) == pytest.approx(master.buses)
    assert max(map(master.worth, columns)) == pytest.approx(1)


def test_the_duty_model_refuses_what_it_cannot_do():
    with pytest.raises(ebsp.InputError, match="only for 10 trips"):
        all_columns(ebsp.example("town"))
    with pytest.raises(ebsp.InputError, match="no mix"):
        solve_master([Column(("T1",), ("event",)), Column(("T2",), ("event",))])


def test_each_control_of_the_explorer_redraws_the_answer(monkeypatch):
    titles = []
    monkeypatch.setattr(DisplayHandle, "update", lambda _, picture: titles.append(picture.alt))
    explorer = Explorer(ebsp.example("pause-saves-a-bus"))
    explorer.charging.value = "discontinuous"
    explorer.power_kw.value = 30
    explorer.plugs.value = 0
    explorer.battery_kwh.value = 40
    assert titles == [
        "50 kWh, 1 × 60 kW, discontinuous: 3 buses (proven)",
        "50 kWh, 1 × 30 kW, discontinuous: 4 buses (proven)",
        "50 kWh, 0 × 30 kW, discontinuous: 4 buses (proven)",
        "40 kWh, 0 × 30 kW, infeasible",
    ]
