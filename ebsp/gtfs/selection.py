"""Which of a feed's trips to plan: those of the chosen bus routes on one date."""

import datetime
from collections import Counter
from collections.abc import Mapping, Sequence

import pandas as pd

from ebsp.core.errors import InputError
from ebsp.core.instance import MAX_TRIPS
from ebsp.files.tables import did_you_mean
from ebsp.gtfs.feed import Feed
from ebsp.gtfs.notes import Notes
from ebsp.gtfs.service_days import ServiceDays

# Bus and trolleybus; then the extended types for coaches, buses and trolleybuses.
BUS_ROUTE_TYPES = frozenset((3, 11, *range(200, 300), *range(700, 900)))


def select_trips(
    feed: Feed,
    date: datetime.date | None,
    route_names: Sequence[str],
    frequencies: Mapping[str, list[range]],
    notes: Notes,
) -> tuple[datetime.date, pd.DataFrame]:
    """The date, and its trips with their `line`, `block_id` and `shape_id`, indexed by trip id."""
    routes = _read_routes(feed, route_names)
    trips = feed.table("trips.txt", ("trip_id", "route_id", "service_id"), ("block_id", "shape_id"))
    trips = trips.drop_duplicates().join(routes, on="route_id")
    trips["why_not"] = trips["why_not"].astype(object).fillna("its route is not in routes.txt")
    trips["runs"] = [sum(map(len, frequencies.get(trip_id, [range(1)]))) for trip_id in trips["trip_id"]]
    wanted = trips[trips["why_not"] == ""]
    if wanted.empty:
        kinds = ", ".join(sorted(set(routes["route_type"]))) or "none"
        cause = "the chosen routes have no trips" if route_names else f"its route types are {kinds}"
        raise InputError(f"{feed.path}: no bus or trolleybus trips; {cause}")

    days = ServiceDays(feed)
    chosen = days.choose(date, Counter(wanted.groupby("service_id")["runs"].sum().to_dict()))
    notes.add("date", f"service date {chosen}, a {chosen:%A}" + ("" if date else ": the busiest in the feed"))
    for trip_id in wanted.loc[~wanted["service_id"].isin(days.services()), "trip_id"]:
        notes.leave_out(trip_id, "its service_id is in no calendar")
    running = [service for service in trips["service_id"].unique() if days.runs(service, chosen)]
    trips = trips[trips["service_id"].isin(running)]
    for trip in trips[trips["why_not"] != ""].itertuples():
        notes.leave_out(trip.trip_id, trip.why_not, f"route {trip.route_id}")
    trips = trips[trips["why_not"] == ""]

    if (count := trips["runs"].sum()) > MAX_TRIPS:
        raise InputError(
            f"{count:,} bus trips run on {chosen}; the limit is {MAX_TRIPS:,}. Choose some with --routes"
        )
    if len(repeated := trips.loc[trips["trip_id"].duplicated(), "trip_id"]):
        raise InputError(
            *(f"trips.txt, row {row}: trip_id {name!r} is used twice" for row, name in repeated.items())
        )
    return chosen, trips.set_index("trip_id")


def _read_routes(feed: Feed, names: Sequence[str]) -> pd.DataFrame:
    """By route id: its `line`, its `route_type`, and `why_not` if its trips are not to be planned."""
    routes = feed.table("routes.txt", ("route_id", "route_type"), ("route_short_name", "route_long_name"))
    routes = routes.drop_duplicates("route_id")
    labels = routes[["route_short_name", "route_long_name", "route_id"]]
    is_bus = pd.to_numeric(routes["route_type"], errors="coerce").isin(BUS_ROUTE_TYPES)
    chosen = pd.Series(not names, index=routes.index)
    faults = []
    for name in names:
        matches = (labels == name).any(axis=1)
        if not matches.any():
            matches = labels.map(lambda label, name=name: label.casefold() == name.casefold()).any(axis=1)
        if not matches.any():
            faults.append(f"routes.txt has no route {name!r}{did_you_mean(name, labels.to_numpy().flat)}")
        elif not (matches & is_bus).any():
            faults.append(
                f"route {name!r} is no bus route: its route_type is {routes['route_type'][matches].iloc[0]}"
            )
        chosen |= matches
    if faults:
        raise InputError(*faults)
    routes["line"] = [short or long or route_id for short, long, route_id in labels.to_numpy()]
    routes["why_not"] = [
        f"not a bus (route_type {kind})" if not bus else "" if wanted else "not on the chosen routes"
        for kind, bus, wanted in zip(routes["route_type"], is_bus, chosen, strict=True)
    ]
    return routes.set_index("route_id")[["line", "route_type", "why_not"]]
