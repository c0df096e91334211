"""Fleet and solving time against the number of trips."""

from itertools import product
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
import seaborn as sns
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ebsp.plots import theme

_MARKERS = {"continuous": "o", "discontinuous": "X"}
_RING: dict[str, Any] = {
    "marker": "o",
    "markersize": 12,
    "fillstyle": "none",
    "color": theme.INK,
    "ls": "none",
}
_CUT_OFF_LABEL: dict[str, Any] = {"ha": "center", "va": "top", "rotation": 90, "size": 7, "color": "white"}
_DASHES = {"continuous": "", "discontinuous": (3, 2)}


def plot_fleets(runs: pd.DataFrame) -> Figure:
    """A panel for each scenario and charging model. `runs` is as `paper.tables.by_source` makes it."""
    theme.use_theme()
    shape = runs["charging"].nunique(), runs["scenario"].nunique()
    figure, axes = plt.subplots(*shape, figsize=(theme.WIDTH_IN, 5.2), sharex=True, sharey=True)
    colours = _colours(runs["source"])
    # A MILP that stops early can have a bus for nearly every trip. Its bar is cut off, and its label tells.
    top = 1.25 * runs.loc[runs["proven"] | (runs["source"] == "paper"), "buses"].max()
    panels = product(runs["charging"].unique(), runs["scenario"].unique())
    for ax, (model, scenario) in zip(axes.flat, panels, strict=True):
        panel = runs[(runs["charging"] == model) & (runs["scenario"] == scenario)]
        sns.barplot(
            panel, x="trips", y="buses", hue="source", palette=colours, saturation=1, legend=False, ax=ax
        )
        ax.set(title=f"{scenario}, {model}", xlabel="Trips", ylabel="Buses found", ylim=(0, top))
        ax.yaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))
        for bar in (bar for bars in ax.containers for bar in bars if bar.get_height() > top):
            place = bar.get_center()[0], 0.98 * top
            ax.annotate(f"{bar.get_height():.0f}", place, **_CUT_OFF_LABEL)
    keys = [Patch(color=colour) for colour in colours.values()]
    figure.legend(keys, colours, loc="outside upper center", ncols=len(keys))
    return figure


def plot_times(runs: pd.DataFrame, hue: str, panels: str | None = None, log_trips: bool = False) -> Figure:
    """Seconds on a log scale, with a ring round each run that stopped at its limit without a proof."""
    theme.use_theme()
    groups = list(runs.groupby(panels, sort=False)) if panels else [("", runs)]
    figure, axes = plt.subplots(1, len(groups), figsize=(theme.WIDTH_IN, 4.2), sharey=True, squeeze=False)
    colours = _colours(runs[hue])
    for ax, (title, group) in zip(axes[0], groups, strict=True):
        _plot_seconds(group, hue, colours, ax)
        ax.set(title=title, xlabel="Trips", ylabel="Solving time (s)", yscale="log")
        ax.yaxis.set_major_formatter("{x:,g}")
        if log_trips:
            ax.set_xscale("log")
            ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
            ax.xaxis.set_major_formatter("{x:,g}")
            ax.xaxis.set_minor_formatter(ticker.NullFormatter())
    keys = {name: Line2D([], [], color=colour, lw=3) for name, colour in colours.items()}
    for model in runs["charging"].unique():
        keys[model] = Line2D(
            [], [], color=theme.INK, marker=_MARKERS[model], ls="--" if _DASHES[model] else "-"
        )
    if not runs["proven"].all():
        keys["not proven at its limit"] = Line2D([], [], **_RING)
    figure.legend(keys.values(), keys, loc="outside upper center", ncols=len(keys))
    return figure


def _colours(names: pd.Series) -> dict[str, str]:
    return dict(zip(names.unique(), theme.PALETTE, strict=False))


def _plot_seconds(runs: pd.DataFrame, hue: str, colours: dict[str, str], ax: Axes) -> None:
    style = {"style": "charging", "markers": _MARKERS, "dashes": _DASHES}
    sns.lineplot(runs, x="trips", y="seconds", hue=hue, palette=colours, legend=False, ax=ax, **style)
    stopped = runs[~runs["proven"]]
    ax.plot(stopped["trips"], stopped["seconds"], **_RING)
