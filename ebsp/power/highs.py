"""Solve a cvxpy problem on HiGHS, within a deadline."""

import math
import time
import warnings
from typing import Any, NamedTuple

import cvxpy as cp
import highspy
import numpy as np
import scipy.sparse as sparse
from numpy.typing import ArrayLike


class Verdict(NamedTuple):
    """`solved` means that the variables hold a feasible point. No point is below `bound`."""

    solved: bool = False
    bound: float = -math.inf

    @property
    def infeasible(self) -> bool:
        """Whether there is proven to be no point at all."""
        return self.bound == math.inf


def minimise(
    objective: Any, constraints: list[cp.Constraint], deadline: float, nodes: int | None = None
) -> Verdict:
    """Minimise an objective that has no constant term. `nodes` limits the search for whole numbers."""
    if time.monotonic() >= deadline:
        return Verdict()
    problem = cp.Problem(cp.Minimize(objective), constraints)
    data, chain, inverse = problem.get_problem_data(cp.HIGHS)
    options: dict[str, Any] = {"time_limit": max(deadline - time.monotonic(), 1e-3), "mip_rel_gap": 1e-7}
    if nodes is not None:
        options["mip_max_nodes"] = nodes
    answer = chain.solve_via_data(problem, data, solver_opts={"highs_options": options})
    status, info = answer["model_status"], answer["info"]
    # Every variable is bounded, or is a peak that is minimised, so no problem here is unbounded.
    if status in ("kInfeasible", "kUnboundedOrInfeasible"):
        return Verdict(bound=math.inf)
    bound = info.objective_function_value if status == "kOptimal" else -math.inf
    if problem.is_mixed_integer() and math.isfinite(info.mip_dual_bound):
        bound = info.mip_dual_bound
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Verdict(bound=bound)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        problem.unpack_results(answer | {"model_status": "kOptimal"}, chain, inverse)
    return Verdict(True, bound)


def share_of(deadline: float, share: float) -> float:
    """The moment at which this share of the time left has passed."""
    now = time.monotonic()
    return now + share * (deadline - now)


def sums(groups: ArrayLike, count: int, weights: ArrayLike = 1.0) -> sparse.csr_array:
    """The matrix that adds a vector's weighted entries up by group. An entry of group -1 is left out."""
    rows = np.asarray(groups, dtype=int)
    kept = np.flatnonzero(rows >= 0)
    values = np.broadcast_to(np.asarray(weights, dtype=float), rows.shape)
    return sparse.csr_array((values[kept], (rows[kept], kept)), shape=(count, len(rows)))
