"""Leaps: steps from stop to stop that take less time than a bus needs."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ebsp.core.records import Stop
from ebsp.gtfs.notes import Notes
from ebsp.gtfs.stops import described
from ebsp.gtfs.trips.courses import Course
from ebsp.gtfs.trips.excursions import FASTEST_STRAIGHT_KMH, is_too_fast
from ebsp.gtfs.trips.times import duration_s

LEAST_JUMP_KM = 2.5
# Rural timetables give one time to stops that are several km apart, so a part of a trip needs more proof.
SURE_KM = 10
SLACK_S = 300


class Leap(NamedTuple):
    """The way between two stops of a course, by their positions."""

    start: int
    end: int
    km: float


def may_stray(course: Course) -> bool:
    """Most trips have no long step, and where all times are one they prove nothing."""
    along = course.straight_km
    return duration_s(course.times) > 0 and bool((along[1:] - along[:-1]).max() >= LEAST_JUMP_KM)


def is_too_fast_in_all(course: Course) -> bool:
    """From its first time to its last."""
    km = course.straight_km[course.times[-1].position] - course.straight_km[course.times[0].position]
    return is_too_fast(km, duration_s(course.times), FASTEST_STRAIGHT_KMH)


def timed_around(course: Course, *legs: tuple[int, int]) -> tuple[float, int]:
    """The km and seconds of the timed stretches that hold these legs; 0 km if one lies outside the times."""
    positions = [time.position for time in course.times]
    stretches: set[int] = set()
    for start, end in legs:
        before, after = bisect_right(positions, start) - 1, bisect_left(positions, end)
        if before < 0 or after == len(positions):
            return 0.0, 0
        stretches.update(range(before, after))
    km = sum(course.straight_km[positions[at + 1]] - course.straight_km[positions[at]] for at in stretches)
    return km, sum(course.times[at + 1].arrival_s - course.times[at].departure_s for at in stretches)


def find_leaps(courses: Mapping[str, Course]) -> dict[str, list[Leap]]:
    """By trip; most have no entry."""
    return {trip_id: list(_leaps(course)) for trip_id, course in courses.items() if may_stray(course)}


def _leaps(course: Course) -> Iterator[Leap]:
    steps_km = np.diff(course.straight_km)
    for start in np.flatnonzero(steps_km >= SURE_KM).tolist():
        if is_too_fast(*timed_around(course, (start, start + 1)), FASTEST_STRAIGHT_KMH, SLACK_S):
            yield Leap(start, start + 1, float(steps_km[start]))


def judge_leaps(courses: dict[str, Course], stops: Mapping[str, Stop], notes: Notes) -> None:
    """Note the leaps that remain. Leave out a trip that is mostly a leap which no other trip bears out."""
    leaps = find_leaps(courses)
    sound = {course.stops for trip_id, course in courses.items() if not leaps.get(trip_id)}
    for trip_id in filter(leaps.get, leaps):
        course, leap = courses[trip_id], max(leaps[trip_id], key=lambda leap: leap.km)
        ends = course.stops[leap.start], course.stops[leap.end]
        way = " to stop ".join(described(stops.get(name, Stop(name))) for name in ends)
        cause = f"no bus covers the {leap.km:,.0f} km from stop {way} in the time given"
        if not is_too_fast_in_all(course):
            notes.on_trip("doubtful", trip_id, cause)
        elif leap.km > course.straight_km[-1] / 2 and not any({*ends} <= {*names} for names in sound):
            notes.leave_out(trip_id, f"{cause}; correct stops.txt or stop_times.txt")
            del courses[trip_id]
