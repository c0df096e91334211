"""Improve a night that fits, and bound what any night could reach."""

import random
import time
from collections.abc import Callable, Iterable, Sequence

from ebsp.core.tariffs import Tariffs
from ebsp.power.dispatch import Dispatch, break_tie, dispatch
from ebsp.power.duties import Duty
from ebsp.power.handover import stretched
from ebsp.power.highs import share_of
from ebsp.power.layout import in_turn, spread_out
from ebsp.power.profile import at_once
from ebsp.power.relaxation import Advice, relax
from ebsp.power.yard import Night, Yard

_PATIENCE = 12
"""The search ends after this many nights in a row that gain less than `_GAIN` of the value."""
_GAIN = 1e-4
_MOST_BUSES_FOR_WHOLE = 12


class Search:
    """Holds the best plan and bound at every moment, so that an interrupt loses nothing."""

    def __init__(self, yards: Sequence[Yard], night: Night, tariffs: Tariffs, goal: str) -> None:
        self.yards, self.tariffs, self.goal = yards, tariffs, goal
        self.duties = [duty for yard in yards for duty in yard.duties]
        self.at_once = Dispatch({duty: at_once(duty, night.stays.get(duty)) for duty in self.duties}, tariffs)
        self.night, self.best = night, self.at_once
        # All the energy is bought at some price, and within 24 hours.
        kwh = sum(sum(duty.drives_kwh) for duty in self.duties)
        self.bound = kwh / 24 if goal == "peak" else kwh * min(price for _, price in tariffs)
        self._rng = random.Random(0)

    @property
    def value(self) -> float:
        """The goal in the best plan."""
        return self.best.value(self.goal)

    @property
    def is_proven(self) -> bool:
        """Whether the best plan meets the bound."""
        return self.meets_bound(self.value)

    def meets_bound(self, value: float) -> bool:
        """Whether a value is proven least, to one part in a million."""
        return self.bound >= value - 1e-6 * max(1.0, abs(value))

    def run(self, deadline: float, report: Callable[[float, float], None]) -> None:
        """Work until the bound is met, nothing more is gained, or the deadline comes."""
        if not any(self.best.profiles.values()):
            return
        self._report = report
        end = share_of(deadline, 0.85) if self.tariffs else deadline
        first = self.night
        advice = self._relax(share_of(end, 0.45), whole=False)
        self._try(advice and self._night(advice, 0.0), end)
        self._try(first, end)
        self._vary(advice, end)
        if len(self.duties) <= _MOST_BUSES_FOR_WHOLE and not self.is_proven:
            advice = self._relax(share_of(end, 0.5), whole=True)
            self._try(advice and self._night(advice, 0.0), end)
            self._vary(advice, end)
        if self.tariffs:
            self.best = break_tie(self.best, self.goal, deadline)

    def _relax(self, deadline: float, whole: bool) -> Advice | None:
        verdict, advice = relax(self.yards, self.tariffs, self.goal, deadline, whole)
        self.bound = max(self.bound, verdict.bound)
        self._report(self.value, self.bound)
        return advice

    def _vary(self, advice: Advice | None, deadline: float) -> None:
        """Lay the night out again and again, after the relaxation and after the best plan by turns."""
        tries = idle = 0
        while idle < _PATIENCE and not self.is_proven and time.monotonic() < deadline:
            guide = advice if advice and tries % 2 else self._advice_of_best()
            noise_min = self._rng.choice((0, 10, 40, 160)) if tries else 0
            before = self.value
            self._try(self._night(guide, noise_min), deadline)
            tries, idle = tries + 1, 0 if before - self.value > _GAIN * abs(before) else idle + 1

    def _try(self, night: Night | None, deadline: float) -> None:
        if night is None or self.is_proven or time.monotonic() >= deadline:
            return
        stays = stretched(self.yards, night, self.tariffs, self.goal, share_of(deadline, 0.4))
        found = dispatch(self.duties, stays, self.tariffs, self.goal, deadline)
        if found and found.value(self.goal) < self.value:
            self.night, self.best = Night(stays, night.departures), found
            self._report(self.value, self.bound)

    def _advice_of_best(self) -> Advice:
        needs_kwh = {duty: duty.least_need_kwh for duty in self.duties}
        full_min = {duty: duty.home_min for duty in self.duties}
        for duty in self.best.night_stays:
            steps = [step for step in self.best.profiles[duty][-1][1] if step.kw]
            needs_kwh[duty] = max(needs_kwh[duty], sum(step.kwh for step in steps) - 1e-6)
            full_min[duty] = steps[-1].end_min if steps else duty.home_min
        return Advice(needs_kwh, {duty: stay.charger for duty, stay in self.night.stays.items()}, full_min)

    def _night(self, advice: Advice, noise_min: float) -> Night:
        return joined(self._yard_night(yard, advice, noise_min) for yard in self.yards)

    def _yard_night(self, yard: Yard, advice: Advice, noise_min: float) -> Night:
        """A night as near to the advice as fits. With noise, buses may change places and chargers."""
        rank = {
            duty: advice.leaves_min[duty] + duty.home_min / 1e4 + self._rng.gauss(0, noise_min)
            for duty in yard.duties
        }
        chargers = advice.chargers
        if noise_min and len(yard.chargers) > 1:
            site, share = self._rng.choice(yard.chargers), self._rng.choice((0.0, 0.3, 1.0))
            chargers = chargers | {duty: site for duty in yard.duties if self._rng.random() < share}
        for share in 1.0, 0.5, 0.0:
            needs_kwh = {duty: _towards(duty, advice.needs_kwh[duty], share) for duty in yard.duties}
            if night := spread_out(yard, needs_kwh, rank, chargers):
                return night
            night, late_min = in_turn(yard, sorted(rank, key=rank.__getitem__), needs_kwh)
            if not late_min:
                return night
        stays = {duty: self.night.stays[duty] for duty in yard.duties if duty in self.night.stays}
        return Night(stays, {duty: self.night.departures[duty] for duty in yard.duties})


def joined(nights: Iterable[Night]) -> Night:
    """The nights of several depots as one."""
    parts = list(nights)
    return Night(
        {duty: stay for night in parts for duty, stay in night.stays.items()},
        {duty: departure for night in parts for duty, departure in night.departures.items()},
    )


def _towards(duty: Duty, need_kwh: float, share: float) -> float:
    return duty.least_need_kwh + share * (need_kwh - duty.least_need_kwh)
