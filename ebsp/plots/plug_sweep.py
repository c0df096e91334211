"""What more plugs buy: a smaller fleet, and a night that fits."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ebsp.plots.theme import CHARGE, DEADHEAD, INK, TRIP, WIDTH_IN, legend_above, use_theme


def plot_fleet_and_peak(runs: pd.DataFrame) -> Figure:
    """Fleet and peak against `plugs`, from a table with these columns of a batch's runs.csv.

    They are `plugs`, `status`, `buses`, `lower_bound`, `night_status` and `peak_kw`.
    """
    import matplotlib.pyplot as plt

    use_theme()
    figure, (fleet, peak) = plt.subplots(1, 2, figsize=(WIDTH_IN, 3.4), sharex=True)
    places = range(len(runs))  # evenly spaced, as `unlimited` has no place on a scale
    buses, bounds, peaks = (runs[name].astype(float) for name in ("buses", "lower_bound", "peak_kw"))
    fleet.plot(places, buses, "o-", color=TRIP, label="Schedule")
    fleet.plot(places, bounds, "_", color=INK, markersize=18, label="Lower bound")
    fleet.set(title="Fleet", ylabel="Buses")
    fleet.yaxis.set_major_locator(MaxNLocator(integer=True))
    legend_above(fleet, *fleet.get_legend_handles_labels())
    peak.plot(places, peaks, "o-", color=CHARGE)
    peak.set(title="Peak, over day and night", ylabel="Sum of the chargers' peaks (kW)")
    for place, (day, night) in enumerate(zip(runs["status"], runs["night_status"], strict=True)):
        if pd.isna(buses.iloc[place]):
            _note(fleet, place, "no schedule" if day == "infeasible" else "no schedule found")
        elif pd.isna(peaks.iloc[place]):
            _note(peak, place, "the night does not fit" if night == "infeasible" else "no night found")
    for ax, values in ((fleet, buses), (peak, peaks)):
        ax.set_xticks(places, [str(plugs) for plugs in runs["plugs"]])
        ax.set(xlabel="Plugs at each charger", xlim=(-0.5, len(runs) - 0.5))
        ax.set_ylim(0, 1.15 * values.max() if values.max() > 0 else 1)
    return figure


def _note(ax: Axes, place: int, text: str) -> None:
    ax.axvspan(place - 0.4, place + 0.4, color=DEADHEAD, alpha=0.2, linewidth=0)
    ax.text(place, 0.5, text, transform=ax.get_xaxis_transform(), rotation=90, ha="center", va="center")
