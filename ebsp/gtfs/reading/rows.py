"""The rows of a table, with each cell under its own column in spite of open quotes and unquoted commas."""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import islice, repeat

from ebsp.gtfs.notes import Notes
from ebsp.gtfs.reading.commas import Commas
from ebsp.gtfs.reading.headers import Header
from ebsp.gtfs.reading.quoting import BLANKS, patterns, split_line

Row = tuple[int, list[str], str]
"""A row's number, its cells as they are spelled, and its line end. A line that is no data has the number 0
and is one cell. Joined up, the rows are the file again."""

BATCH_LINES = 2000
_MOST_LINES_IN_A_CELL = 100
_LINE_END = "\r\n\x1a\0"


class RowReader:
    """Reads the lines of the file `name` once, by `rows` or by `batches`."""

    def __init__(self, name: str, lines: Iterator[str], header: Header, notes: Notes) -> None:
        self._name, self._lines, self._header, self._notes = name, lines, header, notes
        self._patterns, self._commas = patterns(header.delimiter), Commas(name, header, notes)
        self._ahead: deque[str] = deque()
        self._number = 0
        # A stop's row may lack its last, empty cells, so that a comma too many does not show in their number.
        self._checks_all = name == "stops.txt"

    def rows(self) -> Iterator[Row]:
        """Every line, the header's too."""
        while self._look_ahead(1):
            yield self._next_row()

    def batches(self) -> Iterator[tuple[Sequence[int], list[str]]]:
        """The numbers of some rows of data, and all their cells in one list, a header's width to a row."""
        delimiter, width = self._header.delimiter, len(self._header.columns)
        while self._number < max(self._header.row, self._header.units_row) and self._look_ahead(1):
            self._next_row()
        while count := self._look_ahead(BATCH_LINES):
            texts = list(map(str.rstrip, self._ahead, repeat(_LINE_END)))
            if self._are_plain(texts):
                yield (
                    range(self._number + 1, self._number + count + 1),
                    delimiter.join(texts).split(delimiter),
                )
                self._number += count
                self._ahead.clear()
                continue
            numbers, cells, last = [], [], self._number + count
            while self._number < last:
                number, own, _ = self._next_row()
                if number:
                    numbers.append(number)
                    cells += own[:width] + [""] * (width - len(own))
            yield numbers, cells

    def _look_ahead(self, count: int) -> int:
        self._ahead.extend(islice(self._lines, max(0, count - len(self._ahead))))
        return len(self._ahead)

    def _are_plain(self, texts: list[str]) -> bool:
        """Whether `_next_row` would just split each of these lines, into as many cells as the header has."""
        header, whole = self._header, "\n".join(texts)
        return (
            not self._checks_all
            and set(map(str.count, texts, repeat(header.delimiter))) == {len(header.columns) - 1}
            and header.text not in whole
            and all(map(str.lstrip, texts, repeat(BLANKS)))
            and ('"' not in whole or all(map(self._patterns.plain_line.fullmatch, texts)))
        )

    def _next_row(self) -> Row:
        header, line = self._header, self._ahead.popleft()
        self._number = number = self._number + 1
        text = line.rstrip(_LINE_END)
        is_heading = number <= header.row or number == header.units_row or text.endswith(header.text)
        if is_heading or not text.strip(BLANKS):
            return 0, [text], line[len(text) :]
        if '"' not in text or self._patterns.plain_line.fullmatch(text):
            cells = text.split(header.delimiter)
        else:
            if not self._patterns.valid_line.fullmatch(text):
                line = self._with_its_other_lines(line)
                text = line.rstrip(_LINE_END)
            cells = split_line(text, header.delimiter)
        if len(cells) > len(header.columns) or self._checks_all:
            cells = self._commas.rejoined(number, cells)
        return number, cells, line[len(text) :]

    def _with_its_other_lines(self, first: str) -> str:
        """A line whose quotes do not close, with the lines that complete its cell, unless those are rows."""
        where = f"{self._name}, row {self._number}"
        delimiter, gaps = self._header.delimiter, len(self._header.columns) - 1
        self._look_ahead(_MOST_LINES_IN_A_CELL)
        joined = first
        for count, line in enumerate(islice(self._ahead, _MOST_LINES_IN_A_CELL), start=1):
            joined += line
            if '"' not in line:
                continue
            if not self._patterns.valid_line.fullmatch(text := joined.rstrip(_LINE_END)):
                if self._patterns.open_line.fullmatch(text):
                    continue
                break
            cells = split_line(text, delimiter)
            hides_a_row = any(cell.count(delimiter) >= gaps for cell in cells if {"\n", "\r"} & set(cell))
            both_are_rows = min(first.count(delimiter), line.count(delimiter)) >= gaps
            if "".join(cells[gaps + 1 :]).strip() or (hides_a_row and both_are_rows):
                break
            self._number += count
            if hides_a_row:
                self._notes.add("doubtful", f"{where}: a quoted cell goes on to row {self._number}")
            for _ in range(count):
                self._ahead.popleft()
            return joined
        self._notes.add(
            "repaired", f'{where}: a quote (") is left open or not doubled; the row ends with its line'
        )
        return first
