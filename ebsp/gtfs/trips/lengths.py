"""How long each trip is: from shape_dist_traveled, else from its shape, else from its stops."""

from collections import Counter
from collections.abc import Mapping
from functools import cache

import numpy as np

from ebsp.core.geography import Roads
from ebsp.core.records import Stop
from ebsp.gtfs.notes import counted
from ebsp.gtfs.reading.feed import Feed
from ebsp.gtfs.reading.values import HOUR_S, length_unit
from ebsp.gtfs.selection import Listed
from ebsp.gtfs.stops import described
from ebsp.gtfs.trips import shapes
from ebsp.gtfs.trips.courses import Course, along_km, coordinates
from ebsp.gtfs.trips.excursions import FASTEST_ROAD_KMH, excursions, is_too_fast
from ebsp.gtfs.trips.listed_distances import listed_km
from ebsp.gtfs.trips.times import duration_s

# No road is shorter than the straight lines between its stops; this leaves room for rough coordinates.
_LEAST_SHARE_OF_STRAIGHT = 0.8
_MOST_TIMES_THE_STRAIGHT = 4
_MOST_TIMES_THE_SHAPE = 2
# Below this speed along the straight lines, the stops say too little of the way, as on a loop with two.
_TELLING_KMH = 8
_LEAST_JUMP_KM = 2


def trip_lengths_km(
    feed: Feed,
    courses: Mapping[str, Course],
    trips: Mapping[str, Listed],
    stops: Mapping[str, Stop],
    roads: Roads,
) -> dict[str, float]:
    """By trip, the first of the three lengths that fits its stops and its times."""
    notes = feed.notes
    lines = shapes.read_shapes(feed, {trips[trip_id].shape_id for trip_id in courses} - {""})

    @cache
    def shape_choices(shape_id: str, names: tuple[str, ...], has_true_ends: bool) -> tuple[float, ...]:
        if shape_id not in lines:
            return ()
        places = coordinates(names, stops)
        points = shapes.without_stray_points(shape_id, lines[shape_id], places, notes)
        return shapes.lengths_km(points, places[[0, -1]] if has_true_ends else None)

    choices = {t: shape_choices(trips[t].shape_id, c.stops, c.has_true_ends) for t, c in courses.items()}
    by_shape = {t: next((km for km in choices[t] if _fits(km, c)), 0.0) for t, c in courses.items()}
    routes = {trip_id: trips[trip_id].route_id for trip_id in courses}
    column_unit = length_unit(feed.header("stop_times.txt").units.get("shape_dist_traveled", ""))
    expected_km = {t: by_shape[t] or _usual_km(course) for t, course in courses.items()}
    listed = listed_km(courses, routes, expected_km, column_unit, roads.detour_factor)

    def without_a_stop(trip_id: str) -> float:
        """The feed's own length, if it is one stop far off the way that keeps it from fitting; else 0."""
        if not (choices[trip_id] or trip_id in listed) or not (found := _far_stop(courses[trip_id], stops)):
            return 0.0
        name, course = found
        own = listed_km(
            {trip_id: course}, routes, {trip_id: _usual_km(course)}, column_unit, roads.detour_factor
        )
        km = next((km for km in (*choices[trip_id], *(x.km for x in own.values())) if _fits(km, course)), 0.0)
        if km:
            cause = (
                f"stop {described(stops[name])} is far off the way that the feed measures, and does not count"
            )
            notes.on_trip("repaired", trip_id, cause)
        return km

    lengths = {}
    units: Counter[str] = Counter()
    for trip_id, course in courses.items():
        own, shape_km = listed.get(trip_id), by_shape[trip_id]
        fits = own is not None and _fits(own.km, course) and (own.is_whole or not shape_km)
        misfits = ["shape_dist_traveled"] * bool("".join(course.listed).strip("0."))
        if own and fits and not 0 < _MOST_TIMES_THE_SHAPE * shape_km < own.km - 1:
            km = own.km
            units[own.unit] += 1
            if not own.is_whole:
                cause = "shape_dist_traveled is blank at an end, so that part is measured between the stops"
                notes.on_trip("estimated", trip_id, cause)
        elif km := shape_km:
            notes.on_trip("estimated", trip_id, "length measured along the shape" + _since(misfits))
        elif not (km := without_a_stop(trip_id)):
            km = roads.detour_factor * course.straight_km[-1]
            how = f"length from the straight lines between stops × {roads.detour_factor:g}"
            notes.on_trip("estimated", trip_id, how + _since(misfits + ["shape"] * bool(choices[trip_id])))
            if (found := _far_stop(course, stops)) and 1 < found[1].straight_km[-1] < course.straight_km[
                -1
            ] / 3:
                cause = f"most of its length is the way to stop {described(stops[found[0]])} and back"
                notes.on_trip("doubtful", trip_id, cause)
        lengths[trip_id] = round(float(km), 3)
    for unit, count in units.most_common():
        trips_read = counted(count, "trip")
        notes.add("estimated", f"lengths of {trips_read} from shape_dist_traveled, found to be in {unit}")
    return lengths


def _since(misfits: list[str]) -> str:
    return f", as its stops and times do not fit its {' or '.join(misfits)}" if misfits else ""


def _usual_km(course: Course) -> float:
    """Roads wind less between stops that are close together."""
    straight_km = float(course.straight_km[-1])
    return straight_km * (1.15 if straight_km < len(course.stops) - 1 else 1.25)


def _fits(km: float, course: Course) -> bool:
    """Whether a trip with these stops and times can be this long."""
    straight_km, seconds = float(course.straight_km[-1]), duration_s(course.times)
    if km <= _LEAST_SHARE_OF_STRAIGHT * straight_km:
        return False
    if km <= 1.5 * straight_km:
        return True  # If that is too fast, the fault is in the times.
    is_timed = seconds > 0 and (course.times[0].position, course.times[-1].position + 1) == (
        0,
        len(course.stops),
    )
    if not is_timed:
        return km < 25 * max(straight_km, 1)
    is_telling = straight_km > _TELLING_KMH * seconds / HOUR_S
    is_winding = is_telling and km > _MOST_TIMES_THE_STRAIGHT * straight_km + 2
    return not is_winding and not is_too_fast(km, seconds, FASTEST_ROAD_KMH)


def _far_stop(course: Course, stops: Mapping[str, Stop]) -> tuple[str, Course] | None:
    """A stop that more than doubles a course, and the course without it."""
    if np.diff(course.straight_km).max() < _LEAST_JUMP_KM:
        return None
    points = coordinates(course.stops, stops)
    known = np.flatnonzero(~np.isnan(points[:, 0]))
    for first, last, _, extra_km in excursions(points[known], _LEAST_JUMP_KM):
        if first == last and course.straight_km[-1] > extra_km > course.straight_km[-1] / 2:
            points[known[first]] = np.nan
            return course.stops[known[first]], course._replace(straight_km=along_km(points))
    return None
