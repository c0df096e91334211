"""Write tables as the sheets of an Excel workbook."""

import logging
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
from ebsp.files.layouts import LAYOUTS, LEFT_IN_PLACE, WRITTEN_BY_HAND
from ebsp.files.sheets import Content, Sheet, is_foreign
from ebsp.files.workbooks import table_name

logger = logging.getLogger(__name__)

MAX_SHEET_ROWS = 1_048_576


def write_workbook(path: Path, sheets: Mapping[str, Content]) -> None:
    """Write each sheet's header and rows. Text is stored as text, whatever it starts with.

    Of a workbook that is already there, the user's own sheets stay, as the files of a folder do.
    """
    contents = {name: [header, *rows] for name, (header, rows) in sheets.items()}
    for name, rows in contents.items():
        if len(rows) > MAX_SHEET_ROWS:
            raise InputError(f"{path}: {len(rows):,} rows of {name} do not fit a sheet; write a folder")
        for text in {value for row in rows for value in row if isinstance(value, str)}:
            if ILLEGAL_CHARACTERS_RE.search(text):
                raise InputError(f"{path}: a workbook cannot hold the characters of {text!r}; write a folder")
    book = _other_sheets(path, sheets) or Workbook(write_only=True)
    with replacing(path) as scratch:
        for position, (name, rows) in enumerate(contents.items()):
            sheet = book.create_sheet(name, position)
            sheet.freeze_panes = "A2"
            for letter in "ABCDEFGHIJ":
                sheet.column_dimensions[letter].width = 16
            for row in rows:
                sheet.append([_text_cell(sheet, value) if isinstance(value, str) else value for value in row])
        book.save(scratch)


def _other_sheets(path: Path, written: Mapping[str, Content]) -> Any:
    """The workbook at this path with only the user's own sheets, or None if there are none."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            book = load_workbook(path)
    except Exception:  # nothing, or no workbook, is there
        return None
    for sheet in book.worksheets:
        name = table_name(sheet.title)
        if name not in LAYOUTS or (name in LEFT_IN_PLACE and name not in written):
            continue
        rows = enumerate(([str(value or "") for value in row] for row in sheet.values), 1)
        is_ours = not is_foreign(Sheet(sheet.title, rows), LAYOUTS[name])
        if is_ours and (name in written or name not in WRITTEN_BY_HAND):
            book.remove(sheet)
        elif is_ours or name in written:
            sheet.title = f"{name}.old"
            notice = "%s, sheet %s: not part of the instance that is written, so renamed to %s"
            logger.warning(notice, path, name, sheet.title)
    return book if book.sheetnames else None


def _text_cell(sheet: Any, text: str) -> Any:
    cell = WriteOnlyCell(sheet, text if parse_text(text) == text else guarded(text))
    cell.data_type, cell.number_format = "s", "@"
    return cell
