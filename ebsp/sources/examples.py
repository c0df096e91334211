"""Small made-up instances that need no files."""

import math

from ebsp.core.deadheads import Deadheads
from ebsp.core.instance import Instance
from ebsp.core.options import require_choice
from ebsp.core.records import BusType, Charger, Trip
from ebsp.sources.timetable import invented_stop

# Kilometres east and north of the station.
_TOWN_STOPS = {
    "Station": (0.0, 0.0),
    "Depot": (-1.5, -1.5),
    "Lakeside": (7.5, 4.0),
    "Hospital": (-5.0, 4.5),
    "Campus": (4.0, -5.0),
}
# Each line shuttles from the station: far end, first departure, minutes and km one way.
_TOWN_LINES = {
    "1": ("Lakeside", 360, 30, 12.0),
    "2": ("Hospital", 370, 25, 10.0),
    "3": ("Campus", 385, 25, 9.0),
}
_TOWN_ROUND_TRIPS, _TOWN_HEADWAY_MIN, _TOWN_TURN_MIN = 5, 90, 5


def example(name: str = "town") -> Instance:
    """A built-in instance.

    `town` is a morning of three lines, with coordinates, on which the charger saves buses.
    `pause-saves-a-bus` is five trips and one plug, on which a pause in charging saves a bus.
    """
    builders = {"town": _town, "pause-saves-a-bus": _pause_saves_a_bus}
    require_choice("the example", name, tuple(builders))
    return builders[name]().replace(name=name)


def _pause_saves_a_bus() -> Instance:
    timetable = [(400, 480, 50), (470, 490, 10), (420, 500, 50), (500, 580, 50), (510, 540, 20)]
    return Instance(
        trips=tuple(Trip(f"T{n}", "1", "A", "A", *row) for n, row in enumerate(timetable, 1)),
        deadheads=Deadheads.from_pairs({("A", "A"): (0, 0)}),
        chargers=(Charger("C1", "A", power_kw=60.0),),
        bus_types=(BusType("standard", battery_kwh=50.0, reserve_kwh=0.0, kwh_per_km=1.0),),
        depot="A",
    )


def _town() -> Instance:
    trips = []
    for line, (far_end, first_min, minutes, km) in _TOWN_LINES.items():
        for lap in range(_TOWN_ROUND_TRIPS):
            out_min = float(first_min + lap * _TOWN_HEADWAY_MIN)
            back_min = out_min + minutes + _TOWN_TURN_MIN
            trips.append(
                Trip(f"{line}-{2 * lap + 1}", line, "Station", far_end, out_min, out_min + minutes, km)
            )
            trips.append(
                Trip(f"{line}-{2 * lap + 2}", line, far_end, "Station", back_min, back_min + minutes, km)
            )
    # Roads are 30% longer than the straight line, and an empty bus takes two minutes a kilometre.
    road_km = {
        (origin, destination): round(1.3 * math.dist(here, there), 1)
        for origin, here in _TOWN_STOPS.items()
        for destination, there in _TOWN_STOPS.items()
    }
    return Instance(
        trips=tuple(trips),
        deadheads=Deadheads.from_pairs({pair: (math.ceil(2 * km), km) for pair, km in road_km.items()}),
        chargers=(Charger("C1", "Station", power_kw=90.0),),
        bus_types=(BusType("standard", battery_kwh=80.0, reserve_kwh=10.0, kwh_per_km=1.2),),
        depot="Depot",
        stops=tuple(
            invented_stop(name, name, *position, decimals=5) for name, position in _TOWN_STOPS.items()
        ),
    )
