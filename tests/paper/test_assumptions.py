import pytest

from ebsp import InputError
from ebsp.paper.assumptions import Scenario, read_assumptions
from ebsp.paper.datasets import load_dataset
from ebsp.paper.tables import scenario_table


@pytest.fixture
def written(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "mine.yaml"
        path.write_bytes(text.encode(encoding))
        return path

    return write


def test_the_shipped_scenarios_are_the_papers():
    table = scenario_table(read_assumptions())
    assert table["kwh_per_km"].tolist() == table["paper_kwh_per_km"].tolist() == [0.8, 1.08, 1.08]
    assert table["battery_kwh"].tolist() == table["paper_battery_kwh"].tolist() == [140, 140, 105]


def test_a_file_changes_only_what_it_names(written):
    mine = read_assumptions(written("reserve_kwh: 21\nscenarios:\n  winter: {battery_kwh: 90}\n"))
    shipped = read_assumptions()
    assert mine == shipped.replace(
        reserve_kwh=21, scenarios=shipped.scenarios | {"winter": Scenario(1.08, 90)}
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1250"])
def test_a_file_reads_the_same_however_it_was_saved(written, encoding):
    text = "# Žilina\r\nPower_kW: 49,8\r\ncentre_charger_stop: 042\r\ndeadhead_km: High\r\n"
    mine = read_assumptions(written(text, encoding))
    assert (mine.power_kw, mine.centre_charger_stop, mine.deadhead_km) == (49.8, "042", "high")


def test_all_faults_are_named_with_their_lines(written):
    text = "power_kw: 0\nreserve_kw: 5\ndeadhead_km: far\ncentre_charger_plugs: 1.5\n"
    text += "reserve_kwh: 1\nreserve_kwh: 2\n"
    with pytest.raises(InputError) as error:
        read_assumptions(written(text))
    faults = [fault.partition("mine.yaml, ")[2] for fault in error.value.faults]
    assert faults == [
        "line 1: power_kw must be above 0, not '0'",
        "line 2: 'reserve_kw' is not a setting; did you mean 'reserve_kwh'?",
        "line 3: deadhead_km must be one of low, middle, high, not 'far'",
        "line 4: centre_charger_plugs must be a whole number, not '1.5'",
        "line 6: reserve_kwh is given twice",
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("reserve_kwh: 105", "must be below the winter battery_kwh"),
        ("power_kw: [", "not valid YAML"),
        ("power_kw: nan", "must be a number"),
        ("power_kw:80", "name: value"),
        ("", "name: value"),
        ("- power_kw", "name: value"),
        ("scenarios: &loop {winter: *loop}", "is not a setting"),
    ],
)
def test_a_bad_file_is_refused(written, text, cause):
    with pytest.raises(InputError, match=cause):
        read_assumptions(written(text))


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_assumptions(tmp_path / "absent.yaml")


def test_every_assumption_reaches_the_instance():
    mine = read_assumptions().replace(
        power_kw=50, reserve_kwh=10, centre_charger_stop="42", depot_charger_plugs=0
    )
    instance = load_dataset("S1", "winter", assumptions=mine)
    assert [(c.stop, c.power_kw, c.plugs) for c in instance.chargers] == [("station", 50, 1)]
    assert [(b.battery_kwh, b.reserve_kwh, b.kwh_per_km) for b in instance.bus_types] == [(105, 10, 1.08)]


def test_a_charger_at_an_unknown_stop_is_refused():
    with pytest.raises(InputError, match=r"centre_charger_stop.*'999'"):
        load_dataset("S1", "winter", assumptions=read_assumptions().replace(centre_charger_stop="999"))
