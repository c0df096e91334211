"""A trip's times at its stops, put right where their order or their size shows what was meant."""

from itertools import chain
from typing import NamedTuple

from ebsp.gtfs.notes import Notes
from ebsp.gtfs.reading.values import DAY_S, HOUR_S, format_time

_LONGEST_WAIT_S = 3 * HOUR_S
_SLOWEST_KMH = 10


class Time(NamedTuple):
    """When a trip calls at one of its stops, in seconds from the start of the service day."""

    position: int
    arrival_s: int
    departure_s: int


class UnusableTrip(Exception):
    """Why a trip cannot be planned, and where the feed shows it."""


def duration_s(times: list[Time]) -> int:
    """From the first departure to the last arrival."""
    return times[-1].arrival_s - times[0].departure_s if len(times) > 1 else 0


def mended(trip_id: str, times: list[Time], straight_km: float, where: str, notes: Notes) -> list[Time]:
    """Times that rise, and span what a trip of this length can take. One that is wrong is dropped."""
    longest_s = _LONGEST_WAIT_S + HOUR_S * straight_km / _SLOWEST_KMH

    def is_sound(part: list[Time]) -> bool:
        return _rise(part) and duration_s(part) <= longest_s

    if is_sound(times) and times[0].arrival_s < times[0].departure_s + DAY_S / 2:
        return times
    unwrapped = _past_midnight(times)
    if unwrapped != times and 0 <= duration_s(unwrapped) <= min(longest_s, DAY_S / 2):
        times = unwrapped
        span = f"{format_time(times[0].departure_s)} to {format_time(times[-1].arrival_s)}"
        notes.on_trip("repaired", trip_id, "times after midnight go on from 24:00", span)
    if is_sound(times):
        return times

    seconds = duration_s(times)
    is_round_noon = times[0].departure_s < 13 * HOUR_S and times[-1].arrival_s >= HOUR_S
    if is_round_noon and 0 < seconds + DAY_S / 2 <= _LONGEST_WAIT_S:
        raise UnusableTrip("it arrives before it departs; write times on the 24-hour clock", where)
    if not 0 <= seconds <= longest_s and len(times) > 2:
        for end, rest, leg in ("last", times[:-1], times[-2:]), ("first", times[1:], times[:2]):
            if is_sound(rest) and not is_sound(leg):
                notes.on_trip(
                    "repaired", trip_id, f"its {end} time does not fit the others, and is dropped", where
                )
                return rest
    if seconds < 0:
        raise UnusableTrip("it arrives before it departs", where)
    if seconds > max(longest_s, DAY_S):
        raise UnusableTrip("it takes over a day, which its length does not explain", where)
    if seconds > longest_s:
        cause = "it takes hours more than its length explains; its times are kept"
        notes.on_trip("doubtful", trip_id, cause, f"{where}: {format_time(seconds)}")
    if _rise(times):
        return times
    notes.on_trip(
        "doubtful", trip_id, "its times run backwards on the way; the first and last are kept", where
    )
    return [times[0], times[-1]]


def _rise(times: list[Time]) -> bool:
    """From each departure to the next stop's arrival, and on to its departure."""
    seconds = list(chain.from_iterable(times))
    del seconds[::3]
    seconds = seconds[1:-1]
    return seconds == sorted(seconds)


def _past_midnight(times: list[Time]) -> list[Time]:
    """A time that is more than half a day before the trip's first is on the next day."""
    # An arrival at the first stop is its time only if it is just before midnight, and not a slip.
    arrival_s, departure_s = times[0][1:]
    limit_s = (arrival_s if 0 < departure_s + DAY_S - arrival_s < HOUR_S else departure_s) - DAY_S // 2
    return [Time(position, *(s + DAY_S * (s < limit_s) for s in both)) for position, *both in times]
