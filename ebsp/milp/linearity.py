"""Refuse a constraint that a MILP cannot hold, in words that say how to rewrite it."""

from collections.abc import Iterator
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.binary_operators import DivExpression, MulExpression
from cvxpy.atoms.atom import Atom
from cvxpy.constraints import Equality, Inequality, NonNeg, Zero
from scipy import sparse

from ebsp.core.errors import InputError

_SCIP_INFINITY = 1e20
_SUMS_ONLY = "A MILP takes only sums of variables, each times a number"


def require_linear(constraint: object) -> None:
    """A convex piecewise-linear side, as in `cp.abs(x) <= 1`, passes: cvxpy makes linear rows of it."""
    if not isinstance(constraint, cp.Constraint):
        advice = "; for a list of them, write subject_to(*constraints)"
        given = "a list" + advice if isinstance(constraint, list | tuple) else type(constraint).__name__
        raise InputError(f"expected a linear constraint such as model.buses <= 3, not {given}")
    if not isinstance(constraint, Equality | Inequality | NonNeg | Zero):
        raise InputError(f"the constraint is not linear. {_SUMS_ONLY}, on each side of <=, >= or ==")
    for parameter in constraint.parameters():
        if parameter.value is None:
            raise InputError(f"the parameter {parameter.name()} has no value; set its .value first")
    terms = list(_terms(constraint.expr))
    for term in terms:
        _require_finite(term)
    if not (constraint.is_dcp() and constraint.expr.is_pwl()):
        # Terms come innermost first, so this is the one that the student wrote.
        culprit = next((t for t in terms if not t.is_pwl()), None)
        culprit = next(t for t in terms if not t.is_affine()) if culprit is None else culprit
        raise InputError(f"the constraint is not linear: it has {_describe(culprit)}")


def _terms(expression: cp.Expression) -> Iterator[cp.Expression]:
    """The expression and all its parts, each after its own parts. A constant counts as one part."""
    if isinstance(expression, Atom) and expression.variables():
        for argument in expression.args:
            yield from _terms(argument)
    yield expression


def _require_finite(term: cp.Expression) -> None:
    if isinstance(term, DivExpression) and not term.args[1].variables() and not np.all(term.args[1].value):
        raise InputError("the constraint divides by zero")
    if term.variables():
        return
    value: Any = term.value
    largest = np.abs(sparse.coo_array(value).data if sparse.issparse(value) else value).max(initial=0)
    if np.isnan(largest):
        raise InputError("the constraint holds NaN (not a number); look for a missing value in its data")
    if largest >= _SCIP_INFINITY:
        number = "an infinite number" if np.isinf(largest) else f"{largest:g}, which SCIP takes for infinite"
        raise InputError(
            f"the constraint holds {number}. For no limit, leave the constraint out; for a big-M, take the "
            "least number that is large enough, such as the battery's kWh or the number of trips"
        )


def _describe(term: cp.Expression) -> str:
    if isinstance(term, MulExpression):
        return (
            f"a product of two variables. {_SUMS_ONLY}. To say 'if the arc is used, then e >= 20', use a "
            "big-M: e >= 20 - M * (1 - used)"
        )
    if isinstance(term, DivExpression):
        return f"a division by a variable. {_SUMS_ONLY}: multiply both sides by the divisor"
    name = type(term).__name__
    if term.is_pwl():
        return (
            f"{name}() on the side where it means 'either ... or'. Choose between the cases with a "
            "cp.Variable(boolean=True) and a big-M"
        )
    what = "a power or a root" if name.lower().startswith("power") else f"{name}()"
    return f"{what} of a variable. {_SUMS_ONLY}: bound the variable itself, as in x <= 3 for x² <= 9"
