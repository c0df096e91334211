"""Cut the 24 hours of each charger into intervals, and each stay into its pieces of them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ebsp.core.clock import DAY_MIN
from ebsp.core.records import Charger
from ebsp.core.tariffs import Tariffs, price_steps
from ebsp.power.duties import Duty, Stay
from ebsp.power.plugs import Plug

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
_SAME_MIN = 1e-6


class Window(NamedTuple):
    """Where a bus may draw power in its visit number `visit`, of which the night's is the last.

    With `plugs`, the stay is yet to be chosen: it lies somewhere within `stay`, on one of those plugs.
    """

    duty: Duty
    visit: int
    stay: Stay
    plugs: tuple[Plug, ...] = ()


def day_windows(duties: Iterable[Duty]) -> list[Window]:
    """The stays of the schedule."""
    return [Window(duty, visit, stay) for duty in duties for visit, stay in enumerate(duty.stays)]


@dataclass(frozen=True)
class Pieces:
    """Arrays with an entry for each piece, by window and then by time. `flowing_min` leaves out set-up."""

    window: Ints
    interval: Ints
    start_min: Floats
    end_min: Floats
    flowing_min: Floats


@dataclass(frozen=True)
class Intervals:
    """Arrays with an entry for each interval. For `used_min` of it, some bus may draw power."""

    charger: Ints
    start_min: Floats
    end_min: Floats
    used_min: Floats
    price: Floats


def cut(
    windows: Sequence[Window],
    tariffs: Tariffs,
    marks_min: Mapping[Charger, Sequence[float]],
    most_pieces: float = np.inf,
) -> tuple[list[Charger], Intervals, Pieces]:
    """Cut wherever a window begins or ends, at each change of price, and at the marks.

    If that gave a charger more than `most_pieces`, only some of the windows' ends are kept. An interval
    then has a mean load and no more, which serves a bound or an estimate but not a plan.
    """
    at_charger = defaultdict(list)
    for index, window in enumerate(windows):
        at_charger[window.stay.charger].append(index)
    price_from, prices = np.array(price_steps(tariffs) or [(0.0, 0.0)]).T
    intervals, pieces, first = [], [], 0
    for number, (charger, members) in enumerate(at_charger.items()):
        stays = [windows[index].stay for index in members]
        start, flows, end = np.array([(s.start_min, s.flows_from_min, s.end_min) for s in stays]).T
        needed = [*price_from, *marks_min.get(charger, ())]
        freed = [end for w in members for p in windows[w].plugs[:1] for span in p.free for end in span]
        fine = _on_clock([*needed, *start, *flows, *end, *freed])
        size = (_position(fine, end) - _position(fine, start)).sum()
        cuts = _on_clock([*needed, *fine[:: max(1, int(np.ceil(size / most_pieces)))]])

        drawing = np.bincount(_split(fine, flows, end)[1], minlength=len(fine)) > 0
        within = np.searchsorted(cuts, fine + 2 * _SAME_MIN) - 1
        used_min = np.bincount(within, np.diff(fine, append=DAY_MIN) * drawing, len(cuts))
        price = prices[np.searchsorted(price_from, cuts + 2 * _SAME_MIN) - 1]
        intervals.append((np.full(len(cuts), number), cuts, np.append(cuts[1:], DAY_MIN), used_min, price))

        owner, interval, starts, ends = _split(cuts, start, end)
        flowing = np.maximum(0, ends - np.maximum(starts, flows[owner]))
        flowing[(flowing < _SAME_MIN) | (used_min[interval] == 0)] = 0
        pieces.append((np.array(members)[owner], first + interval, starts, ends, flowing))
        first += len(cuts)
    columns = [np.concatenate(column) for column in zip(*pieces, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    return (
        list(at_charger),
        Intervals(*map(np.concatenate, zip(*intervals, strict=True))),
        Pieces(*(column[order] for column in columns)),
    )


def _on_clock(minutes: ArrayLike) -> Floats:
    """The distinct times of day among these moments, from 00:00 on."""
    moments = np.asarray(minutes, dtype=float)
    times = np.unique(np.append(moments[np.isfinite(moments)] % DAY_MIN, 0.0))
    return times[(np.diff(times, prepend=-1) > 4 * _SAME_MIN) & (times < DAY_MIN - 4 * _SAME_MIN)]


def _position(cuts: Floats, minutes: Floats) -> Ints:
    """The interval in which each moment lies, counted on through the days."""
    days, clock = np.divmod(minutes, DAY_MIN)
    return days.astype(int) * len(cuts) + np.searchsorted(cuts, clock, "right") - 1


def _split(cuts: Floats, start: Floats, end: Floats) -> tuple[Ints, Ints, Floats, Floats]:
    """For each piece of some spans: its span, its interval, its start and its end."""
    first, last = _position(cuts, start + 5 * _SAME_MIN), _position(cuts, end - 5 * _SAME_MIN)
    counts = np.where(end > start, np.maximum(last - first + 1, 1), 0)
    owner = np.repeat(np.arange(len(start)), counts)
    nth = np.arange(len(owner)) - np.repeat(np.cumsum(counts) - counts, counts)
    days, interval = np.divmod(first[owner] + nth, len(cuts))
    starts = np.where(nth == 0, start[owner], days * DAY_MIN + cuts[interval])
    ends = np.where(nth == counts[owner] - 1, end[owner], np.roll(starts, -1))
    return owner, interval, starts, ends
