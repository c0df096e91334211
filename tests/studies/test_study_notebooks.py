from dataclasses import replace

import nbformat
import pandas as pd
import pytest

from ebsp.batch.grid import read_grid
from ebsp.jobs.notebooks import execute
from ebsp.jobs.warm_pool import WarmPool
from ebsp.paper.stand_in import NOTICE
from ebsp.resources import bundled
from ebsp.studies import pauses, thresholds
from ebsp.studies.budget import Budget
from ebsp.studies.grids import read_cells

GRIDS = sorted(path.stem for path in bundled("grids").glob("*.yaml"))


def run(name, out):
    """The finding, which must be the notebook's first output."""
    execute(bundled(f"notebooks/{name}.ipynb"), out / "done.ipynb", {"out": out})
    cells = nbformat.read(out / "done.ipynb", as_version=4).cells
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    assert not [output for output in outputs if output.output_type == "stream"]
    return outputs[0].data["text/markdown"]


@pytest.fixture
def no_real_data(monkeypatch):
    monkeypatch.setattr("ebsp.sources.zilina.find_folder", lambda data=None: None)


@pytest.mark.parametrize("name", GRIDS)
def test_each_grid_serves_the_stand_in_too(name, no_real_data):
    cells = read_cells(name)
    assert cells and all(cell.is_stand_in for cell in cells)


@pytest.mark.parametrize("name", GRIDS)
def test_each_grid_is_a_batch_grid_with_both_charging_models(name, zilina_dir):
    assert len(read_grid(bundled(f"grids/{name}.yaml"), zilina_dir)) == 2 * len(read_cells(name, zilina_dir))


@pytest.mark.parametrize("name", ["pauses", "assumptions"])
def test_a_small_grid_is_a_corner_of_the_full_one(name, no_real_data):
    small, full = (
        {replace(cell, time_limit=None) for cell in read_cells(n)} for n in (f"{name}-small", name)
    )
    assert small < full


def test_the_pause_study_states_what_its_cells_show(tmp_path):
    finding = run("06_pauses", tmp_path)
    cells = pd.read_csv(tmp_path / "tables/pauses_cells.csv")
    assert (NOTICE in finding) == cells["dataset"].str.startswith("S").all()
    fleets = cells[cells["objective"] == "fleet"]
    helped = fleets["continuous_low"] > fleets["discontinuous_high"]
    assert (helped == (fleets["verdict"] == pauses.HELPS)).all()
    assert ("can save a bus" in finding) == helped.any()
    assert (fleets["verdict"] == pauses.NIL).any()
    assert {path.stem for path in tmp_path.glob("figures/*.png")} == {"pauses_fleet", "pauses_objectives"}


def test_the_assumption_study_states_what_its_tables_show(tmp_path):
    finding = run("07_assumptions", tmp_path)
    fleets = pd.read_csv(tmp_path / "tables/assumptions_winter.csv", index_col=0, dtype=str)
    limits = pd.read_csv(tmp_path / "tables/assumptions_thresholds.csv")
    assert len(limits) == 8
    for name, buses, holds_at in limits[["Data set", "Buses", "Schedule found at"]].to_numpy():
        dataset = name.split()[0]
        assert f"{dataset} keeps its {buses} buses" in finding
        assert holds_at.partition(" (")[0] in finding
        assert fleets.loc["as assumed", dataset].endswith(str(buses))
        assert (NOTICE in finding) == dataset.startswith("S")
    assert len(list(tmp_path.glob("figures/assumptions_*.png"))) == 2


def test_on_the_real_data_a_pause_saves_a_bus_and_a_reserve_costs_one(zilina_dir):
    """Both are in cases/reference.csv."""
    with WarmPool() as workers:
        scarce = {c: i for c, i in read_cells("pauses", zilina_dir).items() if c.objective == "fleet"}
        scarce = {c: i for c, i in scarce.items() if (c.dataset, c.plugs, c.power_kw) == ("DS1", 1, 30)}
        (saving,) = pauses.proven_savings(pauses.compare(scarce, Budget(workers.solve, 1000))).itertuples()
        searches = thresholds.find(
            read_cells("thresholds", zilina_dir),
            Budget(workers.solve, 5000),
            {"reserve_kwh": 21, "power_kw": 60},
        )
    assert (saving.Continuous, saving.Discontinuous) == ("5", "4")
    found = {(s.cell.dataset, s.buses, s.holds_at, s.fails_at) for s in searches if s.axis == "reserve_kwh"}
    assert found == {("DS5", 8, 0, 21), ("DS6", 9, 0, 21)}
