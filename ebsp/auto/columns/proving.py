"""The tasks of column generation, as the workers run them."""

from collections.abc import Iterable
from itertools import count, islice

import numpy as np

from ebsp.auto.columns.dive import dive
from ebsp.auto.columns.generation import Generator
from ebsp.auto.columns.master import Master
from ebsp.auto.columns.problem import Problem, fits_in_memory, pooling_relaxes
from ebsp.auto.columns.tree import Node, branch_and_bound, settle
from ebsp.auto.incumbent import Incumbent
from ebsp.auto.search.annealer import build_tables
from ebsp.auto.search.strategy import mend
from ebsp.auto.workers import Work, interleave

ROOT_PROOFS = 400
STEPS_BEFORE_DIVING = 600
FIRST_DIVES = (30, 60, 60)
"""The master's steps after each choice, for the dives that share a worker with the tree."""


def branch_and_price(incumbent: Incumbent, pauses: bool, seed: int) -> Work:
    """The root bound, a few dives, and the tree."""
    net, random = incumbent.net, np.random.default_rng(seed)
    generator = Generator(Problem(incumbent, pauses, pooled=True), incumbent, random)
    root = Node((), incumbent.bound, generator.first_master())
    yield from islice(settle(generator, root, ROOT_PROOFS), STEPS_BEFORE_DIVING)
    bounding = settle(generator, root, ROOT_PROOFS)
    if pooling_relaxes(net, pauses):
        # Pooled plugs are good for the bound, but their duties may not fit together.
        yield from bounding
        if not fits_in_memory(net, pooled=False):
            return
        generator = Generator(Problem(incumbent, pauses, pooled=False), incumbent, random)
        root = Node((), root.bound, generator.first_master())
        bounding = settle(generator, root, ROOT_PROOFS)
        yield from islice(bounding, STEPS_BEFORE_DIVING)

    def proving() -> Work:
        yield from bounding
        yield from branch_and_bound(generator, root)

    assert root.master is not None
    yield from interleave({_dives(generator, root.master, FIRST_DIVES, pauses): 3, proving(): 1})


def keep_diving(incumbent: Incumbent, pauses: bool, seed: int) -> Work:
    """Dives without end, each with other random choices.

    A continuous schedule is a discontinuous one too, and is far cheaper to dive for. So with pauses both
    kinds run, the continuous ones first.
    """
    net, random = incumbent.net, np.random.default_rng([seed, 1])

    def diving(with_pauses: bool) -> Work:
        generator = Generator(Problem(incumbent, with_pauses, pooled=not with_pauses), incumbent, random)
        master = generator.first_master()
        yield from islice(generator.steps(master), min(STEPS_BEFORE_DIVING, 3 * net.trips))
        steps_by_dive = (int(random.integers(40, 80 + 10 * min(dives, 10))) for dives in count())
        yield from _dives(generator, master, steps_by_dive, pauses)

    shares = {(continuous := diving(with_pauses=False)): 1.0}
    if pauses and fits_in_memory(net, pooled=False):
        buses = len(incumbent.duties) if incumbent.duties else incumbent.most_buses
        yield from islice(continuous, STEPS_BEFORE_DIVING + 100 * buses)
        shares[diving(with_pauses=True)] = 2.0
    yield from interleave(shares)


def _dives(generator: Generator, root: Master, steps_by_dive: Iterable[int], pauses: bool) -> Work:
    tables = build_tables(generator.problem.net, generator.problem.objective, pauses)
    for steps in steps_by_dive:
        yield from islice(generator.steps(root), 2 * steps)
        columns = yield from dive(generator, root, steps)
        if columns is not None:
            yield from mend(generator.incumbent, tables, generator.problem.duties(columns), generator.random)
