"""The jobs of column generation, as the lanes run them."""

from collections.abc import Generator as Returning
from collections.abc import Iterable
from itertools import count, islice

import numpy as np

from ebsp.auto.columns.dive import dive
from ebsp.auto.columns.generation import Generator
from ebsp.auto.columns.problem import Problem
from ebsp.auto.columns.tree import Node, branch_and_bound, settle
from ebsp.auto.lanes import Work, interleave
from ebsp.auto.search.annealer import build_tables
from ebsp.auto.search.cooling import mend
from ebsp.auto.standing import Standing

ROOT_PROOFS = 80
STEPS_BEFORE_DIVING = 600
FIRST_DIVES = (30, 60, 60)
"""The master's steps after each choice, for the dives that share a lane with the tree."""


def branch_and_price(standing: Standing, pauses: bool, seed: int) -> Work:
    """The root bound, a few dives, and the tree."""
    generator, root = yield from _root(standing, pauses, np.random.default_rng(seed), pooled=True)
    yield from interleave({_dives(generator, root, FIRST_DIVES): 3, _tree(generator, root): 1})


def keep_diving(standing: Standing, pauses: bool, seed: int) -> Work:
    """Dives without end, each with other random choices."""
    random = np.random.default_rng([seed, 1])
    generator, root = yield from _root(standing, pauses, random, pooled=True)
    yield from _dives(generator, root, (int(random.integers(40, 160)) for _ in count()))


def _root(
    standing: Standing, pauses: bool, random: np.random.Generator, pooled: bool
) -> Returning[float, None, tuple[Generator, Node]]:
    generator = Generator(Problem(standing.net, pauses, standing.objective, pooled), standing, random)
    root = Node((), standing.bound, generator.first_master())
    yield 2e-7 * len(generator.problem.graph.tail)
    yield from islice(settle(generator, root, ROOT_PROOFS), STEPS_BEFORE_DIVING)
    return generator, root


def _dives(generator: Generator, root: Node, steps_by_dive: Iterable[int]) -> Work:
    problem = generator.problem
    tables = build_tables(problem.net, problem.pauses)
    assert root.master is not None
    for steps in steps_by_dive:
        yield from islice(generator.steps(root.master), 2 * steps)
        columns = yield from dive(generator, root.master, steps)
        if columns is not None:
            yield from mend(generator.standing, tables, problem.duties(columns), generator.random)


def _tree(generator: Generator, root: Node) -> Work:
    problem = generator.problem
    yield from settle(generator, root, 5 * ROOT_PROOFS)
    if problem.pauses and problem.net.plugs.max(initial=0) > 1:
        # Pooled plugs are then only a relaxation, whose whole solutions need not be schedules.
        generator, split = yield from _root(generator.standing, True, generator.random, pooled=False)
        root = Node((), max(root.bound, split.bound), split.master)
    yield from branch_and_bound(generator, root)
