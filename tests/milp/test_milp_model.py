"""Each family of equations, by what goes wrong without it, and the errata, by what the print cuts off."""

import math

import cvxpy as cp
import pytest
from latex2mathml.converter import convert

import ebsp
from ebsp import BusType, Charger, Deadheads, InputError, Instance, Model, Trip
from ebsp.course.cases import case
from ebsp.milp.catalogue import AS_PRINTED, DOMAINS, FAMILIES, REPLACED_BY

PAUSE = ebsp.example("pause-saves-a-bus")


def model_with(number, name):
    return Model(case(name), "discontinuous" if number in REPLACED_BY.values() else "continuous")


@pytest.mark.parametrize(
    ("number", "name", "buses", "claimed", "rule"),
    [
        (2, "six-trips", 3, 0, "coverage"),
        (4, "six-trips", 3, 1, "connection"),
        *((number, "two-trips", 2, 1, "reserve") for number in (6, 7, 9)),
        *((number, "rivals", 3, 2, "plug-conflict") for number in (3, 26)),
        (19, "rivals", 3, 2, "reserve"),
        *((number, "short-stop", 3, 2, "reserve") for number in (11, 17, 18, 30)),
        (15, "long-stop", 2, 1, "reserve"),
        (8, "far-depot", None, 2, "reserve"),
        ("availability", "two-types", 3, 2, "availability"),
    ],
)
def test_without_a_family_the_model_cheats(number, name, buses, claimed, rule):
    model = model_with(number, name)
    wrong, right = model.without(number).solve(), model.solve()
    assert (right.buses, right.violations) == (buses, ())
    assert (wrong.buses, wrong.valid) == (claimed, False)
    assert rule in {violation.rule for violation in wrong.violations}


@pytest.mark.parametrize("number", [5, 27])
def test_without_flow_at_events_buses_come_from_nowhere(number):
    wrong = model_with(number, "rivals").without(number).solve()
    assert wrong.buses == 2 < wrong.unchecked_schedule.buses


@pytest.mark.parametrize("number", [10, 12, 13, 14, 28])
def test_without_a_lower_bound_energy_vanishes(number):
    model = model_with(number, "short-hops")
    model = model.subject_to(model.energy_before("T3") <= 20)
    assert model.solve().status == "infeasible"
    assert model.without(number).solve().believed_kwh["T3"] <= 20


@pytest.mark.parametrize("number", [16, 29])
def test_the_capacity_between_events_matters_only_once_a_battery_may_drain(number):
    def can_overfill(model):
        stays = model.uses(tail="C/1 07:30", head="C/1 07:40")
        second_event = model._variables.eps[1]
        return model.subject_to(stays == 1, second_event >= 55).solve().status == "optimal"

    instance = case("short-hops").with_chargers(power_kw=120)
    model = Model(instance, "discontinuous" if number == 29 else "continuous")
    assert not can_overfill(model.without(number))
    assert not can_overfill(model.without(13))
    assert can_overfill(model.without(number, 13))


def test_26_as_printed_forbids_every_second_event():
    printed = Model(PAUSE, "discontinuous").as_printed(26)
    assert printed.solve().buses == 4
    assert printed.subject_to(printed.uses(variable="u") >= 1).solve().status == "infeasible"


def test_7_as_printed_asks_a_small_bus_to_manage_a_trip_that_it_does_not_serve():
    types = [BusType("small", 20, 0, 1), BusType("large", 80, 0, 1)]
    model = Model(case("rivals").replace(bus_types=types))
    assert model.solve().buses == 2
    assert model.as_printed(7).solve().status == "infeasible"


def test_19_as_printed_cuts_off_a_valid_schedule():
    # T1's bus must take the one-minute event at A, with nothing left. T3's bus comes full from a depot
    # that is 20 km from A, so the idle row for that event and T3 reads 50 + 20 - 0 - M <= 1.
    moves = {("D", "A"): (5, 0), ("A", "D"): (5, 20), ("A", "B"): (1, 0), ("B", "A"): (0, 0)}
    moves |= {("D", "B"): (5, 0), ("B", "D"): (5, 0)}
    trips = [
        Trip("T1", "1", "A", "A", 420, 480, 50),
        Trip("T2", "1", "B", "B", 420, 481, 1),
        Trip("T3", "1", "D", "D", 490, 600, 50),
        Trip("T4", "1", "B", "B", 482, 600, 1),
    ]
    instance = Instance(
        trips, Deadheads.from_pairs(moves), [Charger("C", "A", 60)], [BusType("b", 50, 0, 1)], "D"
    )
    model = Model(instance)
    model = model.subject_to(model.uses(tail="T1", head="C/1 08:00") == 1)
    assert model.solve().valid
    assert model.as_printed(19).solve().status == "infeasible"


def test_the_lp_bound_is_blind_to_batteries():
    model = Model(case("shuttle"))
    assert (model.lp_bound(), model.solve().buses) == (2, 3)
    assert model.subject_to(model.buses <= 1).lp_bound() == math.inf


def test_own_constraints_may_have_own_variables_and_leave_the_original_alone():
    model, spare = Model(case("six-trips")), cp.Variable(integer=True)
    changed = model.subject_to(model.buses == 2 * spare, model.uses(tail="T1", head="T6") == 1)
    duties = changed.solve().unchecked_schedule.duties().values()
    assert len(duties) == 4
    assert ["T1", "T6"] in [[row.ref for row in duty if row.ref] for duty in duties]
    assert model.solve().buses == 3


def test_a_start_must_fit_the_rules_and_the_changed_model():
    model, spare = Model(PAUSE, "discontinuous"), cp.Variable(boolean=True)
    paused, unbroken = model.solve().unchecked_schedule, Model(PAUSE).solve().unchecked_schedule
    assert model.subject_to(model.buses <= 3 + spare).solve(start=unbroken).buses == 3
    with pytest.raises(InputError, match="a constraint that you added"):
        model.subject_to(model.buses <= 3).solve(start=unbroken)
    with pytest.raises(InputError, match="the start breaks the rule"):
        Model(PAUSE).solve(start=paused)


def test_what_cvxpy_can_make_linear_is_taken():
    model = Model(case("six-trips"))
    assert model.subject_to(cp.abs(model.buses - 5) <= 1).solve().buses == 4


def test_energies_are_whole_battery_levels_not_counted_from_the_reserve():
    assert Model(case("two-trips").with_buses(battery_kwh=55)).solve().believed_kwh == {"T1": 55, "T2": 30}


def test_a_second_objective_at_a_given_fleet():
    model = Model(PAUSE, "discontinuous")
    assert model.solve("energy").value == 0
    assert model.subject_to(model.buses <= 3).solve("energy").value == pytest.approx(30)


def test_a_model_with_no_constraints_left_still_answers():
    model = Model(PAUSE)
    assert model.without(*model.families).solve().buses == 0


def test_a_wrong_answer_shows_as_unchecked_with_its_violations():
    attempt = Model(case("two-trips")).without(9).solve()
    assert "Unchecked" in attempt._repr_html_()
    assert "Broken: reserve" in str(attempt)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda m: m.without(26), "continuous model has no constraint 26"),
        (lambda m: m.without(20), "declares a variable"),
        (lambda m: m.as_printed(9), r"only \(7\), \(19\) and \(26\)"),
        (lambda m: m.subject_to(True), "expected a linear constraint"),
        (lambda m: m.subject_to([m.buses <= 3]), r"subject_to\(\*constraints\)"),
        (lambda m: m.subject_to(cp.square(m.buses) <= 9), "not linear: it has a power"),
        (lambda m: m.subject_to(cp.sqrt(m.buses) <= 9), "not linear: it has a power"),
        (lambda m: m.subject_to(cp.exp(m.buses) <= 9), "not linear: it has exp"),
        (lambda m: m.subject_to(cp.abs(m.buses - 3) >= 1), "not linear: it has abs"),
        (lambda m: m.subject_to(m.buses * m.uses(head="T1") <= 9), "product of two variables.*big-M"),
        (lambda m: m.subject_to(3 / m.buses <= 9), "division by a variable"),
        (lambda m: m.subject_to(cp.SOC(m.buses, cp.Variable(2))), "not linear"),
        (lambda m: m.subject_to(m.buses <= math.inf), "infinite number.*leave the constraint out"),
        (lambda m: m.subject_to(m.buses <= 3 + math.inf * m.uses(head="T1")), "infinite number"),
        (lambda m: m.subject_to(m.buses / 0 <= 3), "divides by zero"),
        (lambda m: m.subject_to(m.buses <= 1e30 * m.uses(head="T1")), r"1e\+30, which SCIP"),
        (lambda m: m.subject_to(m.buses <= math.nan), "NaN"),
        (lambda m: m.subject_to(m.buses <= cp.Parameter(name="cap")), "cap has no value"),
        (lambda m: m.solve(cp.square(m.buses)), "objective must be one of.*by its name"),
        (lambda m: m.uses(head="T9"), "no arc has"),
        (lambda m: m.uses(to="T1"), "must be one of variable, tail, head"),
        (lambda m: m.uses(m.arcs["km"] > 0), "takes rows of model.arcs"),
        (lambda m: m.energy_before("T9"), "no trip 'T9'"),
        (lambda m: m.energy_before("T1"), "bus_type must be one of standard, large"),
        (lambda m: m.solve("cost"), "objective must be one of"),
    ],
)
def test_a_mistake_is_explained(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake(Model(case("two-types")))


def test_the_catalogue_has_every_equation_once():
    assert sorted(number for number in [*FAMILIES, *DOMAINS] if number != "availability") == list(
        range(1, 32)
    )


def test_the_models_differ_only_where_the_papers_do():
    continuous, discontinuous = (set(Model(PAUSE, c).families) for c in ("continuous", "discontinuous"))
    assert continuous - discontinuous == {3, 5, 14, 16, 18}
    assert discontinuous - continuous == {26, 27, 28, 29, 30}


def test_every_family_shows_its_mathematics_and_its_code():
    for family in [*FAMILIES.values(), *AS_PRINTED.values()]:
        assert "\\" not in convert(family.latex), family
        assert f"def {family.build.__name__}(" in family._repr_markdown_()
