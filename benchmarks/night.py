"""Measure `ebsp charge` against its targets, and print a table.

    python benchmarks/night.py [FOLDER] [--out DIR] [--only NAME ...]

FOLDER holds cairns.zip; docs/own-timetable.md says where it comes from. Without it, Cairns is left out. Each
schedule is solved first, which is not timed. The time and memory are those of the whole command, with its
imports, its files and its page. The exit code is 1 if a target is missed. It needs a Unix.
"""

import argparse
import json
import logging
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import ebsp

TARIFFS = [(7 * 60, 0.30), (10 * 60, -0.02), (14 * 60, 0.25), (17 * 60, 0.40), (22 * 60, 0.10)]
SOLVE_S = 30
Problem = tuple[ebsp.Instance, ebsp.Schedule]


class Run(NamedTuple):
    record: dict
    seconds: float
    cpu_s: float
    memory_mb: float

    @property
    def gap(self) -> float:
        value, bound = self.record["objective_value"], self.record["objective_bound"]
        return float("inf") if value is None else (value - bound) / abs(bound)


class Case(NamedTuple):
    name: str
    problem: Callable[[], Problem]
    target: str = ""
    is_met: Callable[[Run], bool] | None = None
    flags: tuple[str, ...] = ()


@cache
def solved(instance: ebsp.Instance) -> Problem:
    return instance, ebsp.solve(instance, time_limit=SOLVE_S).schedule


def two_buses(plug_kw: float) -> Problem:
    trips = [ebsp.Trip(name, "1", "D", "D", 480, 540, 46) for name in "ab"]
    bus = ebsp.BusType("standard", 100, 10, 1)
    return solved(ebsp.Instance(trips, ebsp.Deadheads(), [ebsp.Charger("C", "D", plug_kw)], [bus], "D"))


def cairns(feed: Path, date: str, depot_plugs: int, ruled: bool = False) -> Problem:
    """With `ruled`, it has set-up, a least stay, heating, and a curve that falls from 80%."""
    bus = {"battery_kwh": 350, "reserve_kwh": 70, "kwh_per_km": 1.2, "speed_kmh": 35}
    chargers = ["750449:300:4", f"750432:150:{depot_plugs}"]
    instance = ebsp.import_gtfs(feed, date=date, depot="750432", chargers=chargers, **bus)
    if ruled:
        instance = instance.with_chargers(setup_min=2, min_stay_min=8)
        instance = instance.with_buses(aux_kw=5, curve=[(0, 300), (80, 120), (90, 60)])
    return solved(instance)


def city(depot_plugs: int) -> Problem:
    """Some 300 buses. The generator puts no charger at the depot, so the night gets one after the solve."""
    instance, schedule = solved(ebsp.generate_city(6200))
    night = ebsp.Charger("night", instance.depot, 150, depot_plugs)
    return instance.replace(chargers=[*instance.chargers, night]), schedule


def priced(problem: Callable[[], Problem]) -> Problem:
    instance, schedule = problem()
    return replace(instance, tariffs=TARIFFS), schedule


def cases(feeds: Path | None) -> Iterator[Case]:
    by_cost = "--minimise", "cost"
    yield Case("two-buses", partial(two_buses, 50), "4 kW", lambda run: run.record["objective_value"] == 4)
    yield Case(
        "two-buses-3kw", partial(two_buses, 3), "no fit", lambda run: run.record["status"] == "infeasible"
    )
    if feeds:
        thursday = partial(cairns, feeds / "cairns.zip", "2014-05-29")
        friday = partial(cairns, feeds / "cairns.zip", "2014-05-30")
        yield Case(
            "thursday",
            partial(thursday, 20),
            "5% in 60 s",
            lambda run: run.gap <= 0.05 and run.seconds <= 60,
            ("--time-limit", "50"),
        )
        yield Case("thursday-cost", partial(priced, partial(thursday, 20)), flags=by_cost)
        yield Case("thursday-rules", partial(thursday, 20, ruled=True))
        yield Case("thursday-4-plugs", partial(thursday, 4))
        yield Case(
            "friday",
            partial(friday, 20),
            "a plan or its spares",
            lambda run: run.gap < 1 or any(remedy["spare_buses"] for remedy in run.record["remedies"]),
        )
    yield Case(
        "city",
        partial(city, 60),
        "a plan in 120 s and 2 GB",
        lambda run: run.gap < float("inf") and run.seconds <= 120 and run.memory_mb <= 2000,
    )
    yield Case("city-cost", partial(priced, partial(city, 60)), flags=by_cost)


def charge(problem: Problem, flags: tuple[str, ...], folder: Path) -> Run:
    ebsp.write_instance(problem[0], folder / "instance")
    ebsp.write_schedule(problem[1], folder / "schedule.csv")
    command = [sys.executable, "-m", "ebsp", "charge", "instance", "schedule.csv", "--out", "night", *flags]
    started = time.monotonic()
    with (folder / "log.txt").open("w", encoding="utf-8") as log:
        _, status, usage = os.wait4(subprocess.Popen(command, cwd=folder, stdout=log, stderr=log).pid, 0)
    seconds = time.monotonic() - started
    if os.waitstatus_to_exitcode(status) not in (0, 3):
        raise SystemExit((folder / "log.txt").read_text(encoding="utf-8"))
    record = json.loads((folder / "night" / "charging.json").read_text(encoding="utf-8"))
    memory_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Run(record, seconds, usage.ru_utime + usage.ru_stime, memory_mb)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("feeds", metavar="FOLDER", type=Path, nargs="?")
    parser.add_argument("--out", metavar="DIR", type=Path, help="keeps each case's files")
    parser.add_argument("--only", metavar="NAME", nargs="+")
    arguments = parser.parse_args()
    logging.getLogger("ebsp").setLevel(logging.ERROR)
    missed = False
    print(
        "| Case | Buses | Status | Value | Bound | Gap | Seconds | CPU s | MB | Target |",
        "|---" * 10 + "|",
        sep="\n",
    )
    with tempfile.TemporaryDirectory() as scratch:
        for case in cases(arguments.feeds):
            if arguments.only and case.name not in arguments.only:
                continue
            problem = case.problem()
            run = charge(problem, case.flags, (arguments.out or Path(scratch)) / case.name)
            value, bound = run.record["objective_value"], run.record["objective_bound"]
            figures = (
                [run.record["reason"].rpartition(". ")[2], "", ""]
                if value is None
                else [f"{value:,.1f}", f"{bound:,.1f}", f"{run.gap:.1%}"]
            )
            met = case.is_met is None or case.is_met(run)
            missed |= not met
            effort = f"{run.seconds:.1f}", f"{run.cpu_s:.1f}", f"{run.memory_mb:.0f}"
            target = case.target and f"{case.target}: {'met' if met else 'MISSED'}"
            cells = case.name, str(problem[1].buses), run.record["status"], *figures, *effort, target
            print("|", " | ".join(cells), "|", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
