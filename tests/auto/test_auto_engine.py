import csv
import math
from pathlib import Path

import numpy as np
import pytest
from random_instances import random_instance
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

import ebsp
from ebsp import BusType, Charger, Deadheads, Instance, Trip
from ebsp.auto import engine
from ebsp.auto.columns.branching import (
    closed_rows,
    impose,
    open_questions,
    pricing_rules,
)
from ebsp.auto.columns.generation import Generator
from ebsp.auto.columns.problem import Problem
from ebsp.auto.incumbent import Incumbent
from ebsp.core.options import SECOND_OBJECTIVES
from ebsp.network.builder import build_network
from ebsp.network.duty import Outcome, has_energy
from ebsp.network.matching import fewest_chains, join_chains
from ebsp.network.objectives import build_objective
from ebsp.paper.datasets import load_dataset

CASES = Path(__file__).parents[1] / "cases"
with (CASES / "reference.csv").open(encoding="utf-8") as file:
    CLOSED = [row for row in csv.DictReader(file) if row["lower_bound"] == row["best_buses"]]


def at_one_stop(rows, chargers=(), buses=None):
    trips = [Trip(f"T{n}", "", "A", "A", *row) for n, row in enumerate(rows, 1)]
    return Instance(trips, Deadheads(), chargers, buses or [BusType("bus", 100, 0, 1)], "A")


def crowded_city(trips=900):
    """With one slow plug the first schedule leaves a gap, which at the default size takes long to close."""
    city = ebsp.generate_city(trips)
    return city.replace(chargers=city.chargers[:1]).with_chargers(plugs=1, power_kw=40)


@pytest.mark.parametrize("row", CLOSED, ids=lambda row: "-".join(list(row.values())[:5]))
def test_closed_reference_cases_are_proven(zilina_dir, row):
    sites = (site.split(":") for site in row["chargers"].split())
    instance = load_dataset(row["dataset"], row["scenario"], data=zilina_dir)
    instance = instance.replace(chargers=[Charger(stop, stop, float(kw), int(n)) for stop, kw, n in sites])
    instance = instance.with_buses(reserve_kwh=float(row["reserve_kwh"]))
    result = ebsp.solve(instance, charging=row["charging"], polish=False, time_limit=300)
    assert (result.status, result.buses) == ("optimal", int(row["best_buses"]))


@pytest.mark.parametrize("name", ["auto", "milp"])
def test_a_pause_saves_a_bus(name):
    instance = ebsp.read_instance(CASES / "pause-saves-a-bus")
    results = [ebsp.solve(instance, charging=model, engine=name) for model in ("continuous", "discontinuous")]
    assert [(result.status, result.buses) for result in results] == [("optimal", 4), ("optimal", 3)]


def test_the_search_alone_finds_a_schedule_with_a_pause(monkeypatch):
    monkeypatch.setattr("ebsp.auto.columns.problem.MOST_ARCS", 0)
    result = ebsp.solve(ebsp.example("pause-saves-a-bus"), charging="discontinuous")
    assert result.buses == 3


def test_the_search_alone_tops_up_on_the_way_from_the_depot(monkeypatch):
    """The depot is 60 km out, so the 80 km trip needs a charge before it and another after it."""
    monkeypatch.setattr("ebsp.auto.columns.problem.MOST_ARCS", 0)
    roads = Deadheads.from_pairs({("D", "A"): (60, 60), ("A", "D"): (60, 60)})
    trips = [Trip("early", "", "D", "D", 200, 210, 100), Trip("long", "", "A", "A", 400, 500, 80)]
    instance = Instance(trips, roads, [Charger("C", "A", 60)], [BusType("bus", 100, 0, 1)], "D")
    result = ebsp.solve(instance, time_limit=1)
    assert [row.activity for row in result.schedule.duties()["2"]][:3] == ["deadhead", "charge", "trip"]


@pytest.mark.parametrize("seed", range(3))
def test_the_matching_is_as_large_as_scipys(seed):
    net = build_network(ebsp.generate_city(400, seed=seed))
    ready_s = net.arrival_s[:-1, None] + net.move_s[np.ix_(net.to_stop[:-1], net.from_stop[:-1])]
    connects = ready_s <= net.departure_s[:-1]
    unmatched = (maximum_bipartite_matching(csr_array(connects)) < 0).sum()
    chains = fewest_chains(net)
    assert len(chains) == unmatched
    assert sorted(trip for chain in chains for trip in chain) == list(range(400))
    assert all(connects[chain[:-1], chain[1:]].all() for chain in map(list, chains))
    assert len(join_chains(net, [(trip,) for trip in range(400)], joins=7)) == 393


@pytest.mark.parametrize("objective", ["fleet", *SECOND_OBJECTIVES])
@pytest.mark.parametrize("seed", range(12))
def test_priced_columns_are_true_duties_that_keep_the_decisions(seed, objective):
    net, random = build_network(random_instance(seed)), np.random.default_rng(seed)
    incumbent = Incumbent.start(net, build_objective(net, objective), net.trips)
    problem = Problem(incumbent, pauses=bool(seed % 3), pooled=False)
    generator = Generator(problem, incumbent, random)
    master, decisions = generator.first_master(), []
    for _ in range(5):
        duals = np.where(np.arange(len(master.limits)) < net.trips, 50.0, -1.0) * random.random(
            len(master.limits)
        )
        closed = closed_rows(problem, master, decisions)
        master.add(
            generator.pricer.label(duals, closed, pricing_rules(problem, decisions), exact=True).columns
        )
        found = list(master.columns)
        impose(master, decisions)
        assert master.columns == found
        master.add(generator.pricer.sketch(duals, closed, random).columns)
        for column in master.columns:
            duty = problem.duty(column)
            assert has_energy(net, duty)
            assert problem.column(duty) == column._replace(cost=pytest.approx(column.cost, abs=1e-6))
        master.weights[:] = 1
        if questions := list(open_questions(master)):
            question = questions[random.integers(len(questions))]
            decisions.append(question if random.random() < 0.5 else question.opposite())
        impose(master, decisions)


def test_a_continuous_master_is_not_seeded_with_a_duty_that_pauses():
    net = build_network(ebsp.example("pause-saves-a-bus"))
    incumbent = Incumbent.start(net, build_objective(net, "fleet"), net.trips)
    incumbent.adopt(engine.least_fleet(net, pauses=True, deadline=math.inf, seed=0).duties)
    problems = (Problem(incumbent, pauses, pooled=True) for pauses in (True, False))
    masters = (Generator(problem, incumbent, np.random.default_rng(0)).first_master() for problem in problems)
    assert [len(master.columns) for master in masters] == [3, 2]


def test_a_seed_repeats_exactly_with_both_workers_at_work():
    instance = crowded_city(60)
    first, again, other = (ebsp.solve(instance, seed=seed, time_limit=None) for seed in (1, 1, 2))
    net = build_network(instance)
    assert first.lower_bound > len(fewest_chains(net))  # so column generation had to run
    assert first.schedule == again.schedule != other.schedule


def test_ctrl_c_returns_the_best_checked_schedule():
    lines = []

    def press_ctrl_c(line):
        lines.append(line)
        if "none yet" not in line:
            raise KeyboardInterrupt

    instance = crowded_city()
    result = ebsp.solve(instance, time_limit=None, progress=press_ctrl_c)
    assert (result.status, result.interrupted) == ("feasible", True)
    assert lines[-1].endswith(f"fleet {result.buses}, bound {result.lower_bound}")
    assert ebsp.check(instance, result.schedule) == []


def test_a_time_limit_gives_an_honest_status():
    result = ebsp.solve(crowded_city(), time_limit=1e-9)
    assert (result.status, result.buses) == ("unknown", None)
    assert result.lower_bound > 0
    assert "time limit" in result.reason


def test_the_polish_cuts_deadhead_and_keeps_its_time_apart():
    instance = ebsp.generate_city(160)
    rough, polished = (ebsp.solve(instance, polish=polish) for polish in (False, True))
    assert polished.buses == rough.buses
    assert polished.deadhead_km < rough.deadhead_km
    assert polished.objective_seconds > 0
    assert polished.objective_value is None


def test_a_schedule_that_breaks_a_rule_never_leaves_solve(monkeypatch):
    def lose_a_duty(*arguments, **named):
        return Outcome(least_fleet(*arguments, **named).duties[1:], 1)

    least_fleet = engine.least_fleet
    monkeypatch.setattr(engine, "least_fleet", lose_a_duty)
    with pytest.raises(RuntimeError, match="is not served"):
        ebsp.solve(ebsp.example("town"), polish=False)


SMALL, LARGE = BusType("small", 50, 0, 1), BusType("large", 100, 0, 1, available=0)


@pytest.mark.parametrize(
    ("instance", "reason"),
    [
        (at_one_stop([(0, 60, 10), (70, 90, 101)]), "no bus can serve trip T2 (01:10, 101 km)"),
        (
            at_one_stop([(0, 60, 80)], buses=[SMALL, LARGE]),
            "(0 of type large): none of them has the range for trip T1",
        ),
        (
            at_one_stop([(0, 60, 1)] * 3).with_buses(available=2),
            "(2 of type bus): the timetable needs at least 3",
        ),
        (
            at_one_stop([(0, 9, 60), (10, 19, 60), (20, 29, 60)]).with_buses(available=2),
            "(2 of type bus) for these batteries and plugs",
        ),
    ],
)
def test_an_infeasible_instance_gets_its_reason(instance, reason):
    result = ebsp.solve(instance)
    assert result.status == "infeasible"
    assert reason in result.reason


@pytest.mark.parametrize(
    "option",
    [{"charging": "sometimes"}, {"engine": "gurobi"}, {"objective": "cost"}, {"time_limit": 0}, {"seed": -1}],
)
def test_a_bad_option_is_an_input_error(option):
    with pytest.raises(ebsp.InputError, match=next(iter(option)).replace("_", " ")):
        ebsp.solve(ebsp.example("town"), **option)
