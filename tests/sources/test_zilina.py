import shutil

import numpy as np
import pytest

from ebsp import InputError
from ebsp.paper import datasets
from ebsp.paper.assumptions import read_assumptions
from ebsp.sources import zilina
from ebsp.sources.timetable import RANGE_ENDS, inferred_km

SIZES = {
    "DS1": (49, 455.9),
    "DS2": (77, 759.9),
    "DS3": (83, 795.4),
    "DS4": (105, 1030.3),
    "DS5": (133, 1316.2),
    "DS6": (160, 1555.3),
    "DS7": (245, 2288.2),
    "DS8": (415, 3907.8),
    "DS9": (494, 5052.4),
    "DS10": (927, 8763.1),
}


@pytest.fixture
def invented(tmp_path):
    """One invented trip from stop 25 to stop 112, in the published format, as all ten sets."""
    header = (
        "Index;ID;Spoj;Linka;ZastavkaStart;ZastavkaFinish;CasStart;CasFinish;Trvanie;Vzdialenost;Spotreba"
    )
    depot = '"0";"1000";"0";0;0;240;240;0;0.0;0.0'
    files = {
        "spoje_id": f'{header}\n0;{depot}\n1;"007";"1";"9";25;112;300;320;20;7.5;11.0\n2;{depot}\n',
        "Tij": "3\n3\n0;6;0;\n4;2;4;\n0;6;0;\n",
        "Cij": "3\n3\n0;4;0;\n3;1;3;\n0;4;0;\n",
    }
    for dataset in zilina.DATASETS:
        for kind, text in files.items():
            (tmp_path / f"{kind}_{dataset}_J_1.csv").write_text(text)
    stops = "ID_zastavka;Nazov_zastavka;Lat;Lon\n25;Námestie;49.1;18.1\n28;NA;49.2;18.2\n"
    (tmp_path / zilina.STOPS_FILE).write_text(stops, encoding="utf-8")
    return tmp_path


def test_the_published_format_is_read(invented):
    timetable = zilina.read_timetable(invented, "DS3")
    (trip,) = timetable.trips
    assert (trip.trip_id, trip.line, trip.from_stop, trip.to_stop) == ("007", "9", "25", "112")
    assert (trip.departure_min, trip.arrival_min, trip.distance_km) == (300, 320, 7.5)
    # Six minutes allow 2.917 to 3.5 km, and 4 kWh allow 2.667 to 3.333 km.
    assert timetable.deadheads.get("0", "25") == (6, 3.125)
    assert [(stop.name, stop.lat) for stop in timetable.stops] == [
        ("Depot", 49.2),
        ("Námestie", 49.1),
        ("NA", 49.2),
    ]


def test_windows_line_ends_and_a_byte_order_mark_change_nothing(invented):
    clean = zilina.read_timetable(invented, "DS1")
    for path in invented.iterdir():
        path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    assert zilina.read_timetable(invented, "DS1") == clean


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("Tij_DS2_J_1.csv", "3\n3\n0;6;0;\n5;2;5;\n0;6;0;\n", "row 4: the move from stop 112 to stop 0"),
        ("Cij_DS2_J_1.csv", "3\n3\n0;4;0;\n", "1 rows of values, not 3"),
        ("Cij_DS2_J_1.csv", "3\n3\n0;x;0;\n", "not in the published format"),
        ("spoje_id_DS9_J_1.csv", "<html>", "not in the published format"),
    ],
)
def test_a_damaged_file_is_named(invented, name, text, cause):
    (invented / name).write_text(text)
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        zilina.read_timetable(invented, "DS1")


def test_the_range_of_a_distance():
    minutes, kwh = np.array([6.0, 0.0]), np.array([4.0, 0.0])
    assert [inferred_km(minutes, kwh, end).tolist() for end in RANGE_ENDS] == [
        [2.917, 0],
        [3.125, 0],
        [3.333, 0],
    ]


def test_where_the_files_are_looked_for(invented, monkeypatch):
    monkeypatch.setattr(zilina, "fetched_folder", lambda: invented / "absent")
    assert datasets.available()[0] == "S1"
    with pytest.raises(InputError, match="ebsp fetch"):
        datasets.load_dataset("DS1", "winter")
    monkeypatch.setenv("EBSP_DATA", str(invented))
    assert datasets.available()[0] == "DS1"
    assert datasets.available("stand-in")[0] == "S1"
    with pytest.raises(InputError, match="no such folder"):
        datasets.available(invented / "absent")


def test_an_incomplete_folder_is_an_error_only_if_the_user_named_it(invented, monkeypatch):
    monkeypatch.setattr(zilina, "fetched_folder", lambda: invented)
    assert zilina.find_folder() == invented.resolve()
    (invented / "Tij_DS4_J_1.csv").unlink()
    assert zilina.find_folder() is None
    with pytest.raises(InputError, match=r"1 of the 31 .* Tij_DS4_J_1"):
        zilina.find_folder(invented)


@pytest.mark.parametrize("dataset", SIZES)
def test_the_real_sets_have_their_known_sizes(zilina_dir, dataset):
    for stop in ("25", "42"):
        assumptions = read_assumptions().replace(centre_charger_stop=stop)
        instance = datasets.load_dataset(dataset, "winter", data=zilina_dir, assumptions=assumptions)
        assert (len(instance.trips), round(instance.service_km, 1)) == SIZES[dataset]
        assert [(charger.stop, charger.plugs) for charger in instance.chargers] == [("112", 2), (stop, 1)]


def test_the_pinned_checksums_are_those_of_the_real_files(zilina_dir, tmp_path):
    assert zilina.altered_files(zilina_dir) == []
    shutil.copyfile(zilina_dir / zilina.STOPS_FILE, tmp_path / zilina.STOPS_FILE)
    assert zilina.altered_files(tmp_path) == [name for name in zilina.FILES if name != zilina.STOPS_FILE]
