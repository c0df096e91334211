"""On which dates each service runs: calendar.txt, as amended by calendar_dates.txt."""

import datetime
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from functools import cache
from typing import SupportsInt

import numpy as np
from numpy.typing import NDArray

from ebsp.core.errors import InputError
from ebsp.gtfs.reading.feed import Feed
from ebsp.gtfs.reading.headers import WEEKDAYS
from ebsp.gtfs.reading.values import to_number


def parse_date(date: str | datetime.date) -> datetime.date:
    """The date that a user gave."""
    try:
        return datetime.date.fromordinal(_day(date) if isinstance(date, str) else date.toordinal())
    except (ValueError, AttributeError):
        raise InputError(
            f"the date must be written YYYY-MM-DD, and exist; {date!r} is not such a date"
        ) from None


def as_date(ordinal: SupportsInt) -> datetime.date:
    """The date at an index of `ServiceDays.trips_by_day`."""
    return datetime.date.fromordinal(int(ordinal))


@cache
def _day(text: str) -> int:
    return datetime.date.fromisoformat(text.strip().removesuffix(".0")).toordinal()


class ServiceDays:
    """Days are ordinals. A service's regular days are ranges with a step of a week."""

    def __init__(self, feed: Feed) -> None:
        if "calendar.txt" not in feed and "calendar_dates.txt" not in feed:
            raise InputError(f"{feed.path}: the feed has neither calendar.txt nor calendar_dates.txt")
        self._regular: dict[str, set[range]] = defaultdict(set)
        self._exceptions: dict[tuple[str, int], bool] = {}
        if faults := [*self._read_weeks(feed), *self._read_exceptions(feed)]:
            raise InputError(*faults[:100])
        ends = (days[-1] for ranges in self._regular.values() for days in ranges)
        self._last = max([0, *ends, *(day for _, day in self._exceptions)])

    def services(self) -> set[str]:
        """Those that either file names."""
        return {*self._regular, *(service for service, _ in self._exceptions)}

    def runs(self, service: str, date: datetime.date) -> bool:
        """Whether a service runs on a date."""
        day = date.toordinal()
        return self._exceptions.get((service, day), self._is_regular(service, day))

    def trips_by_day(self, trips_by_service: Mapping[str, int]) -> NDArray[np.int64]:
        """The number of trips, indexed by a date's ordinal."""
        # Summed first: thousands of services may share a range that runs to the year 9999.
        by_range: Counter[range] = Counter()
        for service, count in trips_by_service.items():
            for days in self._regular.get(service, ()):
                by_range[days] += count
        trips = np.zeros(self._last + 1, dtype=np.int64)
        for days, count in by_range.items():
            trips[days.start : days.stop : 7] += count
        for (service, day), runs in self._exceptions.items():
            if service in trips_by_service:
                trips[day] += trips_by_service[service] * (runs - self._is_regular(service, day))
        return trips

    def common_days(self, services: Collection[str]) -> NDArray[np.bool_]:
        """Whether all of these different services run, indexed by a date's ordinal."""
        return self.trips_by_day(dict.fromkeys(services, 1)) >= len(services)

    def choose(self, date: datetime.date | None, trips_by_service: Mapping[str, int]) -> datetime.date:
        """The date if it has trips, or with none given the earliest of the busiest."""
        trips = self.trips_by_day(trips_by_service)
        days = np.flatnonzero(trips)
        if not len(days):
            raise InputError("the calendar gives the bus trips no date at all")
        busiest = as_date(trips.argmax())
        if date is not None and date.toordinal() not in days:
            nearest = days[np.abs(days - date.toordinal()).argmin()]
            raise InputError(
                f"no bus trips run on {date}; they run from {as_date(days[0])} to {as_date(days[-1])} "
                f"(the nearest date with service is {as_date(nearest)}, the busiest {busiest})"
            )
        return date or busiest

    def _is_regular(self, service: str, day: int) -> bool:
        return any(day in days for days in self._regular.get(service, ()))

    def _read_weeks(self, feed: Feed) -> Iterator[str]:
        table = feed.table("calendar.txt", ("service_id", "start_date", "end_date", *WEEKDAYS))
        for row, (service, start, end, *cells) in table:
            where = f"calendar.txt, row {row}"
            try:
                first, last = _day(start), _day(end)
            except ValueError:
                yield f"{where}: the dates {start!r} and {end!r} must be YYYYMMDD"
                continue
            if not set(flags := [to_number(cell or "0") for cell in cells]) <= {0, 1}:
                yield f"{where}: each weekday must be 0 or 1"
            if last < first:
                feed.notes.add(
                    "doubtful", f"{where}: service {service!r} ends before it starts, so has no day"
                )
            # Day 1 of the ordinals was a Monday.
            firsts = (first + (weekday + 1 - first) % 7 for weekday, flag in enumerate(flags) if flag == 1)
            weeks = [range(day, last + 1, 7) for day in firsts if day <= last]
            self._regular[service] = _without_overlap([*self._regular[service], *weeks])

    def _read_exceptions(self, feed: Feed) -> Iterator[str]:
        table = feed.table("calendar_dates.txt", ("service_id", "date", "exception_type"))
        for row, (service, date, kind) in table:
            where = f"calendar_dates.txt, row {row}"
            try:
                key, runs = (service, _day(date)), {1.0: True, 2.0: False}[to_number(kind)]
            except ValueError:
                yield f"{where}: date {date!r} must be YYYYMMDD"
            except KeyError:
                yield f"{where}: exception_type must be 1 or 2, not {kind!r}"
            else:
                if self._exceptions.get(key, runs) != runs:
                    cause = f"service {service!r} is both added and removed on {date}; this row holds"
                    feed.notes.add("doubtful", f"{where}: {cause}")
                self._exceptions[key] = runs


def _without_overlap(weeks: list[range]) -> set[range]:
    """A service that is listed twice for a day still runs once."""
    merged: list[range] = []
    for days in sorted(weeks, key=lambda days: (days.start % 7, days.start)):
        if merged and days.start in merged[-1]:
            merged[-1] = range(merged[-1].start, max(merged[-1].stop, days.stop), 7)
        else:
            merged.append(days)
    return set(merged)
