"""A family of equations: its number in the paper, its mathematics and its code."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ebsp.milp.sets import Sets
from ebsp.milp.variables import Variables


@dataclass(frozen=True, repr=False)
class Family:
    """`over` says what one row stands for: a trip, an event, a bus type, or an arc of x, y, z or u."""

    number: int | str
    build: Callable[[Sets, Variables], Any]  # a cvxpy constraint, or for (1) an expression
    over: str
    formula: str
    scope: str = ""

    @property
    def label(self) -> str:
        return f"({self.number})" if isinstance(self.number, int) else self.number

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.build) or "").splitlines()[0]

    @property
    def latex(self) -> str:
        return rf"{self.formula} \qquad \forall\, {self.scope}" if self.scope else self.formula

    @property
    def source(self) -> str:
        return inspect.getsource(self.build)

    def __repr__(self) -> str:
        return f"Family({self.label}, {self.build.__name__})"

    def _repr_markdown_(self) -> str:
        return f"**{self.label}** {self.summary}\n\n$${self.latex}$$\n\n```python\n{self.source}```\n"
