"""The `milp` engine: the paper's model on a general solver, unaided or from a known schedule."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import cvxpy as cp

from ebsp.core.options import require_choice
from ebsp.milp.catalogue import constraint_families
from ebsp.milp.equations import fleet
from ebsp.milp.objectives import objective_terms
from ebsp.milp.paths import arc_values, arcs_of, duties_of
from ebsp.milp.program import Program
from ebsp.milp.sets import build_sets
from ebsp.milp.solvers import SOLVERS, complete, run_highs, run_scip
from ebsp.milp.variables import Variables, value_of
from ebsp.network.arrays import Network
from ebsp.network.duty import Duty, Outcome, has_energy
from ebsp.network.objectives import Objective, build_objective, common_step, total_cost


def least_fleet(
    net: Network,
    pauses: bool,
    deadline: float,
    seed: int,
    start: Sequence[Duty] | None = None,
    solver: str = "SCIP",
) -> Outcome:
    """The fewest buses. `start` is a valid schedule, which the solver takes as its first solution."""
    require_choice("solver", solver, SOLVERS)
    outcome = _minimise(net, pauses, build_objective(net, "fleet"), start or (), deadline, seed, solver)
    if start:
        outcome = _no_worse_than(start, outcome, len)
    return outcome if outcome.infeasible else replace(outcome, bound=max(1, _round_up(outcome.bound)))


def least_cost(
    net: Network,
    pauses: bool,
    objective: Objective,
    duties: Sequence[Duty],
    deadline: float,
    seed: int,
    least_buses: int = 0,
) -> Outcome:
    """The least `objective` with no more buses than `duties`, which the solver starts from.

    The paper's model is left to do without `least_buses`, the proven bound on the fleet.
    """

    def cost(candidate: Sequence[Duty]) -> float:
        return total_cost(net, objective, candidate)

    if cost(duties) == 0:
        return Outcome(tuple(duties), 0.0)
    outcome = _no_worse_than(duties, _minimise(net, pauses, objective, duties, deadline, seed, "SCIP"), cost)
    bound = _round_up(outcome.bound) if common_step(net, objective) == 1 else outcome.bound
    return replace(outcome, bound=bound)


def _no_worse_than(
    known: Sequence[Duty], outcome: Outcome, cost: Callable[[Sequence[Duty]], float]
) -> Outcome:
    best = min(tuple(known), outcome.duties or tuple(known), key=cost)
    # `known` is a solution, so a verdict of infeasible is numerical trouble, and proves nothing.
    return Outcome(best, 0.0 if outcome.infeasible else outcome.bound, interrupted=outcome.interrupted)


def _minimise(
    net: Network,
    pauses: bool,
    objective: Objective,
    known: Sequence[Duty],
    deadline: float,
    seed: int,
    solver: str,
) -> Outcome:
    """Minimise an objective, from the `known` duties if any. A second objective keeps their fleet."""
    bound = 0.0
    try:
        s = build_sets(net, pauses)
        v = Variables(s)
        goal, constraints = objective_terms(s, v, objective)
        constraints += [family.build(s, v) for family in constraint_families(pauses)]
        constraints += [fleet(s, v) <= len(known)] if not objective.counts_buses else []
        while time.monotonic() < deadline:
            program = Program(cp.Problem(cp.Minimize(goal), constraints))
            start = complete(program, v.arcs, arc_values(s, known), deadline) if known else None
            answer = (run_highs if solver == "HIGHS" else run_scip)(program, deadline, seed, start)
            if answer.bound == math.inf:
                return Outcome(None, math.inf, infeasible=True)
            bound = max(bound, answer.bound)
            if answer.values is None:
                return Outcome(None, bound, interrupted=answer.interrupted)
            program.assign(answer.values)
            duties = duties_of(s, value_of(v.arcs))
            # A big-M times the solver's tolerance can hide a tiny shortfall. Forbid such a duty and go again.
            short = [arcs_of(s, duty) for duty in duties if not has_energy(net, duty)]
            if not short or answer.interrupted:
                return Outcome(None if short else duties, bound, interrupted=answer.interrupted)
            constraints += [cp.sum(v.arcs[arcs]) <= len(arcs) - 1 for arcs in short]
    except KeyboardInterrupt:
        return Outcome(None, bound, interrupted=True)
    return Outcome(None, bound)


def _round_up(bound: float) -> int:
    return math.ceil(bound - 1e-4)
