"""The fleet and the four second objectives in the paper's variables."""

import cvxpy as cp
import numpy as np
from cvxpy import Constraint, Expression

from ebsp.milp.equations import entering, fleet, leaving, next_deadhead
from ebsp.milp.sets import Sets
from ebsp.milp.variables import Variables


def objective_terms(s: Sets, v: Variables, objective: str) -> tuple[Expression, list[Constraint]]:
    """What to minimise, and the constraints that define it."""
    if objective == "energy":
        return _energy(s, v)
    linear = {"fleet": fleet, "deadhead": _deadhead, "waiting": _waiting, "intervals": _intervals}
    return linear[objective](s, v), []


def _deadhead(s: Sets, v: Variables) -> Expression:
    return np.concatenate([arcs.km for arcs in s.arcs.values()]) @ v.arcs


def _energy(s: Sets, v: Variables) -> tuple[Expression, list[Constraint]]:
    """What is charged by day is all that is used, less what the batteries lack in the evening."""
    used = s.places.c @ leaving(s, v) + cp.sum(next_deadhead(s, v)) + s.z.c @ v.z
    soc_min, soc_max = s.places.soc_min[s.evening], s.places.soc_max[s.evening]
    lack = cp.Variable(len(s.evening), name="lack")
    only_where_a_bus_ends = lack <= cp.multiply(soc_max - soc_min, entering(s, v)[s.evening])
    charged = used - cp.sum(lack)
    return charged, [lack <= soc_max - v.e[s.evening], only_where_a_bus_ends, charged >= 0]


def _waiting(s: Sets, v: Variables) -> Expression:
    queue = s.events.start[s.y.head] - s.places.end[s.y.tail] - s.y.t
    queue[np.isin(s.y.tail, s.morning)] = 0
    pause = s.events.start[s.u.head] - s.events.end[s.u.tail]
    return queue @ v.y + pause @ v.u


def _intervals(s: Sets, v: Variables) -> Expression:
    return cp.sum(v.y) + cp.sum(v.u)
