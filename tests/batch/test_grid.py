import shutil
from pathlib import Path

import nbformat
import pytest

from ebsp import InputError
from ebsp.batch.grid import read_grid
from ebsp.batch.notebook_job import NOTEBOOK
from ebsp.batch.point import PARAMETERS, Point
from ebsp.resources import bundled

FIVE_TRIPS = Path(__file__).parents[1] / "cases/pause-saves-a-bus"


@pytest.fixture
def grid(tmp_path):
    shutil.copytree(FIVE_TRIPS, tmp_path / "mine")

    def read(text, encoding="utf-8"):
        (tmp_path / "grid.yaml").write_bytes(text.encode(encoding))
        return read_grid(tmp_path / "grid.yaml")

    return read


def faults_of(grid, text):
    with pytest.raises(InputError) as error:
        grid(text)
    return [fault.partition("grid.yaml")[2].lstrip(",: ") for fault in error.value.faults]


def test_a_grid_is_the_product_of_its_lists_in_the_files_order(grid):
    points = grid("dataset: [S1, S2]\nseed: [3, 1]\nscenario: spring")
    assert [(p.dataset, p.seed, p.scenario) for p in points] == [
        (dataset, seed, "spring") for dataset in ("S1", "S2") for seed in (3, 1)
    ]


def test_data_sets_and_folders_are_one_axis_and_a_folder_lies_beside_the_grid(grid):
    points = grid("dataset: S1\nfolder: mine")
    assert [(p.name, len(instance.trips)) for p, instance in points.items()] == [
        ("S1 winter (stand-in)", 49),
        ("mine", 5),
    ]


def test_blocks_add_up_inherit_and_never_repeat_a_point(grid):
    points = grid(
        "- &base {dataset: S1, seed: [0, 1]}\n"
        "- {<<: *base, seed: [1, 1.0, 2]}\n"
        "- {<<: *base, dataset: null, folder: mine, seed: 7}"
    )
    assert [(p.dataset or p.folder, p.seed) for p in points] == [("S1", 0), ("S1", 1), ("S1", 2), ("mine", 7)]


def test_each_parameter_reaches_the_instance(grid):
    (assumed,) = grid("dataset: S1").values()
    (changed,) = grid(
        "scenario: summer\ncharger: centre\nplugs: 4\npower_kw: 30\nreserve_kwh: 12\n"
        "centre_charger_stop: 42\ndeadhead_range: high"
    ).values()
    (charger,), (bus,) = changed.chargers, changed.bus_types
    assert (charger.charger_id, charger.plugs, charger.power_kw) == ("centre", 4, 30)
    assert charger.stop not in {site.stop for site in assumed.chargers}
    assert (bus.battery_kwh, bus.reserve_kwh) == (140, 12)
    assert changed.deadheads.km.sum() > assumed.deadheads.km.sum()


def test_a_scenario_sets_the_buses_of_an_own_folder(grid):
    own, winter = grid("folder: mine\nscenario: [null, winter]").values()
    assert (winter.bus_types[0].battery_kwh, winter.bus_types[0].kwh_per_km) == (105, 1.08)
    assert own.bus_types != winter.bus_types


def test_values_mean_what_they_say_and_not_what_yaml_makes_of_them(grid):
    (point,) = grid("time_limit: 1e2\nseed: 010\npower_kw: None\nScenario: Winter\ndataset: s2")
    assert point == Point(dataset="S2", scenario="winter", time_limit=100, seed=10)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1250"])
def test_a_grid_reads_as_windows_saves_it(grid, tmp_path, encoding):
    (tmp_path / "mine").rename(tmp_path / "Žilina")
    points = grid("# môj cestovný poriadok\r\nfolder: Žilina\r\nseed:\r\n\t- 1\r\n\t- 2\r\n", encoding)
    assert [(point.folder, point.seed) for point in points] == [("Žilina", 1), ("Žilina", 2)]


def test_all_faults_come_at_once_each_with_its_line(grid):
    faults = faults_of(
        grid,
        "dataset: [S1, S99]\n"
        "chargng: continuous\n"
        "time_limit: 12:30\n"
        "plugs:\n  - 1\n  - 1.5\n"
        "reserve_kwh: [0, 500]\n"
        "folder: missing\n"
        "seed: yes\n"
        "seed: 2\n"
        "engine: []\n"
        "power_kw: 79,8\n",
    )
    expected = [
        (1, "not 'S99'"),
        (2, "did you mean 'charging'?"),
        (3, "not '12:30'"),
        (6, "whole number"),
        (7, "must be above reserve_kwh (500)"),
        (8, "missing"),
        (9, "not 'yes'"),
        (10, "given twice"),
        (11, "engine has no value"),
        (12, "decimals with a point"),
    ]
    assert len(faults) == len(expected)
    for fault, (line, cause) in zip(faults, expected, strict=True):
        assert fault.startswith(f"line {line}: ") and cause in fault


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# nothing", "the grid is empty"),
        ("dataset S1", "line 1: expected lines such as"),
        ("seed: 1\ndataset: [S1", "line 2: not valid YAML"),
        ("seed: \x07", "not valid YAML"),
        ("seed: [[1, 2]]", "line 1: seed takes one value"),
        ("seed: {from: 1}", "line 1: seed takes one value"),
        ("&self {<<: *self}", "line 1: << takes one earlier block"),
        ("power_kw: .inf", "above 0"),
        ("power_kw: nan", "above 0"),
        ("dataset: S1\ncharger: center", "line 2: unknown charger 'center'; did you mean 'centre'?"),
        ("folder: mine\ndeadhead_range: low", "deadhead_range does not apply to a folder"),
        ("dataset: S1\ncentre_charger_stop: nowhere", "'nowhere'"),
        ("out: elsewhere", "unknown parameter 'out'"),
        (f"seed: {list(range(101))}\nplugs: {list(range(100))}", "10,100 points; the limit is 10,000"),
    ],
    ids=lambda value: value[:24],
)
def test_a_bad_grid_names_its_cause(grid, text, cause):
    (fault,) = faults_of(grid, text)
    assert cause in fault


def test_a_fault_inside_a_folder_names_its_file_too(grid, tmp_path):
    (tmp_path / "mine/buses.csv").write_text("bus_type,battery_kwh,reserve_kwh,kwh_per_km\nbus,lots,0,1\n")
    (fault,) = faults_of(grid, "seed: [1, 2]\nfolder: mine")
    assert fault.startswith("line 2: ") and "buses.csv" in fault and "lots" in fault


def test_the_notebook_declares_the_parameters_of_a_point_with_the_same_defaults():
    cells = nbformat.read(bundled(NOTEBOOK), as_version=4).cells
    (source,) = (cell.source for cell in cells if "parameters" in cell.metadata.get("tags", []))
    declared = {}
    exec(source, {}, declared)
    assert declared == {name: getattr(Point(), name) for name in PARAMETERS} | {"prepared": None, "out": None}
