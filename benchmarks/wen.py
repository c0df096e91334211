"""The instances of Wen et al. (2016), beside the results of Parmentier, Martinelli and Vidal."""

import lzma
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from measuring import Line, Sources, until

import ebsp
from ebsp.sources.wen import read_wen


class Published(NamedTuple):
    buses: int
    deadhead: float
    bound: float | None
    seconds: int

    @property
    def gap(self) -> float:
        return 1 - self.bound / self.deadhead if self.bound else 1.0


PUBLISHED = {
    "D2_S4_C100_01": Published(21, 1741.034, 1741.034, 22),
    "D2_S4_C100_02": Published(18, 1932.08, 1932.08, 39),
    "D2_S4_C100_03": Published(18, 2231.725, 2231.725, 8),
    "D4_S8_C100_06": Published(19, 1470.722, 1470.722, 22),
    "D4_S8_C100_07": Published(19, 1902.509, 1902.509, 23),
    "D4_S8_C100_08": Published(19, 1401.68, 1401.68, 154),
    "D4_S8_C500_11": Published(83, 5581.42, 5222.845, 549),
    "D4_S8_C500_13": Published(76, 6242.608, None, 2472),
    "D8_S16_C500_16": Published(81, 5278.905, 4907.266, 463),
}


def unrounded_deadhead(path: Path, schedule: ebsp.Schedule) -> float | None:
    """Drive each duty by the file's own numbers. None if a bus is late or runs flat."""
    data = path.read_bytes()
    numbers = np.array((lzma.decompress(data) if path.suffix == ".xz" else data).split(), dtype=float)
    depots, stations, trips = numbers[:3].astype(int)
    size, (battery, minutes_per_unit) = depots + stations + trips, numbers[-2:]
    start, end, _, energy = numbers[5 : 5 + 4 * size].reshape(size, 4).T
    move, total = numbers[5 + 4 * size : -2].reshape(size, size), 0.0
    first = {"D": 0, "S": depots, "T": depots + stations}
    for rows in schedule.duties().values():
        names = [rows[0].depot, *(row.ref for row in rows if row.activity != "deadhead"), rows[0].depot]
        way, level, now = [first[name[0]] + int(name[1:]) - 1 for name in names], battery, -np.inf
        for position, (origin, vertex) in enumerate(pairwise(way), start=1):
            now, level, total = (
                value + sign * move[origin, vertex] for value, sign in ((now, 1), (level, -1), (total, 1))
            )
            if level < 0 or (vertex >= first["T"] and now > start[vertex] + 1e-9):
                return None
            if vertex >= first["T"]:
                now, level = end[vertex], level - energy[vertex]
            elif vertex >= first["S"]:
                now, after = max(now, start[vertex]), way[position + 1]
                leave = min(
                    end[vertex], start[after] - move[vertex, after] if after >= first["T"] else np.inf
                )
                now, level = max(now, leave), min(battery, level + max(0.0, leave - now) / minutes_per_unit)
    return total


def _line(path: Path, known: Published) -> Line:
    instance, is_proven = read_wen(path), known.bound == known.deadhead
    better = until(
        "deadhead", lambda km, bound: km <= known.deadhead and 1 - bound / km < min(known.gap, 0.02)
    )
    result = ebsp.solve(
        instance, objective="deadhead", time_limit=300, progress=None if is_proven else better
    )
    km, seconds = result.objective_value, result.seconds + result.objective_seconds
    gap, replayed = 1 - result.objective_bound / km, unrounded_deadhead(path, result.schedule)
    proof = "proven" if result.status == "optimal" else f"gap {gap:.1%}"
    their_proof = "proven" if is_proven else f"gap {known.gap:.1%}" if known.bound else "no bound"
    replay = "valid" if replayed and abs(replayed - km) < 1e-3 else "not valid"
    measured = f"{result.buses} buses, {km:.1f}, {proof}, {seconds:.1f} s; {replay} unrounded"
    theirs = f"published: {known.buses} buses, {known.deadhead:.1f}, {their_proof}, {known.seconds} s"
    if is_proven:
        met = result.status == "optimal" and abs(km / known.deadhead - 1) <= 1e-3 and seconds <= 10
    else:
        met = km <= known.deadhead and gap < known.gap and replay == "valid"
    return Line(instance.name, theirs, measured, met and result.buses <= known.buses)


def wen(sources: Sources) -> Iterator[Line]:
    for name, known in PUBLISHED.items() if sources.wen else ():
        yield from (_line(path, known) for path in sources.wen.glob(f"{name}.txt*"))


PARTS = (wen,)
