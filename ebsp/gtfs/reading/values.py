"""What the text of a feed's cell means: a time, a number, a coordinate, a distance or a headway."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ebsp.core.clock import to_seconds
from ebsp.core.records import LATEST_MIN
from ebsp.files.cells import parse_clock, parse_number
from ebsp.files.units import QUANTITIES, split_unit

HOUR_S, DAY_S = 3600, 86_400
KM_PER_UNIT = {"kilometres": 1.0, "metres": 0.001, "miles": 1.609344, "feet": 0.0003048}


@lru_cache(maxsize=2**17)
def parse_time(text: str) -> int:
    """Seconds from the start of the service day. Raises ValueError with the cause."""
    if (minutes := parse_clock(text)) > LATEST_MIN:
        raise ValueError("is over a week after midnight")
    return to_seconds(minutes)


def format_time(seconds: int) -> str:
    """`HH:MM:SS`, with hours that run past 24."""
    return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"


def to_number(text: str) -> float:
    """A number with a decimal point or comma; NaN for anything else."""
    try:
        number = float(text)
    except ValueError:
        try:
            return parse_number(text, ".,") if text else math.nan
        except ValueError:
            return math.nan
    return number if math.isfinite(number) else math.nan


def length_unit(text: str) -> str:
    """The key of `KM_PER_UNIT` that a word such as `mi` stands for, or ""."""
    km = QUANTITIES["distance_km"]
    factor = km.factor(text) if text and km.knows(text) else math.nan
    return next((unit for unit in KM_PER_UNIT if math.isclose(KM_PER_UNIT[unit], factor)), "")


def to_length(text: str) -> tuple[float, str]:
    """The number and the unit of `12 km`. A bare number has the unit "", and any other text is NaN."""
    if not math.isnan(number := to_number(text)):
        return number, ""
    digits, unit = split_unit(text)
    return (to_number(digits), name) if (name := length_unit(unit)) else (math.nan, "")


def to_degrees(text: str) -> float:
    """A latitude or longitude, also from `50.02°` or `16.9 S`; NaN for anything else."""
    if not math.isnan(degrees := to_number(text)):
        return degrees
    digits, unit = split_unit(text)
    sign = next(
        (QUANTITIES[axis].factor(unit) for axis in ("lat", "lon") if QUANTITIES[axis].knows(unit)), math.nan
    )
    return -abs(to_number(digits)) if sign < 0 else sign * to_number(digits)


def to_headway_s(text: str, column_unit: str = "") -> float:
    """Seconds from `600` or `10 min`; NaN for anything else."""
    digits, unit = split_unit(text)
    minutes, unit = QUANTITIES["minutes"], unit or column_unit or "s"
    return round(to_number(digits) * minutes.factor(unit) * 60, 6) if minutes.knows(unit) else math.nan


def is_place(lat: ArrayLike, lon: ArrayLike) -> NDArray[np.bool_]:
    """Whether these degrees are on the globe, and not the 0,0 that stands for unknown."""
    north, east = np.abs(lat), np.abs(lon)
    return (north <= 90) & (east <= 180) & (north + east > 0)
