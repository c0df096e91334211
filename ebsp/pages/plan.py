"""The plan: one offline HTML page that shows a result."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from itertools import accumulate
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from ebsp.audit.checker import check
from ebsp.core.clock import clock
from ebsp.core.errors import InputError
from ebsp.core.instance import Instance
from ebsp.core.options import OBJECTIVE_UNITS
from ebsp.core.records import BusType, Trip
from ebsp.core.result import Result
from ebsp.core.schedule import Activity, Schedule
from ebsp.files.atomic import write_text
from ebsp.pages.page import STYLE, inline_svg
from ebsp.plots import schedule as plots
from ebsp.plots import theme
from ebsp.plots.map import has_map, plot_map
from ebsp.plots.profiles import battery_curve, power_steps

BUSES_PER_CHART = 50


def write_plan(instance: Instance, result: Result, path: str | Path) -> None:
    """Write the page. It needs no network and no script. A result without a schedule shows its reason."""
    view: dict[str, Any] = {
        "instance": instance,
        "result": result,
        "style": Markup(STYLE),
        "units": OBJECTIVE_UNITS,
        "names": {stop.stop_id: stop.name for stop in instance.stops if stop.name},
        "trips": {trip.trip_id: trip for trip in instance.trips},
        "day": (min(t.departure_min for t in instance.trips), max(t.arrival_min for t in instance.trips)),
        "peak_trips": _most_at_once((trip.departure_min, trip.arrival_min) for trip in instance.trips),
        "operator": _operator(instance.trips),
        "map": has_map(instance) and _figure("map", "Map", 7, lambda ax: plot_map(instance, ax)),
    }
    if result.schedule is not None:
        if violations := check(instance, result.schedule, result.charging):
            raise InputError("the result's schedule does not fit this instance", *map(str, violations[:10]))
        view |= _figures(instance, result.schedule) | _tables(instance, result.schedule)
    write_text(Path(path), _template().render(view))


def _template() -> jinja2.Template:
    pages = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    pages.filters |= {"clock": lambda minutes: clock(round(minutes)), "f": format}
    return pages.from_string(
        files("ebsp.pages").joinpath("templates", "plan.html").read_text(encoding="utf-8")
    )


def _figure(name: str, description: str, height_in: float, draw: Callable[[Axes], object]) -> Markup:
    with theme.themed():
        fig = Figure(figsize=(theme.WIDTH_IN, height_in))
        draw(fig.subplots())
        # Laid out here, since saving would draw every label twice to do it.
        ConstrainedLayoutEngine().execute(fig)
        with rc_context({"figure.constrained_layout.use": False}):
            fig.set_layout_engine(None)
        return Markup(inline_svg(fig, name, description))


def _figures(instance: Instance, schedule: Schedule) -> dict[str, Any]:
    def figure(
        name: str, description: str, height_in: float, plot: Callable, shown: Schedule = schedule
    ) -> Markup:
        return _figure(name, description, height_in, lambda ax: plot(instance, shown, ax))

    duties = list(schedule.duties().values())
    # Charts of equal size, so that 51 buses do not leave one bus alone in a chart.
    parts = -(-len(duties) // BUSES_PER_CHART)
    size = -(-len(duties) // parts)
    charts = []
    for first in range(0, len(duties), size):
        part = duties[first : first + size]
        title = f"Buses {part[0][0].bus} to {part[-1][0].bus}"
        shown = Schedule(tuple(row for duty in part for row in duty))
        charts.append(
            (
                title,
                figure(f"duties{first}", title, plots.rows_height_in(len(part)), plots.plot_duties, shown),
            )
        )
    plugs_in = plots.rows_height_in(len(plots.plug_rows(instance, schedule)))
    return {
        "duty_charts": charts,
        "battery": figure("battery", "Battery levels", 3.8, plots.plot_battery),
        "plugs": figure("plugs", "Use of the plugs", plugs_in, plots.plot_plugs),
        "power": figure("power", "Charging power", 3.2, plots.plot_power),
    }


def _tables(instance: Instance, schedule: Schedule) -> dict[str, Any]:
    bus_types = {bus.bus_type: bus for bus in instance.bus_types}
    trips = {trip.trip_id: trip for trip in instance.trips}
    buses = [
        _Bus.of(duty, instance, trips, bus_types[duty[0].bus_type]) for duty in schedule.duties().values()
    ]
    _, power_kw = power_steps(instance, schedule)
    charges = defaultdict(list)
    for row in schedule.activities:
        if row.activity == "charge":
            charges[row.ref].append(row)
    return {
        "buses": buses,
        "fleet": Counter(bus.kind.bus_type for bus in buses),
        "span": (min(bus.rows[0].start_min for bus in buses), max(bus.rows[-1].end_min for bus in buses)),
        "peak_kw": max(map(sum, zip(*power_kw.values(), strict=True)), default=0),
        "chargers": [
            {
                "stays": len(charges[charger.charger_id]),
                "kwh": _charged_kwh(charges[charger.charger_id]),
                "peak_kw": max(power_kw.get(charger.charger_id, [0])),
            }
            for charger in instance.chargers
        ],
    }


@dataclass(frozen=True)
class _Bus:
    rows: Sequence[Activity]
    kind: BusType
    trips: int
    km: float
    charged_kwh: float
    curve: list[tuple[float, float]]

    @classmethod
    def of(
        cls, duty: Sequence[Activity], instance: Instance, trips: dict[str, Trip], kind: BusType
    ) -> "_Bus":
        served = [trips[row.ref] for row in duty if row.activity == "trip"]
        moves = [
            instance.deadheads.get(row.from_stop, row.to_stop) for row in duty if row.activity == "deadhead"
        ]
        km = sum(trip.distance_km for trip in served) + sum(move[1] for move in moves if move)
        return cls(duty, kind, len(served), km, _charged_kwh(duty), battery_curve(duty))


def _charged_kwh(rows: Iterable[Activity]) -> float:
    return sum((row.kwh_after or 0) - (row.kwh_before or 0) for row in rows if row.activity == "charge")


def _operator(trips: Sequence[Trip]) -> dict[str, int] | None:
    """The operator's blocks. One bus may run two blocks, so the most at once is the fairer figure."""
    blocks = defaultdict(list)
    for trip in trips:
        blocks[trip.block].append(trip)
    unassigned = blocks.pop("", [])
    spans = [
        (min(t.departure_min for t in block), max(t.arrival_min for t in block)) for block in blocks.values()
    ]
    return (
        {"blocks": len(spans), "at_once": _most_at_once(spans), "unassigned": len(unassigned)}
        if spans
        else None
    )


def _most_at_once(spans: Iterable[tuple[float, float]]) -> int:
    changes = sorted(change for start, end in spans for change in ((start, 1), (end, -1)))
    return max(accumulate(step for _, step in changes))
