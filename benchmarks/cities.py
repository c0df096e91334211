"""Whole cities: two real feeds with chargers and buses of our choosing, and a generated one."""

import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from gtfs_feeds import SETUPS, Setup, run_ebsp
from measuring import Line, Sources, fleet, gap, peak_bytes, until

import ebsp
from ebsp.core.options import PLUG_IN_RULES
from ebsp.jobs.pool import run_jobs

KAUNAS_CHARGERS = "2644:300:4", *(f"{stop}:300:2" for stop in (15507, 2792, 2668, 4378))
HARD_KAUNAS = Setup("2018-06-01", "2644", KAUNAS_CHARGERS, 250, 50, 1.8, 25)
NEAR = 1.03


def imported(feed: Path, setup: Setup, folder: str, *flags: str) -> ebsp.Instance:
    run_ebsp("import-gtfs", feed, "--out", folder, *setup.flags(), *flags)
    return ebsp.read_instance(folder)


def cairns(sources: Sources) -> Iterator[Line]:
    if sources.feeds:
        with TemporaryDirectory() as folder:
            rules = "--setup-min=2", "--min-stay-min=8", "--aux-kw=5"
            instance = imported(sources.feeds / "cairns.zip", SETUPS["cairns"], folder, *rules)
        instance = instance.with_buses(curve=[(0, 300), (80, 150), (90, 60)])
        result = ebsp.solve(instance, time_limit=120, polish=False)
        measured = f"{fleet(result)} in {result.seconds:.0f} s"
        case = "Cairns with set-up, a least stay, heating and a curve"
        yield Line(case, "within 2 buses in 2 min", measured, gap(result) <= 2)


def ample_battery(sources: Sources) -> Iterator[Line]:
    if sources.feeds:
        with TemporaryDirectory() as folder, TemporaryDirectory() as plan:
            imported(sources.feeds / "kaunas.zip", HARD_KAUNAS._replace(battery_kwh=1000), folder)
            started = time.monotonic()
            run_ebsp("solve", folder, "--out", plan)
            seconds, result = time.monotonic() - started, ebsp.read_result(plan)
        measured = f"{fleet(result)} in {seconds:.1f} s"
        yield Line("Kaunas with 1,000 kWh", "all of `ebsp solve` in 5 s", measured, seconds <= 5)


def _solve(job: tuple[ebsp.Instance, str]) -> tuple[ebsp.Result, float]:
    instance, plug_in = job
    near = until("fleet", lambda buses, bound: buses <= NEAR * bound)
    return ebsp.solve(instance, plug_in=plug_in, time_limit=300, polish=False, progress=near), peak_bytes()


def _short_of_plugs(name: str, instance: ebsp.Instance) -> Iterator[Line]:
    for plug_in in PLUG_IN_RULES:
        case, first = f"{name}, {plug_in} rule", ebsp.solve(instance, plug_in=plug_in, time_limit=3)
        yield Line(case, "a schedule in 3 s", fleet(first), first.schedule is not None)
        # A process of its own, so that the peak of memory is this solve's.
        [(_, (result, most_bytes))] = run_jobs(_solve, [(instance, plug_in)])
        started = time.monotonic()
        verdict = ebsp.verify(instance, result)
        share = gap(result) / result.lower_bound
        measured = (
            f"{fleet(result)} ({share:.1%}) in {result.seconds:.0f} s and {most_bytes / 1e9:.1f} GB; "
            f"{verdict.lower_bound} certified in {time.monotonic() - started:.0f} s"
        )
        met = verdict.ok and result.buses <= NEAR * verdict.lower_bound and most_bytes <= 2e9
        yield Line(case, "within 3% in 5 min and 2 GB", measured, met)


def hard_kaunas(sources: Sources) -> Iterator[Line]:
    if sources.feeds:
        with TemporaryDirectory() as folder:
            instance = imported(sources.feeds / "kaunas.zip", HARD_KAUNAS, folder)
        yield from _short_of_plugs("Hard Kaunas", instance)


def generated_city(_: Sources) -> Iterator[Line]:
    yield from _short_of_plugs("The generated city", ebsp.generate_city(10_000).with_chargers(plugs=3))


PARTS = cairns, ample_battery, hard_kaunas, generated_city
