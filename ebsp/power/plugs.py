"""When a plug is free, around the clock."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ebsp.core.clock import DAY_MIN, to_seconds
from ebsp.core.records import Charger
from ebsp.power.duties import TOUCH_MIN, Duty, Stay, round_down, round_up

Span = tuple[float, float]
ALWAYS: tuple[Span, ...] = ((-math.inf, math.inf),)


@dataclass(frozen=True)
class Plug:
    """A plug and its `free` stretches, which begin within one day and come again every 24 hours.

    A charger with no limit on plugs has one `Plug`, which never fills up.
    """

    charger: Charger
    number: int
    free: tuple[Span, ...] = ALWAYS

    @property
    def is_shared(self) -> bool:
        """Whether buses compete for it."""
        return self.charger.plugs is not None

    def stretches(self, first_min: float, last_min: float) -> Iterator[Span]:
        """In order of time, each part of a free stretch between two moments that a night's stay could use."""
        days = (
            range(1)
            if self.free == ALWAYS
            else range(int(first_min // DAY_MIN) - 1, int(last_min // DAY_MIN) + 1)
        )
        for day in days:
            for start_min, end_min in self.free:
                start_min = max(start_min + day * DAY_MIN, first_min)
                end_min = min(end_min + day * DAY_MIN, last_min)
                if start_min < end_min:
                    start_min, end_min = round_up(self.charger, start_min), round_down(self.charger, end_min)
                    if start_min < end_min:
                        yield start_min, end_min

    def earliest(self, ready_min: float, minutes: float) -> float | None:
        """The first start of a stay of this length, if it ever has room."""
        if self.is_shared and minutes > DAY_MIN:
            return None
        stretches = self.stretches(ready_min, ready_min + DAY_MIN + minutes + 1)
        return next((start for start, end in stretches if end - start >= minutes - 1e-9), None)

    def without(self, start_min: float, end_min: float) -> "Plug":
        """The plug once a stay holds it."""
        if not self.is_shared:
            return self
        length, start_min = end_min - start_min, start_min % DAY_MIN
        free = [(start_min + length, start_min + DAY_MIN)] if self.free == ALWAYS else list(self.free)
        for taken in (start_min - DAY_MIN, start_min, start_min + DAY_MIN):
            free = [
                part
                for first, last in free
                for part in ((first, min(last, taken)), (max(first, taken + length), last))
                if part[0] < part[1]
            ]
        shifted = sorted((first % DAY_MIN, last - first // DAY_MIN * DAY_MIN) for first, last in free)
        return Plug(self.charger, self.number, tuple(shifted))


def opening_hours(charger: Charger) -> tuple[Span, ...]:
    """When a night's stay may lie there."""
    if charger.closes_min is None:
        return ALWAYS
    opens_min, closes_min = to_seconds(charger.opens_min or 0) / 60, to_seconds(charger.closes_min) / 60
    if closes_min - opens_min >= DAY_MIN:
        return ALWAYS
    return ((opens_min % DAY_MIN, opens_min % DAY_MIN + closes_min - opens_min),)


def free_plugs(charger: Charger, stays: Sequence[Stay], buses: int) -> list[Plug]:
    """What the day's stays leave of a charger. Idle plugs beyond one for each of the `buses` are left out."""
    hours = opening_hours(charger)
    if charger.plugs is None:
        return [Plug(charger, 1, hours)]
    plugs: dict[int, Plug] = {}
    for stay in stays:
        if stay.charger.charger_id == charger.charger_id and stay.plug is not None:
            plug = plugs.get(stay.plug) or Plug(charger, stay.plug, hours)
            plugs[stay.plug] = plug.without(stay.start_min, stay.end_min)
    idle = [n for n in range(1, min(int(charger.plugs), len(plugs) + buses) + 1) if n not in plugs]
    plugs |= {number: Plug(charger, number, hours) for number in idle}
    return [plugs[number] for number in sorted(plugs)]


def parted(duties: Sequence[Duty]) -> list[Duty]:
    """The duties, with each stay on a plug that is free for it around the clock.

    A stay at 25:30 may meet one at 01:30. The later then moves to the first plug with room, whose number
    is beyond the charger's plugs if there is none.
    """
    stays = [(stay, duty, index) for duty in duties for index, stay in enumerate(duty.stays)]
    kept = {duty: list(duty.stays) for duty in duties}
    plugs: dict[Charger, dict[int, Plug]] = defaultdict(dict)

    def take(stay: Stay, number: int) -> Stay | None:
        plug = plugs[stay.charger].get(number) or Plug(stay.charger, number)
        for day in range(int(stay.start_min // DAY_MIN) - 1, int(stay.end_min // DAY_MIN) + 1):
            for first, last in plug.free:
                first, last = first + day * DAY_MIN, last + day * DAY_MIN
                if first - TOUCH_MIN <= stay.start_min < last and stay.end_min <= last + TOUCH_MIN:
                    stay = Stay(stay.charger, number, max(first, stay.start_min), min(last, stay.end_min))
                    plugs[stay.charger][number] = plug.without(stay.start_min, stay.end_min)
                    return stay
        return None

    homeless = []
    for stay, duty, index in sorted(stays, key=lambda entry: entry[0].start_min):
        if stay.charger.plugs is not None:
            if placed := take(stay, stay.plug or 1):
                kept[duty][index] = placed
            else:
                homeless.append((stay, duty, index))
    for stay, duty, index in homeless:
        numbers = range(1, len(plugs[stay.charger]) + 2)
        kept[duty][index] = next(placed for number in numbers if (placed := take(stay, number)))
    return [replace(duty, stays=tuple(kept[duty])) for duty in duties]
