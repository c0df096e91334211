"""Ratios of solving times, with their intervals."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ebsp.plots import theme

_WIDEST = 8  # an interval that censoring leaves open runs off the axis here


@theme.themed()
def plot_time_ratios(ratios: pd.DataFrame) -> Figure:
    """A panel for each comparison, and a row for each case. `ratios` is from `paper.timing.ratio_table`."""
    panels = list(ratios.groupby("ratio", sort=False))
    figure, axes = plt.subplots(1, len(panels), figsize=(theme.WIDTH_IN, 3.2), sharex=True)
    known = ratios[["low", "high", "paper"]].to_numpy(dtype=float)
    known = known[(known > 0) & np.isfinite(known)]
    reach = min(_WIDEST, 1.2 * max(2, known.max(), 1 / known.min()))
    for ax, (title, cases) in zip(axes, panels, strict=True):
        colours = [
            theme.TRIP if low > 1 or high < 1 else theme.DEADHEAD
            for low, high in cases[["low", "high"]].values
        ]
        low, high = (cases[end].clip(1 / reach, reach) for end in ("low", "high"))
        ax.hlines(cases["case"], low, high, colours, linewidth=4)
        ax.plot(cases["median"], cases["case"], "o", color=theme.INK, markersize=5)
        ax.plot(cases["paper"], cases["case"], "x", color=theme.RESERVE)
        ax.axvline(1, color=theme.INK, linewidth=0.8)
        ax.set(title=title, xlabel="Ratio of solving times", xscale="log", xlim=(1 / reach, reach))
        ax.set_ylim(len(cases) - 0.5, -0.5)
        ax.get_yticklabels()[-1].set_fontweight("bold")
        ax.xaxis.set_major_locator(ticker.LogLocator(base=2))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_locator(ticker.NullLocator())
        ax.grid(axis="y", visible=False)
    keys = {
        "median on SCIP": Line2D([], [], marker="o", color=theme.INK, linestyle="none"),
        "its interval, clear of 1": Line2D([], [], color=theme.TRIP, linewidth=4),
        "cannot tell": Line2D([], [], color=theme.DEADHEAD, linewidth=4),
        "in the paper": Line2D([], [], marker="x", color=theme.RESERVE, linestyle="none"),
    }
    figure.legend(keys.values(), keys, loc="outside upper center", ncols=len(keys))
    return figure
