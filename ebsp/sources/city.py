"""A seeded generator of a plausible city: districts with a hub each, suburbs, and lines with rush hours."""

import math
from collections.abc import Iterator, Sequence
from numbers import Integral

import numpy as np
from numpy.typing import NDArray

from ebsp.core.deadheads import Deadheads
from ebsp.core.errors import InputError
from ebsp.core.instance import MAX_TRIPS, Instance
from ebsp.core.options import require_seed
from ebsp.core.records import BusType, Charger, Trip
from ebsp.sources.timetable import DEADHEAD_KM_PER_MIN, Timetable, invented_stop

DEPOT, WORKS, STATION, CENTRE = "depot", "works", "station", "centre"
_LANDMARKS_KM = {DEPOT: (1.6, 0.7), WORKS: (-1.5, -0.9), STATION: (0.3, 0.6), CENTRE: (0.0, 0.0)}

_TRIPS_PER_LINE = 70
_LINES_PER_DISTRICT = 14
_SUBURBS_PER_DISTRICT = 14
_DISTRICT_SPACING_KM = 3.0
_ROAD_FACTOR = 1.3
_ROUTE_FACTOR = 1.45
_TRIPS_PER_PLUG = 100
# Relative frequency of service in each hour from 05:00 to 22:00.
_FIRST_HOUR = 5
_DEMAND = np.array([9, 13, 13, 9, 7, 7, 7, 8, 10, 12, 12, 10, 8, 7, 6, 5, 4])


def generate_city(trips: int, seed: int = 0) -> Instance:
    """An invented city with this many trips. Its area, chargers and plugs grow with it."""
    if isinstance(trips, bool) or not isinstance(trips, Integral) or not 1 <= trips <= MAX_TRIPS:
        raise InputError(f"trips must be a whole number from 1 to {MAX_TRIPS:,}, not {trips!r}")
    require_seed(seed)
    rng = np.random.default_rng(seed)
    lines = max(1, round(trips / _TRIPS_PER_LINE))
    shares = rng.dirichlet(np.full(lines, 8.0))
    timetable = generate_timetable((1 + rng.multinomial(trips - lines, shares)).tolist(), seed)
    hubs = _hubs(lines)
    plugs = math.ceil(trips / _TRIPS_PER_PLUG / len(hubs))
    chargers = [Charger(hub, hub, 150.0, plugs) for hub in hubs]
    return timetable.instance(f"generated city, seed {seed}", chargers, BusType("standard", 160.0, 20.0, 1.1))


def generate_timetable(trips_per_line: Sequence[int], seed: int) -> Timetable:
    """Lines "1", "2", ... with these numbers of trips."""
    rng = np.random.default_rng(seed)
    hubs = _hubs(len(trips_per_line))
    places = _places_km(hubs, rng)
    trips: list[Trip] = []
    for number, count in enumerate(trips_per_line):
        route = _route(hubs, number % len(hubs), rng)
        straight_km = np.linalg.norm(np.diff([places[stop] for stop in route], axis=0), axis=1).sum()
        trips += _line_trips(str(number + 1), (route[0], route[-1]), straight_km * _ROUTE_FACTOR, count, rng)
    points = np.array(list(places.values()))
    km = (np.linalg.norm(points[:, None] - points, axis=2) * _ROAD_FACTOR).round(3)
    return Timetable(
        trips=tuple(sorted(trips, key=lambda trip: trip.departure_min)),
        deadheads=Deadheads(list(places), np.ceil(km / DEADHEAD_KM_PER_MIN), km),
        depot=DEPOT,
        stops=tuple(
            invented_stop(name, name.replace("-", " ").capitalize(), *point) for name, point in places.items()
        ),
    )


def _hubs(lines: int) -> list[str]:
    return [CENTRE, *(f"hub-{number}" for number in range(1, max(1, round(lines / _LINES_PER_DISTRICT))))]


def _places_km(hubs: list[str], rng: np.random.Generator) -> dict[str, NDArray[np.float64]]:
    """East and north of the centre. Hubs lie on a sunflower spiral, and suburbs in a ring round each."""
    places = {name: np.array(point) for name, point in _LANDMARKS_KM.items()}
    for number, hub in enumerate(hubs):
        places[hub] = _polar(_DISTRICT_SPACING_KM * math.sqrt(number), number * math.pi * (3 - math.sqrt(5)))
        for suburb in range(_SUBURBS_PER_DISTRICT):
            angle = (suburb + rng.uniform(-0.3, 0.3)) * math.tau / _SUBURBS_PER_DISTRICT
            places[_suburb(number, suburb)] = places[hub] + _polar(rng.uniform(2.4, 4.8), angle)
    return places


def _route(hubs: list[str], district: int, rng: np.random.Generator) -> list[str]:
    """From a suburb through its hub, and on to the far side of the district or to the railway station."""
    suburb = int(rng.integers(_SUBURBS_PER_DISTRICT))
    opposite = suburb + _SUBURBS_PER_DISTRICT // 2 + int(rng.integers(-2, 3))
    end = STATION if rng.random() < 0.2 else _suburb(district, opposite % _SUBURBS_PER_DISTRICT)
    return [_suburb(district, suburb), hubs[district], end]


def _line_trips(
    line: str, ends: tuple[str, str], km: float, count: int, rng: np.random.Generator
) -> Iterator[Trip]:
    """Round trips that leave as often as demand asks, and turn back after a short layover."""
    rounds = math.ceil(count / 2)
    shares = (np.arange(rounds) + rng.uniform(0.1, 0.5, rounds)) / rounds
    served = np.cumsum([0, *_DEMAND]) / _DEMAND.sum()
    starts_min = 60 * np.interp(shares, served, _FIRST_HOUR + np.arange(len(served)))
    duration_min = round(km / rng.uniform(21, 25) * 60)
    for number in range(count):
        returning = number % 2
        departure = round(starts_min[number // 2]) + returning * (duration_min + int(rng.integers(3, 12)))
        stops = ends[returning], ends[1 - returning]
        times = float(departure), float(departure + duration_min)
        yield Trip(f"{line}-{number + 1}", line, *stops, *times, round(float(km), 3))


def _suburb(district: int, number: int) -> str:
    return f"suburb-{district * _SUBURBS_PER_DISTRICT + number + 1}"


def _polar(radius: float, angle: float) -> NDArray[np.float64]:
    return radius * np.array([math.cos(angle), math.sin(angle)])
