"""When does a pause help? Both charging models, compared at every point of a grid."""

import math
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from ebsp.batch.point import Point
from ebsp.core.instance import Instance
from ebsp.core.options import OBJECTIVE_UNITS, OBJECTIVES
from ebsp.paper.wording import counted, listed
from ebsp.studies.bounds import TOLERANCE, Bounds, Pair, figure, settle
from ebsp.studies.budget import Budget

HELPS, NIL, OPEN, NOT_COMPARED = VERDICTS = ("proven saving", "proven nil", "open", "not compared")
MEASURES = {
    "fleet": "Fleet",
    "deadhead": "Deadhead",
    "energy": "Energy charged by day",
    "waiting": "Waiting at chargers",
    "intervals": "Charging intervals",
}
UNITS = {"fleet": "buses", **OBJECTIVE_UNITS}
HEADINGS = {
    name: text if UNITS[name] in text else f"{text} ({UNITS[name]})" for name, text in MEASURES.items()
}

_FLEET_SHARE = 0.35  # of the budget at most; the second objectives get all that the fleets leave


def compare(cells: Mapping[Point, Instance], budget: Budget) -> pd.DataFrame:
    """A row for each cell. A second objective is compared only where both models need the same fleet."""
    fleet_cells = {_fleet_cell(cell): instance for cell, instance in cells.items()}
    fleets = settle(fleet_cells, budget, _FLEET_SHARE * budget.seconds_left)
    common = {cell: fleet for cell in cells if (fleet := _common_fleet(fleets[_fleet_cell(cell)]))}
    seconds = settle(
        {cell: cells[cell] for cell in common if cell.objective != "fleet"},
        budget,
        budget.seconds_left,
        lambda cell, result: Bounds.of_objective(result, common[cell]),
    )
    pairs = fleets | seconds
    return pd.DataFrame(_row(cell, instance, pairs.get(cell)) for cell, instance in cells.items())


def _fleet_cell(cell: Point) -> Point:
    return replace(cell, objective="fleet")


def _common_fleet(pair: Pair) -> float | None:
    proven = pair.continuous.closed and pair.continuous == pair.discontinuous
    return pair.continuous.high if proven and pair.continuous.high < math.inf else None


def verdict(pair: Pair | None) -> str:
    if pair is None:
        return NOT_COMPARED
    if pair.saving.low > TOLERANCE:
        return HELPS
    return NIL if pair.saving.high <= TOLERANCE else OPEN


def _row(cell: Point, instance: Instance, pair: Pair | None) -> dict[str, object]:
    return {
        "dataset": cell.dataset,
        "scenario": cell.scenario,
        "plugs": sum(charger.plugs or 0 for charger in instance.chargers),
        "power_kw": max((charger.power_kw for charger in instance.chargers), default=0.0),
        "reserve_kwh": instance.bus_types[0].reserve_kwh,
        "objective": cell.objective,
        "pair": pair,
        "verdict": verdict(pair),
    }


def tally(comparisons: pd.DataFrame) -> pd.DataFrame:
    """How many cells got each verdict, and the largest saving that is proven."""
    rows = []
    for objective in (name for name in OBJECTIVES if name in set(comparisons["objective"])):
        cells = comparisons[comparisons["objective"] == objective]
        counts = {name.capitalize(): int((cells["verdict"] == name).sum()) for name in VERDICTS}
        savings = [pair.saving.low for pair in cells.loc[cells["verdict"] == HELPS, "pair"]]
        largest = _amount(max(savings), objective) if savings else "–"
        rows.append({"Measure": MEASURES[objective], **counts, "Largest proven saving": largest})
    return pd.DataFrame(rows)


def proven_savings(comparisons: pd.DataFrame) -> pd.DataFrame:
    """The cells in which a pause is proven to help, with the optimum of each model or its bounds."""
    cells = comparisons[comparisons["verdict"] == HELPS].itertuples()
    return pd.DataFrame(
        {
            "Measure": HEADINGS[cell.objective],
            "Data set": f"{cell.dataset} {cell.scenario}",
            "Plugs": cell.plugs,
            "Power (kW)": cell.power_kw,
            "Reserve (kWh)": cell.reserve_kwh,
            "Continuous": str(cell.pair.continuous),
            "Discontinuous": str(cell.pair.discontinuous),
        }
        for cell in sorted(cells, key=lambda cell: OBJECTIVES.index(cell.objective))
    )


def bounds_table(comparisons: pd.DataFrame) -> pd.DataFrame:
    """Every cell with its bounds as numbers, for a file. Where no schedule exists, both are infinite."""
    bounds = {
        f"{charging}_{end}": [pair and getattr(getattr(pair, charging), end) for pair in comparisons["pair"]]
        for charging in ("continuous", "discontinuous")
        for end in ("low", "high")
    }
    return comparisons.drop(columns="pair").assign(**bounds)


def finding(comparisons: pd.DataFrame) -> str:
    is_fleet = comparisons["objective"] == "fleet"
    return " ".join(filter(None, (_on_fleet(comparisons[is_fleet]), _on_seconds(comparisons[~is_fleet]))))


def _on_fleet(cells: pd.DataFrame) -> str:
    helped, counts = cells[cells["verdict"] == HELPS], cells["verdict"].value_counts()
    tried = f"{counted(len(cells), 'setting')} of {listed(cells['dataset'].unique())}"
    rest = f"It is proven to save none in {counts.get(NIL, 0)}, with {counts.get(OPEN, 0)} left open."
    if helped.empty:
        return f"**No pause is proven to save a bus** in {tried}. {rest}"
    plugs, power, reserve = (_span(helped[column]) for column in ("plugs", "power_kw", "reserve_kwh"))
    return (
        f"**A pause in charging can save a bus:** that is proven in {len(helped)} of {tried}, "
        f"with {plugs} {'plug' if plugs == '1' else 'plugs'} of {power} kW "
        f"and a reserve of {reserve} kWh. {rest}"
    )


def _on_seconds(comparisons: pd.DataFrame) -> str:
    clauses = []
    for objective, cells in comparisons[comparisons["verdict"] != NOT_COMPARED].groupby(
        "objective", sort=False
    ):
        savings = [pair.saving.low for pair in cells.loc[cells["verdict"] == HELPS, "pair"]]
        notes = [f"largest proven saving {_amount(max(savings), objective)}"] if savings else []
        notes += [f"{count} open"] if (count := (cells["verdict"] == OPEN).sum()) else []
        clause = f"{MEASURES[objective].lower()} in {len(savings) or 'none'} of {len(cells)}"
        clauses.append(f"{clause} ({'; '.join(notes)})" if notes else clause)
    if not clauses:
        return ""
    return f"Of the settings compared at equal proven fleets, a pause is proven to reduce {listed(clauses)}."


def _amount(saving: float, objective: str) -> str:
    if saving == math.inf:
        return "a schedule where there was none"
    singular = {"fleet": "bus", "intervals": "interval"}.get(objective, UNITS[objective])
    return f"{figure(saving)} {singular if figure(saving) == '1' else UNITS[objective]}"


def _span(values: pd.Series) -> str:
    return "–".join(dict.fromkeys((figure(values.min()), figure(values.max()))))
