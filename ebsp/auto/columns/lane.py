"""The proving lane: the root bound first, and then dives and the tree in turn."""

from itertools import count

import numpy as np

from ebsp.auto.columns.dive import dive
from ebsp.auto.columns.generation import Generator
from ebsp.auto.columns.problem import Problem
from ebsp.auto.columns.tree import Node, branch_and_bound, settle
from ebsp.auto.lanes import Work, interleave
from ebsp.auto.search.annealer import build_tables
from ebsp.auto.search.cooling import mend
from ebsp.auto.standing import Standing

ROOT_PROOFS = 60


def branch_and_price(standing: Standing, pauses: bool, seed: int) -> Work:
    net, random = standing.net, np.random.default_rng(seed)
    pooled = Generator(Problem(net, pauses, standing.objective, pooled=True), standing, random)
    root = Node((), standing.bound, pooled.first_master())
    yield 2e-7 * len(pooled.problem.graph.tail)
    yield from settle(pooled, root, ROOT_PROOFS)
    yield from interleave(_dives(pooled, root), _tree(pooled, root))


def _dives(generator: Generator, root: Node) -> Work:
    problem = generator.problem
    tables = build_tables(problem.net, problem.pauses)
    assert root.master is not None
    for number in count():
        columns = yield from dive(generator, root.master, steps=min(40 + 20 * number, 200))
        if columns is not None:
            yield from mend(generator.standing, tables, problem.duties(columns), generator.random)


def _tree(generator: Generator, root: Node) -> Work:
    problem, standing = generator.problem, generator.standing
    yield from settle(generator, root, 5 * ROOT_PROOFS)
    if problem.pauses and problem.net.plugs.max(initial=0) > 1:
        # Pooled plugs are then only a relaxation, whose whole solutions need not be schedules.
        generator = Generator(
            Problem(problem.net, True, problem.objective, pooled=False), standing, generator.random
        )
        root = Node((), root.bound, generator.first_master())
        yield from settle(generator, root, ROOT_PROOFS)
    yield from branch_and_bound(generator, root)
