"""On which dates each service runs: calendar.txt, as amended by calendar_dates.txt."""

import datetime
from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ebsp.core.errors import InputError
from ebsp.gtfs.feed import Feed

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def parse_date(date: str | datetime.date) -> datetime.date:
    try:
        return datetime.date.fromordinal(_day(date) if isinstance(date, str) else date.toordinal())
    except (ValueError, AttributeError):
        raise InputError(
            f"the date must be written YYYY-MM-DD, and exist; {date!r} is not such a date"
        ) from None


@cache
def _day(text: str) -> int:
    return datetime.date.fromisoformat(text.strip()).toordinal()


class ServiceDays:
    """Days are ordinals. A service's regular days are ranges with a step of a week."""

    def __init__(self, feed: Feed) -> None:
        if "calendar.txt" not in feed and "calendar_dates.txt" not in feed:
            raise InputError(f"{feed.path}: the feed has neither calendar.txt nor calendar_dates.txt")
        self._regular: dict[str, set[range]] = defaultdict(set)
        self._exceptions: dict[tuple[str, int], bool] = {}
        faults = []
        calendar = feed.table("calendar.txt", ("service_id", "start_date", "end_date", *WEEKDAYS))
        for row, service, start, end, *flags in calendar.itertuples():
            try:
                first, last = _day(start), _day(end)
            except ValueError:
                faults.append(f"calendar.txt, row {row}: the dates {start!r} and {end!r} must be YYYYMMDD")
                continue
            if not set(flags) <= {"0", "1", ""}:
                faults.append(f"calendar.txt, row {row}: each weekday must be 0 or 1")
            # Day 1 of the ordinals was a Monday.
            firsts = (first + (weekday + 1 - first) % 7 for weekday, flag in enumerate(flags) if flag == "1")
            self._regular[service].update(range(day, last + 1, 7) for day in firsts if day <= last)
        exceptions = feed.table("calendar_dates.txt", ("service_id", "date", "exception_type"))
        for row, service, date, kind in exceptions.itertuples():
            try:
                self._exceptions[service, _day(date)] = {"1": True, "2": False}[kind]
            except ValueError:
                faults.append(f"calendar_dates.txt, row {row}: date {date!r} must be YYYYMMDD")
            except KeyError:
                faults.append(f"calendar_dates.txt, row {row}: exception_type must be 1 or 2, not {kind!r}")
        if faults:
            raise InputError(*faults[:100])

    def services(self) -> set[str]:
        return {*self._regular, *(service for service, _ in self._exceptions)}

    def runs(self, service: str, date: datetime.date) -> bool:
        day = date.toordinal()
        return self._exceptions.get((service, day), self._is_regular(service, day))

    def choose(self, date: datetime.date | None, trips_by_service: Mapping[str, int]) -> datetime.date:
        """The date if it has trips, or with none given the earliest of the busiest."""
        trips = self._trips_by_day(trips_by_service)
        days = np.flatnonzero(trips)
        if not len(days):
            raise InputError("the calendar gives the bus trips no date at all")
        busiest = datetime.date.fromordinal(int(trips.argmax()))
        if date is not None and date.toordinal() not in days:
            nearest = days[np.abs(days - date.toordinal()).argmin()]
            first, last, near = (datetime.date.fromordinal(int(day)) for day in (days[0], days[-1], nearest))
            raise InputError(
                f"no bus trips run on {date}; they run from {first} to {last} "
                f"(the nearest date with service is {near}, the busiest {busiest})"
            )
        return date or busiest

    def _is_regular(self, service: str, day: int) -> bool:
        return any(day in days for days in self._regular.get(service, ()))

    def _trips_by_day(self, trips_by_service: Mapping[str, int]) -> NDArray[np.int64]:
        # Summed first: thousands of services may share a range that runs to the year 9999.
        by_range: Counter[range] = Counter()
        for service, count in trips_by_service.items():
            by_range.update(dict.fromkeys(self._regular.get(service, ()), count))
        last = max([0, *(days[-1] for days in by_range), *(day for _, day in self._exceptions)])
        trips = np.zeros(last + 1, dtype=np.int64)
        for days, count in by_range.items():
            trips[days.start : days.stop : 7] += count
        for (service, day), runs in self._exceptions.items():
            trips[day] += trips_by_service.get(service, 0) * (runs - self._is_regular(service, day))
        return trips
