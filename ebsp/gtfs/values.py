"""What the text of a feed's cell means: a time, a number, a coordinate, a distance or a headway."""

import math
import re
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ebsp.core.clock import to_seconds
from ebsp.core.records import LATEST_MIN
from ebsp.files.cells import parse_clock, parse_number

HOUR_S, DAY_S = 3600, 86_400
KM_PER_UNIT = {"kilometres": 1.0, "metres": 0.001, "miles": 1.609344, "feet": 0.0003048}
_SECONDS_PER_UNIT = {"": 1, "seconds": 1, "minutes": 60, "hours": HOUR_S}
_SPELLINGS = {
    "kilometres": "kms?|kilomet(re|er)s?",
    "metres": "m|met(re|er)s?",
    "miles": "mi|miles?",
    "feet": "ft|feet",
    "seconds": "s|secs?|seconds?",
    "minutes": "mins?|minutes?",
    "hours": "h|hours?",
    "degrees": "°[nsew]?|[nsew]|deg|(decimal )?degrees?|wgs ?84",
    "clock": "h?h:mm(:ss)?|time",
    "date": "yyyy-?mm-?dd",
}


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


def unit_named(text: str) -> str:
    """The unit that a word such as `km` or `[m]` stands for, or ""."""
    word = text.strip("()[]. ").casefold().removeprefix("in ")
    return next((unit for unit, spellings in _SPELLINGS.items() if re.fullmatch(spellings, word)), "")


def to_quantity(text: str) -> tuple[float, str]:
    """The number and the unit of `12 km`. A bare number has the unit "", and any other text is NaN."""
    if (match := re.fullmatch(r"(.*\d) *(\D+)", text)) and (unit := unit_named(match[2])):
        return to_number(match[1]), unit
    return to_number(text), ""


def to_degrees(text: str) -> float:
    """A latitude or longitude, also from `50.02°` or `16.9 S`; NaN for anything else."""
    if math.isnan(degrees := to_number(text)):
        number, unit = to_quantity(text.replace("° ", "°"))
        if unit == "degrees" or text.endswith("S"):
            return -abs(number) if text[-1] in "SWw" else number
    return degrees


def to_headway_s(text: str, column_unit: str = "") -> float:
    """Seconds from `600` or `10 min`; NaN for anything else."""
    number, unit = to_quantity(text)
    return number * _SECONDS_PER_UNIT.get(unit or column_unit, math.nan)


def is_place(lat: ArrayLike, lon: ArrayLike) -> NDArray[np.bool_]:
    """Whether these degrees are on the globe, and not the 0,0 that stands for unknown."""
    north, east = np.abs(lat), np.abs(lon)
    return (north <= 90) & (east <= 180) & (north + east > 0)
