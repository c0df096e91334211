"""Where the terminals, the depot and the chargers are."""

import math
from collections import Counter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.transforms import Bbox

from ebsp.core.errors import InputError
from ebsp.core.geography import EARTH_RADIUS_KM
from ebsp.core.instance import Instance
from ebsp.plots import theme

_MOST_NAMED_TERMINALS = 14
_LABEL_POINTS = 8


def has_map(instance: Instance) -> bool:
    return bool(_positions_km(instance))


def plot_map(instance: Instance, ax: Axes | None = None) -> Axes:
    """Terminals, sized by their trips and joined by a straight line where a trip runs between them."""
    if not (places := _positions_km(instance)):
        raise InputError("the instance has no coordinates to draw a map from")
    ax = ax or theme.new_axes(6.5, 8)
    trips_at = Counter(stop for t in instance.trips for stop in (t.from_stop, t.to_stop) if stop in places)
    links = Counter(tuple(sorted((t.from_stop, t.to_stop))) for t in instance.trips)
    links = Counter({link: trips for link, trips in links.items() if set(link) <= places.keys()})
    widths = [0.5 + 2 * trips / max(links.values()) for trips in links.values()]
    segments = [[places[stop] for stop in link] for link in links]
    ax.add_collection(LineCollection(segments, colors=theme.TRIP, linewidths=widths or 0, alpha=0.3))

    sites = [charger.stop for charger in instance.chargers if charger.plugs and charger.stop in places]
    depots = [instance.depot] if instance.depot in places else []
    others = [stop for stop in places if stop not in {*trips_at, *sites, *depots}]
    sizes = [10 + 60 * trips / max(trips_at.values()) for trips in trips_at.values()]
    layers: list[tuple[str, list[str], dict]] = [
        ("Other stop", others, {"s": 4, "color": theme.DEADHEAD, "linewidths": 0}),
        (
            "Terminal",
            list(trips_at),
            {"s": sizes, "color": theme.TRIP, "edgecolors": "white", "linewidths": 0.5},
        ),
        ("Charger", sites, {"s": 110, "marker": "^", "color": theme.CHARGE, "edgecolors": theme.INK}),
        ("Depot", depots, {"s": 190, "marker": "s", "facecolors": "none", "edgecolors": theme.INK}),
    ]
    drawn = {
        label: ax.scatter(*np.array([places[stop] for stop in stops]).T, zorder=2, **style)
        for label, stops, style in layers
        if stops
    }
    theme.legend_above(ax, list(drawn.values()), list(drawn))
    ax.margins(0.1)
    ax.set_aspect("equal", adjustable="datalim")
    ax.set(xlabel="East (km)", ylabel="North (km)")
    busiest = [stop for stop, _ in trips_at.most_common(_MOST_NAMED_TERMINALS)]
    names = {stop.stop_id: stop.name or stop.stop_id for stop in instance.stops}
    _name_places(ax, {names[stop]: places[stop] for stop in (*depots, *sites, *busiest)})
    return ax


def _positions_km(instance: Instance) -> dict[str, tuple[float, float]]:
    """Stops on a flat map, east and north of the depot (or of the first stop with coordinates)."""
    located = {s.stop_id: (s.lat, s.lon) for s in instance.stops if s.lat is not None and s.lon is not None}
    lat0, lon0 = located.get(instance.depot) or next(iter(located.values()), (0, 0))
    km_per_degree = math.radians(EARTH_RADIUS_KM)
    east_per_degree = km_per_degree * math.cos(math.radians(lat0))
    return {
        stop: (((lon - lon0 + 180) % 360 - 180) * east_per_degree, (lat - lat0) * km_per_degree)
        for stop, (lat, lon) in located.items()
    }


def _name_places(ax: Axes, places: dict[str, tuple[float, float]]) -> None:
    """Label places in order of importance, each on a side where it covers no other."""
    ax.autoscale_view()
    ax.apply_aspect()
    to_points = 72 / ax.figure.dpi
    frame = Bbox(ax.bbox.get_points() * to_points)
    spots = ax.transData.transform(list(places.values())) * to_points if places else []
    taken = [Bbox.from_bounds(x - 5, y - 5, 10, 10) for x, y in spots]
    for rank, ((name, place), (x, y)) in enumerate(zip(places.items(), spots, strict=True)):
        # Platforms that the map cannot tell apart get one name.
        if any(math.dist((x, y), other) < 5 for other in spots[:rank]):
            continue
        label = theme.plain(name, 28)
        width = _LABEL_POINTS * sum(0.6 if letter.isascii() else 1.0 for letter in label)
        sides = (10, 0, "left", 0), (-10, 0, "right", 1), (0, 14, "center", 0.5), (0, -14, "center", 0.5)
        for dx, dy, align, share_left in sides:
            box = Bbox.from_bounds(x + dx - share_left * width, y + dy - 6, width, 12)
            if not box.count_overlaps(taken) and frame.count_contains(box.corners()) == 4:
                taken.append(box)
                backing = {"boxstyle": "round,pad=0.1", "facecolor": "white", "alpha": 0.75, "linewidth": 0}
                ax.annotate(
                    label,
                    place,
                    (dx, dy),
                    textcoords="offset points",
                    size=_LABEL_POINTS,
                    ha=align,
                    va="center",
                    bbox=backing,
                )
                break
