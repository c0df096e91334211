"""The paper's Figures 1 and 2, drawn from solved schedules."""

from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch

from ebsp.audit.checker import event_starts, events_taken
from ebsp.core.instance import Instance
from ebsp.core.schedule import Activity, Schedule
from ebsp.plots import theme

Point = tuple[float, float]
_DEPOT_MARGIN_MIN = 55
_NODE: dict[str, Any] = {"markeredgecolor": "white", "linestyle": "none", "zorder": 3}


def plot_duty_graph(instance: Instance, schedule: Schedule, ax: Axes | None = None) -> Axes:
    """Figure 1: each duty as a path from depot to depot, through trips and the events of the plugs."""
    duties, starts = schedule.duties(), event_starts(instance)
    plugs = [(charger.charger_id, n + 1) for charger in instance.chargers for n in range(charger.plugs or 0)]
    plug_row = {plug: len(duties) + 0.3 + 0.8 * n for n, plug in enumerate(plugs)}
    ax = ax or theme.new_axes(1.2 + 0.55 * (len(duties) + len(plugs)))
    times = [trip.departure_min for trip in instance.trips] + [t for each in starts.values() for t in each]
    depots = [
        (t, (len(duties) - 1) / 2) for t in (min(times) - _DEPOT_MARGIN_MIN, max(times) + _DEPOT_MARGIN_MIN)
    ]
    for (charger, _), row in plug_row.items():
        ax.plot(
            starts[charger], [row] * len(starts[charger]), "s-", color=theme.DEADHEAD, markersize=3.5, lw=1
        )

    for row, duty in enumerate(duties.values()):
        colour = theme.PALETTE[row % len(theme.PALETTE)]
        path = []
        for task in duty:
            if task.activity == "trip":
                path.append((task.start_min, float(row)))
                ax.plot(*path[-1], "o", color=colour, markersize=9, **_NODE)
            elif task.activity == "charge":
                for event in events_taken(starts[task.ref], task):
                    path.append((starts[task.ref][event], plug_row[task.ref, task.plug or 1]))
                    ax.plot(*path[-1], "s", color=colour, markersize=8, **_NODE)
        for tail, head in pairwise([depots[0], *path, depots[1]]):
            _arc(ax, tail, head, colour)
    ax.plot(*zip(*depots, strict=True), "D", color=theme.INK, markersize=10, **_NODE)

    labels = [f"Bus {bus}" for bus in duties] + [f"{charger} charger, plug {n}" for charger, n in plugs]
    rows = [*range(len(duties)), *plug_row.values()]
    ax.set_yticks(rows, [theme.plain(label[0].upper() + label[1:]) for label in labels])
    ax.set_ylim(rows[-1] + 0.5, -0.5)
    ax.grid(axis="y", visible=False)
    theme.clock_axis(ax, depots[0][0] - 10, depots[1][0] + 10)
    keys = {
        "Depot": Line2D([], [], marker="D", color=theme.INK, linestyle="none"),
        "Trip": Line2D([], [], marker="o", color=theme.TRIP, linestyle="none"),
        "Event taken": Line2D([], [], marker="s", color=theme.TRIP, linestyle="none"),
        "Arc of a duty": Line2D([], [], color=theme.TRIP, lw=1),
        "Events of a plug": Line2D([], [], marker="s", color=theme.DEADHEAD, markersize=3.5, lw=1),
    }
    theme.legend_above(ax, list(keys.values()), list(keys))
    return ax


def plot_charging_models(instance: Instance, continuous: Schedule, discontinuous: Schedule) -> Figure:
    """Figure 2: the events of the first charger, and who takes them, under each model."""
    theme.use_theme()
    schedules = {"(a) Continuous": continuous, "(b) Discontinuous": discontinuous}
    heights = [schedule.buses + 1 for schedule in schedules.values()]
    figure, axes = plt.subplots(2, figsize=(theme.WIDTH_IN, 1.4 + 0.45 * sum(heights)), height_ratios=heights)
    for ax, (title, schedule) in zip(axes, schedules.items(), strict=True):
        _plot_events(instance, schedule, ax)
        ax.set_title(f"{title}: {schedule.buses} buses")
    keys = {
        "Trip": Patch(color=theme.TRIP),
        "On the plug": Patch(color=theme.CHARGE),
        "Pause (an arc u)": Line2D([], [], color=theme.INK, lw=1),
        "Start of an event": Line2D([], [], color=theme.INK, lw=0.8, linestyle=":"),
    }
    theme.legend_above(axes[0], list(keys.values()), list(keys))
    axes[0].set_xlabel("")
    return figure


def _plot_events(instance: Instance, schedule: Schedule, ax: Axes) -> None:
    charger = instance.chargers[0].charger_id
    starts, duties = event_starts(instance)[charger], schedule.duties()
    last_min = max(trip.arrival_min for trip in instance.trips) + 15
    plug_row = len(duties)
    for number, (start, end) in enumerate(pairwise([*starts, last_min]), start=1):
        ax.axvline(start, color=theme.INK, lw=0.8, linestyle=":")
        _bar(ax, plug_row, start, end, "#e6e6e6", str(number), theme.INK)
    for row, duty in enumerate(duties.values()):
        for task in duty:
            if task.activity == "trip":
                _bar(ax, row, task.start_min, task.end_min, theme.TRIP, task.ref, "white")
            elif task.activity == "charge" and task.ref == charger:
                _bar(ax, row, task.start_min, task.end_min, theme.CHARGE, "", theme.INK)
        for before, after in _pauses(duty):
            _arc(ax, (before.end_min, row), (after.start_min, row), theme.INK, gap_pt=0)
    ax.set_yticks(range(plug_row + 1), [*(theme.plain(f"Bus {bus}") for bus in duties), "Events"])
    ax.set_ylim(plug_row + 0.6, -0.6)
    ax.grid(visible=False)
    theme.clock_axis(ax, min(trip.departure_min for trip in instance.trips), last_min)


def _pauses(duty: list[Activity]) -> Iterator[tuple[Activity, Activity]]:
    for activity, rows in groupby(duty, key=lambda row: row.activity):
        if activity == "charge":
            yield from pairwise(rows)


def _bar(ax: Axes, row: int, start: float, end: float, colour: str, label: str, ink: str) -> None:
    ax.barh(row, end - start, left=start, height=0.6, color=colour, edgecolor="white", zorder=2)
    ax.text((start + end) / 2, row, theme.plain(label), ha="center", va="center_baseline", color=ink)


def _arc(ax: Axes, tail: Point, head: Point, colour: str, gap_pt: float = 3.5) -> None:
    style: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 8, "linewidth": 1, "zorder": 2.5}
    ax.add_patch(FancyArrowPatch(tail, head, color=colour, shrinkA=gap_pt, shrinkB=gap_pt, **style))
