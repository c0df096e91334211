import json
from dataclasses import replace

import pytest

import ebsp
from ebsp import Activity, InputError, Result, Schedule

SCHEDULE = Schedule(
    [
        Activity("1", "=solo", "deadhead", "", None, -5.5, 10, "D", "-A", 50, 48),
        Activity("1", "=solo", "trip", "007", None, 10, 40, "-A", "B", 48, 20),
        Activity("1", "=solo", "charge", "東町", 2, 40, 55.125, "B", "B", 20, 35.123456789),
    ]
)
RESULT = Result(
    status="optimal",
    buses=1,
    lower_bound=1,
    seconds=0.25,
    deadhead_km=2.0,
    charged_kwh=15.1,
    charging="continuous",
    engine="auto",
    objective="deadhead",
    objective_value=2.0,
    objective_bound=2.0,
    time_limit=None,
    seed=3,
    versions={"ebsp": "1.0"},
    schedule=SCHEDULE,
)


def test_a_result_comes_back_as_it_was(tmp_path):
    ebsp.write_result(RESULT, tmp_path / "new")
    assert ebsp.read_result(tmp_path / "new") == RESULT


def test_a_result_without_a_schedule_removes_the_old_one(tmp_path):
    ebsp.write_result(RESULT, tmp_path)
    failed = replace(RESULT, status="infeasible", buses=None, schedule=None)
    ebsp.write_result(failed, tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["result.json"]
    assert ebsp.read_result(tmp_path) == failed


def test_the_first_format_still_opens_and_unknown_keys_are_passed_over(tmp_path):
    (tmp_path / "result.json").write_text(
        """{"format_version": 1, "status": "unknown", "buses": null, "lower_bound": 7, "seconds": 1.0,
        "deadhead_km": null, "charged_kwh": null, "charging": "continuous", "engine": "milp",
        "objective": "fleet", "time_limit": 1.0, "seed": 0, "added_later": true}"""
    )
    assert ebsp.read_result(tmp_path).lower_bound == 7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "not valid JSON"),
        ("[]", "no format_version"),
        (json.dumps({"format_version": 2}), "later release"),
        (json.dumps({"format_version": 1}), "incomplete.*status"),
    ],
)
def test_a_broken_result_is_bad_input(tmp_path, text, message):
    (tmp_path / "result.json").write_text(text)
    with pytest.raises(InputError, match=message):
        ebsp.read_result(tmp_path)


def test_seven_columns_are_enough_in_any_dialect(tmp_path):
    text = """My plan
Bus;Bus Type;Activity;Ref;Plug;Start min;End min
1;solo;deadhead;;;;
1;solo;Trip;007;;0:10;40

1;solo;charge;C1;2,0;40;55,125
"""
    (path := tmp_path / "schedule.csv").write_text(text, encoding="utf-16")
    assert ebsp.read_schedule(path).activities == (
        Activity("1", "solo", "trip", "007", None, 10, 40),
        Activity("1", "solo", "charge", "C1", 2, 40, 55.125),
    )


def test_all_faults_of_a_schedule_come_at_once(tmp_path):
    text = "bus,bus_type,activity,ref,plug,start_min,end_min\n1,a,trip,T1,,soon,9\n1,a,charge,,1,9,10\n"
    (path := tmp_path / "schedule.csv").write_text(text)
    with pytest.raises(InputError) as error:
        ebsp.read_schedule(path)
    assert error.value.faults == (
        "schedule.csv, row 2: start_min 'soon' is not a number",
        "schedule.csv, row 3: ref must not be empty",
    )
