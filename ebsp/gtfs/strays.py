"""Stops that stops.txt puts where the timetable shows that they cannot be."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebsp.core.geography import straight_km
from ebsp.core.records import Stop
from ebsp.gtfs.courses import Course, along_km, coordinates
from ebsp.gtfs.excursions import FASTEST_STRAIGHT_KMH, Excursion, excursions, is_too_fast
from ebsp.gtfs.notes import Notes, counted
from ebsp.gtfs.stops import described
from ebsp.gtfs.times import duration_s

_LEAST_JUMP_KM = 2.5
# Rural timetables give one time to stops that are several km apart, so a part of a trip needs more proof.
_SURE_KM = 10
_SLACK_S = 300
_FASTEST_UNTIMED_KMH = 60
_NEIGHBOURS_S = 900


class _Leg(NamedTuple):
    """The way between two stops of a course, by their positions."""

    start: int
    end: int
    km: float


def without_strays(
    courses: Mapping[str, Course], stops: Mapping[str, Stop], notes: Notes
) -> tuple[dict[str, Course], dict[str, Stop]]:
    """The courses measured without their stray stops, and the stops with those moved next to a neighbour.

    A trip that is still too fast, where nothing tells which stop or time is at fault, is left out.
    """
    located = [name for name, stop in stops.items() if stop.lat is not None]
    centre = np.median(coordinates(located, stops), axis=0) if located else np.zeros(2)
    lost = {
        name for c in courses.values() for name in c.stops if name not in stops or stops[name].lat is None
    }
    trips_past: dict[str, list[str]] = defaultdict(list)
    skipped: dict[str, set[int]] = defaultdict(set)
    courses = dict(courses)
    for trip_id, course in courses.items():
        if _may_stray(course):
            courses[trip_id], skipped[trip_id] = _without_excursions(course, stops, centre)
            for name in {course.stops[position] for position in skipped[trip_id]}:
                trips_past[name].append(trip_id)
    leaps = {trip_id: list(_leaps(course)) for trip_id, course in courses.items() if _may_stray(course)}
    doubted = _never_reached(courses, leaps, skipped)
    stray_ends = _stray_ends(courses, leaps, doubted, stops)

    misplaced = lost | stray_ends | (doubted & trips_past.keys())
    trusted = {name: stop for name, stop in stops.items() if name not in misplaced}
    moved = _next_to_neighbours(courses, misplaced, trusted)
    for name in sorted(misplaced | trips_past.keys()):
        stop = described(stops.get(name, Stop(name)))
        cause = "has no coordinates" if name in lost else "is further off than a bus can go in the time"
        if name not in misplaced:
            remedy = f"{counted(len(trips_past[name]), 'trip')} measured without it ({trips_past[name][0]})"
        elif name in moved:
            remedy = f"it is taken to be next to stop {described(trusted[moved[name]])}"
        else:
            remedy = "lengths are measured without it"
        notes.add("repaired", f"stops.txt: stop {stop} {cause}; {remedy}")

    kept = {}
    for trip_id, course in courses.items():
        if unplaced := ({course.stops[0], course.stops[-1]} & misplaced) - moved.keys():
            cause = "has no coordinates" if unplaced & lost else "is misplaced"
            notes.leave_out(
                trip_id, f"its first or last stop {cause} in stops.txt", f"stop {min(unplaced)!r}"
            )
        elif misplaced.isdisjoint(course.stops):
            kept[trip_id] = course
        else:
            kept[trip_id] = _remeasured(course, trusted, skipped[trip_id])
    _judge_leaps(kept, stops, notes)
    places = {name: replace(stop, lat=None, lon=None) for name, stop in stops.items() if name in misplaced}
    for name in moved.keys() & stops.keys():
        places[name] = replace(stops[name], lat=trusted[moved[name]].lat, lon=trusted[moved[name]].lon)
    return kept, {**stops, **places}


def _may_stray(course: Course) -> bool:
    """Most trips have no long step, and where all times are one they prove nothing."""
    along = course.straight_km
    return duration_s(course.times) > 0 and bool((along[1:] - along[:-1]).max() >= _LEAST_JUMP_KM)


def _is_too_fast_in_all(course: Course) -> bool:
    km = course.straight_km[course.times[-1].position] - course.straight_km[course.times[0].position]
    return is_too_fast(km, duration_s(course.times), FASTEST_STRAIGHT_KMH)


def _timed_around(course: Course, *legs: tuple[int, int]) -> tuple[float, int]:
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


def _without_excursions(
    course: Course, stops: Mapping[str, Stop], centre: NDArray[np.float64]
) -> tuple[Course, set[int]]:
    """The course measured without the stops on the way that it cannot have reached, and their positions."""
    points = coordinates(course.stops, stops)
    skipped: set[int] = set()
    while True:
        known = np.flatnonzero(~np.isnan(points[:, 0]))
        out_km = straight_km(*points[known].T, *centre)
        found = [
            (excursion.last - excursion.first, -out_km[excursion.first], excursion)
            for excursion in excursions(points[known], _LEAST_JUMP_KM)
            if _is_astray(course, known.tolist(), out_km, excursion)
        ]
        if not found:
            return course, skipped
        *_, worst = min(found)
        skipped.update(positions := known[worst.first : worst.last + 1].tolist())
        points[positions] = np.nan
        course = course._replace(straight_km=along_km(points))


def _is_astray(course: Course, known: list[int], out_km: NDArray[np.float64], excursion: Excursion) -> bool:
    """`known` are the positions that the excursion counts in; `out_km` is each one's way to the centre."""
    first, last, jump_km, extra_km = excursion
    away = known[first : last + 1]
    names = {course.stops[position] for position in away}
    is_most_of_the_trip = len(names) >= len({course.stops[position] for position in known} - names)
    if is_most_of_the_trip and out_km[first] < out_km[first - 1] - jump_km / 2:
        return False  # It is the ends of a loop that are astray.
    km, seconds = _timed_around(course, (known[first - 1], away[0]), (away[-1], known[last + 1]))
    if _is_too_fast_in_all(course) and is_too_fast(km, seconds, FASTEST_STRAIGHT_KMH):
        return extra_km >= _SURE_KM or not is_too_fast(km - extra_km, seconds, FASTEST_STRAIGHT_KMH)
    # A place that is worth most of the way would have a time of its own.
    is_untimed = all(time.position not in away for time in course.times)
    is_unlikely = is_untimed and extra_km > 2 * (course.straight_km[-1] - extra_km)
    fastest_kmh = _FASTEST_UNTIMED_KMH if is_unlikely else FASTEST_STRAIGHT_KMH
    return extra_km >= _SURE_KM and is_too_fast(km, seconds, fastest_kmh, _SLACK_S)


def _leaps(course: Course) -> Iterator[_Leg]:
    """The long steps that take less time than a bus needs."""
    steps_km = np.diff(course.straight_km)
    for start in np.flatnonzero(steps_km >= _SURE_KM).tolist():
        if is_too_fast(*_timed_around(course, (start, start + 1)), FASTEST_STRAIGHT_KMH, _SLACK_S):
            yield _Leg(start, start + 1, float(steps_km[start]))


def _never_reached(
    courses: Mapping[str, Course], leaps: Mapping[str, list[_Leg]], skipped: Mapping[str, set[int]]
) -> set[str]:
    """The stops that no trip comes to, or goes on from, at a speed that bears out their place."""
    doubted: set[str] = set()
    reached: set[str] = set()
    for trip_id, course in courses.items():
        starts, passed = {leap.start for leap in leaps.get(trip_id, ())}, skipped.get(trip_id, set())
        if not starts and not passed:
            reached.update(course.stops)
            continue
        doubted.update(course.stops)
        for start, end in pairwise(at for at in range(len(course.stops)) if at not in passed):
            if end - 1 not in starts and course.stops[start] != course.stops[end]:
                reached.update((course.stops[start], course.stops[end]))
    return doubted - reached


def _stray_ends(
    courses: Mapping[str, Course],
    leaps: Mapping[str, list[_Leg]],
    doubted: set[str],
    stops: Mapping[str, Stop],
) -> set[str]:
    """The terminals that only a leap reaches, and that have no other stop near them."""
    others = (
        coordinates([name for name in stops if name not in doubted], stops) if doubted else np.empty((0, 2))
    )
    others = others[~np.isnan(others[:, 0])]
    leap_km = {
        course.stops[position]: leap.km
        for trip_id, course in courses.items()
        for leap in leaps.get(trip_id, ())
        for position in {leap.start, leap.end} & {0, len(course.stops) - 1}
    }
    return {
        name
        for name in leap_km.keys() & doubted
        if len(others) and straight_km(*others.T, *coordinates([name], stops)[0]).min() > leap_km[name] / 4
    }


def _next_to_neighbours(
    courses: Mapping[str, Course], misplaced: set[str], trusted: Mapping[str, Stop]
) -> dict[str, str]:
    """For each misplaced stop that has one, the stop before or after it that is the fewest seconds away."""
    near = defaultdict(list)
    for course in courses.values():
        if misplaced.isdisjoint(course.stops) or len(trusted.keys() & course.stops) < 2:
            continue
        for start, pair in enumerate(pairwise(course.stops)):
            for name, neighbour in pair, pair[::-1]:
                if name in misplaced and neighbour in trusted:
                    is_timed = {start, start + 1} <= {time.position for time in course.times}
                    seconds = _timed_around(course, (start, start + 1))[1] if is_timed else _NEIGHBOURS_S
                    near[name].append((seconds, neighbour))
    return {name: min(choices)[1] for name, choices in near.items() if min(choices)[0] <= _NEIGHBOURS_S}


def _remeasured(course: Course, trusted: Mapping[str, Stop], skipped: set[int]) -> Course:
    """A step to an end of unknown place is as long as its time suggests, or else as the other steps."""
    points = coordinates(course.stops, trusted)
    points[list(skipped)] = np.nan
    course = course._replace(straight_km=along_km(points))
    known = np.flatnonzero(~np.isnan(points[:, 0])).tolist()
    if len(known) < 2:
        return course._replace(has_true_ends=False)
    steps_km, last = np.diff(course.straight_km, prepend=0.0), len(points) - 1
    at = {time.position: time for time in course.times}
    for start, end in (0, known[0]), (known[-1], last):
        share = (end - start) / (known[-1] - known[0])
        if start < end and {start, end, known[0], known[-1]} <= at.keys():
            rest_s = duration_s([at[known[0]], at[known[-1]]])
            share = duration_s([at[start], at[end]]) / rest_s if rest_s else share
        steps_km[end] += share * course.straight_km[-1]
    return course._replace(straight_km=steps_km.cumsum(), has_true_ends=(known[0], known[-1]) == (0, last))


def _judge_leaps(courses: dict[str, Course], stops: Mapping[str, Stop], notes: Notes) -> None:
    """Note the leaps that remain. Leave out a trip that is mostly a leap which no other trip bears out."""
    leaps = {trip_id: list(_leaps(course)) for trip_id, course in courses.items() if _may_stray(course)}
    sound = {course.stops for trip_id, course in courses.items() if not leaps.get(trip_id)}
    for trip_id in filter(leaps.get, leaps):
        course, leap = courses[trip_id], max(leaps[trip_id], key=lambda leap: leap.km)
        ends = course.stops[leap.start], course.stops[leap.end]
        way = " to stop ".join(described(stops.get(name, Stop(name))) for name in ends)
        cause = f"no bus covers the {leap.km:,.0f} km from stop {way} in the time given"
        if not _is_too_fast_in_all(course):
            notes.on_trip("doubtful", trip_id, cause)
        elif leap.km > course.straight_km[-1] / 2 and not any({*ends} <= {*names} for names in sound):
            notes.leave_out(trip_id, f"{cause}; correct stops.txt or stop_times.txt")
            del courses[trip_id]
