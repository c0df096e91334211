"""A result to show, and the plan page as a reader sees it."""

import warnings
from html.parser import HTMLParser

import ebsp
from ebsp import Activity, BusType, Charger, Deadheads, Instance, Result, Schedule, Stop, Trip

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
    def __init__(self, instance, result, folder, night=None):
        super().__init__()
        self.tags, self.ids, self.links, self.pieces, self.chart_labels = [], [], [], [], []
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            ebsp.write_plan(instance, result, folder / "plan.html", night)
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
