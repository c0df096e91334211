"""Write a schedule's duties into a feed, as the block_id of their trips."""

from collections import Counter
from collections.abc import Collection, Mapping
from itertools import count
from pathlib import Path

from ebsp.core.errors import InputError
from ebsp.core.schedule import Schedule
from ebsp.files.schedules import read_schedule
from ebsp.files.tables import did_you_mean
from ebsp.gtfs.frequencies import read_frequencies, runs
from ebsp.gtfs.links import Link, read_links
from ebsp.gtfs.notes import Notes, counted
from ebsp.gtfs.reading.feed import Feed
from ebsp.gtfs.selection import read_trips
from ebsp.gtfs.stops import read_stops
from ebsp.gtfs.trips.courses import Course, read_courses
from ebsp.gtfs.writing.copies import Copies, Copy
from ebsp.gtfs.writing.rewriting import Changes, Values, write_feed
from ebsp.gtfs.writing.shared_trips import split_shared_trips


def export_gtfs(feed: str | Path, schedule: Schedule | str | Path, out: str | Path) -> None:
    """Write a copy of the feed as the zip `out`, in which each scheduled trip has its bus as block_id.

    A trip has only one block. So each run of one that frequencies.txt repeats becomes a trip, and one that
    an earlier export planned for other days is split by service. Every other byte is copied as it is.
    """
    source, out = Feed(feed, Notes()), Path(out)
    source.require("trips.txt")
    if out.is_dir():
        raise InputError(f"{out}: is a folder; give the name of a zip file")
    if out.exists() and out.samefile(source.path):
        raise InputError(f"{out}: is the feed itself, whose blocks would be lost; give another name")
    buses = _buses(schedule if isinstance(schedule, Schedule) else read_schedule(schedule))
    trips = {trip.trip_id: trip for _, trip in read_trips(source)}
    repeated, courses = _runs(source, buses.keys() - trips.keys(), trips)
    templates = {trip_id for trip_id, copies in repeated.items() if any(c.trip_id in buses for c in copies)}
    scheduled = templates | (buses.keys() & trips.keys())
    splits, services = split_shared_trips(source, trips, scheduled)
    prefix = _free_prefix(
        {t.block_id for name, t in trips.items() if name in splits or name not in scheduled}
    )

    def edit_trip(row: Values) -> list[Values]:
        trip_id = row["trip_id"]
        if trip_id in templates:
            names = (copy.trip_id for copy in repeated[trip_id])
            return [
                {"trip_id": run, "block_id": prefix + buses[run] if run in buses else ""} for run in names
            ]
        if trip_id in repeated:
            return [{"trip_id": copy.trip_id} for copy in repeated[trip_id]]
        block = {"block_id": prefix + buses[trip_id]} if trip_id in buses else {}
        if split := splits.get(trip_id):
            copy = {"trip_id": split.copy_id, "service_id": split.own_days}
            return [{"service_id": split.other_days}, copy | block]
        return [block]

    changes = Changes({"trips.txt": edit_trip}, services)
    if copies := {name: [Copy(name), Copy(split.copy_id)] for name, split in splits.items()} | repeated:
        changes.edits |= Copies(copies, courses).edits(source)
    write_feed(source, changes, out)
    source.notes.log()


def _buses(schedule: Schedule) -> dict[str, str]:
    """By trip, its bus."""
    rows = [row for row in schedule.activities if row.activity == "trip"]
    if not rows:
        raise InputError("the schedule has no trips")
    if twice := [trip_id for trip_id, times in Counter(row.ref for row in rows).items() if times > 1]:
        raise InputError(*(f"the schedule serves trip {trip_id!r} more than once" for trip_id in twice))
    return {row.ref: row.bus for row in rows}


def _runs(
    feed: Feed, names: set[str], trip_ids: Collection[str]
) -> tuple[dict[str, list[Copy]], Mapping[str, Course]]:
    """All runs of the repeated trips that these names are runs of, and the courses needed to place them."""
    if not names:
        return {}, {}
    frequencies = {
        trip_id: periods for trip_id, periods in read_frequencies(feed).items() if trip_id in trip_ids
    }
    templates = {name.rpartition("@")[0] for name in names} & frequencies.keys()
    if unknown := sorted(names.difference(*(runs(trip_id, frequencies[trip_id]) for trip_id in templates))):
        faults = [f"the schedule's trip {name!r} is not in {feed.path}" for name in unknown[:10]]
        faults[0] += did_you_mean(unknown[0], trip_ids)
        raise InputError(
            *faults, *[f"and {len(unknown) - 10:,} more; is this the right feed?"] * (len(unknown) > 10)
        )
    needed = _with_linked(templates, read_links(feed), frequencies)
    courses = read_courses(feed, dict.fromkeys(sorted(needed)), read_stops(feed))
    if not templates <= courses.keys():
        cause = "the schedule has runs of trips that an import leaves out"
        raise InputError(f"{feed.path}: {cause}", *feed.notes.reasons_for_leaving_out())
    repeated = {
        trip_id: [
            Copy(run, start_s - course.times[0].departure_s)
            for run, start_s in runs(trip_id, frequencies[trip_id]).items()
        ]
        for trip_id, course in courses.items()
        if trip_id in frequencies
    }
    feed.notes.add("runs", f"the runs of {counted(len(repeated), 'trip')} in frequencies.txt become trips")
    return repeated, courses


def _with_linked(templates: set[str], links: Collection[Link], repeated: Collection[str]) -> set[str]:
    """A link joins one run to one run, so a repeated trip at its other end must be written out as well."""
    found: set[str] = set()
    new = templates
    while new:
        found |= new
        spreading = new.intersection(repeated)
        new = {name for _, *pair in links if spreading.intersection(pair) for name in pair} - found
    return found


def _free_prefix(blocks: Collection[str]) -> str:
    """A start for our block ids that sets them apart from those that stay in the feed."""
    prefixes = (f"ebsp{number if number > 1 else ''}-" for number in count(1))
    return next(prefix for prefix in prefixes if not any(block.startswith(prefix) for block in blocks))
