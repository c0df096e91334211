"""The load, the energy and the cost of rows of power, on a day that repeats."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import accumulate, pairwise

from ebsp.core.charging import Draw
from ebsp.core.clock import DAY_MIN
from ebsp.core.tariffs import Tariffs, price_steps

INSTANT_MIN = 1e-5
"""Moments this close are one, so that floating point does not make a handover an overlap."""

Load = list[tuple[float, float]]
"""Pairs of a minute of the day and the kW from then on. The first is at 0."""


def on_clock(start_min: float, end_min: float) -> Iterator[tuple[float, float]]:
    """A span of time, cut at each midnight into spans of the clock."""
    for day in range(math.floor(start_min / DAY_MIN), math.ceil(end_min / DAY_MIN)):
        yield max(start_min - day * DAY_MIN, 0.0), min(end_min - day * DAY_MIN, DAY_MIN)


def load(rows: Iterable[Draw]) -> Load:
    """The power of all the rows together, over 24 hours."""
    changes = [(0.0, 0.0), (float(DAY_MIN), 0.0)]
    for row in rows:
        for start_min, end_min in on_clock(row.start_min, row.end_min) if row.kw else ():
            changes += [(start_min, row.kw), (end_min, -row.kw)]
    minutes, steps = zip(*sorted(changes), strict=True)
    lasting = zip(pairwise(minutes), accumulate(steps), strict=False)
    kept = [(start, max(0.0, round(kw, 8))) for (start, end), kw in lasting if end - start > INSTANT_MIN]
    return [(0.0, kept[0][1]), *(now for last, now in pairwise(kept) if now[1] != last[1])]


def loads(rows: Iterable[Draw]) -> dict[str, Load]:
    """The load of each charger in use."""
    by_charger = defaultdict(list)
    for row in rows:
        by_charger[row.charger].append(row)
    return {charger: load(own) for charger, own in by_charger.items()}


def peak_kw(steps: Load) -> float:
    """The highest power of a load."""
    return max(kw for _, kw in steps)


def cost(rows: Iterable[Draw], tariffs: Tariffs) -> float:
    """The price of the rows' energy."""
    periods = list(pairwise([*price_steps(tariffs), (DAY_MIN, 0.0)]))
    return math.fsum(
        price * row.kw * max(0.0, min(end_min, until_min) - max(start_min, from_min)) / 60
        for row in rows
        if row.kw
        for start_min, end_min in on_clock(row.start_min, row.end_min)
        for (from_min, price), (until_min, _) in periods
    )
