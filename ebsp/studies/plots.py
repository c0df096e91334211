"""The studies' figures. Each keeps what is proven apart from what is open."""

import math
from collections.abc import Mapping, Sequence
from itertools import groupby
from textwrap import fill
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from ebsp.paper.wording import counted
from ebsp.plots.theme import INK, PALETTE, WIDTH_IN, themed
from ebsp.studies import pauses, thresholds, variants
from ebsp.studies.bounds import Pair, figure

Style = Mapping[str, Any]

_CHANGED: Style = {"facecolor": PALETTE[1]}
_UNCHANGED: Style = {"facecolor": "#cfe3f0"}
_OPEN: Style = {"facecolor": "white", "hatch": "////", "hatchcolor": "#c4c4c4"}
_PAUSE_STYLES = {
    pauses.HELPS: _CHANGED,
    pauses.NIL: _UNCHANGED,
    pauses.OPEN: _OPEN,
    pauses.NOT_COMPARED: {"facecolor": "#ececec"},
}
_VARIANT_STYLES = {
    variants.MORE: _CHANGED,
    variants.FEWER: {"facecolor": "#7fd0b9"},
    variants.SAME: _UNCHANGED,
    variants.OPEN: _OPEN,
}
_ROW_IN, _LEGEND_IN = 0.28, 0.3


@themed()
def plot_pauses(comparisons: pd.DataFrame, objectives: Sequence[str]) -> Figure:
    """A heat map for each objective: data set and plugs down, reserve and power across."""
    panels = [comparisons[comparisons["objective"] == objective] for objective in objectives]
    rows = [len(cells.groupby(["dataset", "plugs"])) for cells in panels]
    size_in = (WIDTH_IN, 0.4 + sum(count * _ROW_IN + 0.95 for count in rows))
    fig, axes = plt.subplots(len(panels), figsize=size_in, height_ratios=rows, squeeze=False)
    for ax, objective, cells in zip(axes.flat, objectives, panels, strict=True):
        tiles = {}
        for cell in cells.sort_values(["dataset", "plugs", "reserve_kwh", "power_kw"]).itertuples():
            row = (cell.dataset, f"{cell.dataset} {cell.scenario}, {counted(cell.plugs, 'plug')}")
            column = (f"reserve {figure(cell.reserve_kwh)} kWh", f"{figure(cell.power_kw)} kW")
            text = str(cell.pair) if objective == "fleet" else _saving_text(cell.pair)
            tiles[row, column] = (text, _PAUSE_STYLES[cell.verdict])
        _draw_tiles(ax, tiles)
        shown = "continuous / discontinuous" if objective == "fleet" else "saved by pauses"
        ax.set_title(f"{pauses.HEADINGS[objective]}: {shown}", weight="bold")
    verdicts = [name for name in _PAUSE_STYLES if name != pauses.NOT_COMPARED or "fleet" not in objectives]
    _legend(fig, {name: _PAUSE_STYLES[name] for name in verdicts})
    return fig


def _saving_text(pair: Pair | None) -> str:
    verdict = pauses.verdict(pair)
    if pair is None or verdict == pauses.NIL:
        return "0" if pair else ""
    if verdict == pauses.HELPS:
        return str(pair.saving)
    return "?" if pair.saving.high == math.inf else f"≤ {figure(pair.saving.high)}"


@themed()
def plot_variants(comparisons: pd.DataFrame) -> Figure:
    """A heat map of the fleets: the assumption that was changed down, scenario and data set across."""
    fig, ax = plt.subplots(figsize=(WIDTH_IN, 1.3 + comparisons["variant"].nunique() * _ROW_IN * 1.3))
    tiles = {}
    for scenario in comparisons["scenario"].unique():
        for cell in comparisons[comparisons["scenario"] == scenario].itertuples():
            tile = (str(cell.pair).replace(" / ", " /\n"), _VARIANT_STYLES[cell.verdict])
            tiles[("", cell.variant), (scenario, cell.dataset)] = tile
    _draw_tiles(ax, tiles, font_size=7.5)
    ax.set_title("Fleet: buses with one assumption changed", weight="bold")
    _legend(fig, _VARIANT_STYLES)
    return fig


@themed()
def plot_rules(comparisons: pd.DataFrame) -> Figure:
    """A heat map of the fleets: the setting down, and the rule across."""
    fig, ax = plt.subplots(figsize=(WIDTH_IN, 1.3 + comparisons["setting"].nunique() * _ROW_IN * 0.85))
    tiles = {
        ((cell.group, cell.setting), ("", fill(cell.rule.name, 11))): (
            str(cell.pair),
            _VARIANT_STYLES[cell.verdict],
        )
        for cell in comparisons.itertuples()
    }
    _draw_tiles(ax, tiles)
    ax.set_title("Fleet: continuous / discontinuous, against the first column", weight="bold")
    _legend(fig, _VARIANT_STYLES)
    return fig


@themed()
def plot_thresholds(searches: Sequence[thresholds.Bisection]) -> Figure:
    """For each fleet, the values at which it suffices, those at which it does not, and any left open."""
    styles = {"the fleet suffices": _UNCHANGED, "open": _OPEN, "proven too few": _CHANGED}
    varied = list(dict.fromkeys(search.axis for search in searches))
    size_in = (WIDTH_IN, 1.1 + len(searches) / len(varied) * 0.4)
    fig, (axes,) = plt.subplots(1, len(varied), figsize=size_in, sharey=True, squeeze=False)
    for ax, axis in zip(axes, varied, strict=True):
        for search in (search for search in searches if search.axis == axis):
            row = f"{search.cell.dataset} {search.cell.scenario}, {search.buses} buses, {search.charging}"
            end = search.values[-1] if axis == thresholds.RESERVE else 0.0
            edges = (search.values[0], search.holds_at, search.fails_at or end, end)
            for left, right, style in zip(edges, edges[1:], styles.values(), strict=False):
                ax.barh(row, right - left, left=left, height=0.7, linewidth=0, **style)
            ax.plot([search.holds_at], [row], marker="|", markersize=18, color=INK)
            place: Style = {"xytext": (5, 0), "textcoords": "offset points", "va": "center"}
            ax.annotate(figure(search.holds_at), (search.holds_at, row), **place)
        ax.set_xlabel(f"{thresholds.NAMES[axis]} ({thresholds.UNITS[axis]})")
        # Far beyond the last threshold there is nothing to see.
        reach = (min(max(s.values), 2 * (s.fails_at or math.inf)) for s in searches if s.axis == axis)
        ax.set_xlim(0, max(reach) if axis == thresholds.RESERVE else None)
        ax.grid(axis="y", visible=False)
    axes[0].invert_yaxis()
    _legend(fig, styles)
    return fig


Label = tuple[str, str]


def _draw_tiles(
    ax: Axes, tiles: Mapping[tuple[Label, Label], tuple[str, Style]], font_size: float = 8.5
) -> None:
    """Rows and columns are (group, label). A gap parts the groups, and a column's group is named below."""
    rows, columns = (_positions([key[side] for key in tiles]) for side in (0, 1))
    for (row, column), (text, style) in tiles.items():
        x, y = columns[column], rows[row]
        ax.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, edgecolor="white", linewidth=1.5, **style))
        ax.text(x, y, text, ha="center", va="center", fontsize=font_size, color=INK, linespacing=1)
    ax.set_xticks(list(columns.values()), [label for _, label in columns], fontsize=font_size)
    ax.set_yticks(list(rows.values()), [label for _, label in rows])
    ax.set(xlim=(-0.5, max(columns.values()) + 0.5), ylim=(max(rows.values()) + 0.5, -0.5), frame_on=False)
    ax.grid(visible=False)
    ax.tick_params(length=0)
    for group, members in groupby(columns, key=lambda column: column[0]):
        xs = [columns[member] for member in members]
        below: Style = {
            "xycoords": ("data", "axes fraction"),
            "xytext": (0, -18),
            "textcoords": "offset points",
        }
        ax.annotate(group, (sum(xs) / len(xs), 0), ha="center", va="top", **below)


def _positions(labels: Sequence[Label]) -> dict[Label, float]:
    groups = list(dict.fromkeys(group for group, _ in labels))
    return {label: at + 0.2 * groups.index(label[0]) for at, label in enumerate(dict.fromkeys(labels))}


def _legend(fig: Figure, styles: Mapping[str, Style]) -> None:
    handles = [Patch(label=name, edgecolor="#c4c4c4", **style) for name, style in styles.items()]
    # Anchored, since an "outside" legend would slide down onto a note that is later added below.
    place: Style = {"bbox_to_anchor": (0.5, 0), "bbox_transform": fig.transFigure, "borderaxespad": 0}
    fig.legend(handles=handles, loc="lower center", ncols=len(handles), **place)
    strip = _LEGEND_IN / fig.get_figheight()
    fig.set_layout_engine("constrained", rect=(0, strip, 1, 1 - strip))
