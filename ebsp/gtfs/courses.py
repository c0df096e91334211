"""The course of each trip through its stops, from stop_times.txt."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebsp.core.geography import straight_km
from ebsp.core.records import Stop
from ebsp.gtfs.feed import Feed
from ebsp.gtfs.frequencies import parse_time
from ebsp.gtfs.notes import Notes
from ebsp.gtfs.stops import to_numbers


class Course(NamedTuple):
    stops: list[str]
    straight_km: NDArray[np.float64]
    """By stop, the sum of the straight lines from the first stop to it."""
    listed_distance: float
    """From shape_dist_traveled, in the feed's own unit, or NaN."""
    first_timed: int
    departure_s: int
    last_timed: int
    arrival_s: int
    """`departure_s` is the time at the stop `first_timed`, and `arrival_s` at `last_timed`."""


def read_courses(
    feed: Feed, trip_ids: Collection[str], stops: Mapping[str, Stop], notes: Notes
) -> dict[str, Course]:
    """The course of each of these trips that has one; the others are noted as left out."""
    required = "trip_id", "stop_sequence", "stop_id", "arrival_time", "departure_time"
    calls = feed.table("stop_times.txt", required, ("shape_dist_traveled",), only=set(trip_ids))
    calls = calls.assign(
        stop_sequence=to_numbers(calls["stop_sequence"]),
        shape_dist_traveled=to_numbers(calls["shape_dist_traveled"]),
        lat=calls["stop_id"].map({name: stop.lat for name, stop in stops.items()}).astype(float),
        lon=calls["stop_id"].map({name: stop.lon for name, stop in stops.items()}).astype(float),
        row=calls.index,
    ).sort_values("stop_sequence", kind="stable")
    columns = {name: calls[name].to_numpy() for name in calls}
    positions = calls.groupby("trip_id").indices
    courses = {}
    for trip_id in trip_ids:
        try:
            rows = positions.get(trip_id, [])
            courses[trip_id] = _course({name: values[rows] for name, values in columns.items()})
        except _Unusable as unusable:
            notes.leave_out(trip_id, *unusable.args)
    return courses


class _Unusable(Exception):
    """Why a trip cannot be planned, and where the feed shows it."""


def _course(calls: Mapping[str, NDArray]) -> Course:
    def where(position: int) -> str:
        return f"stop_times.txt, row {calls['row'][position]}"

    def seconds(position: int, *columns: str) -> int:
        text = calls[columns[0]][position] or calls[columns[1]][position]
        try:
            return parse_time(text)
        except ValueError:
            raise _Unusable("a time is not HH:MM:SS", f"{where(position)}: {text!r}") from None

    if len(calls["row"]) < 2:
        raise _Unusable("fewer than two stops in stop_times.txt")
    if np.isnan(calls["stop_sequence"][-1]):
        raise _Unusable("a stop_sequence is not a number", where(-1))
    timed = np.flatnonzero((calls["arrival_time"] != "") | (calls["departure_time"] != ""))
    if not len(timed):
        raise _Unusable("no time at any stop", where(0))
    located = ~np.isnan(calls["lat"])
    for end in 0, -1:
        if not located[end]:
            detail = f"{where(end)}: stop {calls['stop_id'][end]!r}"
            raise _Unusable("its first or last stop has no coordinates in stops.txt", detail)
    first, last = int(timed[0]), int(timed[-1])
    departure_s = seconds(first, "departure_time", "arrival_time")
    arrival_s = departure_s if first == last else seconds(last, "arrival_time", "departure_time")
    if arrival_s < departure_s:
        raise _Unusable(
            "it arrives before it departs (times after midnight must go on from 24:00)", where(last)
        )

    lat, lon = calls["lat"][located], calls["lon"][located]
    steps_km = np.zeros(len(located))
    steps_km[np.flatnonzero(located)[1:]] = straight_km(lat[:-1], lon[:-1], lat[1:], lon[1:])
    travelled = calls["shape_dist_traveled"]
    listed = float(travelled[-1] - np.nan_to_num(travelled[0]))
    return Course(list(calls["stop_id"]), steps_km.cumsum(), listed, first, departure_s, last, arrival_s)
