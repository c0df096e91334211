"""Branch and bound, which makes the engine exact given time."""

import heapq
from collections.abc import Generator as Returning
from dataclasses import dataclass
from itertools import compress, count

import numpy as np

from ebsp.auto.columns.branching import Decision, most_divided, obeys
from ebsp.auto.columns.generation import Generator
from ebsp.auto.columns.master import Master
from ebsp.auto.lanes import Work

PROOFS_PER_NODE = 40
MOST_WARM_NODES = 400
"""Beyond this many open nodes, a new one keeps no columns of its own, so that memory stays flat."""


@dataclass
class Node:
    decisions: tuple[Decision, ...]
    bound: float
    master: Master | None


def settle(generator: Generator, node: Node, proofs: int) -> Returning[float, None, None]:
    """Raise the node's bound until it rules the node out, can rise little more, or runs out of turns."""
    standing, master = generator.standing, node.master
    assert master is not None
    for effort, bound in generator.bounds(master, node.decisions):
        if bound is not None:
            node.bound, proofs = max(node.bound, bound), proofs - 1
            if not node.decisions:
                standing.prove(node.bound)
        yield effort
        if bound is None:
            continue
        slack = 0.01 if standing.grain == 1 else 0.1 * (standing.value - node.bound)
        converged = master.excess.max() < 0.03 and master.estimate <= standing.rounded(node.bound) + slack
        if standing.rules_out(node.bound) or converged or not proofs:
            return


def branch_and_bound(generator: Generator, root: Node) -> Work:
    """Follow the likelier child to the bottom, and then start again from the node of least bound."""
    standing, trips = generator.standing, generator.problem.trips
    assert root.master is not None
    waiting: list[tuple[float, int, Node]] = []
    node, newest_first = Node((), root.bound, root.master.copy()), count(0, -1)
    while True:
        master = node.master
        assert master is not None
        decision = None
        while decision is None and not standing.rules_out(node.bound):
            yield from settle(generator, node, PROOFS_PER_NODE)
            _offer_rounded(generator, master)
            decision = most_divided(master)
            yield 1e-6 * len(master.entries)
        if decision is not None and not standing.rules_out(node.bound):
            opposite = decision._replace(taken=not decision.taken)
            twin = master.copy() if len(waiting) < MOST_WARM_NODES else None
            sibling = Node((*node.decisions, opposite), node.bound, twin)
            heapq.heappush(waiting, (standing.rounded(node.bound), next(newest_first), sibling))
            node.decisions = (*node.decisions, decision)
        elif waiting:
            node = heapq.heappop(waiting)[-1]
            standing.prove(node.bound)
        else:
            standing.prove(standing.value)
            return
        unapplied = node.decisions[-1:] if node.master else node.decisions
        master = node.master = node.master or root.master.copy()
        master.keep(
            np.array([all(obeys(c, d, trips) for d in unapplied) for c in master.columns], dtype=bool)
        )


def _offer_rounded(generator: Generator, master: Master) -> None:
    chosen = master.weights > 0.5
    if master.is_met_by(chosen):
        generator.standing.offer(generator.problem.duties(compress(master.columns, chosen.tolist())))
