"""Find a table's header below any title, and the units that it or the row under it states."""

import re
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from ebsp.files.units import bare_unit, is_unit
from ebsp.gtfs.reading.quoting import BLANKS, split_line, value_of

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SEARCH_ROWS = 50
_COLUMNS = re.findall(
    r"\w+",
    """stop_id stop_name stop_lat stop_lon parent_station route_id route_type route_short_name route_long_name
    trip_id service_id block_id shape_id arrival_time departure_time stop_sequence shape_dist_traveled
    shape_pt_lat shape_pt_lon shape_pt_sequence start_date end_date date exception_type start_time end_time
    headway_secs transfer_type from_trip_id to_trip_id from_stop_id to_stop_id table_name record_id""",
)
_BY_LETTERS = {name.replace("_", ""): name for name in (*_COLUMNS, *WEEKDAYS)}
_BY_LETTERS["shapedisttravelled"] = "shape_dist_traveled"
_BRACKETED = re.compile(r"[(\[].*[)\]]$")
_NO_UNIT = re.compile(r"[-–—]*|[(\[].*[)\]]|id|text|name|units?|n/a|0/1|decimal degrees", re.IGNORECASE)


class Header(NamedTuple):
    """Rows are numbered from 1, and 0 is none. `units` are by column, as the file spells them."""

    row: int
    text: str
    delimiter: str
    columns: list[str]
    units: dict[str, str]
    units_row: int
    has_title: bool


def find_header(lines: Iterable[str]) -> Header:
    """The line at the top of a file that names the most columns of the GTFS reference."""
    numbered = ((row, line.lstrip("\ufeff").rstrip("\r\n\x1a")) for row, line in enumerate(lines, start=1))
    top = list(islice(((row, line) for row, line in numbered if line.strip(BLANKS)), _SEARCH_ROWS))
    if not top:
        return Header(0, "", ",", [], {}, 0, False)
    delimiters = [max(",;\t|", key=line.count) for _, line in top]

    def cells(position: int, delimiter: str) -> list[str]:
        return [value_of(cell) for cell in split_line(top[position][1], delimiter)]

    def likeness(position: int) -> int:
        return len({*map(_column_name, cells(position, delimiters[position]))} & {*_BY_LETTERS.values()})

    start = max(range(len(top)), key=likeness)
    delimiter = delimiters[start]
    names = cells(start, delimiter)
    columns = [_column_name(name) for name in names]
    stated = [match[0] if (match := _BRACKETED.search(name)) else "" for name in names]
    units_row = 0
    if start + 1 < len(top) and _are_units(below := cells(start + 1, delimiter)):
        units_row, stated = top[start + 1][0], below
    units = {c: bare_unit(text) for c, text in zip(columns, stated, strict=False) if is_unit(bare_unit(text))}
    return Header(*top[start], delimiter, columns, units, units_row, start > 0)


def _column_name(cell: str) -> str:
    name = _BRACKETED.sub("", cell).strip(BLANKS).lower()
    return _BY_LETTERS.get(re.sub(r"[\W_]", "", name), name.replace(" ", "_"))


def _are_units(cells: list[str]) -> bool:
    """Ids such as `S`, `W` or `m1` look like units, so it takes more than those to make a row of them."""
    words = [cell for cell in cells if not _NO_UNIT.fullmatch(cell)]
    if any(re.search(r"\d", word) and not is_unit(word) for word in words):
        return False
    if all(map(is_unit, map(bare_unit, words))):
        has_gaps = len(words) < len(cells)
        return not words or any(len(word) > 2 or (has_gaps and not word.isupper()) for word in words)
    return any(re.search("h:mm|yyyy", cell, re.IGNORECASE) for cell in cells)
