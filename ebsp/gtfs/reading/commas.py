"""A comma without quotes splits a name, and shifts every cell after it."""

import re
from itertools import combinations_with_replacement

from ebsp.core.errors import InputError
from ebsp.gtfs.notes import Notes
from ebsp.gtfs.reading.headers import Header
from ebsp.gtfs.reading.quoting import BLANKS, value_of

_MOST_LOOSE_COMMAS = 20
_MAY_HOLD_COMMAS = re.compile(".*(name|desc|headsign|translation|field_value|dist_traveled)")
_FORMS = {
    re.compile(".*_(lat|lon)"): re.compile(r"(-?\d+[.,]\d+.*|0)?"),
    re.compile(".*_time"): re.compile(r"(\d+:\d\d.*)?"),
    re.compile(".*_(type|sequence|date|secs|accessible|boarding|allowed)|direction_id"): re.compile(r"\d*"),
    re.compile("shape_dist_traveled"): re.compile(r"(\d+([.,]\d+)? ?[a-z]*)?"),
    re.compile("(trip|route|service|stop)_id"): re.compile(".+"),
}


class Commas:
    """Puts together again the text that an unquoted comma has split."""

    def __init__(self, name: str, header: Header, notes: Notes) -> None:
        self._name, self._header, self._notes = name, header, notes
        columns = list(enumerate(header.columns))
        self._texts = [position for position, column in columns if _MAY_HOLD_COMMAS.fullmatch(column)]
        self._forms = [
            (p, _FORMS[kind]) for p, column in columns for kind in _FORMS if kind.fullmatch(column)
        ]
        self._is_spaced = f"{header.delimiter} " in header.text

    def rejoined(self, number: int, cells: list[str]) -> list[str]:
        """A row's cells, each under its column. A row that fits in no way is refused."""
        where, width = f"{self._name}, row {number}", len(self._header.columns)
        surplus = len(cells) - width
        spills = bool("".join(cells[width:]).strip(BLANKS))
        if not spills and self._fits(cells) and (surplus <= 0 or not self._spaces_after_text(cells)):
            return cells
        if joined := self._best_joining(cells, surplus):
            self._notes.add("repaired", f"{where}: a comma without quotes is taken as part of its cell")
            return joined
        if spills and not self._fits(cells):
            cause = "put quotes around a decimal comma or a name with a comma"
            raise InputError(f"{where}: more cells than the header's {width}; {cause}")
        if spills:
            self._notes.add("doubtful", f"{where}: the cells beyond the header's {width} are not read")
        return cells

    def _fits(self, cells: list[str]) -> bool:
        return all(form.fullmatch(value_of(cells[p]) if p < len(cells) else "") for p, form in self._forms)

    def _spaces_after_text(self, cells: list[str]) -> bool:
        """As in `Mill, North`, and unlike a row that just ends with a comma."""
        return not self._is_spaced and any(re.match(r" \S", cells[p + 1]) for p in self._texts)

    def _best_joining(self, cells: list[str], surplus: int) -> list[str] | None:
        """Of the ways that give each column a value of its form, the one with most spaces after commas."""
        filled = max((p for p, cell in enumerate(cells, start=1) if cell.strip(BLANKS)), default=0)
        least = max(1, filled - len(self._header.columns))
        counts = range(min(surplus, _MOST_LOOSE_COMMAS), least - 1, -1) if surplus > 0 else range(1, 4)
        for count in counts:
            ways = []
            for columns in combinations_with_replacement(self._texts[:4], count):
                joined, spaces = list(cells), 0
                for position in columns:
                    if position + 1 >= len(joined) or not joined[position + 1].strip(BLANKS):
                        break
                    spaces += joined[position + 1].startswith(" ")
                    joined[position] += self._header.delimiter + joined.pop(position + 1)
                else:
                    if self._fits(joined) and (surplus > 0 or self._is_located(joined)):
                        ways.append((spaces, joined))
            if ways:
                return max(ways, key=lambda way: way[0])[1]
        return None

    def _is_located(self, cells: list[str]) -> bool:
        values = dict(zip(self._header.columns, cells, strict=False))
        return all("." in values.get(column, "") for column in ("stop_lat", "stop_lon"))
