"""Read and write an instance, as a folder of CSV files or as one workbook."""

from pathlib import Path

from ebsp.core.deadheads import needed_deadheads
from ebsp.core.errors import InputError
from ebsp.core.instance import MAX_TRIPS, Instance
from ebsp.files.csv_files import write_csv
from ebsp.files.deadheads import completed, parse_deadheads
from ebsp.files.instance_rows import instance_rows
from ebsp.files.instance_tables import open_tables
from ebsp.files.layouts import LAYOUTS
from ebsp.files.records import parse_buses, parse_chargers, parse_depots, parse_stops, parse_trips
from ebsp.files.rules import check_links, parse_lines, with_curves


def read_instance(path: str | Path) -> Instance:
    """Read an instance folder or xlsx workbook. One InputError lists all its faults."""
    path = Path(path)
    tables = open_tables(path)
    if len(tables["trips"]) > MAX_TRIPS:
        raise InputError(
            f"{tables['trips'].source}: {len(tables['trips']):,} trips; the limit is {MAX_TRIPS:,}"
        )
    trips, chargers = parse_trips(tables["trips"]), parse_chargers(tables["chargers"])
    check_links(tables["trips"], trips)
    bus_types = with_curves(tables["curves"], parse_buses(tables["buses"]))
    lines = parse_lines(tables["lines"], trips, bus_types)
    depots, stops = parse_depots(tables["depots"]), parse_stops(tables["stops"])
    deadheads = parse_deadheads(tables["deadheads"])
    if trips and depots and tables["deadheads"].is_whole and not tables["stops"].faults:
        needed = needed_deadheads(trips, chargers, [depot.stop for depot in depots])
        deadheads = completed(deadheads, stops, *needed, tables)
    if faults := [fault for table in tables.values() for fault in table.faults]:
        raise InputError(*dict.fromkeys(faults))
    return Instance(
        tuple(trips),
        deadheads,
        tuple(chargers),
        tuple(bus_types),
        stops=tuple(stops),
        name=path.resolve().name if path.is_dir() else path.stem,
        depots=tuple(depots),
        lines=tuple(lines),
    )


def write_instance(instance: Instance, path: str | Path) -> None:
    """Write a folder of CSV files, or a workbook if the path ends in `.xlsx`."""
    path = Path(path)
    tables = instance_rows(instance)
    if path.suffix.lower() == ".xlsx":
        from ebsp.files.workbooks import write_workbook

        write_workbook(path, tables)
        return
    if path.is_file():
        raise InputError(f"{path}: is a file; give a folder, or a name that ends in .xlsx")
    for name in LAYOUTS:
        if name in tables:
            write_csv(path / f"{name}.csv", *tables[name])
        else:
            (path / f"{name}.csv").unlink(missing_ok=True)
