"""Excel workbooks, as sheets of text."""

import datetime
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from openpyxl import Workbook, load_workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.utils.datetime import to_excel

from ebsp.core.clock import clock
from ebsp.core.errors import InputError
from ebsp.files.atomic import replacing
from ebsp.files.cells import guarded, parse_text
from ebsp.files.tables import DateCell, Layout, Sheet, Table

MAX_SHEET_ROWS = 1_048_576


def read_workbook(path: Path, layouts: Mapping[str, Layout]) -> dict[str, Table]:
    """The sheets that are named like a layout, in any case and with or without `.csv`."""
    tables = {}
    with path.open("rb") as file, warnings.catch_warnings():
        # These are about styles and extensions, which do not touch the values.
        warnings.filterwarnings("ignore", module="openpyxl")
        try:
            book = load_workbook(file, read_only=True, data_only=True)
            for sheet in book.worksheets:
                if (name := sheet.title.strip().casefold().removesuffix(".csv")) in layouts:
                    source = f"{path.name}, sheet {sheet.title}"
                    tables[name] = Table(Sheet(source, _rows(sheet, book.epoch)), layouts[name])
        except Exception as error:  # openpyxl lets the errors of zip, zlib and XML through as they come
            raise InputError(f"{path}: not a readable xlsx workbook ({error})") from error
    return tables


def _rows(sheet: Any, epoch: datetime.datetime) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # some programs record a wrong size
    for number, row in enumerate(sheet.iter_rows(), start=1):
        yield number, [_text(cell, epoch) for cell in row]


def _text(cell: Any, epoch: datetime.datetime) -> str:
    value = cell.value
    # A time past 24:00 in a plain time format comes as a date at the start of the calendar.
    if isinstance(value, datetime.date) and value.year > 1904:
        return DateCell(value)
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return clock(to_excel(value, epoch) * 24 * 60)
    if isinstance(value, int | float) and not isinstance(value, bool) and value == int(value):
        # The format 000 shows stop 7 as 007.
        return str(int(value)).zfill(len(cell.number_format) if re.fullmatch("0+", cell.number_format) else 0)
    return "" if value is None else str(value)


def write_workbook(
    path: Path, sheets: Mapping[str, tuple[Sequence[str], Iterable[Sequence[object]]]]
) -> None:
    """Write each sheet's header and rows. Text is stored as text, whatever it starts with."""
    contents = {name: [header, *rows] for name, (header, rows) in sheets.items()}
    for name, rows in contents.items():
        if len(rows) > MAX_SHEET_ROWS:
            raise InputError(f"{path}: {len(rows):,} rows of {name} do not fit a sheet; write a folder")
        for text in {value for row in rows for value in row if isinstance(value, str)}:
            if ILLEGAL_CHARACTERS_RE.search(text):
                raise InputError(f"{path}: a workbook cannot hold the characters of {text!r}; write a folder")
    book = Workbook(write_only=True)
    with replacing(path) as scratch:
        for name, rows in contents.items():
            sheet = book.create_sheet(name)
            sheet.freeze_panes = "A2"
            for letter in "ABCDEFGHIJ":
                sheet.column_dimensions[letter].width = 16
            for row in rows:
                sheet.append([_text_cell(sheet, value) if isinstance(value, str) else value for value in row])
        book.save(scratch)


def _text_cell(sheet: Any, text: str) -> Any:
    cell = WriteOnlyCell(sheet, text if parse_text(text) == text else guarded(text))
    cell.data_type, cell.number_format = "s", "@"
    return cell
