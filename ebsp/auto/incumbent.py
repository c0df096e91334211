"""The best duties and the best bound so far."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ebsp.core.options import meets_bound
from ebsp.network.arrays import Network
from ebsp.network.duty import Duty, duty_cost, has_energy

ROUNDING_SLACK = 1e-6
"""Taken off a bound before it is rounded up, so that floating-point noise cannot lift it a step."""


@dataclass
class Standing:
    net: Network
    objective: str
    most_buses: int
    grain: float  # every value of the objective is a multiple of this; 0 if there is no such number
    value: float  # with no duties, more than any schedule can cost
    bound: float = 0.0
    duties: tuple[Duty, ...] | None = None
    stop: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(1, dtype=bool))

    @classmethod
    def start(cls, net: Network, objective: str, most_buses: int) -> "Standing":
        value = most_buses + 1 if objective == "fleet" else math.inf
        return cls(net, objective, most_buses, _grain(net, objective), value)

    @property
    def settled(self) -> bool:
        return self.rules_out(self.bound)

    def rounded(self, bound: float) -> float:
        if not self.grain or math.isinf(bound):
            return bound
        return math.ceil((bound - ROUNDING_SLACK) / self.grain) * self.grain

    def rules_out(self, bound: float) -> bool:
        """Whether nothing that has this bound can beat the best duties."""
        return meets_bound(self.value, self.rounded(bound))

    def prove(self, bound: float) -> None:
        self.bound = max(self.bound, min(self.value, self.rounded(bound)))

    def offer(self, duties: tuple[Duty, ...]) -> None:
        """Take duties that cover the trips within the plugs, if they are better and each can be driven."""
        if self._cost(duties) < self.value - 1e-9 and all(_can_be_driven(self.net, duty) for duty in duties):
            self.adopt(duties)

    def adopt(self, duties: tuple[Duty, ...]) -> None:
        self.duties, self.value = duties, self._cost(duties)

    def _cost(self, duties: tuple[Duty, ...]) -> float:
        return float(sum(duty_cost(self.net, duty, self.objective) for duty in duties))

    def learn(self, other: "Standing") -> None:
        if other.value < self.value:
            self.duties, self.value = other.duties, other.value
        self.prove(other.bound)


def _can_be_driven(net: Network, duty: Duty) -> bool:
    for after, before, visit in duty.gaps(net):
        drive_s = net.move_s[net.to_stop[after], net.from_stop[before]]
        if visit is None and net.arrival_s[after] + drive_s > net.departure_s[before]:
            return False
    return has_energy(net, duty)


def _grain(net: Network, objective: str) -> float:
    match objective:
        case "deadhead":
            metres = np.round(net.move_km * 1000)
            whole = np.abs(net.move_km * 1000 - metres).max() < 1e-7
            return float(np.gcd.reduce(metres.astype(np.int64), axis=None)) / 1000 if whole else 0.0
        case "waiting":
            return float(np.gcd.reduce(np.diff(net.event_start_s))) / 60
        case "energy":
            return 0.0
    return 1.0
