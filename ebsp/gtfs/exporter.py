"""Write a schedule's duties into a feed, as the block_id of their trips."""

import codecs
import csv
import logging
import shutil
import zipfile
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from itertools import count
from pathlib import Path
from typing import IO

from ebsp.core.errors import InputError
from ebsp.core.schedule import Schedule
from ebsp.files.atomic import replacing
from ebsp.files.schedules import read_schedule
from ebsp.files.tables import did_you_mean
from ebsp.gtfs.courses import read_courses
from ebsp.gtfs.feed import Feed, column_name
from ebsp.gtfs.frequencies import format_time, parse_time, read_frequencies, runs
from ebsp.gtfs.notes import Notes
from ebsp.gtfs.stops import read_stops

logger = logging.getLogger(__name__)

Edit = Callable[[dict[str, str]], list[dict[str, str]]]
"""From a row's trimmed values, the changes for each row that takes its place; `[{}]` keeps it as it is."""


def export_gtfs(feed: str | Path, schedule: Schedule | str | Path, out: str | Path) -> None:
    """Write a copy of the feed as the zip `out`, in which each scheduled trip has its bus as block_id.

    A trip that frequencies.txt repeats can have only one block, so each of its runs becomes a trip.
    Every other row and file is copied byte for byte.
    """
    source, out = Feed(feed), Path(out)
    source.require("trips.txt")
    if out.is_dir():
        raise InputError(f"{out}: is a folder; give the name of a zip file")
    if out.exists() and out.samefile(source.path):
        raise InputError(f"{out}: is the feed itself, whose blocks would be lost; give another name")
    buses = _buses(schedule if isinstance(schedule, Schedule) else read_schedule(schedule))
    old_blocks = dict(source.table("trips.txt", ("trip_id",), ("block_id",)).to_numpy())
    repeated = _scheduled_runs(source, buses.keys() - old_blocks.keys(), old_blocks.keys())
    in_use = {
        block for trip_id, block in old_blocks.items() if trip_id not in buses and trip_id not in repeated
    }
    prefix = _free_prefix(in_use)
    blocks = {trip_id: {"block_id": prefix + bus} for trip_id, bus in buses.items()}

    def edit_trip(row: dict[str, str]) -> list[dict[str, str]]:
        if row["trip_id"] in repeated:
            return [{"trip_id": run, **blocks.get(run, {"block_id": ""})} for run in repeated[row["trip_id"]]]
        return [blocks.get(row["trip_id"], {})]

    edits: dict[str, Edit] = {"trips.txt": edit_trip}
    if repeated:
        edits["frequencies.txt"] = lambda row: [] if row["trip_id"] in repeated else [{}]
        edits["stop_times.txt"] = _stop_time_edit(source, repeated)
        edits["transfers.txt"] = lambda row: [
            {"from_trip_id": first, "to_trip_id": second}
            for first in repeated.get(row["from_trip_id"], [row["from_trip_id"]])
            for second in repeated.get(row["to_trip_id"], [row["to_trip_id"]])
        ]
        logger.warning("the runs of %d trips in frequencies.txt are now trips of their own", len(repeated))
    _write(source, edits, out)


def _buses(schedule: Schedule) -> dict[str, str]:
    """By trip, its bus."""
    rows = [row for row in schedule.activities if row.activity == "trip"]
    if not rows:
        raise InputError("the schedule has no trips")
    if twice := [trip_id for trip_id, times in Counter(row.ref for row in rows).items() if times > 1]:
        raise InputError(*(f"the schedule serves trip {trip_id!r} more than once" for trip_id in twice))
    return {row.ref: row.bus for row in rows}


def _scheduled_runs(feed: Feed, names: set[str], trip_ids: Collection[str]) -> dict[str, dict[str, int]]:
    """All runs of each repeated trip that these names are runs of."""
    frequencies = read_frequencies(feed) if names else {}
    templates = {name.rpartition("@")[0] for name in names} & frequencies.keys() & set(trip_ids)
    repeated = {trip_id: runs(trip_id, frequencies[trip_id]) for trip_id in templates}
    if unknown := sorted(names.difference(*repeated.values())):
        faults = [f"the schedule's trip {name!r} is not in {feed.path}" for name in unknown[:10]]
        faults[0] += did_you_mean(unknown[0], trip_ids)
        raise InputError(
            *faults, *[f"and {len(unknown) - 10:,} more; is this the right feed?"] * (len(unknown) > 10)
        )
    return repeated


def _free_prefix(blocks: Collection[str]) -> str:
    """A start for our block ids that sets them apart from those that stay in the feed."""
    prefixes = (f"ebsp{number if number > 1 else ''}-" for number in count(1))
    return next(prefix for prefix in prefixes if not any(block.startswith(prefix) for block in blocks))


def _stop_time_edit(feed: Feed, repeated: Mapping[str, Mapping[str, int]]) -> Edit:
    notes = Notes()
    courses = read_courses(feed, list(repeated), read_stops(feed), notes)
    if len(courses) < len(repeated):
        raise InputError(
            f"{feed.path}: the schedule has runs of trips that an import leaves out", *notes.summary()
        )

    def edit(row: dict[str, str]) -> list[dict[str, str]]:
        if (trip_id := row["trip_id"]) not in repeated:
            return [{}]
        # A bus may arrive at its first stop before it departs, but not before the day begins.
        times = {name: parse_time(row[name]) for name in ("arrival_time", "departure_time") if row[name]}
        after_s = {name: seconds - courses[trip_id].departure_s for name, seconds in times.items()}
        return [
            {"trip_id": run, **{name: format_time(max(0, start_s + s)) for name, s in after_s.items()}}
            for run, start_s in repeated[trip_id].items()
        ]

    return edit


def _write(feed: Feed, edits: Mapping[str, Edit], out: Path) -> None:
    with replacing(out) as scratch, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in feed.members.items():
            if (feed.path / member).resolve() == out.resolve() or member.name.startswith("."):
                continue
            with archive.open(member.name, "w", force_zip64=feed.is_large) as target:
                if name in edits:
                    _copy_edited(feed, name, edits[name], target)
                else:
                    with feed.open(name) as file:
                        shutil.copyfileobj(file, target)


def _copy_edited(feed: Feed, name: str, edit: Edit, target: IO[bytes]) -> None:
    """Copy a table in its own encoding and line ends. trips.txt gets the column block_id if it has none."""
    delimiter = feed.header(name)[1] or ","
    columns: list[str] = []
    copy = codecs.getwriter(feed.encoding(name))(target, "replace")
    with feed.open_text(name) as file:
        for number, (cells, text) in enumerate(_records(file, delimiter), start=1):
            body = text.rstrip("\r\n")
            if not "".join(cells).strip():
                copy.write(text)
            elif not columns:
                columns = [column_name(cell) for cell in cells]
                writer = csv.writer(copy, delimiter=delimiter, lineterminator=text[len(body) :] or "\n")
                if widened := name == "trips.txt" and "block_id" not in columns:
                    columns.append("block_id")
                copy.write(f"{body}{delimiter}block_id{text[len(body) :]}" if widened else text)
            else:
                cells += [""] * (len(columns) - len(cells))
                row = defaultdict(str, zip(columns, map(str.strip, cells), strict=False))
                try:
                    changes = edit(row)
                except ValueError as error:
                    raise InputError(f"{name}, row {number}: a time {error}") from error
                if not widened and len(changes) == 1 and all(row[k] == v for k, v in changes[0].items()):
                    copy.write(text)
                    continue
                for change in changes:
                    writer.writerow(change.get(*pair) for pair in zip(columns, cells, strict=False))


def _records(file: IO[str], delimiter: str) -> Iterator[tuple[list[str], str]]:
    """Each record's cells, and its text as it stands in the file."""
    lines: list[str] = []

    def remembered() -> Iterator[str]:
        for line in file:
            lines.append(line)
            yield line

    for cells in csv.reader(remembered(), delimiter=delimiter, skipinitialspace=True):
        yield cells, "".join(lines)
        lines.clear()
