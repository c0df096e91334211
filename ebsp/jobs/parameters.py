"""Make a mistyped notebook parameter an error: papermill only warns, and then runs the defaults."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

from IPython.core.getipython import get_ipython

from ebsp.core.errors import InputError

_INJECTED_HEADER = "# Parameters\n"  # how papermill starts the cell that it adds
_ASSIGNED_NAME = re.compile(r"^(\w+)(?:: [^=\n]+)? = ", re.MULTILINE)


def reject_unknown_parameters() -> None:
    """Call this in the first code cell after the `parameters` cell. Run by hand, it does nothing."""
    shell = get_ipython()
    cells = shell.user_ns["In"] if shell else []
    declared: list[str] = []
    for cell in cells:
        names = _ASSIGNED_NAME.findall(cell)
        if cell.startswith(_INJECTED_HEADER):
            if faults := [unknown_name("parameter", n, declared) for n in names if n not in declared]:
                raise InputError(*faults)
            return
        declared += names


def unknown_name(kind: str, name: str, known: Iterable[str]) -> str:
    """The fault for a name that is not among `known`, with the nearest one if any is near."""
    known = list(known)
    if near := get_close_matches(name.lower(), known, n=1):
        return f"unknown {kind} {name!r}; did you mean {near[0]!r}?"
    return f"unknown {kind} {name!r}; " + (f"choose from {', '.join(known)}" if known else "there are none")
