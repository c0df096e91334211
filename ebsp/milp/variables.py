"""The paper's variables, with their domains: equations (20)-(25) and (31)."""

import cvxpy as cp
import numpy as np

from ebsp.milp.sets import Sets
from ebsp.network.arrays import Floats


class Variables:
    """x, y, z and u are binary, and e and ε are not negative. The continuous model's w is held in `u`."""

    def __init__(self, sets: Sets, domains: bool = True) -> None:
        self.arcs = cp.Variable(sum(map(len, sets.arcs.values())), name="arcs", boolean=domains)
        self.x = self.arcs[sets.span("x")]  # (20)
        self.y = self.arcs[sets.span("y")]  # (21)
        self.z = self.arcs[sets.span("z")]  # (22)
        self.u = self.arcs[sets.span("u")]  # (23) and (31)
        self.e = cp.Variable(len(sets.places.k), name="e", nonneg=domains)  # (24)
        self.eps = cp.Variable(len(sets.events.k), name="eps", nonneg=domains)  # (25)


def value_of(expression: cp.Expression) -> Floats:
    return np.asarray(expression.value, dtype=float)
