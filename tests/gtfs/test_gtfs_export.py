import zipfile
from dataclasses import replace

import pytest

import ebsp
from ebsp import Activity, InputError, Schedule
from ebsp.cli import main


def schedule_of(**duties):
    return Schedule(
        [
            Activity(bus, "standard", "trip", trip, None, 0, 1)
            for bus, trips in duties.items()
            for trip in trips
        ]
    )


def contents(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def unblocked(instance):
    return [replace(trip, block="") for trip in instance.trips]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_only_the_blocks_of_the_scheduled_trips_change(files, zipped, tmp_path, encoding):
    files["trips"] = (
        "route_id,service_id,trip_id,block_id,trip_headsign\r\n"
        'R1,week,T1,b1,"Café, quay"\r\n"R1", sat ,"S1",b1,"two\nlines"\r\n\r\nR2,week,T2\r\n'
    )
    files["fare_rules"] = "anything at all"
    before = contents(feed := zipped(encoding=encoding))
    ebsp.export_gtfs(feed, schedule_of(x=["T1", "T2"]), tmp_path / "new.zip")
    trips = files["trips"].replace("T1,b1", "T1,ebsp-x").replace("T2", "T2,ebsp-x,")
    assert contents(tmp_path / "new.zip") == before | {"trips.txt": trips.encode(encoding)}


def test_a_missing_block_column_is_added(files, zipped, tmp_path):
    files["trips"] = "route_id,service_id,trip_id\nR1,week,T1\nR1,sat,S1"
    ebsp.export_gtfs(zipped("nested/"), schedule_of(x=["T1"]), tmp_path / "new.zip")
    expected = b"route_id,service_id,trip_id,block_id\nR1,week,T1,ebsp-x\nR1,sat,S1,"
    assert contents(tmp_path / "new.zip")["trips.txt"] == expected


def test_a_second_day_does_not_join_the_blocks_of_the_first(zipped, imported, tmp_path):
    ebsp.export_gtfs(zipped(), schedule_of(x=["T1", "T2"]), tmp_path / "one.zip")
    ebsp.export_gtfs(tmp_path / "one.zip", schedule_of(x=["S1"]), both := tmp_path / "both.zip")
    blocks = [trip.block for date in ("2030-01-07", "2030-01-12") for trip in imported(both, date=date).trips]
    assert blocks == ["ebsp-x", "ebsp-x", "ebsp2-x"]


def test_runs_of_a_frequency_come_back_with_their_own_blocks(files, zipped, imported, tmp_path):
    files["frequencies"] = (
        "trip_id,start_time,end_time,headway_secs\nT1,23:30:00,24:30:00,1200\nS1,08:00:00,09:00:00,1800\n"
    )
    files["transfers"] = "from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type\nC,C,T1,T2,1\n"
    weekday, saturday = imported(date="2030-01-07"), imported(date="2030-01-12")
    schedule = schedule_of(x=["T2", "T1@23:30:00", "T1@24:10:00"], y=["T1@23:50:00"])
    ebsp.export_gtfs(zipped(), schedule, new := tmp_path / "new.zip")

    again = imported(new, date="2030-01-07")
    assert unblocked(again) == unblocked(weekday)
    assert [trip.block for trip in again.trips] == ["ebsp-x", "ebsp-x", "ebsp-y", "ebsp-x"]
    assert imported(new, date="2030-01-12") == saturday
    assert b"T1@24:10:00,1,A,24:05:00,24:10:00\n" in contents(new)["stop_times.txt"]
    assert contents(new)["transfers.txt"].count(b"C,C,T1@") == 3


@pytest.mark.parametrize(
    ("duties", "out", "message"),
    [
        ({"x": ["T11"]}, "new.zip", "'T11' is not in .*did you mean 'T1'"),
        ({"x": ["T1@06:00:00"]}, "new.zip", "is not in"),
        ({"x": ["T1"], "y": ["T1"]}, "new.zip", "more than once"),
        ({}, "new.zip", "no trips"),
        ({"x": ["T1"]}, "feed.zip", "the feed itself"),
        ({"x": ["T1"]}, "", "is a folder"),
    ],
)
def test_a_refused_export_changes_nothing(zipped, tmp_path, duties, out, message):
    before = (feed := zipped()).read_bytes()
    with pytest.raises(InputError, match=message):
        ebsp.export_gtfs(feed, schedule_of(**duties), tmp_path / out)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_the_command_exports_a_folder(zipped, imported, tmp_path):
    with zipfile.ZipFile(zipped()) as archive:
        archive.extractall(tmp_path / "feed")
    ebsp.write_schedule(schedule_of(x=["T1"], y=["T2"]), tmp_path / "schedule.csv")
    feed, schedule, new = (str(tmp_path / name) for name in ("feed", "schedule.csv", "new.zip"))
    assert main(["export-gtfs", feed, schedule, "--out", new]) == 0
    assert [trip.block for trip in imported(new).trips] == ["ebsp-x", "ebsp-y"]
