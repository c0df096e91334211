"""Warn of a day on which two timetables run at once, as when a holiday's is added and the weekday's stays."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from ebsp.core.records import Trip
from ebsp.gtfs.notes import Notes, counted
from ebsp.gtfs.selection import Selection
from ebsp.gtfs.service_days import as_date

_UNUSUALLY_BUSY = 1.2
_LEAST_SHARE_DOUBLED = 0.01
_MOST_PAIRS_OF_SERVICES = 20


def note_overlaps(
    selection: Selection, runs: Iterable[tuple[str, Trip]], is_default_date: bool, notes: Notes
) -> None:
    """`runs` are the day's trips, each with its service. All of them stay: a second bus may be meant."""
    alike = defaultdict(list)
    for service, trip in runs:
        way = trip.line, trip.from_stop, trip.to_stop, trip.departure_min, trip.arrival_min
        alike[way].append((service, trip.trip_id))
    clashes: Counter[tuple[str, str]] = Counter()
    for (first_service, first), *others in alike.values():
        for service, trip_id in others:
            cause = "identical to another trip in line, ends and times; both are planned"
            notes.on_trip("doubtful", trip_id, cause, first)
            if service != first_service:
                clashes[min(service, first_service), max(service, first_service)] += 1
    if clashes.total() < _LEAST_SHARE_DOUBLED * len(alike):
        clashes.clear()
    if not clashes and not is_default_date:
        return

    pairs = [pair for pair, _ in clashes.most_common(_MOST_PAIRS_OF_SERVICES)]
    trips = selection.days.trips_by_day(selection.runs_by_service)
    today = trips[selection.date.toordinal()]
    usual = _usual_day(selection, trips, pairs)
    advice = ""
    if usual:
        size = counted(int(trips[usual]), "trip")
        advice = f"; a usual day is {as_date(usual)}, with {size}: choose it with --date"
    if clashes:
        services = " and ".join(map(repr, pairs[0]))
        cause = f"{selection.date} has {counted(clashes.total(), 'identical trip')} more than once"
        notes.add("warning", f"warning: {cause}, as the services {services} overlap{advice}")
    elif usual and today > _UNUSUALLY_BUSY * trips[usual]:
        cause = f"{selection.date} is unusually busy, with {today:,} trips, so two timetables may overlap"
        notes.add("warning", f"warning: {cause}{advice}")


def _usual_day(selection: Selection, trips: np.ndarray, clashing: Sequence[tuple[str, str]]) -> int:
    """The ordinal of a full but ordinary day on which no such pair of services runs; or 0."""
    trips = trips.copy()
    for pair in clashing:
        trips[selection.days.common_days(pair)] = 0
    if not len(days := np.flatnonzero(trips)):
        return 0
    # Weekdays are five days in seven, so this level is a weekday's, and no rare peak's.
    level = np.quantile(trips[days], 0.75, method="higher")
    days = days[trips[days] == level]
    return int(days[np.abs(days - selection.date.toordinal()).argmin()])
