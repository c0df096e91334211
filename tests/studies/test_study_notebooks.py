from dataclasses import replace

import nbformat
import pandas as pd
import pytest

from ebsp.paper.stand_in import NOTICE
from ebsp.resources import bundled
from ebsp.runs.grid import read_grid
from ebsp.runs.notebooks import execute
from ebsp.studies import pauses
from ebsp.studies.grids import read_cells

GRIDS = sorted(path.stem for path in bundled("grids").glob("*.yaml"))


def run(name, out, data=None):
    """The finding, which must be the notebook's first output."""
    execute(bundled(f"notebooks/{name}.ipynb"), out / "done.ipynb", {"out": out, "data": data})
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


def test_the_assumption_study_finds_that_a_reserve_costs_winter_ds5_and_ds6_a_bus(tmp_path, zilina_dir):
    finding = run("07_assumptions", tmp_path, zilina_dir)
    assert "DS5 keeps its 8 buses" in finding and "DS6 keeps its 9 buses" in finding
    assert NOTICE not in finding
    fleets = pd.read_csv(tmp_path / "tables/assumptions_winter.csv", index_col=0, dtype=str)
    assert fleets.loc["as assumed"].tolist() == ["8", "9"]
    assert fleets.loc["reserve 21 kWh"].tolist() == ["9", "10"]
