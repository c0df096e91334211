"""Make an instance from one service day of a GTFS feed."""

import datetime
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from ebsp.core.deadheads import Deadheads, needed_deadheads
from ebsp.core.errors import InputError
from ebsp.core.geography import Roads
from ebsp.core.instance import Instance
from ebsp.core.records import BusType, Charger, Stop, Trip
from ebsp.files.cells import parse_number
from ebsp.files.csv_files import read_csv
from ebsp.files.deadheads import DEADHEADS, parse_deadheads
from ebsp.files.instances import write_instance
from ebsp.gtfs.courses import read_courses
from ebsp.gtfs.feed import Feed
from ebsp.gtfs.frequencies import read_frequencies
from ebsp.gtfs.layover import with_layover
from ebsp.gtfs.lengths import trip_lengths_km
from ebsp.gtfs.notes import Notes
from ebsp.gtfs.selection import select_trips
from ebsp.gtfs.service_days import parse_date
from ebsp.gtfs.stops import find_stop, read_stops
from ebsp.gtfs.timetable import timetable

ChargerSpec = str | tuple[str, float, int]


def import_gtfs(
    feed: str | Path,
    out: str | Path | None = None,
    *,
    depot: str,
    battery_kwh: float,
    kwh_per_km: float,
    chargers: Iterable[ChargerSpec] = (),
    reserve_kwh: float = 0.0,
    date: str | datetime.date | None = None,
    routes: str | Iterable[str] = (),
    detour_factor: float = Roads.detour_factor,
    speed_kmh: float = Roads.speed_kmh,
    deadheads: str | Path | None = None,
    min_layover: float = 0.0,
) -> Instance:
    """The bus trips of `date` (default: the busiest) in a zip or folder, as an instance.

    `depot` is a stop's id or name, or `lat,lon`. A charger is `"STOP:KW:PLUGS"` or a tuple of the three.
    `deadheads` is a CSV file whose rows replace the estimates, and `min_layover` is in minutes.
    Estimates and trips left out are logged. With `out`, the instance is also written there, and with
    it `import_notes.csv`, which lists them trip by trip.
    """
    bus_type = BusType("standard", battery_kwh, reserve_kwh, kwh_per_km)
    roads, notes = Roads(detour_factor, speed_kmh), Notes()
    faults = [*bus_type.faults(), *_option_faults(roads, min_layover)]
    sites = _parse_chargers([chargers] if isinstance(chargers, str) else chargers, faults)
    if faults:
        raise InputError(*faults)
    own_deadheads = Deadheads() if deadheads is None else _read_deadheads(Path(deadheads))
    names = [
        name
        for route in (routes.split(",") if isinstance(routes, str) else routes)
        if (name := str(route).strip())
    ]

    source = Feed(feed)
    day, trips, stops, served = _read_day(
        source, None if date is None else parse_date(date), names, roads, notes
    )
    places = _find_places(str(depot), sites, stops, trips, notes)
    depot_stop, *charger_stops = (place.stop_id for place in places)
    placed = [
        Charger(site.charger_id, stop, site.power_kw, site.plugs)
        for site, stop in zip(sites, charger_stops, strict=True)
    ]
    shown = {stop: stops[stop] for stop in sorted(served & stops.keys())} | {
        place.stop_id: place for place in places
    }
    moves = _deadheads(
        own_deadheads, *needed_deadheads(trips, placed, [depot_stop]), shown.values(), roads, notes
    )
    name = f"{source.path.resolve().stem} {day}"
    instance = Instance(
        tuple(trips), moves, tuple(placed), (bus_type,), depot_stop, tuple(shown.values()), name
    )
    if min_layover:
        instance = with_layover(instance, min_layover)
        notes.add(
            "layover", f"a layover of {min_layover:g} min is part of each deadhead to the start of a trip"
        )
    notes.log()
    if out is not None:
        out = Path(out)
        write_instance(instance, out)
        notes.write(notes_path(out))
    return instance


def notes_path(out: Path) -> Path:
    return out / "import_notes.csv" if out.is_dir() else out.with_name(f"{out.stem}_import_notes.csv")


def _option_faults(roads: Roads, min_layover: float) -> Iterator[str]:
    if not 1 <= roads.detour_factor < math.inf:
        yield f"the detour factor must be at least 1, not {roads.detour_factor:g}"
    if not 0 < roads.speed_kmh < math.inf:
        yield f"the deadhead speed must be above 0 km/h, not {roads.speed_kmh:g}"
    if not 0 <= min_layover < math.inf:
        yield f"the minimum layover must be at least 0 minutes, not {min_layover:g}"


def _parse_chargers(specs: Iterable[ChargerSpec], faults: list[str]) -> list[Charger]:
    """Chargers whose `stop` is still as the user wrote it."""
    chargers = []
    for number, spec in enumerate(specs, start=1):
        try:
            # From the right, since ids such as NSR:Quay:7 have colons of their own.
            stop, power, plugs = spec.rsplit(":", 2) if isinstance(spec, str) else spec
            chargers.append(Charger(f"C{number}", str(stop), parse_number(str(power)), int(str(plugs))))
        except (ValueError, TypeError):
            faults.append(f"charger {spec!r} must be STOP:KW:PLUGS, such as 'Central Station:150:2'")
        else:
            faults += (f"charger {spec!r}: {fault}" for fault in chargers[-1].faults())
    return chargers


def _read_deadheads(path: Path) -> Deadheads:
    table = read_csv(path, DEADHEADS)
    deadheads = parse_deadheads(table)
    if table.faults:
        raise InputError(*table.faults)
    return deadheads


def _read_day(
    feed: Feed, date: datetime.date | None, routes: Sequence[str], roads: Roads, notes: Notes
) -> tuple[datetime.date, list[Trip], dict[str, Stop], set[str]]:
    """The date, its trips, all stops of the feed, and the ids of those that the trips call at."""
    feed.require("routes.txt", "trips.txt", "stops.txt")
    frequencies = read_frequencies(feed)
    date, selected = select_trips(feed, date, routes, frequencies, notes)
    stops = read_stops(feed)
    courses = read_courses(feed, list(selected.index), stops, notes)
    if not courses:
        raise InputError(f"{feed.path}: none of the bus trips of {date} can be planned", *notes.summary()[1:])
    lengths_km = trip_lengths_km(feed, courses, selected["shape_id"].to_dict(), stops, roads, notes)
    trips = timetable(selected, courses, lengths_km, frequencies, roads, notes)
    return date, trips, stops, set().union(*(course.stops for course in courses.values()))


def _find_places(
    depot: str, chargers: Sequence[Charger], stops: Mapping[str, Stop], trips: Sequence[Trip], notes: Notes
) -> list[Stop]:
    """The depot's stop, and then each charger's."""
    trips_at = Counter(stop for trip in trips for stop in (trip.from_stop, trip.to_stop))
    places: list[Stop] = []
    faults: list[str] = []
    for role, wanted in [("depot", depot), *((f"charger {c.charger_id}", c.stop) for c in chargers)]:
        try:
            places.append(find_stop(wanted, role, stops, trips_at))
        except InputError as error:
            faults += error.faults
        else:
            notes.add("place", f"{role} at stop {places[-1].stop_id} ({places[-1].name})")
    if faults:
        raise InputError(*faults)
    return places


def _deadheads(
    own: Deadheads, used: list[str], needed: np.ndarray, stops: Iterable[Stop], roads: Roads, notes: Notes
) -> Deadheads:
    listed = own.between(used)
    if strangers := sorted(set(own.stops) - set(used)):
        examples = ", ".join(map(repr, strangers[:3]))
        notes.add(
            "deadheads",
            f"{len(strangers):,} stops of your deadheads are no terminal, depot or charger ({examples})",
        )
    if estimated := (needed & np.isnan(listed.km)).sum():
        which = f"{estimated:,} deadheads that your table lacks" if own.stops else "all deadheads"
        notes.add("estimated", f"{which} estimated from coordinates: {roads}")
    return roads.fill(listed, stops)
