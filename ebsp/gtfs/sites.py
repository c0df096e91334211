"""The depots and chargers that a user asks for, and the stops at which they stand."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ebsp.core.errors import InputError
from ebsp.core.geography import straight_km
from ebsp.core.records import Charger, Depot, Stop, Trip
from ebsp.files.cells import parse_number
from ebsp.gtfs.notes import Notes
from ebsp.gtfs.stops import described, find_stop
from ebsp.gtfs.trips.courses import coordinates

ChargerSpec = str | tuple[str, float, int | None]
DepotSpec = str | tuple[str, int | None] | Depot

_NO_LIMIT = ("", "any", "unlimited", "inf")
_FAR_KM = 50


def parse_chargers(specs: ChargerSpec | Iterable[ChargerSpec], faults: list[str]) -> list[Charger]:
    """Chargers whose `stop` is still as the user wrote it. What is wrong is added to `faults`."""
    chargers = []
    for number, spec in enumerate([specs] if isinstance(specs, str) else specs, start=1):
        try:
            # From the right, since ids such as NSR:Quay:7 have colons of their own.
            stop, power, plugs = spec.rsplit(":", 2) if isinstance(spec, str) else spec  # type: ignore[misc]
            power_kw = parse_number(str(power).casefold().strip().removesuffix("kw"))
            limit = None if plugs is None or str(plugs).strip().casefold() in _NO_LIMIT else int(str(plugs))
            chargers.append(Charger(f"C{number}", str(stop), power_kw, limit))
        except (ValueError, TypeError):
            examples = "'Central Station:150:2', or 'Central Station:150:any' for no limit on plugs"
            faults.append(f"charger {spec!r} must be STOP:KW:PLUGS, such as {examples}")
        else:
            faults += (f"charger {spec!r}: {fault}" for fault in chargers[-1].faults())
    return chargers


def parse_depots(specs: str | Depot | Iterable[DepotSpec], faults: list[str]) -> list[Depot]:
    """Depots whose `stop` is still as the user wrote it. What is wrong is added to `faults`."""
    depots = []
    for spec in specs if isinstance(specs, Iterable) and not isinstance(specs, str) else [specs]:
        try:
            if isinstance(spec, tuple | list):
                stop, capacity = spec
                depots.append(Depot(str(stop), None if capacity is None else int(str(capacity))))
            else:
                depots.append(spec if isinstance(spec, Depot) else Depot(str(spec)))
        except ValueError:
            faults.append(f"depot {spec!r} must be a stop, or a stop and a whole number of buses")
        else:
            faults += (f"depot {spec!r}: {fault}" for fault in depots[-1].faults())
    if not depots and not faults:
        faults.append("give at least one depot")
    return depots


def placed(
    depots: Sequence[Depot],
    chargers: Sequence[Charger],
    stops: Mapping[str, Stop],
    trips: Iterable[Trip],
    notes: Notes,
) -> tuple[list[Depot], list[Charger], dict[str, Stop]]:
    """The depots and chargers with the ids of their stops, and those stops."""
    trips_at = Counter(stop for trip in trips for stop in (trip.from_stop, trip.to_stop))
    terminals = coordinates(list(trips_at), stops)
    places: dict[str, Stop] = {}
    faults: list[str] = []

    def settle(role: str, stop: Stop, size: str = "") -> str:
        places.setdefault(stop.stop_id, stop)
        notes.add("place", f"{role} at stop {described(stop)}{size}")
        if (km := np.min(straight_km(*terminals.T, *coordinates([""], {"": stop})[0]))) > _FAR_KM:
            cause = f"is {km:,.0f} km from the nearest terminal; check its latitude and longitude"
            notes.add("warning", f"warning: {role} {cause}")
        return stop.stop_id

    homes, sites = [], []
    for number, depot in enumerate(depots, start=1):
        role = "depot" if len(depots) == 1 else f"depot {number}"
        try:
            stop, capacity = _depot_stop(depot, role, stops, trips_at)
        except InputError as error:
            faults += error.faults
            continue
        if stop.stop_id in places:
            faults.append(f"{role}: stop {described(stop)} is already a depot")
        homes.append(
            Depot(settle(role, stop, "" if capacity is None else f", capacity {capacity}"), capacity)
        )
    for charger in chargers:
        role = f"charger {charger.charger_id}"
        try:
            sites.append(replace(charger, stop=settle(role, find_stop(charger.stop, role, stops, trips_at))))
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults)
    return homes, sites, places


def _depot_stop(
    depot: Depot, role: str, stops: Mapping[str, Stop], trips_at: Counter[str]
) -> tuple[Stop, int | None]:
    """`STOP:BUSES` is a capacity only if the whole names no stop, since an id may end like that."""
    try:
        return find_stop(depot.stop, role, stops, trips_at), depot.capacity
    except InputError as error:
        name, _, buses = depot.stop.rpartition(":")
        if not name or not buses.strip().isdecimal() or depot.capacity is not None or depot.stop in stops:
            raise
        try:
            return find_stop(name, role, stops, trips_at), int(buses)
        except InputError as shorter:
            raise (error if ":" in name else shorter) from None
