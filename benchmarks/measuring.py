"""What the parts of the benchmark share."""

import math
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import psutil

import ebsp


class Sources(NamedTuple):
    data: Path | None
    feeds: Path | None
    wen: Path | None


class Line(NamedTuple):
    case: str
    target: str
    measured: str
    met: bool


def until(objective: str, is_enough: Callable[[float, float], bool]) -> Callable[[str], None]:
    """A progress function that presses Ctrl-C once the value and the bound are good enough."""

    def watch(line: str) -> None:
        news = re.search(rf"{objective} ([\d.]+), bound (\S+)", line)
        if news and is_enough(*map(float, news.groups())):
            raise KeyboardInterrupt

    return watch


def fleet(result: ebsp.Result) -> str:
    return (
        f"{result.buses}, proven," if result.fleet_proven else f"{result.lower_bound}..{result.buses or '?'}"
    )


def gap(result: ebsp.Result) -> float:
    if result.status == "infeasible":
        return 0
    return math.inf if result.buses is None else result.buses - result.lower_bound


def peak_bytes() -> float:
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
