import json
from dataclasses import replace

import numpy as np
import pytest

import ebsp
from ebsp import Activity, InputError, Result, Schedule
from ebsp.files.results import read_proof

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
        (json.dumps({"format_version": 1, "status": "Optimal."}), "status must be one of"),
        (json.dumps({"format_version": 1, "buses": "3"}), "buses must be a number"),
        (json.dumps({"format_version": 1}), "incomplete.*status"),
    ],
)
def test_a_broken_result_is_bad_input(tmp_path, text, message):
    (tmp_path / "result.json").write_text(text)
    with pytest.raises(InputError, match=message):
        ebsp.read_result(tmp_path)


PROOF = {"format_version": 1, "bound": np.int64(1), "cover": {"ends": ["東町"], "starts": []}}


def test_the_proof_is_stored_beside_the_result_and_goes_with_it(tmp_path):
    ebsp.write_result(replace(RESULT, plug_in="minute", proof=PROOF), tmp_path)
    result = ebsp.read_result(tmp_path)
    assert (result.plug_in, result.proof) == ("minute", PROOF)
    assert " " not in (tmp_path / "proof.json").read_text(encoding="utf-8")
    ebsp.write_result(RESULT, tmp_path)
    assert ebsp.read_result(tmp_path).proof is None


@pytest.mark.parametrize(
    "text", ["", '{"format_version": 1, "tree": {', "[]", "[" * 10**5, '{"format_version": 2}'], ids=range(5)
)
def test_a_damaged_proof_is_an_error_only_for_those_who_ask_for_it(tmp_path, caplog, text):
    ebsp.write_result(RESULT, tmp_path)
    (tmp_path / "proof.json").write_text(text)
    result = ebsp.read_result(tmp_path)
    assert (result, result.proof) == (RESULT, None)
    assert "without its proof" in caplog.text
    with pytest.raises(InputError, match=r"proof\.json"):
        read_proof(tmp_path)


def test_the_depot_is_the_last_column_and_a_plug_may_be_empty(tmp_path):
    schedule = Schedule([Activity("1", "solo", "charge", "C1", None, 40, 55, depot="007")])
    ebsp.write_schedule(schedule, path := tmp_path / "schedule.csv")
    assert [line.rpartition(",")[2] for line in path.read_text().splitlines()] == ["depot", "007"]
    assert ebsp.read_schedule(path) == schedule


def test_a_schedule_may_have_units_and_gets_a_notice_of_unknown_columns(tmp_path, caplog):
    text = "bus,bus_type,activity,ref,plug,start_min,end_min,depo\n,,,,,min,h,\n1,a,trip,T1,,600 s,1.5,A\n"
    (path := tmp_path / "schedule.csv").write_text(text)
    assert ebsp.read_schedule(path).activities == (Activity("1", "a", "trip", "T1", None, 10, 90),)
    assert "schedule.csv: the column 'depo' is ignored; did you mean depot?" in caplog.text


def test_minutes_since_1970_are_refused(tmp_path):
    text = "bus,bus_type,activity,ref,plug,start_min,end_min\n1,a,trip,T1,,29540400,29540460\n"
    (path := tmp_path / "schedule.csv").write_text(text)
    with pytest.raises(InputError, match="row 2: start_min '29540400' is no time of the service day"):
        ebsp.read_schedule(path)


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
