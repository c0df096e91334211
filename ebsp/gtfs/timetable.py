"""Turn a feed's trips into an instance's: complete their times, and repeat those with a frequency."""

import math
from collections.abc import Mapping
from statistics import median

import pandas as pd

from ebsp.core.geography import Roads
from ebsp.core.records import Trip
from ebsp.gtfs.courses import Course
from ebsp.gtfs.frequencies import format_time, runs
from ebsp.gtfs.notes import Notes


def timetable(
    selected: pd.DataFrame,
    courses: Mapping[str, Course],
    lengths_km: Mapping[str, float],
    frequencies: Mapping[str, list[range]],
    roads: Roads,
    notes: Notes,
) -> list[Trip]:
    """The trips in order of departure."""
    speeds_kmh = [
        speed for t, course in courses.items() if (speed := _timed_speed_kmh(course, lengths_km[t]))
    ]
    usual_kmh = median(speeds_kmh or [roads.speed_kmh])
    lines, blocks = selected["line"].to_dict(), selected["block_id"].to_dict()
    trips = []
    for trip_id, course in courses.items():
        departure_s, arrival_s = _times_s(trip_id, course, lengths_km[trip_id], usual_kmh, notes)
        starts = runs(trip_id, frequencies[trip_id]) if trip_id in frequencies else {trip_id: departure_s}
        # The runs of one trip share its block_id, but they overlap, so it is no bus's duty.
        block = blocks[trip_id] if len(starts) == 1 else ""
        for name, start_s in starts.items():
            times_min = start_s / 60, (start_s + arrival_s - departure_s) / 60
            ends = course.stops[0], course.stops[-1]
            trips.append(Trip(name, lines[trip_id], *ends, *times_min, lengths_km[trip_id], block))
    if repeated := frequencies.keys() & courses.keys():
        count = len(trips) - len(courses) + len(repeated)
        notes.add(
            "frequencies", f"frequencies.txt repeats {len(repeated):,} of the feed's trips, as {count:,} runs"
        )
    return sorted(trips, key=lambda trip: (trip.departure_min, trip.arrival_min, trip.trip_id))


def _share(course: Course, first: int, last: int) -> float:
    """The part of a trip's length that lies between two of its stops."""
    total_km = course.straight_km[-1]
    return float((course.straight_km[last] - course.straight_km[first]) / total_km) if total_km else 0.0


def _timed_speed_kmh(course: Course, km: float) -> float:
    """The speed between a trip's first and last time, or 0 if these say too little."""
    share, seconds = (
        _share(course, course.first_timed, course.last_timed),
        course.arrival_s - course.departure_s,
    )
    return 3600 * km * share / seconds if seconds and share > 1 / 3 else 0.0


def _times_s(trip_id: str, course: Course, km: float, usual_kmh: float, notes: Notes) -> tuple[int, int]:
    """A trip still needs a bus when the feed lacks its first or last time, so that time is estimated."""
    own_kmh = _timed_speed_kmh(course, km)
    speed_kmh = own_kmh or usual_kmh
    how = "at the speed of the rest of the trip" if own_kmh else f"at the usual speed of {usual_kmh:.1f} km/h"

    def drive_s(first: int, last: int) -> int:
        return 60 * math.ceil(60 * km * _share(course, first, last) / speed_kmh)

    departure_s, arrival_s = course.departure_s, course.arrival_s
    if course.first_timed > 0:
        departure_s = max(0, departure_s - drive_s(0, course.first_timed))
        notes.estimate(trip_id, f"missing first departure, {how}", format_time(departure_s))
    if course.last_timed < len(course.stops) - 1:
        arrival_s += drive_s(course.last_timed, -1)
        notes.estimate(trip_id, f"missing last arrival, {how}", format_time(arrival_s))
    if arrival_s == departure_s:
        arrival_s += 1
        notes.estimate(trip_id, "arrival one second later, since the feed has it arrive as it departs")
    return departure_s, arrival_s
