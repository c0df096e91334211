"""Stretch the night's stays until they fill their plugs, and choose when each plug changes hands."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ebsp.core.clock import DAY_MIN
from ebsp.core.tariffs import Tariffs
from ebsp.power.duties import Duty, Stay
from ebsp.power.highs import minimise
from ebsp.power.model import LoadModel
from ebsp.power.pieces import Floats, Window, day_windows
from ebsp.power.plugs import Plug
from ebsp.power.sharing import Sharing
from ebsp.power.yard import Night, Yard

_MOST_PIECES = 8_000


@dataclass
class _Turn:
    """A bus's turn on a plug. Its times are `days` earlier than the bus's own, so that turns lie in order.

    The stay from `start` to `end` can grow to `first` and `last`, and must keep its `shortest` length.
    """

    duty: Duty
    days: int
    start: float
    end: float
    first: float
    last: float
    shortest: float


def stretched(
    yards: Sequence[Yard], night: Night, tariffs: Tariffs, goal: str, deadline: float
) -> dict[Duty, Stay]:
    """Longer stays with the same plugs, order and departures. Each is still long enough to fill its bus.

    The handovers follow a model in which the buses of a plug share it. If that is not solved by the
    deadline, neighbours split the idle time between them.
    """
    chains = _chains(yards, night)
    windows = [
        Window(turn.duty, len(turn.duty.stays), _stay(plug, turn, turn.first, turn.last), (plug,))
        for plug, turns in chains
        for turn in turns
    ]
    sharing = None
    if any(len(turns) > 1 for _, turns in chains):
        duties = [duty for yard in yards for duty in yard.duties]
        sharing = Sharing(LoadModel(duties, day_windows(duties) + windows, tariffs, {}, _MOST_PIECES))
        if not minimise(sharing.model.objective(goal), sharing.model.constraints, deadline).solved:
            sharing = None
    work = _work(sharing) if sharing else {}
    needs_kwh = sharing.needs_kwh() if sharing else {}
    stays = {}
    for plug, turns in chains:
        if plug.is_shared:
            _hand_over(plug, turns, _wishes(turns, work), needs_kwh)
        for turn in turns:
            span = (turn.start, turn.end) if plug.is_shared else (turn.first, turn.last)
            stays[turn.duty] = _stay(plug, turn, *span)
    return stays


def _stay(plug: Plug, turn: _Turn, start_min: float, end_min: float) -> Stay:
    return Stay(plug.charger, plug.number, start_min + turn.days * DAY_MIN, end_min + turn.days * DAY_MIN)


def _chains(yards: Sequence[Yard], night: Night) -> list[tuple[Plug, list[_Turn]]]:
    """The turns on each plug, in order round the clock. Where plugs have no limit, each bus is alone."""
    plugs = {(plug.charger, plug.number): plug for yard in yards for plug in yard.plugs}
    chains = defaultdict(list)
    for duty, stay in night.stays.items():
        plug = plugs[stay.charger, stay.plug or 1]
        stretches = plug.stretches(duty.home_min, night.departures[duty].at_min)
        first, last = next(span for span in stretches if span[1] >= stay.end_min - 1e-6)
        days = int(stay.start_min // DAY_MIN)
        start, end, first, last = (at - days * DAY_MIN for at in (stay.start_min, stay.end_min, first, last))
        turn = _Turn(duty, days, start, end, first, last, duty.filling_min(plug.charger, duty.least_need_kwh))
        chains[plug, None if plug.is_shared else duty].append(turn)
    for (plug, _), turns in chains.items():
        turns.sort(key=lambda turn: turn.start)
        # No stay can reach past its neighbours, even if those are as short and as far off as can be.
        for index in [*range(len(turns))] * 2 * plug.is_shared:
            earlier, later = _nth(turns, index - 1), _nth(turns, len(turns) - index)
            turns[index].first = max(turns[index].first, earlier.first + earlier.shortest)
            turns[-1 - index].last = min(turns[-1 - index].last, later.last - later.shortest)
    return [(plug, turns) for (plug, _), turns in chains.items()]


def _nth(turns: Sequence[_Turn], index: int) -> _Turn:
    """A turn, where those before the first are yesterday's and those after the last tomorrow's."""
    days, index = divmod(index, len(turns))
    turn, shift = turns[index], days * DAY_MIN
    times = {name: getattr(turn, name) + shift for name in ("start", "end", "first", "last")}
    return replace(turn, **times)


def _work(sharing: Sharing) -> dict[Duty, Floats]:
    """For each bus, the start, the end and the plug's minutes of each piece in which it draws power."""
    kwh, needs_kwh = np.maximum(np.asarray(sharing.kwh.value), 0), sharing.needs_kwh()
    work = {}
    for index, window in enumerate(sharing.windows):
        own = (sharing.window == index) & (kwh > 1e-6)
        minutes = window.duty.filling_min(window.stay.charger, needs_kwh[window.duty])
        start_min, share = sharing.start_min[own], kwh[own] / max(kwh[own].sum(), 1e-9)
        work[window.duty] = np.column_stack([start_min, start_min + sharing.length_min[own], minutes * share])
    return work


def _wishes(turns: Sequence[_Turn], work: Mapping[Duty, Floats]) -> list[float]:
    """When each turn should end: once the plug has done the work of that turn and of all before it."""
    middles = [(turn.end + _nth(turns, index + 1).start) / 2 for index, turn in enumerate(turns)]
    if not work or len(turns) == 1:
        return middles
    rows = [work[turn.duty] - np.array([1, 1, 0]) * turn.days * DAY_MIN for turn in turns]
    start, end, minutes = np.concatenate(rows).T
    if not len(minutes):
        return middles
    start, end = (np.concatenate([times + day * DAY_MIN for day in range(-2, 3)]) for times in (start, end))
    moments = np.unique([start, end])
    done = np.clip((moments[:, None] - start) / (end - start), 0, 1) @ np.tile(minutes, 5)
    due = 2 * minutes.sum() + np.cumsum([own[:, 2].sum() for own in rows])
    # While the plug stands idle, any moment will do.
    return list((np.interp(due - 1e-4, done, moments) + np.interp(due + 1e-4, done, moments)) / 2)


def _hand_over(
    plug: Plug, turns: Sequence[_Turn], wishes: Sequence[float], needs_kwh: Mapping[Duty, float]
) -> None:
    """Move each handover as near to its wish as the neighbours allow, so that the stays always fit."""
    if len(turns) == 1:
        (turn,) = turns
        turn.start = max(turn.first, turn.end - DAY_MIN)
        turn.end = min(turn.last, turn.start + DAY_MIN)
        return
    wanted = [
        turn.duty.filling_min(plug.charger, needs_kwh[turn.duty]) if needs_kwh else turn.end - turn.start
        for turn in turns
    ]
    for _ in range(len(turns) + 2):
        for index, turn in enumerate(turns):
            after = (index + 1) % len(turns)
            following = _nth(turns, index + 1)
            # A stay that is not yet as long as it wants to be gives up nothing.
            earliest = turn.start + max(turn.shortest, 1, min(wanted[index], turn.end - turn.start))
            length = following.end - following.start
            latest = following.end - max(following.shortest, 1, min(wanted[after], length))
            earliest, latest = max(earliest, min(following.first, turn.last)), min(latest, following.end)
            at = min(max(math.floor(wishes[index] + 0.5), earliest), latest, max(turn.last, following.first))
            turn.end = min(at, turn.last)
            turns[after].start = max(at, following.first) - (after == 0) * DAY_MIN
