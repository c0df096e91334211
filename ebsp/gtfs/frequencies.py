"""Trips that frequencies.txt repeats at a headway. Each repetition is a run, with an id of its own."""

from collections import defaultdict
from collections.abc import Iterable

from ebsp.core.clock import to_seconds
from ebsp.core.errors import InputError
from ebsp.files.cells import parse_clock
from ebsp.gtfs.feed import Feed


def parse_time(text: str) -> int:
    """Seconds from the start of the service day."""
    return to_seconds(parse_clock(text))


def format_time(seconds: int) -> str:
    return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"


def read_frequencies(feed: Feed) -> dict[str, list[range]]:
    """By trip, the seconds at which it leaves its first stop. No run starts at a period's end_time."""
    periods, faults = defaultdict(list), []
    table = feed.table("frequencies.txt", ("trip_id", "start_time", "end_time", "headway_secs"))
    for row, trip_id, start, end, headway in table.itertuples():
        where = f"frequencies.txt, row {row}"
        try:
            start_s, end_s = parse_time(start), parse_time(end)
        except ValueError:
            faults.append(f"{where}: the times {start!r} and {end!r} must be HH:MM:SS")
            continue
        if not headway.isdecimal() or not int(headway):
            faults.append(f"{where}: headway_secs must be a whole number above 0, not {headway!r}")
        elif end_s < start_s:
            faults.append(
                f"{where}: end_time {end} is before start_time {start}; past midnight, go on from 24:00"
            )
        else:
            # Some feeds write a single departure as a period of no length.
            periods[trip_id].append(range(start_s, max(end_s, start_s + 1), int(headway)))
    if faults:
        raise InputError(*faults[:100])
    return dict(periods)


def runs(trip_id: str, periods: Iterable[range]) -> dict[str, int]:
    """The id of each run, such as `T7@06:30:00`, and its departure in seconds."""
    return {f"{trip_id}@{format_time(start_s)}": start_s for start_s in sorted(set().union(*periods))}
