"""Night stays whose times are open: buses share the plugs' minutes, as if they could swap at will."""

import cvxpy as cp
import numpy as np

from ebsp.core.clock import DAY_MIN
from ebsp.power.curve import CRUMB_KWH
from ebsp.power.duties import Duty, setup_min
from ebsp.power.highs import sums
from ebsp.power.model import LoadModel
from ebsp.power.pieces import Floats, Window
from ebsp.power.plugs import ALWAYS, Plug


class Sharing:
    """Adds to a model the minutes for which a bus holds a plug in each piece of the open windows.

    Every real night satisfies this, with `chosen` at 1 for the window that holds the bus's stay.
    """

    def __init__(self, model: LoadModel, whole: bool = False) -> None:
        self.model = model
        is_open = np.array([bool(window.plugs) for window in model.windows])
        self.windows = [window for window in model.windows if window.plugs]
        self.piece = np.flatnonzero(is_open[model.pieces.window])
        self.window = (np.cumsum(is_open) - 1)[model.pieces.window[self.piece]]
        self.duties = list(dict.fromkeys(window.duty for window in self.windows))
        number = {duty: index for index, duty in enumerate(self.duties)}
        self.duty_of_window = np.array([number[window.duty] for window in self.windows])

        self.start_min = model.pieces.start_min[self.piece]
        self.length_min = model.pieces.end_min[self.piece] - self.start_min
        self.kwh = model.kwh[self.piece]
        # A piece's minutes on the plug are those that its energy takes at best, and some more.
        top_kw = np.maximum(model.top_kw[is_open][self.window], 1e-9)
        self.more_min = cp.Variable(len(self.piece), bounds=[np.zeros(len(self.piece)), self.length_min])
        self.held_min = cp.multiply(60 / top_kw, self.kwh) + self.more_min
        self.chosen = cp.Variable(len(self.windows), **({"boolean": True} if whole else {"bounds": [0, 1]}))
        self.window_kwh = sums(self.window, len(self.windows)) @ self.kwh
        model.constraints += [*self._one_stay(), *self._filling_time(), *self._plugs()]

    def needs_kwh(self) -> dict[Duty, float]:
        """What each bus takes at night in the solution."""
        kwh = np.bincount(self.duty_of_window, np.asarray(self.window_kwh.value))
        taken = {duty: float(need) for duty, need in zip(self.duties, kwh, strict=True) if need > 1e-5}
        return {duty: max(duty.least_need_kwh, taken.get(duty, 0.0) - 1e-6) for duty in self.model.duties}

    def _one_stay(self) -> list[cp.Constraint]:
        """A bus takes all its night's energy in one window."""
        least_kwh = np.array([window.duty.least_need_kwh for window in self.windows])
        most_kwh = np.array([window.duty.most_need_kwh for window in self.windows])
        return [
            sums(self.duty_of_window, len(self.duties)) @ self.chosen <= 1,
            self.window_kwh <= cp.multiply(most_kwh, self.chosen),
            self.window_kwh >= cp.multiply(least_kwh, self.chosen),
            self.held_min <= self.length_min,
        ]

    def _filling_time(self) -> list[cp.Constraint]:
        """It holds the plug for its set-up and for as long as the curve asks, and for the shortest stay."""
        held_min = sums(self.window, len(self.windows)) @ self.held_min
        fixed_min, min_per_kwh, shortest_min = np.array([_time_line(window) for window in self.windows]).T
        return [
            held_min >= cp.multiply(fixed_min, self.chosen) + cp.multiply(min_per_kwh, self.window_kwh),
            held_min >= cp.multiply(shortest_min, self.chosen),
        ]

    def _plugs(self) -> list[cp.Constraint]:
        """In each interval, the buses hold plugs for no more minutes than those are free."""
        lanes = {plugs: index for index, plugs in enumerate(dict.fromkeys(w.plugs for w in self.windows))}
        lane = np.array([lanes[window.plugs] for window in self.windows])[self.window]
        intervals = self.model.intervals
        count = len(intervals.start_min)
        cells, cell = np.unique(lane * count + self.model.pieces.interval[self.piece], return_inverse=True)
        free_min = np.zeros(len(cells))
        for plugs, index in lanes.items():
            own = cells // count == index
            start_min, end_min = (
                intervals.start_min[cells[own] % count],
                intervals.end_min[cells[own] % count],
            )
            free_min[own] = sum(_free_min(plug, start_min, end_min) for plug in plugs)
        if not (limited := np.isfinite(free_min)).any():
            return []
        return [sums(cell, len(cells))[limited] @ self.held_min <= free_min[limited]]


def _time_line(window: Window) -> tuple[float, float, float]:
    """A straight line in the need that lies nowhere above the time to fill it, and the shortest stay."""
    duty, charger = window.duty, window.stay.charger
    curve, full_kwh = duty.curve(charger), duty.kind.battery_kwh
    least_kwh, most_kwh = duty.least_need_kwh, duty.most_need_kwh
    corners = [full_kwh - edge for edge in curve.edges if least_kwh < full_kwh - edge < most_kwh]
    minutes = {kwh: curve.minutes(full_kwh - kwh, full_kwh) for kwh in (least_kwh, *corners, most_kwh)}
    slope = (minutes[most_kwh] - minutes[least_kwh]) / max(most_kwh - least_kwh, 1e-6)
    fixed_min = setup_min(charger) + min(time - slope * kwh for kwh, time in minutes.items())
    return fixed_min, slope, duty.filling_min(charger, max(least_kwh, 2 * CRUMB_KWH))


def _free_min(plug: Plug, start_min: Floats, end_min: Floats) -> Floats:
    if not plug.is_shared:
        return np.full(len(start_min), np.inf)
    spans = ALWAYS if plug.free == ALWAYS else plug.stretches(0, DAY_MIN)
    overlaps = (
        np.maximum(0, np.minimum(end_min, last) - np.maximum(start_min, first)) for first, last in spans
    )
    return sum(overlaps, np.zeros(len(start_min)))
