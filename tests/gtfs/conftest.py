import zipfile
from pathlib import Path

import pytest

import ebsp

# Stops A, B and C lie on the equator, 0.1 degrees or 11.12 km apart. 2030-01-07 is a Monday.
FEED = {
    "agency": "agency_name,agency_url,agency_timezone\nTest,https://example.org,Etc/UTC\n",
    "stops": """stop_id,stop_name,stop_lat,stop_lon
A,Alder Road,0,10.0
B,Birch Lane,0,10.1
C,Cedar Park,0,10.2
""",
    "routes": "route_id,route_short_name,route_type\nR1,1,3\nR2,2,3\n",
    "calendar": """service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date
week,1,1,1,1,1,0,0,20300107,20300118
sat,0,0,0,0,0,1,0,20300107,20300118
""",
    "trips": "route_id,service_id,trip_id,block_id\nR1,week,T1,b1\nR2,week,T2,b2\nR1,sat,S1,b1\n",
    "stop_times": """trip_id,stop_sequence,stop_id,arrival_time,departure_time
T1,1,A,05:55:00,06:00:00
T1,2,B,,
T1,10,C,06:40:00,06:45:00
T2,1,C,06:43:00,06:43:00
T2,2,A,07:20:00,07:20:00
S1,1,A,09:00:00,09:00:00
S1,2,C,09:40:00,09:40:00
""",
}


@pytest.fixture
def files():
    """The feed's files by name, for a test to change."""
    return dict(FEED)


@pytest.fixture
def zipped(tmp_path, files):
    def write(folder="", encoding="utf-8"):
        with zipfile.ZipFile(tmp_path / "feed.zip", "w") as archive:
            for name, text in files.items():
                archive.writestr(f"{folder}{name}.txt", text.encode(encoding))
        return tmp_path / "feed.zip"

    return write


@pytest.fixture
def imported(zipped):
    def run(feed=None, **options):
        return ebsp.import_gtfs(
            feed or zipped(), **{"depot": "A", "battery_kwh": 300, "kwh_per_km": 1, **options}
        )

    return run


@pytest.fixture
def faults():
    """Small feeds that each stand for a kind of fault."""
    return Path(__file__).parent / "faults"


@pytest.fixture
def faulty(faults, files, imported):
    """Take one of those as `files`, and give the function that imports them with the first stop as depot."""

    def load(name):
        files.clear()
        files.update({path.stem: path.read_text(encoding="utf-8") for path in (faults / name).glob("*.txt")})
        depot = files["stops"].splitlines()[1].split(",")[0]
        return lambda *feed, **options: imported(*feed, **{"depot": depot, **options})

    return load


@pytest.fixture
def change(files):
    """Replace some text that a file is known to hold."""

    def replace(name, old, new):
        assert old in files[name]
        files[name] = files[name].replace(old, new)

    return replace
