"""Read an Excel workbook as sheets of text."""

import datetime
import logging
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import repeat
from pathlib import Path
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils.datetime import to_excel

from ebsp.core.clock import clock
from ebsp.core.errors import InputError
from ebsp.files.cells import DateCell, FormulaCell
from ebsp.files.headers import nearest_clause
from ebsp.files.layouts import LAYOUTS
from ebsp.files.sheets import Row, Sheet
from ebsp.files.tables import Table
from ebsp.files.units import is_unit

logger = logging.getLogger(__name__)

_FORMULA_WITHOUT_VALUE = re.compile(rb"(</f>|<f [^>]*/>)(<v ?/>|<v></v>)?</c>")


def read_workbook(path: Path) -> dict[str, Table]:
    """The tables that a workbook has, with a notice for each other sheet that holds something."""
    tables: dict[str, Table] = {}
    with path.open("rb") as file, warnings.catch_warnings():
        # These are about styles and extensions, which do not touch the values.
        warnings.filterwarnings("ignore", module="openpyxl")
        try:
            has_merged_cells, lacks_values = _survey(path)
            # Only the slower way of loading shows merged cells.
            book = load_workbook(file, read_only=not has_merged_cells, data_only=True)
            formulas = load_workbook(file, read_only=not has_merged_cells) if lacks_values else None
            for sheet in book.worksheets:
                name, source = table_name(sheet.title), f"{path.name}, sheet {sheet.title}"
                rows = _rows(sheet, formulas[sheet.title] if formulas else None, book.epoch)
                if name in LAYOUTS:
                    if name in tables:
                        logger.warning(
                            "%s: ignored, as the sheet %s is read", tables[name].source, sheet.title
                        )
                    tables[name] = Table(Sheet(source, rows), LAYOUTS[name])
                elif ".old" not in name and any("".join(cells) for _, cells in rows):
                    logger.warning("%s: this sheet is ignored; %s", source, nearest_clause(name, LAYOUTS))
        except Exception as error:  # openpyxl lets the errors of zip, zlib and XML through as they come
            raise InputError(f"{path}: not a readable xlsx workbook ({error})") from error
    return tables


def table_name(title: str) -> str:
    """The table that a sheet's title names, in any case and with or without `.csv`."""
    return title.strip().casefold().removesuffix(".csv")


def _survey(path: Path) -> tuple[bool, bool]:
    """Whether there are merged cells, and formulas with no value. Both would read as empty: as no limit."""
    with zipfile.ZipFile(path) as archive:
        parts = [archive.read(name) for name in archive.namelist() if "worksheets/" in name]
    return any(b"mergeCell " in part for part in parts), any(map(_FORMULA_WITHOUT_VALUE.search, parts))


def _rows(sheet: Any, formulas: Any, epoch: datetime.datetime) -> Iterator[Row]:
    merged_into = {}
    if sheet.parent.read_only:
        for each in filter(None, (sheet, formulas)):
            each.reset_dimensions()  # some programs record a wrong size
    else:
        for area in sheet.merged_cells.ranges:
            for number in range(area.min_row + 1, area.max_row + 1):
                merged_into[number, area.min_col] = sheet.cell(area.min_row, area.min_col)
    twins = formulas.iter_rows() if formulas else repeat(())
    for number, (row, twin) in enumerate(zip(sheet.iter_rows(), twins, strict=False), start=1):
        texts = [_text(merged_into.get((number, column), cell), epoch) for column, cell in enumerate(row, 1)]
        for column, (cell, formula) in enumerate(zip(row, twin, strict=False)):
            # A formula that gives an empty text has the type of a text.
            if formula.data_type == "f" and cell.value is None and cell.data_type == "n":
                texts[column] = FormulaCell(formula.value)
        yield number, texts


def _text(cell: Any, epoch: datetime.datetime) -> str:
    value = cell.value
    # A time past 24:00 in a plain time format comes as a date at the start of the calendar.
    if isinstance(value, datetime.date) and value.year > 1904:
        return DateCell(value)
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return clock(to_excel(value, epoch) * 24 * 60)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    shown_as = cell.number_format
    if re.fullmatch(r"[0#.,]+ ?%", shown_as):
        return f"{100 * value:.12g}%"
    # The format 000 shows stop 7 as 007, and 0 "m" shows 500 as 500 m.
    digits = len(shown_as) if re.fullmatch("0+", shown_as) else 0
    text = str(int(value)).zfill(digits) if value == int(value) else str(value)
    unit = re.fullmatch(r'[0#.,]+[\\ ]*"\s*([^"]+)"', shown_as)
    return f"{text} {unit[1]}" if unit and is_unit(unit[1]) else text
