"""How long each trip is: from shape_dist_traveled, else from its shape, else from its stops."""

import math
from collections.abc import Collection, Mapping
from functools import cache
from statistics import median

import numpy as np
from numpy.typing import NDArray

from ebsp.core.geography import Roads, straight_km
from ebsp.core.records import Stop
from ebsp.gtfs.courses import Course
from ebsp.gtfs.feed import Feed
from ebsp.gtfs.notes import Notes
from ebsp.gtfs.stops import to_numbers

KM_PER_UNIT = {"kilometres": 1.0, "metres": 0.001, "miles": 1.609344, "feet": 0.0003048}
# No road is shorter than the straight lines between its stops; this leaves room for rough coordinates.
_LEAST_SHARE_OF_STRAIGHT = 0.8
_USUAL_ROAD_PER_STRAIGHT = 1.25
_MOST_TIMES_THE_USUAL = 20
_BESIDE_THE_ROAD_KM = 0.1


def trip_lengths_km(
    feed: Feed,
    courses: Mapping[str, Course],
    shape_ids: Mapping[str, str],
    stops: Mapping[str, Stop],
    roads: Roads,
    notes: Notes,
) -> dict[str, float]:
    shapes = _read_shapes(feed, {shape_ids[trip_id] for trip_id in courses} - {""})

    @cache
    def along(shape_id: str, first: str, last: str) -> tuple[float, float]:
        return _shape_km(shapes[shape_id], stops[first], stops[last]) if shape_id in shapes else (0, 0)

    by_shape = {}
    for trip_id, course in courses.items():
        least_km = _LEAST_SHARE_OF_STRAIGHT * course.straight_km[-1]
        choices = along(shape_ids[trip_id], course.stops[0], course.stops[-1])
        by_shape[trip_id] = next((km for km in choices if km > least_km), 0.0)
    expected = {t: by_shape[t] or _USUAL_ROAD_PER_STRAIGHT * courses[t].straight_km[-1] for t in courses}
    unit = _unit(
        [expected[t] / c.listed_distance for t, c in courses.items() if c.listed_distance > 0 and expected[t]]
    )

    lengths, listed = {}, 0
    for trip_id, course in courses.items():
        km = course.listed_distance * KM_PER_UNIT.get(unit, math.nan)
        most_km = _MOST_TIMES_THE_USUAL * max(expected[trip_id], 1)
        detail = "its shape_dist_traveled does not fit its stops" if course.listed_distance > 0 else ""
        if _LEAST_SHARE_OF_STRAIGHT * course.straight_km[-1] < km < most_km:
            listed += 1
        elif km := by_shape[trip_id]:
            notes.estimate(trip_id, "length measured along the shape", detail)
        else:
            km = roads.detour_factor * course.straight_km[-1]
            notes.estimate(
                trip_id, f"length from the straight lines between stops × {roads.detour_factor:g}", detail
            )
        lengths[trip_id] = round(float(km), 3)
    if listed:
        notes.add("estimated", f"lengths of {listed:,} trips from shape_dist_traveled, found to be in {unit}")
    return lengths


def _unit(km_per_listed: list[float]) -> str:
    """The reference leaves the unit open. Take the one that agrees best with the geometry."""
    if not km_per_listed:
        return ""
    typical = median(km_per_listed)
    return min(KM_PER_UNIT, key=lambda unit: abs(math.log(KM_PER_UNIT[unit] / typical)))


def _read_shapes(feed: Feed, shape_ids: Collection[str]) -> dict[str, NDArray[np.float64]]:
    """By shape, its points as rows of latitude and longitude."""
    if not shape_ids:
        return {}
    numeric = ["shape_pt_sequence", "shape_pt_lat", "shape_pt_lon"]
    table = feed.table("shapes.txt", ("shape_id", *numeric), only=shape_ids)
    table = table.assign(**{name: to_numbers(table[name]) for name in numeric}).dropna()
    by_shape = table.sort_values("shape_pt_sequence", kind="stable").groupby("shape_id")
    return {shape_id: points[numeric[1:]].to_numpy() for shape_id, points in by_shape if len(points) > 1}


def _shape_km(points: NDArray[np.float64], first: Stop, last: Stop) -> tuple[float, float]:
    """The length of a shape between two stops, since a short trip may share a longer one's, and in all."""
    steps_km = straight_km(*points[:-1].T, *points[1:].T)
    start_km, end_km = _passes_km(points, steps_km, first)[0], _passes_km(points, steps_km, last)[-1]
    return float(end_km - start_km), float(steps_km.sum())


def _passes_km(points: NDArray[np.float64], steps_km: NDArray[np.float64], stop: Stop) -> list[float]:
    """How far along a shape it passes a stop, each time that it does."""
    here = np.array([stop.lat, stop.lon], dtype=float)
    flat = (points - here) * [1, math.cos(math.radians(here[0]))]
    steps = np.diff(flat, axis=0)
    shares = np.clip(-(flat[:-1] * steps).sum(axis=1) / np.maximum((steps**2).sum(axis=1), 1e-24), 0, 1)
    off_km = straight_km(0, 0, *(flat[:-1] + shares[:, None] * steps).T)
    near = np.flatnonzero(off_km <= off_km.min() + _BESIDE_THE_ROAD_KM)
    along_km = steps_km.cumsum() - (1 - shares) * steps_km
    passes = np.split(near, np.flatnonzero(np.diff(along_km[near]) > 3 * _BESIDE_THE_ROAD_KM) + 1)
    return [along_km[segments[off_km[segments].argmin()]] for segments in passes]
