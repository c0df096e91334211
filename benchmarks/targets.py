"""Measure the solver against its targets on the Žilina data, and print the tables of docs/benchmark.md."""

import argparse
import csv
import math
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from itertools import product
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import psutil

import ebsp
from ebsp.core.options import CHARGING_MODELS
from ebsp.jobs.pool import run_jobs
from ebsp.milp import engine as milp
from ebsp.network.builder import build_network
from ebsp.paper.datasets import load_dataset

REFERENCE = Path(__file__).parents[1] / "tests/cases/reference.csv"
PAPER_CHARGERS = "112:79.8:2 25:79.8:1"
PAPER_SETS = [f"DS{number}" for number in range(1, 7)]
MILP_LIMIT_S = 120


class Case(NamedTuple):
    dataset: str
    scenario: str = "winter"
    charging: str = "continuous"
    chargers: str = PAPER_CHARGERS
    reserve_kwh: float = 0.0

    def instance(self, data: Path | None) -> ebsp.Instance:
        sites = (site.split(":") for site in self.chargers.split())
        chargers = [ebsp.Charger(stop, stop, float(kw), int(plugs)) for stop, kw, plugs in sites]
        instance = load_dataset(self.dataset, self.scenario, data=data)
        return instance.replace(chargers=chargers).with_buses(reserve_kwh=self.reserve_kwh)

    def solve(self, data: Path | None, **options: object) -> ebsp.Result:
        return ebsp.solve(self.instance(data), charging=self.charging, polish=False, **options)

    def __str__(self) -> str:
        sites = "" if self.chargers == PAPER_CHARGERS else f", chargers {self.chargers or 'none'}"
        reserve = f", reserve {self.reserve_kwh:g}" if self.reserve_kwh else ""
        return f"{self.dataset} {self.scenario}, {self.charging}{sites}{reserve}"


class Line(NamedTuple):
    case: str
    target: str
    measured: str
    met: bool


def reference() -> dict[Case, tuple[int, int]]:
    with REFERENCE.open(encoding="utf-8") as file:
        rows = list(csv.reader(file))[1:]
    return {Case(*row[:4], float(row[4])): (int(row[5]), int(row[6])) for row in rows}


def show(header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    header = list(header)
    print("\n|", " | ".join(header), "|\n" + "|---" * len(header) + "|")
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)


def until(objective: str, is_enough: Callable[[float, float], bool]) -> Callable[[str], None]:
    """A progress function that presses Ctrl-C once the value and the bound are good enough."""

    def watch(line: str) -> None:
        if (news := re.search(rf"{objective} ([\d.]+), bound (\S+)", line)) and is_enough(
            *map(float, news.groups())
        ):
            raise KeyboardInterrupt

    return watch


def timed(job: tuple[Case, Path | None, str]) -> tuple[str, float, bool]:
    case, data, solver = job
    if solver == "auto":
        result = case.solve(data, time_limit=MILP_LIMIT_S)
        buses, bound, seconds = result.buses, result.lower_bound, result.seconds
    else:
        instance, started = case.instance(data), time.monotonic()
        pauses = case.charging == "discontinuous"
        outcome = milp.least_fleet(build_network(instance), pauses, started + MILP_LIMIT_S, 0, solver)
        buses, bound, seconds = (
            outcome.duties and len(outcome.duties),
            outcome.bound,
            time.monotonic() - started,
        )
    fleet = buses if buses == bound else f"{bound}..{buses or '?'}"
    return f"{fleet} in {seconds:.3g} s", seconds, buses == bound


def against_the_milp(data: Path | None) -> Iterator[Line]:
    cases = [Case(dataset, charging=charging) for dataset in PAPER_SETS[:4] for charging in CHARGING_MODELS]
    solvers = ("auto", "SCIP", "HIGHS")
    runs = dict(run_jobs(timed, list(product(cases[::-1], [data], solvers))))
    header = ["Case", "`auto`", "MILP on SCIP", "MILP on HiGHS"]
    show(header, ([case, *(runs[case, data, solver][0] for solver in solvers)] for case in cases))
    for solver, name in ("SCIP", "SCIP"), ("HIGHS", "HiGHS"):
        ratio = geometric_mean(runs[case, data, solver][1] / runs[case, data, "auto"][1] for case in cases)
        at_least = "" if all(runs[case, data, solver][2] for case in cases) else "over "
        target = "1,000 times faster"
        yield Line(
            f"Winter DS1–DS4, against the MILP on {name}",
            target,
            f"{at_least}{ratio:,.0f} times",
            ratio >= 1000,
        )


def closed_cases(data: Path | None) -> Iterator[Line]:
    optimum = {case: best for case, (bound, best) in reference().items() if bound == best}
    results = {case: case.solve(data, time_limit=60) for case in optimum}
    right = {
        case for case, result in results.items() if result.fleet_proven and result.buses == optimum[case]
    }
    paper = [case for case in results if case.dataset in PAPER_SETS and case[3:] == (PAPER_CHARGERS, 0)]
    total_s = sum(results[case].seconds for case in paper)
    measured = f"{len(right.intersection(paper))} proven, {total_s:.2f} s in all"
    yield Line(
        f"The paper's {len(paper)} runs", "proven in 5 s in all", measured, right >= {*paper} and total_s < 5
    )
    slowest = max(results, key=lambda case: results[case].seconds)
    measured = f"{len(right)} proven; the slowest in {results[slowest].seconds:.1f} s ({slowest})"
    met = len(right) == len(results) and results[slowest].seconds <= 10
    yield Line(f"All {len(results)} closed reference cases", "proven in 10 s each", measured, met)


def scarce_plugs(data: Path | None) -> Iterator[Line]:
    plugs = [("continuous", ""), *product(CHARGING_MODELS, ["112:79.8:1", "25:79.8:1"])]
    battery_kwh = Case("DS1").instance(data).bus_types[0].battery_kwh
    cases = [
        Case(dataset, "winter", *plug, share * battery_kwh)
        for dataset, plug, share in product(PAPER_SETS, plugs, [0, 0.25, 0.5])
    ]
    gaps = []
    for case in cases:
        # Only a case that is not within one bus after 3 s gets the whole 30.
        if _gap(result := case.solve(data, time_limit=3)) > 1:
            result = case.solve(data, time_limit=30)
        gaps.append(_gap(result))
    measured = f"{gaps.count(0)} proven, {gaps.count(1)} within one bus, {sum(gap > 1 for gap in gaps)} wider"
    case = f"Winter DS1–DS6, one plug or none, reserve 0–50% ({len(cases)} cases)"
    yield Line(case, "proven in 30 s, or within one bus", measured, max(gaps) <= 1)


def _gap(result: ebsp.Result) -> float:
    if result.status == "infeasible":
        return 0
    return math.inf if result.buses is None else result.buses - result.lower_bound


def open_cases(data: Path | None) -> Iterator[Line]:
    for case, (bound, best) in reference().items():
        if best - bound == 1:
            result = case.solve(data, time_limit=600)
            measured = f"{_fleet(result)} in {result.seconds:.0f} s"
            yield Line(f"{case} ({bound}..{best})", "closed in 10 min", measured, result.fleet_proven)


def bottleneck(data: Path | None) -> Iterator[Line]:
    case = Case("DS10")
    result = case.solve(data, time_limit=120, progress=until("fleet", lambda buses, _: buses <= 64))
    measured = f"{result.buses} after {result.seconds:.0f} s"
    yield Line(str(case), "64 buses or fewer in 2 min", measured, (result.buses or 65) <= 64)
    result = case.solve(
        data, time_limit=600, progress=until("fleet", lambda buses, bound: buses - bound <= 2)
    )
    met = _gap(result) <= 2
    yield Line(
        str(case), "a gap of 2 or less in 10 min", f"{_fleet(result)} after {result.seconds:.0f} s", met
    )


def deadhead(data: Path | None) -> Iterator[Line]:
    cases = [Case(*fields) for fields in product(PAPER_SETS, ["winter"], CHARGING_MODELS)]
    close = until("deadhead", lambda km, bound: km <= 1.01 * bound)
    results = [case.solve(data, objective="deadhead", time_limit=120, progress=close) for case in cases]
    gaps = {case: r.objective_value / r.objective_bound - 1 for case, r in zip(cases, results, strict=True)}
    wider = [f"{gap:.1%} in {case}" for case, gap in gaps.items() if gap > 0.01]
    measured = "; ".join([f"{len(cases) - len(wider)} within 1%", *wider])
    yield Line(
        f"Deadhead in winter DS1–DS6 ({len(cases)} cases)", "within 1% in 2 min each", measured, not wider
    )


def solve_city(plugs: int | None) -> tuple[ebsp.Result, int, float, float]:
    instance = ebsp.generate_city(10_000)
    instance = instance.with_chargers(plugs=plugs) if plugs else instance
    started = time.monotonic()
    result = ebsp.solve(instance, time_limit=60)
    return (
        result,
        sum(charger.plugs for charger in instance.chargers),
        time.monotonic() - started,
        _peak_bytes(),
    )


def _peak_bytes() -> float:
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def city(_: Path | None) -> Iterator[Line]:
    for plugs_a_site in None, 3:
        # A process of its own, so that the peak of memory is this solve's.
        [(_, (result, plugs, seconds, peak_bytes))] = run_jobs(solve_city, [plugs_a_site])
        measured = f"{_fleet(result)} in {seconds:.0f} s and {peak_bytes / 1e9:.1f} GB"
        met = result.schedule is not None and seconds <= 300 and peak_bytes < 4e9
        yield Line(
            f"A generated city, 10,000 trips, {plugs} plugs", "a schedule in 5 min and 4 GB", measured, met
        )


def _fleet(result: ebsp.Result) -> str:
    return (
        f"{result.buses}, proven," if result.fleet_proven else f"{result.lower_bound}..{result.buses or '?'}"
    )


PARTS = {
    part.__name__: part
    for part in (against_the_milp, closed_cases, scarce_plugs, open_cases, bottleneck, deadhead, city)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--data", type=Path, help="the Žilina files (default: EBSP_DATA, or the fetched copy)"
    )
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    arguments = parser.parse_args()
    lines = []
    try:
        ebsp.solve(ebsp.example("town"))  # Compile before the workers start.
        for name in arguments.only:
            for line in PARTS[name](arguments.data):
                print(f"{line.case}: {line.measured}", file=sys.stderr, flush=True)
                lines.append([*line[:-1], "yes" if line.met else "**no**"])
    except ebsp.InputError as error:
        sys.exit(f"error: {error}")
    show(["Case", "Target", "Measured", "Met"], lines)


if __name__ == "__main__":
    main()
