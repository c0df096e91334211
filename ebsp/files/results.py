"""Read and write a result: `result.json`, and `schedule.csv` if there is a schedule."""

import json
from dataclasses import fields
from pathlib import Path

from ebsp.core.errors import InputError
from ebsp.core.result import Result
from ebsp.files.atomic import write_text
from ebsp.files.schedules import read_schedule, write_schedule

FORMAT_VERSION = 1
_STORED = tuple(field.name for field in fields(Result) if field.name not in ("schedule", "proof"))


def write_result(result: Result, folder: str | Path) -> None:
    folder = Path(folder)
    if folder.is_file():
        raise InputError(f"{folder}: is a file; a result is written into a folder")
    record = {"format_version": FORMAT_VERSION, **{name: getattr(result, name) for name in _STORED}}
    record["versions"] = dict(result.versions)
    if result.objective == "fleet":
        del record["objective_value"], record["objective_bound"]
    text = json.dumps(record, indent=2, ensure_ascii=False, default=lambda number: number.item())
    # result.json goes first and comes last, so it never stands beside another result's schedule.
    (folder / "result.json").unlink(missing_ok=True)
    if result.schedule is None:
        (folder / "schedule.csv").unlink(missing_ok=True)
    else:
        write_schedule(result.schedule, folder / "schedule.csv")
    write_text(folder / "result.json", text + "\n")


def read_result(folder: str | Path) -> Result:
    """Read what `write_result` wrote. Keys that a later release added are passed over."""
    path = Path(folder) if Path(folder).is_file() else Path(folder) / "result.json"
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    try:
        record = json.loads(path.read_bytes())
    except ValueError as error:
        raise InputError(f"{path}: not valid JSON ({error})") from error
    if not isinstance(record, dict) or not isinstance(record.get("format_version"), int):
        raise InputError(f"{path}: not a result of ebsp; it has no format_version")
    if record["format_version"] > FORMAT_VERSION:
        raise InputError(f"{path}: format_version {record['format_version']} needs a later release of ebsp")
    schedule = None if record.get("buses") is None else read_schedule(path.with_name("schedule.csv"))
    try:
        return Result(**{name: record[name] for name in _STORED if name in record}, schedule=schedule)
    except TypeError as error:
        raise InputError(f"{path}: incomplete; {str(error).partition('() ')[2]}") from error
