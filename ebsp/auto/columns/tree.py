"""Branch and bound, which makes the engine exact given time."""

import heapq
from dataclasses import dataclass
from itertools import compress, count

from ebsp.auto.columns.branching import Decision, drop_disobedient, open_questions
from ebsp.auto.columns.choosing import Chooser
from ebsp.auto.columns.generation import Generator
from ebsp.auto.columns.master import Master
from ebsp.auto.workers import Work

PROOFS_PER_NODE = 40
MOST_WARM_NODES = 400
"""Beyond this many open nodes, a new one keeps no columns of its own, so that memory stays flat."""


@dataclass
class Node:
    decisions: tuple[Decision, ...]
    bound: float
    master: Master | None


def settle(generator: Generator, node: Node, proofs: int) -> Work:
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
        # Every node inherits the root's bound, so that one is worth more care.
        share = 0.1 if node.decisions else 0.01
        slack = 0.0005 if standing.objective == "fleet" else share * (standing.value - node.bound)
        converged = master.excess.max() < 0.03 and master.estimate <= standing.rounded(node.bound) + slack
        if standing.rules_out(node.bound) or converged or not proofs:
            return


def branch_and_bound(generator: Generator, root: Node) -> Work:
    """Take the node of least bound, and among equals the newest, which is the likelier child."""
    standing, chooser = generator.standing, Chooser(generator)
    assert root.master is not None
    waiting: list[tuple[float, int, Node]] = []
    newest_first = count(0, -1)

    def push(node: Node, master: Master) -> None:
        if len(waiting) < MOST_WARM_NODES:
            node.master = master.copy()
            drop_disobedient(node.master, node.decisions[-1:])
        heapq.heappush(waiting, (standing.rounded(node.bound), next(newest_first), node))

    push(Node((), root.bound, None), root.master)
    while waiting:
        node = heapq.heappop(waiting)[-1]
        standing.prove(node.bound)
        if node.master is None:
            node.master = root.master.copy()
            drop_disobedient(node.master, node.decisions)
        questions: dict[Decision, float] = {}
        while not questions and not standing.rules_out(node.bound):
            yield from settle(generator, node, PROOFS_PER_NODE)
            _offer_rounded(generator, node.master)
            questions = open_questions(node.master)
            yield 1e-6 * len(node.master.entries)
        if not standing.rules_out(node.bound):
            decision = yield from chooser.choose(node.master, node.decisions, questions)
            for side in decision.opposite(), decision:
                push(Node((*node.decisions, side), node.bound, None), node.master)
    standing.prove(standing.value)


def _offer_rounded(generator: Generator, master: Master) -> None:
    chosen = master.weights > 0.5
    if master.is_met_by(chosen):
        generator.standing.offer(generator.problem.duties(compress(master.columns, chosen.tolist())))
