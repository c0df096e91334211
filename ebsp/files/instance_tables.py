"""Find the tables of an instance in a folder or a workbook."""

from pathlib import Path

from ebsp.core.errors import InputError
from ebsp.files.csv_files import read_csv_files
from ebsp.files.layouts import LAYOUTS, MAY_BE_ABSENT
from ebsp.files.tables import Sheet, Table

_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")


def open_tables(path: Path) -> dict[str, Table]:
    """Every table; one that is absent is empty, with a fault if it is needed."""
    if path.is_dir():
        tables, source = _folder_tables(path), "{}.csv"
    elif not path.exists():
        raise InputError(f"{path}: no such folder or workbook")
    elif path.suffix.lower() in _WORKBOOK_SUFFIXES:
        from ebsp.files.workbooks import read_workbook

        tables, source = read_workbook(path, LAYOUTS), path.name.replace("{}", "") + ", sheet {}"
    else:
        hint = "for a GTFS feed, run `ebsp import-gtfs` first" if path.suffix == ".zip" else ""
        raise InputError(f"{path}: not a folder of CSV files or an .xlsx workbook; {hint}".rstrip("; "))
    for name, layout in LAYOUTS.items():
        if name not in tables:
            tables[name] = Table(Sheet(source.replace("{}", name), ()), layout)
            if name not in MAY_BE_ABSENT:
                tables[name].fault(None, f"not found in {path}; its columns are {', '.join(layout.required)}")
    return {name: tables[name] for name in LAYOUTS}


def _folder_tables(folder: Path) -> dict[str, Table]:
    files = {file.name.casefold(): file for file in sorted(folder.iterdir()) if file.is_file()}
    if "trips.csv" not in files and "stop_times.txt" in files:
        raise InputError(f"{folder}: this is a GTFS feed; run `ebsp import-gtfs` on it first")
    # A spreadsheet saves text with tabs as .txt or .tsv. Beside a feed, stops.txt is the feed's.
    suffixes = (".csv",) if "stop_times.txt" in files else (".txt", ".tsv", ".csv")
    found = {name: files[name + suffix] for name in LAYOUTS for suffix in suffixes if name + suffix in files}
    tables = read_csv_files({file: LAYOUTS[name] for name, file in found.items()})
    return {name: tables[file] for name, file in found.items()}
