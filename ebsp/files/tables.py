"""Read columns out of a sheet as people save it, and collect every fault with its row."""

import logging
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from itertools import islice
from typing import NamedTuple, TypeVar

from ebsp.core.errors import InputError
from ebsp.files.cells import decimal_mark, parse_clock, parse_number, parse_text

logger = logging.getLogger(__name__)
Value = TypeVar("Value")

HEADER_SEARCH_ROWS = 50
MAX_FAULTS_PER_TABLE = 200
_SYNONYMS = {
    "departuretime": "departure",
    "arrivaltime": "arrival",
    "blockid": "block",
    "stopname": "name",
    "stoplat": "lat",
    "stoplon": "lon",
    "latitude": "lat",
    "longitude": "lon",
}


class Sheet(NamedTuple):
    """The numbered rows of a CSV file or a worksheet. `source` names it in messages."""

    source: str
    rows: Iterable[tuple[int, list[str]]]
    delimiter: str = ""


class DateCell(str):
    """The text of a cell that a workbook holds as a date."""


@dataclass(frozen=True)
class Layout:
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        return self.required + self.optional

    def recognise(self, header: Sequence[str]) -> list[str | None]:
        """Our name for each cell of a header, whatever its case, spaces and punctuation."""
        names = {_key(name): name for name in self.columns}
        return [names.get(_key(cell)) for cell in header]

    def likeness(self, header: Sequence[str]) -> int:
        return len(set(self.recognise(header)) - {None})


def _key(name: str) -> str:
    key = re.sub(r"[\W_]", "", name.casefold())
    return _SYNONYMS.get(key, key)


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A clause to end a message with, if some choices are near the word."""
    by_key = {choice.casefold().lstrip("0"): choice for choice in choices}
    key = word.casefold().lstrip("0")
    near = [*get_close_matches(key, by_key), *(other for other in by_key if key and key in other)]
    names = [repr(by_key[other]) for other in dict.fromkeys(near)][:4]
    return f"; did you mean {' or '.join(names)}?" if names else ""


class Table:
    """The columns of one sheet. A value that is empty or cannot be read comes out as None."""

    def __init__(self, sheet: Sheet, layout: Layout) -> None:
        self.source, self._delimiter = sheet.source, sheet.delimiter
        self.row_numbers: list[int] = []
        self._cells: dict[str, list[str]] = {}
        self._faults: list[tuple[int, str]] = []
        self.is_whole = False
        """Whether every row was read, so that what the table lacks is really missing."""
        try:
            self._read(iter(sheet.rows), layout)
        except InputError as error:
            self._faults += [(0, fault) for fault in error.faults]
        self.is_whole = not self._faults

    def __len__(self) -> int:
        return len(self.row_numbers)

    @property
    def has_header(self) -> bool:
        return bool(self._cells)

    @property
    def faults(self) -> list[str]:
        lines = [line for _, line in sorted(self._faults, key=lambda fault: fault[0])]
        if (surplus := len(lines) - MAX_FAULTS_PER_TABLE) > 0:
            return [*lines[:MAX_FAULTS_PER_TABLE], f"{self.source}: and {surplus:,} more faults"]
        return lines

    def fault(self, position: int | None, cause: str) -> None:
        """Note a fault of one record, or with None of the whole table."""
        self._fault_in_row(0 if position is None else self.row_numbers[position], cause)

    def texts(self, column: str, *, may_be_empty: bool = False) -> list[str]:
        return [text or "" for text in self.values(column, _parse_id, may_be_empty=may_be_empty)]

    def numbers(self, column: str, *, may_be_empty: bool = False) -> list[float | None]:
        return self.values(column, self.number, may_be_empty=may_be_empty)

    def times(self, *columns: str, may_be_empty: bool = False) -> list[list[float | None]]:
        """Columns of clock times, or of time cells that lost their format and show as parts of a day."""
        cells = {cell.strip() for column in columns for cell in self._cells.get(column, ())} - {""}
        numbers = [cell for cell in cells if ":" not in cell]
        in_days = all(re.fullmatch(r"[01]([.,]\d+)?", cell) for cell in numbers)
        in_days &= len(numbers) == len(cells) or any(len(cell) > 6 for cell in numbers)

        def parse(cell: str) -> float:
            if in_days and ":" not in cell:
                return round(parse_number(cell, ".,") * 86_400) / 60
            return parse_clock(cell)

        return [self.values(column, parse, may_be_empty=may_be_empty) for column in columns]

    def number(self, cell: str) -> float:
        try:
            return parse_number(cell, "")
        except ValueError:
            return parse_number(cell, self._decimal_marks)

    def values(
        self, column: str, parse: Callable[[str], Value], *, may_be_empty: bool = False
    ) -> list[Value | None]:
        if column not in self._cells:
            return [None] * len(self)
        cells = self._cells[column]
        parsed: dict[str, Value] = {}
        causes = {}
        for cell in set(cells):
            try:
                if cell.strip():
                    parsed[cell] = parse(cell)
                elif not may_be_empty:
                    causes[cell] = f"{column} is empty"
            except ValueError as error:
                causes[cell] = f"{column} {cell.strip()[:60]!r} {error}"
        for position, cell in enumerate(cells if causes else ()):
            if cell in causes:
                self.fault(position, causes[cell])
        return [parsed.get(cell) for cell in cells]

    def is_empty(self, column: str, position: int) -> bool:
        return column in self._cells and not self._cells[column][position].strip()

    def find(self, column: str, text: str) -> int | None:
        """The first record with this text in a column."""
        cells = self._cells.get(column, ())
        return next((position for position, cell in enumerate(cells) if parse_text(cell) == text), None)

    def require_unique(self, what: str, keys: Iterable[object]) -> None:
        first: dict[object, int] = {}
        for position, key in enumerate(keys):
            if key and first.setdefault(key, position) != position:
                self.fault(position, f"{what} {key!r} is already in row {self.row_numbers[first[key]]}")

    @cached_property
    def _decimal_marks(self) -> str:
        """How to read `1,234` and `1.234`: as the table's other numbers, else as its kind of file."""
        measured = (name for name in self._cells if re.search("km|kw|min|^lat|^lon", name))
        seen = "".join({decimal_mark(cell) for name in measured for cell in set(self._cells[name])})
        return seen or (".," if self._delimiter == ";" else ".")

    def _fault_in_row(self, row_number: int, cause: str) -> None:
        where = f"{self.source}, row {row_number}" if row_number else self.source
        self._faults.append((row_number, f"{where}: {cause}"))

    def _read(self, rows: Iterator[tuple[int, list[str]]], layout: Layout) -> None:
        filled = (row for row in rows if "".join(row[1]).strip())
        top = list(islice(filled, HEADER_SEARCH_ROWS))
        if not top:
            return
        start = max(range(len(top)), key=lambda position: layout.likeness(top[position][1]))
        header_row, header = top[start]
        if not layout.likeness(header):
            raise InputError(f"{self.source}: no header row; expected {', '.join(layout.required)}")
        names = layout.recognise(header)
        self._check_header(header_row, header, layout)
        self._cells = {name: [] for name in names if name}
        columns = [(names.index(name), cells) for name, cells in self._cells.items()]
        width = max(position for position, cell in enumerate(header) if cell.strip()) + 1
        # A deadhead table repeats few values millions of times: keep each once.
        shared: dict[str, str] = {}
        for part in (top[start + 1 :], filled):
            for row_number, row in part:
                if row == header:
                    continue
                # In a file with commas, a surplus cell may be the decimals of the number before it.
                if len(row) > width and self._delimiter == "," and "".join(row[width:]).strip():
                    cause = "put quotes around a decimal comma or a name with a comma"
                    self._fault_in_row(row_number, f"more cells than the header's {width}; {cause}")
                    continue
                row += [""] * (width - len(row))
                self.row_numbers.append(row_number)
                for position, cells in columns:
                    cells.append(shared.setdefault(row[position], row[position]))
        if len(self) > 1 and _ends_with_totals(*self._cells.values()):
            logger.warning("%s, row %d: ignored as a row of totals", self.source, self.row_numbers.pop())
            for _, cells in columns:
                cells.pop()

    def _check_header(self, row_number: int, header: list[str], layout: Layout) -> None:
        names = layout.recognise(header)
        unknown = [cell.strip() for cell, name in zip(header, names, strict=True) if not name]
        for name in layout.columns:
            near = get_close_matches(name, [cell.casefold() for cell in unknown], n=1, cutoff=0.7)
            if names.count(name) > 1:
                self._fault_in_row(row_number, f"the column {name} appears {names.count(name)} times")
            elif name not in names and name in layout.required:
                hint = f" (there is {near[0]!r})" if near else ""
                self._fault_in_row(row_number, f"the column {name} is missing{hint}")
            elif name not in names and near:
                logger.warning("%s: the column %r is ignored; did you mean %s?", self.source, near[0], name)


def _ends_with_totals(labels: list[str], *columns: list[str]) -> bool:
    """Whether the last row is called a total, and is one: a stop may have that name too."""
    for cells in columns if re.fullmatch("(grand)?totals?|sum", _key(labels[-1])) else ():
        with suppress(ValueError):
            *parts, total = (parse_number(cell, ".,") for cell in cells)
            if total and math.isclose(sum(parts), total, rel_tol=1e-4):
                return True
    return False


def _parse_id(cell: str) -> str:
    if isinstance(cell, DateCell):
        raise ValueError("was turned into a date by the spreadsheet; format the column as text and retype it")
    return parse_text(cell)
