"""Fix one heavy column after another, until the duties are whole."""

from collections.abc import Generator as Returning
from itertools import islice

import numpy as np

from ebsp.auto.columns.generation import Generator
from ebsp.auto.columns.master import Master
from ebsp.auto.columns.problem import Column

TRIES = 3
"""Columns to try in one place, before the one that cost least is taken."""


def dive(generator: Generator, root: Master, steps: int) -> Returning[float, None, list[Column] | None]:
    """Returns columns that meet every row, or None. The master gets so many steps after each choice."""
    incumbent = generator.incumbent
    master, noise = root.copy(), generator.random.uniform(0.1, 0.9)
    fixed: list[Column] = []
    while master.limits[: master.trips].any():
        paid = sum(column.cost for column in fixed)
        # A choice is good enough if it costs little, or stays within the same whole number of buses.
        tolerated = max(incumbent.rounded(paid + master.estimate - 0.02), paid + master.estimate) + 0.02
        trials = []
        for choice in _choices(master, generator.random, noise):
            trial, taken = master.copy(), []
            for column in choice:
                if not trial.full_rows[list(column.rows)].any():
                    trial.fix(column)
                    taken.append(column)
            yield from islice(generator.steps(trial), steps)
            trials.append((paid + sum(column.cost for column in taken) + trial.estimate, taken, trial))
            if trials[-1][0] <= tolerated:
                break
        if not trials:
            return None
        estimate, taken, master = min(trials, key=lambda trial: trial[0])
        fixed += taken
        if not incumbent.objective.counts_buses and estimate > 1.02 * incumbent.value + 1:
            return None
    return fixed


def _choices(master: Master, random: np.random.Generator, noise: float) -> list[list[Column]]:
    """Sets of columns to fix: all that are nearly whole, or else one of the heaviest."""
    order = np.argsort(-master.weights * random.uniform(1 - noise, 1, len(master.weights)))
    heaviest = [master.columns[column] for column in order[:TRIES]]
    whole = [master.columns[column] for column in order if master.weights[column] > 0.9]
    return ([whole] if len(whole) > 1 else []) + [[column] for column in heaviest]
