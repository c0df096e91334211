"""docs/paper.md must name the functions that the code has."""

import pkgutil
import re

import pytest

from ebsp.milp.catalogue import DOMAINS, FAMILIES


@pytest.fixture
def page(request):
    return (request.config.rootpath / "docs/paper.md").read_text(encoding="utf-8")


def test_every_equation_is_mapped_to_its_function(page):
    for family in FAMILIES.values():
        (row,) = (line for line in page.splitlines() if f"| `{family.build.__name__}` |" in line)
        assert family.label in row
    assert " | ".join(f"({number})" for number in DOMAINS) in page


def test_the_functions_of_the_tables_and_figures_exist(page):
    names = re.findall(r"\| `(ebsp\.[\w.]+)` \|", page)
    assert len(names) == 6
    assert all(callable(pkgutil.resolve_name(name)) for name in names)
