"""When a trip becomes several, the rows of other files that name it follow."""

from bisect import bisect_left
from collections.abc import Mapping
from typing import NamedTuple

from ebsp.gtfs.links import is_link, paired_runs
from ebsp.gtfs.reading.feed import Feed
from ebsp.gtfs.reading.values import DAY_S, format_time, parse_time
from ebsp.gtfs.trips.courses import Course
from ebsp.gtfs.writing.rewriting import Edit, Values


class Copy(NamedTuple):
    """One of the trips that take a trip's place."""

    trip_id: str
    shift_s: int | None = None
    """For a run of a frequency, how much later it is than the times in stop_times.txt."""


class Copies:
    """`courses` has those of the trips that became runs, and of the trips linked to them."""

    def __init__(self, by_trip: Mapping[str, list[Copy]], courses: Mapping[str, Course]) -> None:
        self._by_trip, self._courses = by_trip, courses

    def edits(self, feed: Feed) -> dict[str, Edit]:
        """For each file but trips.txt that can name a trip, an extension's too."""
        special: dict[str, Edit] = {
            "stop_times.txt": self._stop_time,
            "frequencies.txt": self._frequency,
            "transfers.txt": self._transfer,
            "translations.txt": self._translation,
        }
        tables = [name for name in feed.members if name.endswith(".txt") and not name.startswith(".")]
        return {
            name: special.get(name, self._other)
            for name in tables
            if name != "trips.txt" and (name in special or "trip_id" in feed.header(name).columns)
        }

    def _of(self, trip_id: str) -> list[Copy]:
        return self._by_trip.get(trip_id) or [Copy(trip_id)]

    def _other(self, row: Values) -> list[Values]:
        first, *others = self._of(row["trip_id"])
        key = row["attribution_id"]
        return [
            {"trip_id": first.trip_id},
            *({"trip_id": c.trip_id, "attribution_id": key and f"{key}-{c.trip_id}"} for c in others),
        ]

    def _frequency(self, row: Values) -> list[Values]:
        return [{"trip_id": copy.trip_id} for copy in self._of(row["trip_id"]) if copy.shift_s is None]

    def _translation(self, row: Values) -> list[Values]:
        if row["table_name"] not in ("trips", "stop_times"):
            return [{}]
        return [{"record_id": copy.trip_id} for copy in self._of(row["record_id"])]

    def _stop_time(self, row: Values) -> list[Values]:
        copies = self._of(row["trip_id"])
        if copies[0].shift_s is None:
            return [{"trip_id": copy.trip_id} for copy in copies]
        times_s, start_s = {}, self._courses[row["trip_id"]].times[0].departure_s
        for column in "arrival_time", "departure_time":
            try:
                seconds = parse_time(row[column])
            except ValueError:
                continue
            times_s[column] = seconds + DAY_S * (seconds < start_s - DAY_S / 2)
        # A bus may arrive at its first stop before it departs, but not before the day begins.
        return [
            {"trip_id": run, **{c: format_time(max(0, s + (shift_s or 0))) for c, s in times_s.items()}}
            for run, shift_s in copies
        ]

    def _transfer(self, row: Values) -> list[Values]:
        firsts, seconds = self._of(row["from_trip_id"]), self._of(row["to_trip_id"])
        are_runs = [copies[0].shift_s is not None for copies in (firsts, seconds)]
        on_one_bus = is_link(row["transfer_type"])
        are_timed = {row["from_trip_id"], row["to_trip_id"]} <= self._courses.keys()
        if all(are_runs) or (any(are_runs) and on_one_bus and are_timed):
            pairs = self._meetings(row, on_one_bus)
        elif not any(are_runs) and len(firsts) == len(seconds):
            pairs = list(zip(firsts, seconds, strict=True))
        else:
            pairs = [(first, second) for first in firsts for second in seconds]
        return [{"from_trip_id": first.trip_id, "to_trip_id": second.trip_id} for first, second in pairs]

    def _meetings(self, row: Values, on_one_bus: bool) -> list[tuple[Copy, Copy]]:
        """A bus goes on as one run. Passengers change to the next run that leaves their stop."""
        before, after = self._courses[row["from_trip_id"]], self._courses[row["to_trip_id"]]
        arrival, departure = before.times[-1], after.times[0]
        if not on_one_bus:
            arrival = next(
                (t for t in before.times[::-1] if before.stops[t.position] == row["from_stop_id"]), arrival
            )
            departure = next(
                (t for t in after.times if after.stops[t.position] == row["to_stop_id"]), departure
            )
        firsts, seconds = self._by_shift(row["from_trip_id"]), self._by_shift(row["to_trip_id"])
        arrivals_s = [arrival.arrival_s + shift_s for shift_s, _ in firsts]
        departures_s = [departure.departure_s + shift_s for shift_s, _ in seconds]
        if on_one_bus:
            pairs = paired_runs(arrivals_s, departures_s)
        else:
            pairs = [(run, bisect_left(departures_s, arrival_s)) for run, arrival_s in enumerate(arrivals_s)]
        return [
            (first, second)
            for run, following in pairs
            if following < len(seconds)
            for first in firsts[run][1]
            for second in seconds[following][1]
        ]

    def _by_shift(self, trip_id: str) -> list[tuple[int, list[Copy]]]:
        """The copies of a trip that is split by service leave at one time."""
        copies = self._of(trip_id)
        return [(0, copies)] if copies[0].shift_s is None else [(c.shift_s or 0, [c]) for c in copies]
