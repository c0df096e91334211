"""CSV files: read in any encoding and dialect, written in one that is safe to open in a spreadsheet."""

import csv
import io
import logging
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path

from ebsp.core.errors import InputError
from ebsp.files.atomic import replacing
from ebsp.files.cells import guarded
from ebsp.files.encodings import STRAY_BYTES, guess_code_page, unicode_encoding
from ebsp.files.tables import HEADER_SEARCH_ROWS, Layout, Sheet, Table

logger = logging.getLogger(__name__)

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Write UTF-8 with commas. Numbers keep every digit, None is empty, and no text can run as a formula."""
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        for row in (header,), rows:
            file.writelines(",".join(map(_written, cells)) + "\n" for cells in row)


def _written(value: object) -> str:
    if isinstance(value, str):
        text = guarded(value)
        # Semicolons and tabs too: where they are the separator, `a;=1+1` would split off a formula.
        return text if set(text).isdisjoint(',;\t"\r\n') else '"' + text.replace('"', '""') + '"'
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(float(value)).removesuffix(".0")
    return "" if value is None else str(value)


def read_csv(path: Path, layout: Layout) -> Table:
    if not path.is_file():
        raise InputError(f"{path}: {'is a folder, not a CSV file' if path.is_dir() else 'no such file'}")
    return read_csv_files({path: layout})[path]


def read_csv_files(layouts: Mapping[Path, Layout]) -> dict[Path, Table]:
    """Read files that belong together. They get one code page, so that their ids still match."""
    contents = {path: path.read_bytes() for path in layouts}
    encodings = {path: unicode_encoding(data) for path, data in contents.items()}
    texts = {path: contents[path].decode(name, STRAY_BYTES) for path, name in encodings.items() if name}
    if legacy := [path for path in layouts if path not in texts]:
        code_page = guess_code_page(b"\n".join(contents[path] for path in legacy), texts.values())
        texts |= {path: contents[path].decode(code_page, "replace") for path in legacy}
        names = ", ".join(path.name for path in legacy)
        logger.warning("%s: not UTF-8, so read as %s; if names look wrong, save as UTF-8", names, code_page)
    return {
        path: Table(_sheet(path.name, contents[path], texts[path], layout), layout)
        for path, layout in layouts.items()
    }


def _sheet(source: str, data: bytes, text: str, layout: Layout) -> Sheet:
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    top = list(islice(io.StringIO(text[:100_000], newline=""), 4 * HEADER_SEARCH_ROWS))
    # A lone column fits every delimiter. The tab comes first, as the least likely inside a name.
    guesses = [(line, delimiter) for line in range(len(top)) for delimiter in "\t,;|"]

    def likeness(guess: tuple[int, str]) -> tuple[int, int]:
        cells = next(csv.reader([top[guess[0]]], delimiter=guess[1], skipinitialspace=True), [])
        return layout.likeness(cells), len(cells)

    header_line, delimiter = max(guesses, key=likeness, default=(0, ","))
    is_text = not data.startswith(_WORKBOOK_SIGNATURES) and "\0" not in text
    return Sheet(source, _rows(source, text if is_text else None, header_line, delimiter), delimiter)


def _rows(source: str, text: str | None, skipped: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if text is None:
        raise InputError(f"{source}: not a text file; save it as CSV")
    lines = islice(io.StringIO(text, newline=""), skipped, None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    row_number, width = skipped + 1, 0
    try:
        for row in reader:
            width = width or len(row)
            spans_lines = skipped + reader.line_num > row_number
            if spans_lines and any(cell.partition("\n")[2].count(delimiter) >= width - 1 > 0 for cell in row):
                raise csv.Error
            yield row_number, row
            row_number = skipped + reader.line_num + 1
    except csv.Error:
        raise InputError(f'{source}, row {row_number}: a quote (") is opened and not closed') from None
