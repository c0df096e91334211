"""The Žilina timetables: the paper's runs, the reference cases, and scarcer plugs."""

import csv
import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import NamedTuple

from measuring import Line, Sources, fleet, gap, until

import ebsp
from ebsp.core.options import CHARGING_MODELS
from ebsp.paper.datasets import load_dataset

REFERENCE = Path(__file__).parents[1] / "tests/cases/reference.csv"
PAPER_CHARGERS = "112:79.8:2 25:79.8:1"
PAPER_SETS = [f"DS{number}" for number in range(1, 7)]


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

    @property
    def is_the_papers(self) -> bool:
        return self.dataset in PAPER_SETS and self[3:] == (PAPER_CHARGERS, 0)

    def __str__(self) -> str:
        sites = "" if self.chargers == PAPER_CHARGERS else f", chargers {self.chargers or 'none'}"
        reserve = f", reserve {self.reserve_kwh:g}" if self.reserve_kwh else ""
        return f"{self.dataset} {self.scenario}, {self.charging}{sites}{reserve}"


NEEDLE = Case("DS3", "winter", "discontinuous", "25:37:1", 30)


def reference() -> dict[Case, tuple[int, int]]:
    with REFERENCE.open(encoding="utf-8") as file:
        rows = list(csv.reader(file))[1:]
    return {Case(*row[:4], float(row[4])): (int(row[5]), int(row[6])) for row in rows}


def closed_reference() -> dict[Case, int]:
    return {case: best for case, (bound, best) in reference().items() if bound == best}


def closed_cases(sources: Sources) -> Iterator[Line]:
    optimum = closed_reference()
    results = {case: case.solve(sources.data, time_limit=60) for case in optimum}
    right = {
        case for case, result in results.items() if result.fleet_proven and result.buses == optimum[case]
    }
    paper = [case for case in results if case.is_the_papers]
    total_s = sum(results[case].seconds for case in paper)
    measured = f"{len(right.intersection(paper))} proven, {total_s:.2f} s in all"
    yield Line(
        f"The paper's {len(paper)} runs", "proven in 5 s in all", measured, right >= {*paper} and total_s < 5
    )
    slowest = max(results, key=lambda case: results[case].seconds)
    measured = f"{len(right)} proven; the slowest in {results[slowest].seconds:.1f} s ({slowest})"
    met = len(right) == len(results) and results[slowest].seconds <= 10
    yield Line(f"All {len(results)} closed reference cases", "proven in 10 s each", measured, met)


def minute_rule(sources: Sources) -> Iterator[Line]:
    optimum, results, seconds, certified = closed_reference(), {}, 0.0, 0
    for case in optimum:
        started = time.monotonic()
        results[case] = case.solve(sources.data, plug_in="minute", time_limit=60)
        if case.is_the_papers:
            certified += ebsp.verify(case.instance(sources.data), results[case]).fleet_proven
            seconds += time.monotonic() - started
    runs, measured = (
        sum(case.is_the_papers for case in optimum),
        f"{certified} certified, {seconds:.1f} s in all",
    )
    met = certified == runs and seconds <= 30
    yield Line(f"The paper's {runs} runs, minute rule", "proven and certified in 30 s in all", measured, met)
    proven = [
        result for case, result in results.items() if result.fleet_proven and result.buses <= optimum[case]
    ]
    measured = f"{len(proven)} proven; the slowest in {max(result.seconds for result in proven):.1f} s"
    unproven = [f"{fleet(result)} in {case}" for case, result in results.items() if not result.fleet_proven]
    target = "no more buses than with events, proven in 60 s each"
    met = len(proven) == len(results)
    yield Line("The closed reference cases, minute rule", target, "; ".join([measured, *unproven]), met)


def certificates(sources: Sources) -> Iterator[Line]:
    seconds, cases = [], closed_reference()
    for case in cases:
        result, started = case.solve(sources.data, time_limit=60), time.monotonic()
        if ebsp.verify(case.instance(sources.data), result).fleet_proven:
            seconds.append(time.monotonic() - started)
    measured = f"{len(seconds)} certified; the slowest in {max(seconds):.1f} s"
    met = len(seconds) == len(cases) and max(seconds) <= 30
    yield Line("`verify` on the closed reference cases", "certified in 30 s each", measured, met)


def scarce_plugs(sources: Sources) -> Iterator[Line]:
    plugs = [("continuous", ""), *product(CHARGING_MODELS, ["112:79.8:1", "25:79.8:1"])]
    battery_kwh = Case("DS1").instance(sources.data).bus_types[0].battery_kwh
    cases = [
        Case(dataset, "winter", *plug, share * battery_kwh)
        for dataset, plug, share in product(PAPER_SETS, plugs, [0, 0.25, 0.5])
    ]
    gaps = []
    for case in cases:
        # Only a case that is not within one bus after 3 s gets the whole 30.
        if gap(result := case.solve(sources.data, time_limit=3)) > 1:
            result = case.solve(sources.data, time_limit=30)
        gaps.append(gap(result))
    measured = f"{gaps.count(0)} proven, {gaps.count(1)} within one bus, {sum(gap > 1 for gap in gaps)} wider"
    case = f"Winter DS1–DS6, one plug or none, reserve 0–50% ({len(cases)} cases)"
    yield Line(case, "proven in 30 s, or within one bus", measured, max(gaps) <= 1)


def open_cases(sources: Sources) -> Iterator[Line]:
    for case, (bound, best) in reference().items():
        if best - bound == 1 and case != NEEDLE:
            result = case.solve(sources.data, time_limit=600)
            measured = f"{fleet(result)} in {result.seconds:.0f} s"
            yield Line(f"{case} ({bound}..{best})", "closed in 10 min", measured, result.fleet_proven)


def whole_city(sources: Sources) -> Iterator[Line]:
    result = (case := Case("DS10")).solve(sources.data, time_limit=600)
    measured = f"{fleet(result)} in {result.seconds:.0f} s"
    if result.fleet_proven:
        measured += f"; {ebsp.verify(case.instance(sources.data), result).lower_bound} certified"
    yield Line(str(case), "closed in 10 min", measured, result.fleet_proven)


def needle(sources: Sources) -> Iterator[Line]:
    results = [NEEDLE.solve(sources.data, time_limit=60, seed=seed) for seed in range(5)]
    closed = sum(result.fleet_proven for result in results)
    measured = "; ".join([f"closed on {closed}", *{fleet(r) for r in results if not r.fleet_proven}])
    yield Line(str(NEEDLE), "closed in 60 s on each of five seeds", measured, closed == len(results))


def deadhead(sources: Sources) -> Iterator[Line]:
    cases = [Case(*fields) for fields in product(PAPER_SETS, ["winter"], CHARGING_MODELS)]
    close = until("deadhead", lambda km, bound: km <= 1.01 * bound)
    results = [
        case.solve(sources.data, objective="deadhead", time_limit=120, progress=close) for case in cases
    ]
    gaps = {case: r.objective_value / r.objective_bound - 1 for case, r in zip(cases, results, strict=True)}
    wider = [f"{gap:.1%} in {case}" for case, gap in gaps.items() if gap > 0.01]
    measured = "; ".join([f"{len(cases) - len(wider)} within 1%", *wider])
    yield Line(
        f"Deadhead in winter DS1–DS6 ({len(cases)} cases)", "within 1% in 2 min each", measured, not wider
    )


PARTS = closed_cases, certificates, minute_rule, scarce_plugs, open_cases, whole_city, needle, deadhead
