"""The master LP, solved by the method of multipliers.

Its duals move a little at a time, so they need no smoothing, and it starts warm from any point.
It is never exact, and need not be: pricing turns any duals into a valid bound.
"""

import copy
from collections.abc import Iterable
from itertools import chain, compress

import numpy as np
from numpy.typing import NDArray

from ebsp.auto.columns.descent import Columns, Duals, descend
from ebsp.auto.columns.problem import Column
from ebsp.network.arrays import Flags, Floats

SWEEPS = 20
STEP_SIZE = 0.3
"""How far the multipliers move toward the duals in one step."""
STALE_STEPS = 60
MOST_PENALTY_GROWTH = 50


class Master:
    """Minimise cost. The first `trips` rows must meet their limits, and `least_rows` reach theirs."""

    def __init__(
        self, trips: int, limits: Floats, least_rows: list[int], duals: Floats, typical_duals: Floats
    ) -> None:
        self.trips, self.limits = trips, limits
        self.duals = self.multipliers = duals
        self._ceiling = np.where(np.arange(len(limits)) < trips, np.inf, 0.0)
        self._floor = np.full(len(limits), -np.inf)
        self._floor[least_rows], self._ceiling[least_rows] = 0.0, np.inf
        self.columns: list[Column] = []
        self._known: dict[tuple[int, tuple[int, ...]], float] = {}
        self.entries, self.lengths = np.zeros(0, dtype=np.int32), np.zeros(0, dtype=np.int64)
        self.weights, self._costs, self._idle_steps = np.zeros((3, 0))
        self.use = np.zeros(len(limits))
        self.penalty = self._least_penalty = typical_duals * self._penalty_share()
        self._drift, self._motion = np.zeros((2, len(limits)))

    def copy(self) -> "Master":
        twin = copy.copy(self)
        twin.keep(self._idle_steps < STALE_STEPS / 2)
        return twin

    @property
    def estimate(self) -> float:
        """About the LP's value: what the weights cost, and what it would cost to mend their rows."""
        return float(self._costs @ self.weights + self.duals @ (self.limits - self.use))

    @property
    def excess(self) -> Floats:
        """By row, how far the weights are from meeting it."""
        return self._excess(self.use)

    def is_met_by(self, chosen: Flags) -> bool:
        use = np.bincount(self.entries[np.repeat(chosen, self.lengths)], minlength=len(self.limits))
        return not self._excess(use).any()

    def _excess(self, use: NDArray) -> Floats:
        over = use - self.limits
        return np.maximum(over * (self._floor < 0), -over * (self._ceiling > 0))

    @property
    def full_rows(self) -> Flags:
        """The rows that can take no further column."""
        return (self.limits < 0.5) & (self._floor < 0)

    def add(self, columns: Iterable[Column]) -> None:
        new = []
        for column in columns:
            # Two duties can take the same rows and differ in a call that holds no slot.
            if column.cost < self._known.get((column.bus_class, column.rows), np.inf) - 1e-7:
                self._known[column.bus_class, column.rows] = column.cost
                new.append(column)
        if not new:
            return
        entries = np.fromiter(chain.from_iterable(column.rows for column in new), dtype=np.int32)
        self.columns = self.columns + new
        self.entries = np.concatenate([self.entries, entries])
        self.lengths = np.concatenate([self.lengths, [len(column.rows) for column in new]])
        self._costs = np.concatenate([self._costs, [column.cost for column in new]])
        self.weights = np.concatenate([self.weights, np.zeros(len(new))])
        self._idle_steps = np.concatenate([self._idle_steps, np.zeros(len(new))])

    def keep(self, kept: Flags) -> None:
        self.columns = list(compress(self.columns, kept.tolist()))
        self._known = {(column.bus_class, column.rows): column.cost for column in self.columns}
        self.entries, self.lengths = self.entries[np.repeat(kept, self.lengths)], self.lengths[kept]
        self.weights, self._costs, self._idle_steps = (
            self.weights[kept],
            self._costs[kept],
            self._idle_steps[kept],
        )
        self.use = np.bincount(self.entries, np.repeat(self.weights, self.lengths), len(self.limits)).astype(
            float
        )

    def fix(self, column: Column) -> None:
        """Take a column's rows out of the limits, and drop the columns that no longer fit."""
        share = self._penalty_share()
        self.limits = self.limits - np.bincount(column.rows, minlength=len(self.limits))
        self._least_penalty = self._least_penalty * self._penalty_share() / share
        self.keep(~self.touching(self.full_rows))

    def touching(self, rows: Flags) -> Flags:
        """Which columns take any of the marked rows."""
        owner = np.repeat(np.arange(len(self.lengths)), self.lengths)
        return np.bincount(owner[rows[self.entries]], minlength=len(self.lengths)) > 0

    def step(self, random: np.random.Generator) -> float:
        """Improve the weights, move the duals by what the rows still miss, and return the effort."""
        raw = self.multipliers + self.penalty * (self.limits - self.use)
        offset = np.concatenate([[0], np.cumsum(self.lengths)])
        columns = Columns(offset, self.entries, self._costs, self.weights, np.zeros(len(self.weights)))
        order = random.permutation(len(self.weights))
        touched = descend(columns, Duals(raw, self._floor, self._ceiling, self.penalty), order, SWEEPS)
        self.use = self.limits - (raw - self.multipliers) / self.penalty
        self.duals = np.clip(raw, self._floor, self._ceiling)
        self._move_multipliers()
        self._idle_steps = np.where(self.weights > 0, 0, self._idle_steps + 1)
        if self._idle_steps.max(initial=0) > 2 * STALE_STEPS:
            self.keep(self._idle_steps < STALE_STEPS)
        return 2e-9 * touched + 1e-4

    def _penalty_share(self) -> float:
        """With many trips the pricing needs many steps to catch up, so the duals must move gently."""
        return 40 / max(40.0, float(self.limits[: self.trips].sum()))

    def _move_multipliers(self) -> None:
        """Also raise the penalty of the rows whose duals keep moving one way, for those have far to go."""
        move = self.duals - self.multipliers
        self.multipliers = self.multipliers + STEP_SIZE * move
        self._drift = 0.97 * self._drift + move
        self._motion = 0.97 * self._motion + np.abs(move)
        change = np.where(np.abs(self._drift) > 0.9 * self._motion, 1.03, 0.95)
        self.penalty = np.clip(
            change * self.penalty, self._least_penalty, MOST_PENALTY_GROWTH * self._least_penalty
        )
