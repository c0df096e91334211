"""Make an instance from one service day of a GTFS feed."""

import datetime
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ebsp.core.deadheads import Deadheads, needed_deadheads
from ebsp.core.errors import InputError
from ebsp.core.geography import Roads
from ebsp.core.instance import Instance
from ebsp.core.records import BusType, Depot, Stop, Trip
from ebsp.files.csv_files import read_csv
from ebsp.files.deadheads import DEADHEADS, parse_deadheads
from ebsp.files.instances import write_instance
from ebsp.gtfs.frequencies import check_periods, read_frequencies
from ebsp.gtfs.layover import with_layover
from ebsp.gtfs.links import linked, read_links
from ebsp.gtfs.notes import Notes
from ebsp.gtfs.overlaps import note_overlaps
from ebsp.gtfs.reading.feed import Feed
from ebsp.gtfs.selection import Selection, select_trips
from ebsp.gtfs.service_days import parse_date
from ebsp.gtfs.sites import ChargerSpec, DepotSpec, parse_chargers, parse_depots, placed
from ebsp.gtfs.stops import read_stops
from ebsp.gtfs.trips.courses import read_courses
from ebsp.gtfs.trips.lengths import trip_lengths_km
from ebsp.gtfs.trips.strays import without_strays
from ebsp.gtfs.trips.timetable import timetable


def import_gtfs(
    feed: str | Path,
    out: str | Path | None = None,
    *,
    depot: str | Depot | Iterable[DepotSpec],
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
    setup_min: float | None = None,
    min_stay_min: float | None = None,
    aux_kw: float = 0.0,
) -> Instance:
    """The bus trips of `date` (default: the busiest) in a zip or folder, as an instance.

    `depot` is a stop's id or name, or `lat,lon`; or a list of those, in which `"STOP:BUSES"` or
    `(stop, buses)` gives a capacity. A charger is `"STOP:KW:PLUGS"` or a tuple of the three, with the plugs
    `"any"` or None for no limit. `setup_min` and `min_stay_min` hold for all chargers, and bring the minute
    rule with them. `aux_kw` is drawn while a bus drives. `deadheads` is a CSV file whose rows replace the
    estimates, and `min_layover` is in minutes.

    Estimates, repairs and trips left out are logged. With `out`, the instance is also written there, and
    with it `import_notes.csv`, which lists them trip by trip.
    """
    bus_type = BusType("standard", battery_kwh, reserve_kwh, kwh_per_km, aux_kw=aux_kw)
    roads, notes = Roads(detour_factor, speed_kmh), Notes()
    stay_rules = {"setup_min": setup_min, "min_stay_min": min_stay_min}
    faults = [*bus_type.faults(), *_option_faults(roads, min_layover, stay_rules)]
    homes, sites = parse_depots(depot, faults), parse_chargers(chargers, faults)
    if faults:
        raise InputError(*faults)
    sites = [replace(site, setup_min=setup_min, min_stay_min=min_stay_min) for site in sites]
    if not sites and (setup_min, min_stay_min) != (None, None):
        notes.add("warning", "warning: there is no charger for the set-up time or the least stay to apply to")
    own_deadheads = Deadheads() if deadheads is None else _read_deadheads(Path(deadheads))
    names = routes.split(",") if isinstance(routes, str) else routes
    names = [name for route in names if (name := str(route).strip())]

    source = Feed(feed, notes)
    day = None if date is None else parse_date(date)
    selection, runs, stops, served = _read_day(source, day, names, roads)
    trips = [trip for own_runs in runs.values() for trip in own_runs]
    homes, sites, places = placed(homes, sites, stops, trips, notes)
    shown = {stop: stops[stop] for stop in sorted(served & stops.keys())} | places
    used, needed = needed_deadheads(trips, sites, [home.stop for home in homes])
    moves = _deadheads(own_deadheads, used, needed, shown.values(), roads, notes)
    why_not = selection.why_not | dict.fromkeys(selection.trips.keys() - runs.keys(), "is left out")
    trips, moves = linked(read_links(source), runs, why_not, moves, own_deadheads, notes)
    instance = Instance(
        tuple(sorted(trips, key=lambda trip: (trip.departure_min, trip.arrival_min, trip.trip_id))),
        moves,
        tuple(sites),
        (bus_type,),
        stops=tuple(shown.values()),
        name=f"{source.path.resolve().stem} {selection.date}",
        depots=tuple(homes),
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
    """Where an import to the folder or workbook `out` writes its notes."""
    return out / "import_notes.csv" if out.is_dir() else out.with_name(f"{out.stem}_import_notes.csv")


def _option_faults(roads: Roads, min_layover: float, stay_rules: Mapping[str, float | None]) -> Iterator[str]:
    if not 1 <= roads.detour_factor < math.inf:
        yield f"the detour factor must be at least 1, not {roads.detour_factor:g}"
    if not 0 < roads.speed_kmh < math.inf:
        yield f"the deadhead speed must be above 0 km/h, not {roads.speed_kmh:g}"
    if not 0 <= min_layover < math.inf:
        yield f"the minimum layover must be at least 0 minutes, not {min_layover:g}"
    for name, minutes in stay_rules.items():
        if minutes is not None and not 0 <= minutes <= 24 * 60:
            yield f"{name} must be at least 0 minutes and at most a day, not {minutes:g}"


def _read_deadheads(path: Path) -> Deadheads:
    table = read_csv(path, DEADHEADS)
    deadheads = parse_deadheads(table)
    if table.faults:
        raise InputError(*table.faults)
    return deadheads


def _read_day(
    feed: Feed, date: datetime.date | None, routes: Sequence[str], roads: Roads
) -> tuple[Selection, dict[str, list[Trip]], dict[str, Stop], set[str]]:
    """The day, the runs of each of its trips, all stops of the feed, and the ids of those called at."""
    feed.require("routes.txt", "trips.txt", "stops.txt")
    notes, frequencies = feed.notes, read_frequencies(feed)
    selection = select_trips(feed, date, routes, frequencies)
    for trip_id in filter(selection.trips.get, frequencies):
        check_periods(feed, trip_id, frequencies[trip_id])
    stops = read_stops(feed)
    courses = read_courses(feed, selection.trips, stops, selection.why_not)
    courses, stops = without_strays(courses, stops, notes)
    if not courses:
        cause = f"none of the bus trips of {selection.date} can be planned"
        raise InputError(f"{feed.path}: {cause}", *notes.reasons_for_leaving_out())
    lengths_km = trip_lengths_km(feed, courses, selection.trips, stops, roads)
    runs = timetable(selection, courses, lengths_km, frequencies, roads, notes)
    services = ((selection.trips[trip_id].service_id, run) for trip_id in runs for run in runs[trip_id])
    note_overlaps(selection, services, date is None, notes)
    return selection, runs, stops, set().union(*(course.stops for course in courses.values()))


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
