"""Read and write an instance, as a folder of CSV files or as one workbook."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ebsp.core.clock import clock
from ebsp.core.deadheads import Deadheads, needed_deadheads
from ebsp.core.errors import InputError
from ebsp.core.geography import Roads
from ebsp.core.instance import MAX_TRIPS, Instance
from ebsp.core.records import BusType, Charger, Stop, Trip
from ebsp.files.csv_files import read_csv_files, write_csv
from ebsp.files.deadheads import DEADHEADS, deadhead_rows, parse_deadheads
from ebsp.files.tables import Layout, Sheet, Table, did_you_mean

logger = logging.getLogger(__name__)
Record = TypeVar("Record", Trip, Charger, BusType)

LAYOUTS = {
    "trips": Layout(
        ("trip_id", "from_stop", "to_stop", "departure", "arrival", "distance_km"), ("line", "block")
    ),
    "deadheads": DEADHEADS,
    "chargers": Layout(("charger_id", "stop", "power_kw", "plugs")),
    "buses": Layout(("bus_type", "battery_kwh", "reserve_kwh", "kwh_per_km"), ("available",)),
    "depots": Layout(("stop",)),
    "stops": Layout(("stop_id",), ("name", "lat", "lon")),
}
_MAY_BE_ABSENT = ("deadheads", "stops")
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")


def read_instance(path: str | Path) -> Instance:
    """Read an instance folder or xlsx workbook. One InputError lists all its faults."""
    path = Path(path)
    tables = _open_tables(path)
    if len(tables["trips"]) > MAX_TRIPS:
        raise InputError(
            f"{tables['trips'].source}: {len(tables['trips']):,} trips; the limit is {MAX_TRIPS:,}"
        )
    trips, chargers = _trips(tables["trips"]), _chargers(tables["chargers"])
    bus_types, depot, stops = _buses(tables["buses"]), _depot(tables["depots"]), _stops(tables["stops"])
    deadheads = parse_deadheads(tables["deadheads"])
    if trips and depot and tables["deadheads"].is_whole and not tables["stops"].faults:
        deadheads = _completed(deadheads, stops, *needed_deadheads(trips, chargers, [depot]), tables)
    if faults := [fault for table in tables.values() for fault in table.faults]:
        raise InputError(*dict.fromkeys(faults))
    name = path.resolve().name if path.is_dir() else path.stem
    return Instance(tuple(trips), deadheads, tuple(chargers), tuple(bus_types), depot, tuple(stops), name)


def write_instance(instance: Instance, path: str | Path) -> None:
    """Write a folder of CSV files, or a workbook if the path ends in `.xlsx`."""
    path = Path(path)
    trip_header = ["trip_id", "line", "from_stop", "to_stop", "departure", "arrival", "distance_km"]
    trip_header += ["block"] if any(trip.block for trip in instance.trips) else []
    trip_rows = (
        (
            t.trip_id,
            t.line,
            t.from_stop,
            t.to_stop,
            clock(t.departure_min),
            clock(t.arrival_min),
            t.distance_km,
            t.block,
        )
        for t in instance.trips
    )
    rows: dict[str, Iterable[Sequence[object]]] = {
        "deadheads": deadhead_rows(instance.deadheads),
        "chargers": (astuple(charger)[:4] for charger in instance.chargers),
        "buses": (astuple(bus)[:5] for bus in instance.bus_types),
        "depots": [(instance.depot,)],
    }
    if instance.stops:
        rows["stops"] = map(astuple, instance.stops)
    sheets: dict[str, tuple[Sequence[str], Iterable[Sequence[object]]]] = {
        "trips": (trip_header, (row[: len(trip_header)] for row in trip_rows)),
        **{name: (LAYOUTS[name].required + LAYOUTS[name].optional, rows[name]) for name in rows},
    }
    if path.suffix.lower() == ".xlsx":
        from ebsp.files.workbooks import write_workbook

        write_workbook(path, sheets)
        return
    if path.is_file():
        raise InputError(f"{path}: is a file; give a folder, or a name that ends in .xlsx")
    for name, sheet in sheets.items():
        write_csv(path / f"{name}.csv", *sheet)
    if not instance.stops:
        (path / "stops.csv").unlink(missing_ok=True)


def _open_tables(path: Path) -> dict[str, Table]:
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
            if name not in _MAY_BE_ABSENT:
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


def _records(
    table: Table, kind: type[Record], columns: Sequence[Sequence[Any]], stand_in: Record
) -> list[Record]:
    """A record for each row. The stand-in fills unreadable cells, so that the rest is still checked."""
    records = []
    for position, values in enumerate(zip(*columns, strict=True)):
        filled = (
            given if given is not None else other
            for given, other in zip(values, astuple(stand_in), strict=False)
        )
        records.append(kind(*filled))
        for cause in records[-1].faults():
            table.fault(position, f"{values[0]}: {cause}" if values[0] else cause)
    return records


def _require_rows(table: Table, what: str) -> None:
    if not len(table) and not table.faults:
        table.fault(None, f"lists no {what}")


def _trips(table: Table) -> list[Trip]:
    _require_rows(table, "trips")
    ids = table.texts("trip_id")
    table.require_unique("trip_id", ids)
    line, block = (table.texts(name, may_be_empty=True) for name in ("line", "block"))
    ends = table.texts("from_stop"), table.texts("to_stop")
    columns: list[Any] = [
        ids,
        line,
        *ends,
        *table.times("departure", "arrival"),
        table.numbers("distance_km"),
        block,
    ]
    return _records(table, Trip, columns, Trip("", "", "", "", 0, 1e4, 0))


def _chargers(table: Table) -> list[Charger]:
    ids = table.texts("charger_id")
    table.require_unique("charger_id", ids)
    columns: list[Any] = [
        ids,
        table.texts("stop"),
        table.numbers("power_kw"),
        _counts(table.numbers("plugs")),
    ]
    return _records(table, Charger, columns, Charger("", "", 1, 1))


def _buses(table: Table) -> list[BusType]:
    _require_rows(table, "bus type")
    ids = table.texts("bus_type")
    table.require_unique("bus_type", ids)
    energy = [table.numbers(name) for name in ("battery_kwh", "reserve_kwh", "kwh_per_km")]
    columns: list[Any] = [ids, *energy, _counts(table.numbers("available", may_be_empty=True))]
    return _records(table, BusType, columns, BusType("", 1e9, 0, 0))


def _counts(values: list[float | None]) -> list[float | None]:
    return [int(value) if value is not None and value.is_integer() else value for value in values]


def _depot(table: Table) -> str:
    _require_rows(table, "depot")
    for position in range(1, len(table)):
        table.fault(position, "a second depot; an instance has one")
    return next(iter(table.texts("stop")), "")


def _stops(table: Table) -> list[Stop]:
    ids, names = table.texts("stop_id"), table.texts("name", may_be_empty=True)
    table.require_unique("stop_id", ids)
    lats, lons = (table.numbers(name, may_be_empty=True) for name in ("lat", "lon"))
    has_lat, has_lon = (table.values(name, bool, may_be_empty=True) for name in ("lat", "lon"))
    for position, (lat, lon) in enumerate(zip(lats, lons, strict=True)):
        if has_lat[position] != has_lon[position]:
            table.fault(position, "lat and lon must both be given, or neither")
        elif abs(lat or 0) > 90 or abs(lon or 0) > 180:
            table.fault(position, f"lat {lat}, lon {lon} is no place: lat is within ±90 degrees, lon ±180")
    return [Stop(*values) for values in zip(ids, names, lats, lons, strict=True)]


def _completed(
    listed: Deadheads, stops: list[Stop], used: list[str], needed: np.ndarray, tables: dict[str, Table]
) -> Deadheads:
    """Estimate the needed deadheads that are not listed; a fault for those that cannot be."""
    needed[[not stop for stop in used], :] = needed[:, [not stop for stop in used]] = False
    unlisted = needed & np.isnan(listed.between(used).km)
    if not unlisted.any():
        return listed
    roads = Roads()
    filled = roads.fill(listed.between(sorted({*listed.stops, *used})), stops)
    missing = unlisted & np.isnan(filled.between(used).km)
    if not missing.any():
        first = "from {!r} to {!r}".format(*(used[stop] for stop in np.argwhere(unlisted)[0]))
        notice = "%s: %d needed deadheads are not listed (the first is %s); estimated from coordinates as %s"
        logger.warning(notice, tables["deadheads"].source, unlisted.sum(), first, roads)
        return filled
    known = {*listed.stops, *(stop.stop_id for stop in stops if stop.lat is not None)}
    # A stop that no table knows is most likely mistyped: point at where it is used, once.
    for position in (position for position, stop in enumerate(used) if known and stop not in known):
        pairs = [(position, to) for to in np.flatnonzero(missing[position])[:1]]
        pairs += [(origin, position) for origin in np.flatnonzero(missing[:, position])[:1]]
        if pairs:
            pair = "from {!r} to {!r}".format(*(used[stop] for stop in pairs[0]))
            cause = f"stop {used[position]!r} has no deadheads (such as {pair}) and no coordinates"
            _fault_at_first_use(tables, used[position], cause, known)
    strangers = [bool(known) and stop not in known for stop in used]
    missing[strangers, :] = missing[:, strangers] = False
    for origin, to in np.argwhere(missing):
        cause = f"no deadhead from {used[origin]!r} to {used[to]!r}; list it, or give both stops coordinates"
        tables["deadheads"].fault(None, cause)
    return listed


def _fault_at_first_use(tables: dict[str, Table], stop: str, cause: str, known: set[str]) -> None:
    for name, column in (
        ("depots", "stop"),
        ("chargers", "stop"),
        ("trips", "from_stop"),
        ("trips", "to_stop"),
    ):
        if (position := tables[name].find(column, stop)) is not None:
            tables[name].fault(position, cause + did_you_mean(stop, sorted(known)))
