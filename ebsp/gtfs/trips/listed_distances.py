"""A trip's length from shape_dist_traveled, whose unit the reference leaves open and merged feeds mix."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from statistics import median
from typing import NamedTuple

from ebsp.gtfs.reading.values import KM_PER_UNIT, to_length
from ebsp.gtfs.trips.courses import Course

# How much better another unit must agree with the geometry, as a log of ratios; from km to miles is 0.48.
_MARGIN_FOR_A_ROUTE, _MARGIN_FOR_A_TRIP = 0.15, 0.35
_CLOSE = 0.35
_THOUSANDS_MARK = re.compile(r"(?<=\d)[.,](?=\d{3}\b[^.,]*$)")


class Span(NamedTuple):
    """The first and last value of a trip's shape_dist_traveled, and the positions of their stops."""

    first: int
    last: int
    start: float
    end: float
    unit: str
    """As the feed states it, or ""."""


class ListedKm(NamedTuple):
    """A length, the unit that it was read in, and whether the values reach both ends of the trip."""

    km: float
    unit: str
    is_whole: bool


def listed_km(
    courses: Mapping[str, Course],
    routes: Mapping[str, str],
    expected_km: Mapping[str, float],
    column_unit: str,
    detour_factor: float,
) -> dict[str, ListedKm]:
    """For each trip with rising values, its length in the unit that agrees best with `expected_km`."""
    span_of = cache(_span)
    filled = {trip_id: course.listed for trip_id, course in courses.items() if any(course.listed)}
    spans = {trip_id: span for trip_id, cells in filled.items() if (span := span_of(cells, column_unit))}
    km_per_listed, least_per_listed = {}, {}
    by_route = defaultdict(list)
    for trip_id, span in spans.items():
        along = courses[trip_id].straight_km
        start, straight_km = span.start, along[span.last] - along[span.first]
        if span.first == span.last:
            start, straight_km = 0.0, along[span.last]
        if straight_km:
            km_per_listed[trip_id] = expected_km[trip_id] * straight_km / along[-1] / (span.end - start)
            least_per_listed[trip_id] = straight_km / (span.end - start)
        elif expected_km[trip_id] and not along[-1]:
            km_per_listed[trip_id], least_per_listed[trip_id] = expected_km[trip_id] / (span.end - start), 0
        if trip_id in km_per_listed:
            by_route[routes[trip_id]].append(trip_id)

    def unit_of(trip_ids: Sequence[str], usual: str, margin: float) -> str:
        if not trip_ids:
            return usual
        typical, least = (median(ratios[t] for t in trip_ids) for ratios in (km_per_listed, least_per_listed))
        misfit = {unit: abs(math.log(km / typical)) for unit, km in KM_PER_UNIT.items()}
        best = min(misfit, key=misfit.__getitem__)
        if not usual:
            return best
        is_too_short = KM_PER_UNIT[usual] < 0.95 * least
        return (
            best
            if misfit[best] < _CLOSE and (misfit[usual] > misfit[best] + margin or is_too_short)
            else usual
        )

    # The trip in the middle, since the mean of two units is neither.
    ranked = sorted(km_per_listed, key=km_per_listed.__getitem__)
    feed_unit = unit_of(ranked[len(ranked) // 2 :][:1], "", 0)
    route_units = {route: unit_of(trips, feed_unit, _MARGIN_FOR_A_ROUTE) for route, trips in by_route.items()}
    lengths = {}
    for trip_id, span in spans.items():
        unit = span.unit or route_units.get(routes[trip_id], feed_unit)
        if trip_id in km_per_listed:
            unit = unit_of([trip_id], unit, 1.0 if span.unit else _MARGIN_FOR_A_TRIP)
        if unit:
            lengths[trip_id] = _length(courses[trip_id], span, unit, detour_factor)
    return lengths


def _span(cells: tuple[str, ...], column_unit: str) -> Span | None:
    """`5,301` has decimals, unless only thousands make the values rise."""
    return _rising(cells, column_unit) or _rising([_THOUSANDS_MARK.sub("", c) for c in cells], column_unit)


def _rising(cells: Sequence[str], column_unit: str) -> Span | None:
    """None unless the first value is the least and the last the greatest."""
    read = [(position, *to_length(cell)) for position, cell in enumerate(cells) if cell]
    read = [(position, number, unit) for position, number, unit in read if number >= 0]
    if not read:
        return None
    stated = next((unit for *_, unit in reversed(read) if unit), column_unit)
    values = [n * KM_PER_UNIT[u] / KM_PER_UNIT[stated] if u else n for _, n, u in read]
    is_rising = values[0] == min(values) < max(values) == values[-1]
    if is_rising or (len(read) == 1 and read[0][0] > 0 and values[0] > 0):
        return Span(read[0][0], read[-1][0], values[0], values[-1], stated)
    return None


def _length(course: Course, span: Span, unit: str, detour_factor: float) -> ListedKm:
    """A blank at the first stop means 0 only if the next value bears that out: a trip may join mid-shape."""
    along, scale = course.straight_km, KM_PER_UNIT[unit]
    km, unlisted_km = (span.end - span.start) * scale, along[-1] - along[span.last]
    is_whole = span.last == len(along) - 1
    if span.first and 0.8 * along[span.first] <= span.start * scale <= 1.6 * along[span.first] + 0.2:
        km += span.start * scale
    elif span.first:
        unlisted_km, is_whole = unlisted_km + along[span.first], False
    return ListedKm(float(km + detour_factor * unlisted_km), unit, is_whole)
