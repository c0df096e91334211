import lzma

import pytest

import ebsp
from ebsp import BusType, Charger, InputError, Trip
from ebsp.sources.wen import read_wen

# Two depots, one station and two trips, of which the later comes first.
INVENTED = """ 2
 1\t2 5 5

0 1440 0 0
0 1440 0 0
0 1440 0 0
600.004 660.5 60.496 40.25
480 540 60 30

0 20 1 2 3
20 0 4 5 6
7 8 0 9 10
11 12 13 40.25 1000000
14 15 16 17.508 30
150
0.8
"""


@pytest.fixture
def path(tmp_path):
    (file := tmp_path / "D2_S1_C2.txt").write_text(INVENTED)
    return file


def test_an_invented_file_is_translated(path):
    instance = read_wen(path)
    assert instance.name == "D2_S1_C2"
    assert instance.trips == (
        Trip("T1", "", "T1-start", "T1-end", 600, 660.5, 40.25),
        Trip("T2", "", "T2-start", "T2-end", 480, 540, 30),
    )
    assert instance.depot_stops == ("D1", "D2")
    assert instance.chargers == (Charger("S1", "S1", 75, None, opens_min=0, closes_min=1440),)
    assert instance.bus_types == (BusType("standard", 150, 0, 1),)
    move = instance.deadheads.get
    assert move("T2-end", "T1-start") == (17.5, 17.508)
    assert [move("D2", "T1-start"), move("T1-end", "D2"), move("S1", "T2-start")] == [
        (5, 5),
        (12, 12),
        (10, 10),
    ]
    assert move("T1-end", "T2-start") == (1440, 1440)


@pytest.mark.parametrize(
    "content",
    [
        lzma.compress(INVENTED.encode()),
        INVENTED.replace("\n", "\r\n").encode("utf-16"),
        INVENTED.encode("utf-8-sig"),
    ],
    ids=["xz", "utf-16", "byte order mark"],
)
def test_other_ways_to_save_it_read_alike(path, content):
    (other := path.with_suffix(".txt.xz")).write_bytes(content)
    assert read_wen(other) == read_wen(path)
    assert read_wen(other).name == "D2_S1_C2"


def test_it_can_be_stored_as_a_folder(path, tmp_path):
    ebsp.write_instance(read_wen(path), tmp_path / "folder")
    assert ebsp.read_instance(tmp_path / "folder") == read_wen(path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (INVENTED, "", "must start with the counts"),
        ("0.8\n", "", "holds 51 numbers, but 2 depots, 1 stations and 2 trips take 52"),
        ("17.508", "17,508", "line 14: .*17,508"),
        ("17.508", "nan", "line 14: every number must be finite"),
        ("0.8", "0", "must be above 0"),
        ("480 540", "540 480", "trip 'T2': arrival 08:00 is before departure"),
    ],
)
def test_a_fault_names_the_file_and_its_cause(path, old, new, message):
    path.write_text(INVENTED.replace(old, new))
    with pytest.raises(InputError, match=f"D2_S1_C2.txt.*{message}"):
        read_wen(path)


def test_a_cut_archive_is_bad_input(path):
    path.write_bytes(lzma.compress(INVENTED.encode())[:-30])
    with pytest.raises(InputError, match="damaged xz"):
        read_wen(path)


def test_the_real_files_have_the_sizes_in_their_names(wen_dir):
    files = sorted(wen_dir.glob("D*_S*_C*.txt*"))
    assert files
    for file in files:
        instance = read_wen(file)
        sizes = f"D{len(instance.depots)}_S{len(instance.chargers)}_C{len(instance.trips)}_"
        assert instance.name.startswith(sizes)
        assert {charger.power_kw for charger in instance.chargers} == {75}
        # A trip takes the energy of the move from its end back to its start, as both are one straight line.
        for trip in instance.trips:
            assert instance.deadheads.get(trip.to_stop, trip.from_stop)[1] == pytest.approx(trip.distance_km)
