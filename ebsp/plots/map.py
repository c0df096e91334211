"""Where the terminals, the depot and the chargers are."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ebsp.core.errors import InputError
from ebsp.core.instance import Instance
from ebsp.plots import theme
from ebsp.plots.places import LONGEST_NAME, Places, place_labels

_LABEL_POINTS = 8


def plot_map(instance: Instance, ax: Axes | None = None) -> Axes:
    """Terminals, sized by their trips and joined by a straight line where a trip runs between them."""
    if not (places := Places.of(instance)).km:
        raise InputError("the instance has no coordinates to draw a map from")
    ax = ax or theme.new_axes(6.5, 8)
    widths = [0.5 + 2 * share for share in places.links.values()]
    segments = [[places.km[stop] for stop in link] for link in places.links]
    ax.add_collection(LineCollection(segments, colors=theme.TRIP, linewidths=widths or 0, alpha=0.3))
    sizes = [10 + 60 * share for share in places.terminals.values()]
    layers: list[tuple[str, list[str], dict]] = [
        ("Other stop", places.others, {"s": 4, "color": theme.DEADHEAD, "linewidths": 0}),
        (
            "Terminal",
            list(places.terminals),
            {"s": sizes, "color": theme.TRIP, "edgecolors": "white", "linewidths": 0.5},
        ),
        (
            "Charger",
            places.chargers,
            {"s": 110, "marker": "^", "color": theme.CHARGE, "edgecolors": theme.INK},
        ),
        ("Depot", places.depots, {"s": 190, "marker": "s", "facecolors": "none", "edgecolors": theme.INK}),
    ]
    drawn = {
        label: ax.scatter(*np.array([places.km[stop] for stop in stops]).T, zorder=2, **style)
        for label, stops, style in layers
        if stops
    }
    theme.legend_above(ax, list(drawn.values()), list(drawn))
    ax.margins(0.1)
    ax.set_aspect("equal", adjustable="datalim")
    ax.set(xlabel="East (km)", ylabel="North (km)")
    _name_places(ax, places.named)
    return ax


def _name_places(ax: Axes, named: dict[str, tuple[float, float]]) -> None:
    ax.autoscale_view()
    ax.apply_aspect()
    to_points = 72 / ax.figure.dpi
    spots = {name: tuple(ax.transData.transform(place) * to_points) for name, place in named.items()}
    backing = {"boxstyle": "round,pad=0.1", "facecolor": "white", "alpha": 0.75, "linewidth": 0}
    for name, offset in place_labels(spots, [edge * to_points for edge in ax.bbox.extents], _LABEL_POINTS):
        style: dict[str, Any] = {"size": _LABEL_POINTS, "ha": "center", "va": "center", "bbox": backing}
        ax.annotate(theme.plain(name, LONGEST_NAME), named[name], offset, textcoords="offset points", **style)
