"""Write tables as the sheets of an Excel workbook."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from openpyxl import Workbook, load_workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

from ebsp.core.errors import InputError
from ebsp.files.atomic import replacing
from ebsp.files.cells import guarded, parse_text
from ebsp.files.headers import Layout
from ebsp.files.sheets import Content, Sheet, is_foreign
from ebsp.files.workbooks import table_name

MAX_SHEET_ROWS = 1_048_576


def write_workbook(path: Path, sheets: Mapping[str, Content], layouts: Mapping[str, Layout]) -> None:
    """Write each sheet's header and rows. Text is stored as text, whatever it starts with.

    Of a workbook that is already there, the sheets of these `layouts` go, and the others stay.
    """
    contents = {name: [header, *rows] for name, (header, rows) in sheets.items()}
    for name, rows in contents.items():
        if len(rows) > MAX_SHEET_ROWS:
            raise InputError(f"{path}: {len(rows):,} rows of {name} do not fit a sheet; write a folder")
        for text in {value for row in rows for value in row if isinstance(value, str)}:
            if ILLEGAL_CHARACTERS_RE.search(text):
                raise InputError(f"{path}: a workbook cannot hold the characters of {text!r}; write a folder")
    book = _other_sheets(path, sheets, layouts) or Workbook(write_only=True)
    with replacing(path) as scratch:
        for position, (name, rows) in enumerate(contents.items()):
            sheet = book.create_sheet(name, position)
            sheet.freeze_panes = "A2"
            for letter in "ABCDEFGHIJ":
                sheet.column_dimensions[letter].width = 16
            for row in rows:
                sheet.append([_text_cell(sheet, value) if isinstance(value, str) else value for value in row])
        book.save(scratch)


def _other_sheets(path: Path, written: Mapping[str, Content], layouts: Mapping[str, Layout]) -> Any:
    """The workbook at this path with only the user's own sheets, or None if there are none."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            book = load_workbook(path)
    except Exception:  # nothing, or no workbook, is there
        return None
    for sheet in book.worksheets:
        if (name := table_name(sheet.title)) in layouts:
            rows = enumerate(([str(value or "") for value in row] for row in sheet.values), 1)
            if not is_foreign(Sheet(sheet.title, rows), layouts[name]):
                book.remove(sheet)
            elif name in written:
                sheet.title = f"{name}.old"
    return book if book.sheetnames else None


def _text_cell(sheet: Any, text: str) -> Any:
    cell = WriteOnlyCell(sheet, text if parse_text(text) == text else guarded(text))
    cell.data_type, cell.number_format = "s", "@"
    return cell
