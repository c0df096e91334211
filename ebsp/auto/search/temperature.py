"""One cycle of annealing: how the heat falls and the weights fade."""

import math
from typing import NamedTuple

from ebsp.auto.search.annealer import Annealer
from ebsp.auto.search.state import Weights
from ebsp.auto.workers import Work
from ebsp.network.arrays import Network

STEPS = 20
MOVES_PER_CALL = 8000


class Climate(NamedTuple):
    """A cycle cools from the first of each pair to the second. Heat counts in the energy of a mean trip."""

    heat: tuple[float, float]
    weights: tuple[Weights, Weights]


def fleet_climate(net: Network, warmth: float, fade: float = 0.07) -> Climate:
    # The weights must fade, or the last missing kWh never goes.
    rate = float(net.kwh_per_km.mean()) or 1.0
    return Climate(
        (0.15 * warmth, 0.012), (Weights(1.0, 0.4 * rate, 0.15), Weights(1.0, 0.4 * rate * fade, 0.15 * fade))
    )


COST_CLIMATES = {
    "deadhead": Climate((0.15, 0.003), (Weights(0.7, 1.0, 0.05), Weights(20.0, 1.0, 0.002))),
    "energy": Climate((0.15, 0.003), (Weights(1.0, 0.2, 0.05, 0, 1.0), Weights(20.0, 0.002, 0.002, 0, 1.0))),
    "waiting": Climate((0.15, 0.01), (Weights(1.0, 0.3, 0.1, 0.1), Weights(5.0, 0.02, 0.01, 1.0))),
    "intervals": Climate((0.15, 0.02), (Weights(0.7, 0.3, 2.0), Weights(5.0, 0.05, 2.0))),
}


def cool(annealer: Annealer, climate: Climate, moves: int, settle: bool) -> Work:
    net = annealer.tables.net
    trip_kwh = float(net.trip_km[:-1].mean() * net.kwh_per_km.mean()) or 1.0
    calls = max(STEPS, math.ceil(moves / MOVES_PER_CALL))
    for call in range(calls):
        share = call / (calls - 1)
        weights = Weights(*(_between(*pair, share) for pair in zip(*climate.weights, strict=True)))
        heat = trip_kwh * _between(*climate.heat, share)
        planned = annealer.run(weights, heat, moves // calls + 1, settle)
        if settle and not annealer.total("missing_kwh"):
            return
        yield 2.5e-6 * planned + 2.5e-7 * moves / calls + 1e-4


def _between(first: float, last: float, share: float) -> float:
    return float(first ** (1 - share) * last**share)
