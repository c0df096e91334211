import csv
import datetime
import io
import unicodedata
from pathlib import Path

import openpyxl
import pytest
from sample_files import EXPECTED, FILES, faults_of, save, workbook

import ebsp
from ebsp import BusType, Charger, Deadheads, Instance, Stop, Trip
from ebsp.core.instance import MAX_TRIPS


def new_header(text, change):
    header, rest = text.split("\n", 1)
    return f"{change(header)}\n{rest}"


def quoted_decimal_commas(text):
    rows = [[cell.replace(".", ",") for cell in row] for row in csv.reader(io.StringIO(text))]
    csv.writer(out := io.StringIO()).writerows(rows)
    return out.getvalue()


DIALECTS = {
    "clean": str,
    "windows lines": lambda text: text.replace("\n", "\r\n"),
    "old mac lines": lambda text: text.replace("\n", "\r"),
    "semicolons": lambda text: text.replace(",", ";"),
    "semicolons, decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs, decimal commas": lambda text: text.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": quoted_decimal_commas,
    "spaces": lambda text: text.replace(",", " , "),
    "header in words": lambda text: new_header(text, lambda header: header.title().replace("_", " ")),
    "title": lambda text: f'"Winter; 2030, draft\n\n{text}',
    "separator hint": lambda text: "sep=;\n" + text.replace(",", ";"),
    "empty rows and columns": lambda text: text.replace("\n", ",,\n,,,\n\n"),
    "short times": lambda text: text.replace("05:07", "5:07").replace("05:40", "05:40:00"),
    "am and pm": lambda text: text.replace("05:07", "5:07 AM").replace("13:00", "1:00 pm"),
    "ids kept from the spreadsheet": lambda text: text.replace("007", '="007"'),
    "accents apart": lambda text: unicodedata.normalize("NFD", text),
    "pasted with a fence and a rule": lambda text: "```csv\n" + text.replace("\n", "\n---\n", 1) + "```\n",
    "totals": lambda text: text + "Total,500,50,2.75,3\n" * text.startswith("bus_type"),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_dialects_read_alike(tmp_path, dialect):
    assert ebsp.read_instance(save(tmp_path, DIALECTS[dialect])) == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1250"])
def test_encodings_read_alike(tmp_path, encoding):
    assert ebsp.read_instance(save(tmp_path, encoding=encoding)) == EXPECTED


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ("Gare du Marché", "Hôtel de Ville")),
        ("cp1252", ("Rørvik", "Åsen")),
        ("cp1250", ("Łódź Żabieniec", "Górna")),
        ("cp1251", ("Центральный вокзал", "Улица Гагарина")),
        ("cp932", ("東町ターミナル", "市役所前")),
    ],
)
def test_a_code_page_is_recognised_and_announced(tmp_path, caplog, encoding, names):
    def rename(text):
        for old, new in zip(("Žilina", "Vlčince", "Sídlisko", "Hájik"), (*names, "S", "H"), strict=True):
            text = text.replace(old, new)
        return text

    trip = ebsp.read_instance(save(tmp_path, rename, encoding)).trips[0]
    assert (trip.from_stop, trip.to_stop) == names
    assert f"read as {encoding}" in caplog.text


def test_the_other_files_settle_a_doubtful_code_page(tmp_path):
    # Alone, these bytes would be the Norwegian "Pøerov".
    save(tmp_path, lambda text: text.replace("Žilina", "Přerov"))
    (tmp_path / "depots.csv").write_bytes("stop\nPřerov\n".encode("cp1250"))
    assert ebsp.read_instance(tmp_path).depot == "Přerov"


def test_one_stray_byte_does_not_undo_a_utf8_file(tmp_path):
    path = save(tmp_path) / "stops.csv"
    path.write_bytes(path.read_bytes().replace("í".encode(), "í".encode("cp1252")))
    assert ebsp.read_instance(tmp_path) == EXPECTED


def test_all_faults_come_at_once_with_file_and_row(tmp_path):
    trips = FILES["trips"].replace("05:40", "05:00").replace("13:00", "13.00").replace("3,2,", "007,2,")
    save(
        tmp_path,
        trips="A title\n\n" + trips,
        chargers="charger_id,stop,power_kw,plugs\nC1,Zilina,fast,1.5\n",
        deadheads=FILES["deadheads"] + "Žilina,Vlčince,11,4.5\nHájik,Žilina,-1,2\n",
        buses=None,
    )
    expected = [
        ("trips.csv, row 4", "arrival 05:00 is before departure 05:07"),
        ("trips.csv, row 5", "departure '13.00' is ambiguous"),
        ("trips.csv, row 6", "'007' is already in row 4"),
        ("deadheads.csv, row 4", "already in row 2, with other values"),
        ("deadheads.csv, row 5", "minutes must be at least 0"),
        ("chargers.csv, row 2", "power_kw 'fast' is not a number"),
        ("chargers.csv, row 2", "plugs must be a whole number"),
        ("chargers.csv, row 2", "did you mean 'Žilina'"),
        ("buses.csv", "not found"),
    ]
    for fault, (where, cause) in zip(faults_of(tmp_path), expected, strict=True):
        assert fault.startswith(f"{where}: ")
        assert cause in fault


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("trips", "12.5", "12,5", "row 2: more cells than the header's 7"),
        ("trips", "12.5", '"1,250"', "row 2: distance_km '1,250' is ambiguous"),
        ("trips", "12.5", "nan", "row 2: distance_km 'nan' is not a number"),
        ("trips", "12.5", "", "row 2: distance_km is empty"),
        ("trips", "25:10", "01:10", "row 4: 3: arrival 01:10 is before departure 23:50; write a time after"),
        ("trips", "25:10", "1/1/1900 1:10", "row 4: arrival '1/1/1900 1:10' holds a date"),
        ("trips", "05:07", "05:67", "row 2: departure '05:67' is not a time"),
        ("trips", "NA,", '"NA,', "row 3: a quote"),
        (
            "trips",
            "distance_km",
            "distance",
            "row 1: the column distance_km is missing (there is 'distance')",
        ),
        ("trips", "line", "arrival", "row 1: the column arrival appears 2 times"),
        ("trips", FILES["trips"], "", "lists no trips"),
        ("trips", FILES["trips"], "a,b\n1,2\n", "no header row"),
        ("trips", "trip_id", "PK\x03\x04", "not a text file"),
        ("buses", "200,20", "20,20", "row 2: solo: battery_kwh (20) must be above reserve_kwh (20)"),
        ("depots", "\nŽilina", "\nŽilina\nŽilina", "row 3: stop 'Žilina' is already in row 2"),
        ("stops", "49.2,", "149.2,", "row 2: lat 149.2, lon 18.7 is no place"),
        ("stops", "49.2,", ",", "row 2: lat and lon must both be given"),
    ],
)
def test_a_fault_names_its_cause(tmp_path, name, old, new, message):
    faults = faults_of(save(tmp_path, **{name: FILES[name].replace(old, new)}))
    assert any(fault.startswith(f"{name}.csv") and message in fault for fault in faults), faults


def test_an_unlisted_deadhead_is_estimated_with_a_notice(tmp_path, caplog):
    instance = ebsp.read_instance(save(tmp_path, depots="stop\nHájik\n"))
    assert instance.deadheads.get("Hájik", "Vlčince") == pytest.approx((35, 1.3 * 11.12), abs=0.01)
    assert instance.deadheads.get("Žilina", "Vlčince") == (10, 4.5)
    assert "estimated from coordinates as the straight line × 1.3, at 25 km/h" in caplog.text


def test_without_coordinates_an_unlisted_deadhead_is_named(tmp_path):
    save(tmp_path, stops=None, deadheads=FILES["deadheads"].replace("Vlčince,Žilina,10.5,4.75\n", ""))
    (fault,) = faults_of(tmp_path)
    assert fault.startswith("deadheads.csv: no deadhead from 'Vlčince' to 'Žilina'")


def test_a_misspelt_optional_column_gets_a_notice(tmp_path, caplog):
    ebsp.read_instance(save(tmp_path, buses=FILES["buses"].replace("available", "availble")))
    assert "'availble' is ignored; did you mean available?" in caplog.text


def test_too_many_trips_are_refused(tmp_path):
    rows = "".join(f"T{n},1,Žilina,Žilina,06:00,07:00,1\n" for n in range(MAX_TRIPS - 2))
    assert faults_of(save(tmp_path, trips=FILES["trips"] + rows)) == [
        "trips.csv: 20,001 trips; the limit is 20,000"
    ]


@pytest.mark.parametrize(
    ("file", "given", "message"),
    [
        ("other", "absent", "no such folder"),
        ("feed.zip", "feed.zip", "import-gtfs"),
        ("stop_times.txt", "", "import-gtfs"),
        ("book.xlsx", "book.xlsx", "not a readable xlsx workbook"),
    ],
)
def test_what_is_no_instance(tmp_path, file, given, message):
    (tmp_path / file).write_text("text")
    (fault,) = faults_of(tmp_path / given)
    assert message in fault


@pytest.mark.parametrize(
    "cells",
    [
        {},
        {"E3": datetime.time(5, 7), "F4": datetime.time(13, 30, 30), "F5": datetime.timedelta(minutes=1510)},
        {"F5": datetime.datetime(1900, 1, 1, 1, 10)},
        {"E3": 307 / 1440, "F5": 1510 / 1440},
    ],
    ids=["text", "time cells", "next day", "parts of a day"],
)
def test_a_workbook_reads_like_the_folder(tmp_path, cells):
    assert ebsp.read_instance(workbook(tmp_path / "book.xlsx", **cells)) == EXPECTED


def test_a_workbook_fault_names_sheet_and_row(tmp_path):
    first, second = faults_of(workbook(tmp_path / "book.xlsx", A4=datetime.date(2030, 1, 2), E5=23.5))
    assert first.startswith(
        "book.xlsx, sheet Trips, row 4: trip_id '2030-01-02 00:00:00' was turned into a date"
    )
    assert second.startswith("book.xlsx, sheet Trips, row 5: departure '23.5' is ambiguous")


AWKWARD = [
    "=1+1",
    "+1",
    "-1",
    "@x",
    "'=x",
    "'x",
    " pad ",
    "\tx",
    "a;=1",
    'a,"b"',
    "1e3",
    "007",
    "東町",
    "e\u0301",
    "a\nb",
]


@pytest.fixture
def awkward():
    return Instance(
        trips=[Trip(name, name, name, name, 60, 90 + 20 / 60, 0.1 + 0.25, name) for name in AWKWARD],
        deadheads=Deadheads.from_pairs({(a, b): (7 / 60, 1 / 4) for a in AWKWARD for b in AWKWARD}),
        chargers=[Charger(name, name, 50, 1) for name in AWKWARD],
        bus_types=[BusType("=bus", 100, 0, 1, 0)],
        depot="=1+1",
        stops=[Stop(name, name, -33.5, -70.25) for name in AWKWARD],
    )


@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
def test_ids_survive_writing_and_reading(tmp_path, awkward, name):
    ebsp.write_instance(awkward, tmp_path / name)
    assert ebsp.read_instance(tmp_path / name) == awkward


def test_no_written_cell_is_a_formula(tmp_path, awkward):
    ebsp.write_instance(awkward, tmp_path)
    ebsp.write_instance(awkward, tmp_path / "book.xlsx")
    for path in tmp_path.glob("*.csv"):
        cells = {cell for row in csv.reader(io.StringIO(path.read_text(encoding="utf-8"))) for cell in row}
        assert {cell for cell in cells if cell.startswith(tuple("=+-@\t"))} <= {"-33.5", "-70.25"}
    book = openpyxl.load_workbook(tmp_path / "book.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n", "inlineStr"}


def test_writing_over_a_folder_leaves_no_stale_stops(tmp_path):
    instance = ebsp.read_instance(Path(__file__).parents[1] / "cases" / "pause-saves-a-bus")
    ebsp.write_instance(instance, save(tmp_path))
    assert ebsp.read_instance(tmp_path) == instance
