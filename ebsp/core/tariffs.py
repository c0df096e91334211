"""Prices of energy, as pairs `(from_min, price_per_kwh)` that each hold until the next, around the clock."""

import math
from collections.abc import Iterator, Sequence

from ebsp.core.clock import DAY_MIN, clock, to_seconds

Tariffs = Sequence[tuple[float, float]]


def tariff_faults(tariffs: Tariffs) -> Iterator[tuple[int, str]]:
    """What is wrong with each pair, by its position. A price may be negative."""
    prices: dict[int, float] = {}
    for position, (from_min, price) in enumerate(tariffs):
        if not 0 <= from_min < 2 * DAY_MIN:
            yield position, "from must be a time of day"
        elif not math.isfinite(price):
            yield position, f"price_per_kwh must be a number, not {price:g}"
        elif (other := prices.setdefault(to_seconds(from_min) % (60 * DAY_MIN), price)) != price:
            yield position, f"{clock(from_min % DAY_MIN)} already has the price {other:g}"


def price_steps(tariffs: Tariffs) -> list[tuple[float, float]]:
    """The same prices in order from 00:00, where the evening's last price still holds."""
    steps = sorted({(to_seconds(from_min) % (60 * DAY_MIN) / 60, price) for from_min, price in tariffs})
    return [(0.0, steps[-1][1]), *steps] if steps and steps[0][0] > 0 else steps
