"""Digests of an instance and of the code, which decide whether an earlier result still stands."""

import ast
import hashlib
import json
from functools import cache
from importlib import metadata
from pathlib import Path

import numpy as np

from ebsp.core.instance import Instance

_PACKAGE = Path(__file__).resolve().parents[1]
_LIBRARIES = ("numpy", "scipy", "numba", "cvxpy", "pyscipopt", "highspy")


def digest(value: object) -> str:
    """Of anything that JSON can hold. 140 and 140.0 are the same number here."""
    numbers_as_floats = json.loads(json.dumps(value, default=float), parse_int=float)
    return hashlib.sha256(json.dumps(numbers_as_floats, sort_keys=True).encode()).hexdigest()


def instance_digest(instance: Instance) -> str:
    """Of all that a solve reads, so not of the instance's name or its stops' positions."""
    moves = instance.deadheads.between(sorted(instance.deadheads.stops))
    matrices = np.nan_to_num([moves.minutes, moves.km], nan=-1.0).astype("<f8")
    records = [vars(record) for record in (*instance.trips, *instance.chargers, *instance.bus_types)]
    return digest([records, instance.depot, moves.stops, hashlib.sha256(matrices.tobytes()).hexdigest()])


@cache
def code_fingerprint(*parts: str) -> str:
    """Of these files and folders of the package (all of it by default), and of the solvers' versions.

    Comments, docstrings and layout do not count.
    """
    paths = [_PACKAGE / part for part in parts or [""]]
    files = sorted(file for path in paths for file in (path.rglob("*.py") if path.is_dir() else [path]))
    code = {file.relative_to(_PACKAGE).as_posix(): _statements(file) for file in files}
    return digest([code, [metadata.version(library) for library in _LIBRARIES]])


class _WithoutDocstrings(ast.NodeTransformer):
    def visit_Expr(self, node: ast.Expr) -> ast.Expr | None:
        return None if isinstance(node.value, ast.Constant) else node


def _statements(file: Path) -> str:
    return ast.dump(_WithoutDocstrings().visit(ast.parse(file.read_bytes())))
