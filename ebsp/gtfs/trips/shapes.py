"""The length of a trip along its line in shapes.txt, without the points that are astray."""

import math
from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from ebsp.core.geography import straight_km
from ebsp.gtfs.notes import Notes, counted
from ebsp.gtfs.reading.feed import Feed
from ebsp.gtfs.reading.values import is_place, to_degrees
from ebsp.gtfs.trips.excursions import excursions

_BESIDE_THE_ROAD_KM = 0.1
_LEAST_JUMP_KM = 2
_FEW_POINTS = 5


def read_shapes(feed: Feed, shape_ids: Collection[str]) -> dict[str, NDArray[np.float64]]:
    """By shape, its points as rows of latitude, longitude and row number."""
    if not shape_ids:
        return {}
    columns = "shape_id", "shape_pt_sequence", "shape_pt_lat", "shape_pt_lon"
    groups = feed.groups("shapes.txt", columns, wanted=shape_ids.__contains__)
    shapes = {}
    for shape_id, (rows, (sequence, lat, lon)) in groups.items():
        points = np.column_stack([_numbers(lat), _numbers(lon), rows, _numbers(sequence)])
        usable = is_place(points[:, 0], points[:, 1]) & np.isfinite(points[:, 3])
        if not usable.all():
            _note(feed.notes, shape_id, points[~usable, 2], "with no usable place or number")
        if usable.sum() > 1:
            shapes[shape_id] = points[usable][points[usable, 3].argsort(kind="stable"), :3]
    return shapes


def without_stray_points(
    shape_id: str, shape: NDArray[np.float64], stops: NDArray[np.float64], notes: Notes
) -> NDArray[np.float64]:
    """A shape's points, less those that jump far from both the line and a trip's stops (rows of degrees)."""
    while astray := _stray_points(shape[:, :2], stops):
        _note(notes, shape_id, shape[astray, 2], "far off its line")
        shape = np.delete(shape, astray, axis=0)
    return shape[:, :2]


def lengths_km(points: NDArray[np.float64], ends: NDArray[np.float64] | None) -> tuple[float, ...]:
    """A shape's length between a trip's two ends, since a short trip may share a longer one's; and in all."""
    steps_km = straight_km(*points[:-1].T, *points[1:].T)
    if ends is None:
        return (float(steps_km.sum()),)
    start_km, end_km = _passes_km(points, steps_km, ends[0])[0], _passes_km(points, steps_km, ends[1])[-1]
    return float(end_km - start_km), float(steps_km.sum())


def _numbers(cells: Sequence[str]) -> list[float]:
    try:
        return list(map(float, cells))
    except ValueError:
        return list(map(to_degrees, cells))


def _note(notes: Notes, shape_id: str, rows: NDArray[np.float64], cause: str) -> None:
    points = counted(len(rows), "point")
    notes.add(
        "repaired", f"shapes.txt, row {rows[0]:.0f}: shape {shape_id!r} is measured without {points} {cause}"
    )


def _stray_points(points: NDArray[np.float64], stops: NDArray[np.float64]) -> list[int]:
    """The positions of one stretch that is astray."""
    steps_km = straight_km(*points[:-1].T, *points[1:].T)
    if len(points) < 3 or steps_km.max() < _LEAST_JUMP_KM:
        return []
    total_km, usual_km = steps_km.sum(), np.median(steps_km)

    def from_stops_km(first: int, last: int) -> float:
        lat, lon = points[first : last + 1].T
        return float(np.nanmin(straight_km(lat[:, None], lon[:, None], *stops.T), initial=math.inf))

    for first, last, jump_km, extra_km in sorted(
        excursions(points, _LEAST_JUMP_KM), key=lambda e: e[1] - e[0]
    ):
        is_compact = last - first < _FEW_POINTS or steps_km[first:last].sum() < jump_km
        stands_out = jump_km > 10 * usual_km or extra_km > 2 * (total_km - extra_km)
        if is_compact and stands_out and from_stops_km(first, last) > jump_km / 2:
            return list(range(first, last + 1))
    for end, step_km in (0, steps_km[0]), (len(points) - 1, steps_km[-1]):
        if min(step_km, 2 * from_stops_km(end, end)) > max(10 * usual_km, total_km - step_km):
            return [end]
    return []


def _passes_km(
    points: NDArray[np.float64], steps_km: NDArray[np.float64], stop: NDArray[np.float64]
) -> list[float]:
    """How far along a shape it passes a stop, each time that it does."""
    flat = (points - stop) * [1, math.cos(math.radians(stop[0]))]
    steps = np.diff(flat, axis=0)
    shares = np.clip(-(flat[:-1] * steps).sum(axis=1) / np.maximum((steps**2).sum(axis=1), 1e-24), 0, 1)
    off_km = straight_km(0, 0, *(flat[:-1] + shares[:, None] * steps).T)
    near = np.flatnonzero(off_km <= off_km.min() + _BESIDE_THE_ROAD_KM)
    along_km = steps_km.cumsum() - (1 - shares) * steps_km
    passes = np.split(near, np.flatnonzero(np.diff(along_km[near]) > 3 * _BESIDE_THE_ROAD_KM) + 1)
    return [along_km[segments[off_km[segments].argmin()]] for segments in passes]
