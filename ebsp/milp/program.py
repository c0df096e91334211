"""A cvxpy problem as matrices.

We hand these to the solvers ourselves. cvxpy's own hand-over cannot be stopped at a deadline, drops a row
such as 0 = 1, and loses the bound when time runs out before the first solution.
"""

from copy import copy
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from cvxpy import settings

from ebsp.network.arrays import Floats


@dataclass(frozen=True)
class Answer:
    """The best values found, and a valid bound, which is infinite if there is no solution."""

    values: Floats | None = None
    bound: float = -np.inf
    interrupted: bool = False


class Program:
    """Minimise `cost @ x` with `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`."""

    def __init__(self, problem: cp.Problem) -> None:
        data, self._chain, self._inverse = problem.get_problem_data(cp.SCIP)
        self._problem, self._first_column = problem, data[settings.PARAM_PROB].var_id_to_col
        self.cost, self.matrix = data[settings.C], data[settings.A].tocsr()
        self.matrix.eliminate_zeros()
        self.row_upper = data[settings.B]
        is_equation = np.arange(len(self.row_upper)) < data[settings.DIMS].zero
        self.row_lower = np.where(is_equation, self.row_upper, -np.inf)

        binary = np.array(sorted(data[settings.BOOL_IDX]), dtype=np.int64)
        self.integer = np.zeros(len(self.cost), dtype=bool)
        self.integer[[*binary, *data[settings.INT_IDX]]] = True
        lower, upper = data[settings.LOWER_BOUNDS], data[settings.UPPER_BOUNDS]
        self.lower = np.full(len(self.cost), -np.inf if lower is None else lower)
        self.upper = np.full(len(self.cost), np.inf if upper is None else upper)
        self.lower[binary], self.upper[binary] = 0, 1

    def fixing(self, variable: cp.Variable, values: Floats) -> "Program":
        """A copy in which a vector of binary variables has these values."""
        fixed, first = copy(self), self._first_column[variable.id]
        fixed.lower, fixed.upper = self.lower.copy(), self.upper.copy()
        fixed.lower[first : first + variable.size] = fixed.upper[first : first + variable.size] = values
        return fixed

    def relax(self) -> None:
        """Let the whole-number variables be fractions."""
        self.integer[:] = False

    def assign(self, values: Floats) -> None:
        """Give the problem's cvxpy variables these values."""
        solution = {
            "status": settings.OPTIMAL,
            "value": self.cost @ values,
            "primal": values,
            settings.SOLVE_TIME: 0,
            settings.NUM_ITERS: 0,
        }
        self._problem.unpack_results(solution, self._chain, self._inverse)
