"""The columns and files of an operator's rules."""

from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest
from sample_files import EXPECTED, FILES, faults_of, save, workbook

import ebsp
from ebsp import BusType, Charger, Depot

RULES = {
    "trips": """trip_id,line,from_stop,to_stop,departure,arrival,distance_km,energy_kwh,next_trip
007,1,Žilina,Vlčince,05:07,05:40,12.5,0,NA
NA,1,Vlčince,Žilina,13:00,13:30:30,1.125,,
3,2,Žilina,Žilina,23:50,25:10,8,11.5,
""",
    "chargers": """charger_id,stop,power_kw,plugs,setup_min,min_stay_min,opens,closes
C1,Žilina,22.5,2,1.5,8,05:00,26:30
C2,Vlčince,50,,0,,,
C3,Vlčince,50,0,,,,
""",
    "buses": """bus_type,battery_kwh,reserve_kwh,kwh_per_km,available,aux_kw,cost_per_day,cost_per_km
solo,200,20,1.25,,5,250,0.4
long,300,30,1.5,3,,,
""",
    "depots": "stop,capacity\nŽilina,4\nVlčince,\n",
    "curves": "bus_type,from_percent,max_kw\nsolo,80,60\nlong,0,450\nsolo,0,150\n",
    "lines": "line,bus_type\n1,solo\n1,long\n2,long\n",
}
RULED = EXPECTED.replace(
    trips=[
        replace(EXPECTED.trips[0], energy_kwh=0, next_trip="NA"),
        EXPECTED.trips[1],
        replace(EXPECTED.trips[2], energy_kwh=11.5),
    ],
    chargers=[
        Charger("C1", "Žilina", 22.5, 2, 1.5, 8, 300, 1590),
        Charger("C2", "Vlčince", 50, None, setup_min=0),
        Charger("C3", "Vlčince", 50, 0),
    ],
    bus_types=[
        BusType("solo", 200, 20, 1.25, None, 5, 250, 0.4, ((0, 150), (80, 60))),
        BusType("long", 300, 30, 1.5, 3, curve=((0, 450),)),
    ],
    depots=[Depot("Žilina", 4), Depot("Vlčince")],
    lines=[("1", "solo"), ("1", "long"), ("2", "long")],
)


def test_every_rule_is_read_with_no_notice(tmp_path, caplog):
    assert ebsp.read_instance(save(tmp_path, **RULES)) == RULED
    assert not caplog.records


@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
def test_every_rule_survives_writing(tmp_path, name):
    ebsp.write_instance(RULED, tmp_path / name)
    assert ebsp.read_instance(tmp_path / name) == RULED


def test_the_rule_cases_read_with_no_notice(caplog):
    cases = Path(__file__).parents[1] / "cases" / "rules"
    names = {ebsp.read_instance(folder).name for folder in cases.iterdir() if folder.is_dir()}
    assert names == {row.split(",")[0] for row in (cases / "optima.csv").read_text().splitlines()[1:]}
    assert not caplog.records


@pytest.mark.parametrize(
    ("name", "old", "new", "fault"),
    [
        ("curves", "solo,0,", "solo,10,", "row 4: solo: its curve must start at from_percent 0, not 10"),
        ("curves", "solo,80", "solo,0", "row 4: solo: from_percent 0 is already in row 2"),
        ("curves", "solo,80", "solo,120", "row 2: solo: from_percent must be at least 0 and below 100"),
        ("curves", "solo,80", "solo,0.8", "row 2: solo: from_percent 0.8 looks like a share of 1; write 80"),
        ("curves", "80,60", "80,0", "row 2: solo: max_kw must be above 0"),
        ("curves", "0,150", "0,", "row 4: max_kw is empty"),
        ("curves", "long", "Long", "row 3: there is no bus type 'Long'; did you mean 'long'?"),
        ("lines", "2,long", "2,midi", "row 4: there is no bus type 'midi'"),
        ("lines", "2,long", "2,", "row 4: bus_type is empty"),
        ("lines", "bus_type", "type", "row 1: the column bus_type is missing (there is 'type')"),
        ("trips", ",0,NA", ",0,7", "row 2: 007: next_trip '7' is no trip; did you mean '007'?"),
        ("trips", "1.125,,", "1.125,,007", "row 3: NA: next_trip '007' departs at 05:07, before this trip"),
        ("trips", "11.5,", "11.5,3", "and the links form a cycle"),
        ("trips", "11.5,", "11.5,NA", "row 4: 3: 'NA' is already the next_trip of '007'"),
        ("trips", "11.5", "-1", "row 4: 3: energy_kwh must be a number of at least 0"),
        ("chargers", "26:30", "02:30", "row 2: C1: it closes at 02:30, no later than it opens at 05:00"),
        ("chargers", "05:00", "5", "row 2: opens '5' is ambiguous"),
        ("chargers", "1.5,8", "-1,8", "row 2: C1: setup_min must be a number of at least 0"),
        ("chargers", "50,,0", "50,unlimited,0", "row 3: plugs 'unlimited' is not a number; for none, or no"),
        ("chargers", "plugs", "sockets", "row 1: the column plugs is missing"),
        ("buses", ",5,", ",-5,", "row 2: solo: aux_kw must be a number of at least 0"),
        ("buses", "250,0.4", "€250,0.4 USD", "row 2: cost_per_km is in USD, and other amounts in EUR"),
        ("depots", "Vlčince", "Žilina", "row 3: stop 'Žilina' is already in row 2"),
        ("depots", ",4", ",2.5", "row 2: Žilina: capacity must be a whole number"),
        ("depots", "Vlčince", "Vlcince", "row 3: stop 'Vlcince' has no deadheads"),
    ],
)
def test_a_bad_value_is_one_fault_with_file_row_and_cause(tmp_path, name, old, new, fault):
    (found,) = faults_of(save(tmp_path, **RULES | {name: RULES[name].replace(old, new)}))
    assert found.startswith(f"{name}.csv, row ")
    assert fault in found


def test_a_line_needs_a_type_that_is_available(tmp_path):
    assert faults_of(save(tmp_path, **RULES | {"buses": RULES["buses"].replace("1.5,3", "1.5,0")})) == [
        "lines.csv, row 4: no bus may run line '2': available is 0 for 'long'"
    ]


def test_a_row_for_a_line_with_no_trip_gets_a_notice(tmp_path, caplog):
    ebsp.read_instance(save(tmp_path, lines="line,bus_type\n1,solo\n02,long\n"))
    assert caplog.messages == [
        "lines.csv, row 3: no trip is of line '02', so the row has no effect; did you mean '2'?"
    ]


def test_rewriting_a_folder_leaves_no_stale_rule_and_loses_no_other_file(tmp_path):
    save(tmp_path, **RULES, tariffs="from,price_per_kwh\n00:00,0.1\n", notes="mine")
    (tmp_path / "lines.csv").rename(tmp_path / "Lines.tsv")
    ebsp.write_instance(EXPECTED, tmp_path)
    assert ebsp.read_instance(tmp_path) == EXPECTED.replace(tariffs=[(0, 0.1)])
    others = {path.name for path in tmp_path.iterdir()} - {f"{name}.csv" for name in FILES}
    assert others == {"notes.csv", "tariffs.csv", "curves.csv.old", "Lines.tsv.old"}


def test_a_users_own_table_of_lines_is_neither_read_nor_lost(tmp_path, caplog):
    own = "line,name\n1,Ring\n"
    assert ebsp.read_instance(save(tmp_path, lines=own)) == EXPECTED
    assert caplog.messages == ["lines.csv: ignored, as it does not have the columns line, bus_type"]
    ebsp.write_instance(EXPECTED, tmp_path)
    assert (tmp_path / "lines.csv").read_text() == own
    ebsp.write_instance(RULED, tmp_path)
    assert (tmp_path / "lines.csv.old").read_text() == own
    assert ebsp.read_instance(tmp_path) == RULED


def test_a_write_that_fails_leaves_the_earlier_instance(tmp_path):
    before = {path: path.read_bytes() for path in save(tmp_path, **RULES).iterdir()}
    with pytest.raises(UnicodeEncodeError):
        ebsp.write_instance(EXPECTED.replace(lines=[("\ud800", "solo")]), tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_rewriting_a_workbook_keeps_the_users_sheets(tmp_path, caplog):
    book = openpyxl.load_workbook(path := workbook(tmp_path / "book.xlsx"))
    book.create_sheet("Fares").append(["zone", "price"])
    tariffs = book.create_sheet("Tariffs")
    for row in ("from", "price_per_kwh"), ("00:00", 0.1):
        tariffs.append(row)
    book.save(path)
    for instance in RULED, EXPECTED:
        ebsp.write_instance(instance, path)
        assert ebsp.read_instance(path) == instance.replace(tariffs=[(0, 0.1)])
    assert "sheet curves: not part of the instance that is written, so renamed to curves.old" in caplog.text
    book = openpyxl.load_workbook(path)
    assert book.sheetnames == [*FILES, "curves.old", "lines.old", "Sheet", "Fares", "Tariffs"]
    assert list(book["Fares"].values) == [("zone", "price")]
