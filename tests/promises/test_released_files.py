"""What users stored with a release opens whole. `record.py` wrote these files with that release."""

import csv
import json
import shutil
from pathlib import Path

import openpyxl
import pytest
from record import town

import ebsp
from ebsp import cli

RELEASED = Path(__file__).parent / "fa8ae72"


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("name", ["town", "town.xlsx"])
def test_an_instance_opens_whole_with_no_notice(name, caplog):
    instance = ebsp.read_instance(RELEASED / name)
    assert instance == town()
    assert (instance.depot, instance.plug_in_rule()) == ("Depot", "event")
    assert not caplog.records


@pytest.mark.parametrize("name", ["town", "five-trips"])
def test_a_folder_with_no_new_rule_is_written_byte_for_byte_the_same(tmp_path, name):
    ebsp.write_instance(ebsp.read_instance(RELEASED / name), tmp_path)
    assert contents(tmp_path) == contents(RELEASED / name)


def test_a_workbook_with_no_new_rule_is_written_cell_for_cell_the_same(tmp_path):
    def cells(folder):
        return [(sheet.title, list(sheet.values)) for sheet in openpyxl.load_workbook(folder / "town.xlsx")]

    ebsp.write_instance(town(), tmp_path / "town.xlsx")
    assert cells(tmp_path) == cells(RELEASED)


def test_a_result_opens_whole_and_is_written_with_all_that_it_had(tmp_path):
    result = ebsp.read_result(RELEASED / "result")
    assert (result.status, result.buses, result.plug_in, result.proof) == ("optimal", 1, "event", None)
    ebsp.write_result(result, tmp_path)
    old, new = (
        json.loads((folder / "result.json").read_bytes()) for folder in (RELEASED / "result", tmp_path)
    )
    assert new.items() >= old.items()
    old, new = (rows_of(folder / "schedule.csv") for folder in (RELEASED / "result", tmp_path))
    assert [list(row.items())[: len(old[0])] for row in new] == [list(row.items()) for row in old]


def test_a_result_is_still_checked_measured_and_drawn(tmp_path):
    result = ebsp.read_result(RELEASED / "result")
    assert cli.main(["check", str(RELEASED / "town.xlsx"), str(RELEASED / "result" / "schedule.csv")]) == 0
    assert ebsp.measure(town(), result.schedule).deadhead_km == pytest.approx(result.deadhead_km)
    ebsp.write_plan(town(), result, tmp_path / "plan.html")
    assert "Lakeside" in (tmp_path / "plan.html").read_text(encoding="utf-8")


def test_each_job_of_a_batch_opens_and_passes_the_checker():
    for row in rows_of(RELEASED / "batch" / "runs.csv"):
        job = RELEASED / "batch" / row["job"]
        result = ebsp.read_result(job)
        assert result.buses == {"continuous": 4, "discontinuous": 3}[row["charging"]]
        assert ebsp.check(ebsp.read_instance(job / "instance"), result.schedule, row["charging"]) == []


def test_a_batch_resumes_with_every_job_and_cell_as_it_was(tmp_path):
    copy = Path(shutil.copytree(RELEASED, tmp_path / "copy"))
    runs = ebsp.run_batch(copy / "grid.yaml", copy / "batch", workers=1)
    assert list(runs["buses"]) == [4, 3]
    assert contents(copy / "batch" / "jobs") == contents(RELEASED / "batch" / "jobs")
    for old, new in zip(*(rows_of(root / "batch" / "runs.csv") for root in (RELEASED, copy)), strict=True):
        assert new.items() >= old.items()
