"""The studies' reasoning: against brute force, and against a solver that stalls where we tell it to."""

import math
from dataclasses import replace

import matplotlib.pyplot as plt
import pytest
from brute_force import brute_force

import ebsp
from ebsp.batch.point import Point
from ebsp.core.options import CHARGING_MODELS
from ebsp.jobs.store import Job
from ebsp.studies import pauses, plots, thresholds, variants
from ebsp.studies.bounds import Bounds, Pair
from ebsp.studies.budget import Budget
from ebsp.studies.grids import read_cells
from ebsp.studies.settling import settle

FIVE_TRIPS = ebsp.example("pause-saves-a-bus")
CELL = Point(dataset="S1", scenario="winter")
NONE = Bounds(math.inf, math.inf)


def answer(job, status, buses, bound, seconds=0.0):
    facts = {"status": status, "buses": buses, "lower_bound": bound, "seconds": seconds}
    asked = {name: getattr(job, name) for name in ("charging", "engine", "objective", "time_limit", "seed")}
    return ebsp.Result(**facts, deadhead_km=None, charged_kwh=None, **asked)


def solve_here(jobs):
    return [ebsp.solve(job.instance, **job.options, polish=False) for job in jobs]


def pair(continuous, discontinuous):
    return Pair().knowing("continuous", continuous).knowing("discontinuous", discontinuous)


@pytest.mark.parametrize(
    ("continuous", "discontinuous", "expected"),
    [
        (Bounds(5, 5), Bounds(4, 4), pauses.HELPS),
        (Bounds(5, 7), Bounds(3, 4), pauses.HELPS),  # neither is closed, but they cannot meet
        (NONE, Bounds(4, 4), pauses.HELPS),
        (Bounds(4, 4), Bounds(4, 4), pauses.NIL),
        (Bounds(3, 4), Bounds(4, 6), pauses.NIL),  # each solve closes the other
        (Bounds(0, 0), Bounds(), pauses.NIL),
        (Bounds(), NONE, pauses.NIL),
        (Bounds(10.0004, 10.0004), Bounds(10, 10), pauses.NIL),  # rounding is no saving
        (Bounds(4, 5), Bounds(4, 4), pauses.OPEN),  # a better schedule alone proves nothing
        (Bounds(7, 7), Bounds(6, 7), pauses.OPEN),  # and nor does an equal one
        (NONE, Bounds(4), pauses.OPEN),
        (Bounds(), Bounds(), pauses.OPEN),
    ],
)
def test_a_verdict_on_pauses_needs_a_proof(continuous, discontinuous, expected):
    assert pauses.verdict(pair(continuous, discontinuous)) == expected


def test_results_that_contradict_each_other_stop_the_study():
    with pytest.raises(RuntimeError, match="lies above"):
        pair(Bounds(4, 4), Bounds(5, 5))


@pytest.mark.parametrize(
    ("varied", "expected"),
    [
        (pair(Bounds(9, 10), Bounds(8, 8)), variants.MORE),
        (pair(Bounds(8, 8), Bounds(7, 7)), variants.FEWER),
        (pair(Bounds(8, 8), Bounds(8, 8)), variants.SAME),
        (pair(Bounds(8, 9), Bounds(8, 8)), variants.OPEN),
    ],
)
def test_a_verdict_on_an_assumption_needs_a_proof(varied, expected):
    assert variants.verdict(varied, assumed=pair(Bounds(8, 8), Bounds(8, 8))) == expected


def test_second_objectives_are_compared_only_at_equal_fleets_and_match_brute_force():
    instances = {1: FIVE_TRIPS, 2: FIVE_TRIPS.with_chargers(plugs=2)}
    cells = {
        replace(CELL, plugs=plugs, objective=objective): instance
        for plugs, instance in instances.items()
        for objective in pauses.MEASURES
    }
    comparisons = pauses.compare(cells, Budget(solve_here, 1000))
    one_plug, two_plugs = (comparisons[comparisons["plugs"] == plugs] for plugs in instances)
    assert one_plug["verdict"].tolist() == [pauses.HELPS] + [pauses.NOT_COMPARED] * 4
    for objective, found in zip(two_plugs["objective"][1:], two_plugs["pair"][1:], strict=True):
        for charging in CHARGING_MODELS:
            expected = brute_force(instances[2], charging, objective).value
            bounds = getattr(found, charging)
            assert (bounds.low, bounds.high) == pytest.approx((expected, expected), abs=1e-3)
    assert "proven in 1 of 2 winter settings" in pauses.finding(comparisons).statement
    assert "No pause" in pauses.finding(two_plugs).statement


def test_an_objective_at_a_larger_fleet_is_no_evidence():
    result = ebsp.solve(FIVE_TRIPS, objective="energy")
    assert Bounds.of_objective(result, fleet=4).closed
    assert Bounds.of_objective(result, fleet=3) == Bounds()


@pytest.mark.parametrize("hard_cells", [100, 3])
def test_points_that_never_close_keep_the_budget_and_get_what_the_rest_leave(hard_cells):
    limits = []

    def solve(jobs):
        limits.extend(job.time_limit for job in jobs if job.seed < hard_cells)
        return [
            answer(job, "feasible", 5, 4, job.time_limit)
            if job.seed < hard_cells
            else answer(job, "optimal", 4, 4)
            for job in jobs
        ]

    pairs = settle(
        {seed: Job(FIVE_TRIPS, seed=seed, time_limit=None) for seed in range(100)},
        Budget(solve, 500),
        300,
    )
    assert 250 <= sum(limits) / 2 <= 300
    assert sum(pauses.verdict(found) == pauses.OPEN for found in pairs.values()) == hard_cells


@pytest.mark.parametrize(("status", "buses"), [("unknown", None), ("feasible", 9)])
def test_a_machine_too_slow_to_prove_anything_claims_nothing(status, buses):
    def stall(jobs):
        return [
            answer(job, "unknown", None, 1, job.time_limit)
            if job.instance.bus_types[0].available
            else answer(job, status, buses, 1, job.time_limit)
            for job in jobs
        ]

    paused = pauses.compare(read_cells("pauses-small"), Budget(stall, 5))
    assert set(paused["verdict"]) == {pauses.OPEN, pauses.NOT_COMPARED}
    assert pauses.proven_savings(paused).empty and not pauses.tally(paused)["Proven nil"].any()
    assert pauses.bounds_table(paused)["continuous_low"].max() == 1
    assert "No pause" in pauses.finding(paused).statement
    varied = variants.compare(read_cells("assumptions-small"), Budget(stall, 5), 5)
    assert set(varied["verdict"]) == {variants.OPEN} and "the same in none of" in variants.summary(varied)
    searches = thresholds.find(read_cells("thresholds"), Budget(stall, 9), dict.fromkeys(thresholds.AXES, 9))
    assert ("up to at least 0 kWh" if buses else "no threshold") in thresholds.finding(searches, "").statement
    figures = [plots.plot_pauses(paused, list(pauses.MEASURES)), plots.plot_variants(varied)]
    for figure in figures + ([plots.plot_thresholds(searches)] if searches else []):
        assert "open" in [text.get_text() for text in figure.legends[0].texts]
        plt.close(figure)


def test_thresholds_are_where_brute_force_puts_them():
    searches = thresholds.find(
        {CELL: FIVE_TRIPS}, Budget(solve_here, 1000), dict.fromkeys(thresholds.AXES, 0.5)
    )
    assert {(search.charging, search.buses) for search in searches} == {
        ("continuous", 4),
        ("discontinuous", 3),
    }
    assert any(search.fails_at for search in searches)
    for search in searches:
        assert search.width == 1
        assert brute_force(search.job(search.last_holding).instance, search.charging, "fleet")
        if search.fails_at:
            assert abs(search.fails_at - search.holds_at) == 0.5
            assert not brute_force(search.job(search.first_failing).instance, search.charging, "fleet")


def test_bisection_closes_in_on_a_hard_band_from_both_sides_and_calls_it_open():
    spent = []

    def one(job):
        reserve_kwh = job.instance.bus_types[0].reserve_kwh
        holds_up_to, fails_from = (12, 13) if job.charging == "continuous" else (15, 22)
        if reserve_kwh <= holds_up_to:
            return answer(job, "optimal", 3, 3)
        if reserve_kwh >= fails_from:
            return answer(job, "infeasible", None, None)
        spent.append(job.time_limit)
        return answer(job, "unknown", None, 3, job.time_limit)

    instance = FIVE_TRIPS.with_buses(battery_kwh=40, reserve_kwh=0)
    searches = thresholds.find(
        {CELL: instance}, Budget(lambda jobs: list(map(one, jobs)), 100), dict.fromkeys(thresholds.AXES, 1)
    )
    assert [(s.holds_at, s.fails_at) for s in searches] == [(12, 13), (15, 22), (1, None), (1, None)]
    assert sum(spent) / 2 <= 100
    finding = thresholds.finding(searches, "")
    assert "keeps its 3 buses up to 12 kWh" in finding.statement
    assert "necessary for S1 at 13 kWh" in finding.detail
    assert thresholds.table(searches)["Between them"].tolist()[:2] == ["no step left", "6 steps open"]


def test_a_larger_budget_repeats_the_rounds_of_a_smaller_and_goes_on_from_the_best_schedule():
    schedule = ebsp.solve(FIVE_TRIPS, polish=False).schedule

    def rounds(seconds, bound):
        asked = []

        def stall(jobs):
            asked.extend((job.time_limit, job.start) for job in jobs if job.charging == "discontinuous")
            found = {"continuous": (1000, schedule), "discontinuous": (1001, None)}
            return [
                replace(
                    answer(job, "feasible", found[job.charging][0], bound, job.time_limit),
                    schedule=found[job.charging][1],
                )
                for job in jobs
            ]

        settle({"cell": Job(FIVE_TRIPS, time_limit=None)}, Budget(stall, seconds), seconds)
        return asked

    assert rounds(21, bound=900) == [(1, None), (4, schedule), (16, schedule)]
    assert rounds(85, bound=900) == [*rounds(21, bound=900), (64, schedule)]
    assert rounds(85, bound=995) == rounds(5, bound=900)  # within 1%


def test_easy_cells_behind_hard_ones_get_their_turn_before_those_get_a_second():
    def solve(jobs):
        return [
            answer(job, "feasible", 5, 4, job.time_limit) if job.seed < 3 else answer(job, "optimal", 4, 4)
            for job in jobs
        ]

    pairs = settle({seed: Job(FIVE_TRIPS, seed=seed) for seed in range(100)}, Budget(solve, 5), 5)
    assert sum(found.discontinuous.closed for found in pairs.values()) == 97


def test_points_that_make_no_sense_under_other_assumptions_are_left_out_with_a_notice(tmp_path, caplog):
    (changes := tmp_path / "changes.yaml").write_text(
        "centre_charger_plugs: 0\nscenarios: {winter: {battery_kwh: 25}}"
    )
    cells = read_cells("pauses-small", "stand-in", changes)
    assert {cell.reserve_kwh for cell in cells} == {0} and "6 of the study's 12 points" in caplog.text
    assert {(i.bus_types[0].battery_kwh, i.chargers[0].plugs) for i in cells.values()} == {(25, 1)}
