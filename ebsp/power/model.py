"""The linear model of the power drawn. `docs/night.md` gives its equations under the same names."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import cvxpy as cp
import numpy as np

from ebsp.core.records import Charger
from ebsp.core.tariffs import Tariffs
from ebsp.power.curve import CRUMB_KWH
from ebsp.power.duties import Duty
from ebsp.power.highs import sums
from ebsp.power.pieces import Floats, Window, cut


class LoadModel:
    """The power in each piece of each window, such that all batteries last and end the night full.

    A bus is held only to the best of its curve here. Other modules add to `constraints`: for the curve's
    steps, for windows that share plugs, and for tomorrow's departures.
    """

    def __init__(
        self,
        duties: Sequence[Duty],
        windows: Sequence[Window],
        tariffs: Tariffs,
        marks_min: Mapping[Charger, Sequence[float]] | None = None,
        most_pieces: float = np.inf,
    ) -> None:
        self.duties, self.windows = duties, windows
        self.chargers, self.intervals, self.pieces = cut(windows, tariffs, marks_min or {}, most_pieces)
        self.lowest_kwh = {duty: _lowest_kwh(duty) for duty in duties}
        visits = [(duty, visit) for duty in duties for visit in range(len(duty.stays) + 1)]
        self.visits = {visit: index for index, visit in enumerate(visits)}
        self.visit_of_piece = np.array([self.visits[w.duty, w.visit] for w in windows])[self.pieces.window]

        self.top_kw = np.array([self._top_kw(window) for window in windows])
        top_kw = self.top_kw[self.pieces.window] * (self.pieces.flowing_min > 0)
        self.kw = cp.Variable(len(top_kw), bounds=[np.zeros(len(top_kw)), top_kw])
        self.kwh = cp.multiply(self.pieces.flowing_min / 60, self.kw)
        self.peak_kw = cp.Variable(len(self.chargers), bounds=[self._least_peaks_kw(), np.inf])
        lowest = np.concatenate([self.lowest_kwh[duty] for duty in duties])
        highest = np.concatenate([[*duty.highest_kwh, duty.kind.battery_kwh] for duty in duties])
        self.level_kwh = cp.Variable(len(visits), bounds=[lowest, highest])
        self.constraints: list[cp.Constraint] = [self._battery(), self._peak()]

    def objective(self, goal: str) -> cp.Expression:
        """The sum of the chargers' highest loads, or the price of all the energy."""
        if goal == "peak":
            return cp.sum(self.peak_kw)
        return self.intervals.price[self.pieces.interval] @ self.kwh

    @cached_property
    def arrival_kwh(self) -> cp.Expression:
        """The level with which a bus begins each visit: that after its last, or full, less the drive."""
        is_first = np.array([visit == 0 for _, visit in self.visits])
        full_kwh = np.array([duty.kind.battery_kwh for duty, _ in self.visits])
        drive_kwh = np.concatenate([duty.drives_kwh for duty in self.duties])
        following = np.where(np.roll(is_first, -1), -1, np.arange(len(is_first)) + 1)
        return sums(following, len(is_first)) @ self.level_kwh + is_first * full_kwh - drive_kwh

    @property
    def drawn_kw(self) -> Floats:
        """The solution, without the solver's noise."""
        kw = np.asarray(self.kw.value)
        return np.where(kw < 3e-7, 0.0, kw.round(9))

    def _battery(self) -> cp.Constraint:
        """A visit adds what its pieces give."""
        return self.level_kwh == self.arrival_kwh + sums(self.visit_of_piece, len(self.visits)) @ self.kwh

    def _peak(self) -> cp.Constraint:
        """In no interval is a charger's load above its peak."""
        interval, used_min = self.pieces.interval, self.intervals.used_min
        share = self.pieces.flowing_min / np.maximum(used_min[interval], 1e-12)
        return sums(interval, len(used_min), share) @ self.kw <= self.peak_kw[self.intervals.charger]

    def _least_peaks_kw(self) -> Floats:
        """What any one fixed stay needs, even if the bus comes as full and leaves as empty as it may."""
        least_kw = dict.fromkeys(self.chargers, 0.0)
        for duty, visit, stay, plugs in self.windows:
            if not plugs and len(duty.kind.curve) > 1:
                from_kwh = [duty.kind.battery_kwh, *duty.highest_kwh][visit] - duty.drives_kwh[visit]
                kw = duty.curve(stay.charger).even_kw(
                    from_kwh, self.lowest_kwh[duty][visit], stay.flowing_min
                )
                least_kw[stay.charger] = max(least_kw[stay.charger], kw if stay.flowing_min > 1e-3 else 0.0)
        return np.array(list(least_kw.values()))

    def _top_kw(self, window: Window) -> float:
        """The best of the curve, among the levels that the bus can have in this window."""
        duty, visit = window.duty, window.visit
        full_kwh = duty.kind.battery_kwh
        low_kwh = [full_kwh, *self.lowest_kwh[duty]][visit] - duty.drives_kwh[visit]
        bands = duty.curve(window.stay.charger).bands(low_kwh, [*duty.highest_kwh, full_kwh][visit])
        return max((kw for _, kw in bands), default=0.0)


def _lowest_kwh(duty: Duty) -> list[float]:
    """The least level after each visit. After the night it is full, but for a crumb that needs no stay."""
    crumb_kwh = duty.least_need_kwh if duty.least_need_kwh <= CRUMB_KWH else 0.0
    return [*duty.lowest_kwh(), duty.kind.battery_kwh - crumb_kwh]
