"""A small invented feed, to try the import on: four bus lines and a ferry in the town of Alderwick."""

import csv
import io
import zipfile
from collections.abc import Iterator
from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple

from ebsp.core.geography import straight_km
from ebsp.files.atomic import replacing
from ebsp.gtfs.reading.headers import WEEKDAYS
from ebsp.gtfs.reading.values import format_time

_STOPS = {
    "CEN": ("Central Station", 50.0000, 10.0000),
    "MKT": ("Market Square", 50.0080, 10.0150),
    "MIL": ("Mill Lane", 50.0230, 10.0420),
    "HOS": ("Hospital", 50.0410, 10.0610),
    "LIB": ("Library", 50.0110, 9.9720),
    "UNI": ("University", 50.0300, 9.9380),
    "BRI": ("Old Bridge", 49.9850, 9.9860),
    "HAR": ("Harbour", 49.9620, 9.9590),
    "FAI": ("Fairground", 49.9830, 10.0460),
    "AIR": ("Airport", 49.9560, 10.1190),
    "ISL": ("Heron Island", 49.9500, 9.9250),
    "DEP": ("Bus Depot", 49.9900, 10.0210),
}
_ROAD_M_PER_STRAIGHT_KM = 1250
_TURN_MIN = 6


class _Line(NamedTuple):
    name: str
    route_type: int
    stops: tuple[str, ...]
    run_min: int
    first_min: int
    last_min: int
    weekday_headway_min: int


_LINES = (
    _Line("1", 3, ("CEN", "MKT", "MIL", "HOS"), 22, 330, 1290, 30),
    _Line("2", 3, ("CEN", "LIB", "UNI"), 20, 375, 1215, 30),
    _Line("3", 3, ("CEN", "BRI", "HAR"), 18, 385, 1165, 60),
    _Line("X", 3, ("CEN", "FAI", "AIR"), 24, 290, 1430, 60),
    _Line("F", 4, ("HAR", "ISL"), 15, 540, 1020, 240),
)


def write_example_feed(path: str | Path) -> Path:
    """Write the feed as a zip. It runs in 2030, half as often at weekends, and has the operator's blocks."""
    tables: dict[str, list[tuple[object, ...]]] = {
        "agency": [
            ("agency_name", "agency_url", "agency_timezone"),
            ("Alderwick Buses (invented)", "https://example.org", "Etc/UTC"),
        ],
        "stops": [
            ("stop_id", "stop_name", "stop_lat", "stop_lon"),
            *((stop, *_STOPS[stop]) for stop in _STOPS),
        ],
        "routes": [
            ("route_id", "route_short_name", "route_type"),
            *((f"R{line.name}", line.name, line.route_type) for line in _LINES),
        ],
        "calendar": [
            ("service_id", *WEEKDAYS, "start_date", "end_date"),
            ("weekday", *"1111100", 20300107, 20301222),
            ("weekend", *"0000011", 20300107, 20301222),
        ],
        "trips": [("route_id", "service_id", "trip_id", "block_id")],
        "stop_times": [
            ("trip_id", "stop_sequence", "stop_id", "arrival_time", "departure_time", "shape_dist_traveled")
        ],
    }
    for line in _LINES:
        for service, headway_min in (
            ("weekday", line.weekday_headway_min),
            ("weekend", 2 * line.weekday_headway_min),
        ):
            for number, start_min in enumerate(range(line.first_min, line.last_min + 1, headway_min)):
                # A bus is back within the hour, and stays on its line all day.
                block = f"{service}-{line.name}{'ab'[number % max(1, 60 // headway_min)]}"
                legs = ("out", line.stops, 0), ("back", line.stops[::-1], line.run_min + _TURN_MIN)
                for leg, stops, after_min in legs:
                    trip_id = f"{service}-{line.name}-{number + 1}-{leg}"
                    tables["trips"].append((f"R{line.name}", service, trip_id, block))
                    tables["stop_times"] += _calls(trip_id, stops, start_min + after_min, line.run_min)
    with replacing(Path(path)) as scratch, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, rows in tables.items():
            csv.writer(text := io.StringIO()).writerows(rows)
            archive.writestr(f"{name}.txt", text.getvalue())
    return Path(path)


def _calls(
    trip_id: str, stops: tuple[str, ...], start_min: int, run_min: int
) -> Iterator[tuple[object, ...]]:
    steps_km = (float(straight_km(*_STOPS[a][1:], *_STOPS[b][1:])) for a, b in pairwise(stops))
    along_km = list(accumulate(steps_km, initial=0.0))
    for sequence, (stop, km) in enumerate(zip(stops, along_km, strict=True), start=1):
        time = format_time(60 * (start_min + round(run_min * km / along_km[-1])))
        yield trip_id, sequence, stop, time, time, round(km * _ROAD_M_PER_STRAIGHT_KM)
