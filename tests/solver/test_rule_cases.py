"""One invented case for each of an operator's rules, with a known optimum."""

import csv
from pathlib import Path

import pytest

import ebsp

CASES = Path(__file__).parents[1] / "cases" / "rules"
with (CASES / "optima.csv").open(encoding="utf-8") as file:
    OPTIMA = {row["case"]: int(row["buses"]) if row["buses"] else None for row in csv.DictReader(file)}


@pytest.mark.parametrize("name", OPTIMA)
def test_each_case_is_proven_and_certified(name):
    instance = ebsp.read_instance(CASES / name)
    result = ebsp.solve(instance, plug_in="minute")
    assert (result.status, result.buses) == ("optimal" if OPTIMA[name] else "infeasible", OPTIMA[name])
    assert ebsp.verify(instance, result).fleet_proven if OPTIMA[name] else "back to the same" in result.reason


def test_the_cheapest_fleet_is_not_the_smallest():
    instance = ebsp.read_instance(CASES / "cheapest-fleet")
    result = ebsp.solve(instance, objective="cost")
    assert (result.status, result.objective_value, result.objective_bound) == ("optimal", 270, 270)
    assert (result.buses, result.lower_bound, ebsp.verify(instance, result).lower_bound) == (2, 1, 1)
