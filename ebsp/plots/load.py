"""The load of a charging plan over 24 hours."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from ebsp.audit.power_load import load
from ebsp.core.charging import ChargingPlan
from ebsp.core.clock import DAY_MIN
from ebsp.core.errors import InputError
from ebsp.core.instance import Instance
from ebsp.core.tariffs import price_steps
from ebsp.plots import theme


def plot_load(
    instance: Instance, plan: ChargingPlan, ax: Axes | None = None, charger: str | None = None
) -> Axes:
    """The load of one charger, or of all, beside that of charging at once, and the tariff if there is one."""
    if not plan.fits:
        raise InputError(f"there is no load to plot: {plan.reason}")
    ax = ax or theme.new_axes(3.2)
    planned, at_once = (
        _stairs(load(row for row in rows if charger in (None, row.charger)))
        for rows in (plan.power, plan.at_once)
    )
    keys: list[Any] = [
        ax.stairs(*planned, fill=True, color=theme.CHARGE),
        ax.stairs(*at_once, baseline=None, color=theme.INK, linewidth=1),
    ]
    labels = ["Planned", "At once, at full power"]
    ax.set_ylim(bottom=0)
    ax.set_ylabel("Load (kW)" if charger is None else f"Load at {theme.plain(charger, 16)} (kW)")
    theme.clock_axis(ax, 0, DAY_MIN)
    if instance.tariffs:
        prices = ax.twinx()
        keys.append(
            prices.stairs(*_stairs(price_steps(instance.tariffs)), baseline=None, color=theme.TRIP, ls="--")
        )
        labels.append("Price")
        prices.set_ylabel("Price per kWh")
        prices.grid(visible=False)
    theme.legend_above(ax, keys, labels)
    return ax


def _stairs(steps: Sequence[tuple[float, float]]) -> tuple[list[float], list[float]]:
    return [value for _, value in steps], [*(minute for minute, _ in steps), DAY_MIN]
