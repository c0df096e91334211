import re
import warnings
from dataclasses import replace
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import pytest
from matplotlib.figure import Figure

import ebsp
from ebsp import Activity, BusType, Charger, Deadheads, InputError, Instance, Result, Schedule, Stop, Trip
from ebsp.plots import theme
from ebsp.plots.map import plot_map
from ebsp.plots.profiles import power_steps
from ebsp.plots.schedule import plot_battery, plot_duties, plot_plugs, plot_power

# The Ethiopic word is in none of the theme's fonts.
NAMES = ["<script>x</script>", r"$\frac$ & $5", "東町ターミナル", "_ሰላም"]


def shuttles(buses, name="A"):
    """Each bus runs 30 km, charges 20 kWh on a 60 kW plug of its own, and runs 30 km again."""
    trips, rows = [], []
    for bus in map(str, range(1, buses + 1)):
        trips += [
            Trip(f"{bus}{leg}", name, name, name, start, start + 60, 30)
            for leg, start in (("a", 360), ("b", 480))
        ]
        rows += [
            Activity(bus, name, "trip", f"{bus}a", None, 360, 420, name, name, 50, 20),
            Activity(bus, name, "charge", name, int(bus), 420, 440, name, name, 20, 40),
            Activity(bus, name, "trip", f"{bus}b", None, 480, 540, name, name, 40, 10),
        ]
    charger, bus_type, stop = (
        Charger(name, name, 60, buses),
        BusType(name, 50, 10, 1),
        Stop(name, name, 42.3, 141.0),
    )
    instance = Instance(trips, Deadheads(), [charger], [bus_type], name, [stop], name)
    result = Result(
        status="optimal",
        buses=buses,
        lower_bound=buses,
        seconds=0.1,
        deadhead_km=0,
        charged_kwh=20 * buses,
        charging="continuous",
        engine="auto",
        objective="fleet",
        time_limit=60,
        seed=0,
        schedule=Schedule(rows),
    )
    return instance, result


class Page(HTMLParser):
    def __init__(self, instance, result, folder):
        super().__init__()
        self.tags, self.ids, self.links, self.pieces, self.chart_labels = [], [], [], [], []
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            ebsp.write_plan(instance, result, folder / "plan.html")
        self.html = (folder / "plan.html").read_text(encoding="utf-8")
        self.feed(self.html)
        self.text = " ".join("".join(self.pieces).split())

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.ids += [value for key, value in attrs if key == "id"]
        self.links += [value for key, value in attrs if key in ("href", "src")]

    def handle_data(self, data):
        self.pieces.append(data)
        if self.tags[-1:] == ["text"] and data.strip():
            self.chart_labels.append(data)


def test_the_page_is_whole_and_offline(tmp_path):
    page = Page(*shuttles(3), tmp_path)
    for fact in "3 electric buses", "3 lower bound", "is proven optimal", "60 kWh charged", "180 kW peak":
        assert fact in page.text
    assert page.tags.count("figure") == 5
    assert "http" not in page.html
    assert len(page.ids) == len(set(page.ids))
    targets = {link for link in page.links if link != "data:,"} | set(re.findall(r"url\((.*?)\)", page.html))
    assert targets <= {f"#{name}" for name in page.ids}


@pytest.mark.parametrize("name", NAMES)
def test_names_stay_text(tmp_path, name):
    page = Page(*shuttles(1, name), tmp_path)
    assert "script" not in page.tags
    assert f"Electric bus plan: {name}" in page.text
    # In the legend of the power, and on the map.
    assert page.chart_labels.count(name) == 2


def test_a_large_fleet_is_split_into_charts_that_name_every_bus(tmp_path):
    page = Page(*shuttles(101), tmp_path)
    assert re.findall(r"Buses \d+ to \d+", page.text) == [
        "Buses 1 to 34",
        "Buses 35 to 68",
        "Buses 69 to 101",
    ]
    assert {str(bus) for bus in range(1, 102)} <= set(page.chart_labels)


def test_an_open_gap_and_the_operators_blocks_are_shown(tmp_path):
    instance, result = shuttles(2)
    blocks = ["early", "late", "other", ""]
    trips = [replace(trip, block=block) for trip, block in zip(instance.trips, blocks, strict=True)]
    page = Page(instance.replace(trips=trips, stops=()), replace(result, lower_bound=1), tmp_path)
    assert "not proven optimal: 2 buses will do, and no schedule has fewer than 1" in page.text
    assert "in 3 blocks, with at most 2 under way at once, against our 2 buses" in page.text
    assert "1 trip without a block" in page.text
    assert "map" not in page.ids


@pytest.mark.parametrize(
    ("status", "bound", "words"),
    [
        ("infeasible", None, "No schedule exists. Trip <1> is too long."),
        ("unknown", 2, "lower bound is 2 buses"),
    ],
)
def test_a_result_without_a_schedule_gives_its_reason(tmp_path, status, bound, words):
    instance, result = shuttles(2)
    failed = replace(
        result, status=status, buses=None, lower_bound=bound, schedule=None, reason="trip <1> is too long"
    )
    assert words in Page(instance, failed, tmp_path).text


def test_a_schedule_of_another_instance_is_refused(tmp_path):
    instance, result = shuttles(2)
    with pytest.raises(InputError, match="does not fit"):
        ebsp.write_plan(instance.with_buses(reserve_kwh=15), result, tmp_path / "plan.html")


def test_power_counts_a_plug_once_when_it_changes_hands():
    instance, _ = shuttles(2)
    stays = [(1, 420, 440), (1, 440, 450), (2, 430, 445)]
    minutes, power = power_steps(
        instance, Schedule([Activity("1", "A", "charge", "A", *stay) for stay in stays])
    )
    assert list(zip(minutes, power["A"], strict=True)) == [
        (420, 60),
        (430, 120),
        (440, 120),
        (445, 60),
        (450, 0),
    ]


def test_bars_and_curves_stand_where_the_schedule_says():
    instance, result = shuttles(2)
    duties, battery, plugs = Figure().subplots(3)
    _, trips, charges = plot_duties(instance, result.schedule, duties).collections
    assert [tuple(path.get_extents().intervalx) for path in trips.get_paths()] == [(360, 420), (480, 540)] * 2
    (stays,) = plot_plugs(instance, result.schedule, plugs).collections
    for bars in charges, stays:
        assert [tuple(path.vertices[:4].mean(axis=0).round(6)) for path in bars.get_paths()] == [
            (430, 0),
            (430, 1),
        ]
    assert list(plot_battery(instance, result.schedule, battery).lines[0].get_ydata()) == [
        50,
        20,
        20,
        40,
        40,
        10,
    ]


@pytest.mark.filterwarnings("error")
def test_plots_make_their_own_figure_and_save_without_warnings(tmp_path):
    instance, result = shuttles(1, NAMES[-1] + NAMES[1])
    no_charging = Schedule([row for row in result.schedule.activities if row.activity == "trip"])
    with plt.rc_context():
        axes = [plot(instance, no_charging) for plot in (plot_duties, plot_battery, plot_plugs, plot_power)]
        for number, ax in enumerate([*axes, plot_map(instance)]):
            theme.save_figure(ax.figure, tmp_path / f"{number}.png")
            plt.close(ax.figure)
    assert [path.read_bytes()[1:4] for path in tmp_path.iterdir()] == [b"PNG"] * 5
