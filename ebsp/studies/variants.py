"""How much do our assumptions matter? The fleets of Tables 2–4, with one assumption changed at a time."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from ebsp.batch.point import Point
from ebsp.core.instance import Instance
from ebsp.paper.wording import listed, sentences, share
from ebsp.studies.bounds import Pair, figure
from ebsp.studies.budget import Budget
from ebsp.studies.grids import jobs_of
from ebsp.studies.settling import settle

AS_ASSUMED = "as assumed"
MORE, SAME, OPEN, FEWER = VERDICTS = ("proven larger", "proven the same", "open", "proven smaller")

_VARIED = ("power_kw", "reserve_kwh", "centre_charger_stop", "deadhead_range")


def compare(cells: Mapping[Point, Instance], budget: Budget, seconds: float) -> pd.DataFrame:
    """A row for each cell, with its fleets and how they stand to those under our assumptions."""
    fleets = settle(jobs_of(cells), budget, seconds)
    return pd.DataFrame(
        {
            "variant": _label(cell),
            "dataset": cell.dataset,
            "scenario": cell.scenario,
            "pair": pair,
            "verdict": verdict(pair, fleets[replace(cell, **dict.fromkeys(_VARIED))]),  # type: ignore[arg-type]
        }
        for cell, pair in fleets.items()
    )


def verdict(varied: Pair, assumed: Pair) -> str:
    """A change under either charging model is a change. It is the same only if it is so under both."""
    models = ((varied.continuous, assumed.continuous), (varied.discontinuous, assumed.discontinuous))
    if any(new.low > old.high for new, old in models):
        return MORE
    if any(new.high < old.low for new, old in models):
        return FEWER
    return SAME if all(new == old and new.closed for new, old in models) else OPEN


def _label(cell: Point) -> str:
    changes = []
    if cell.power_kw is not None:
        changes.append(f"{figure(cell.power_kw)} kW ({cell.power_kw / 60:.2f} kWh/min)")
    if cell.reserve_kwh is not None:
        changes.append(f"a reserve of {figure(cell.reserve_kwh)} kWh")
    if cell.centre_charger_stop is not None:
        changes.append(f"centre charger at stop {cell.centre_charger_stop}")
    if cell.deadhead_range is not None:
        changes.append(f"{cell.deadhead_range} deadhead km")
    return ", ".join(changes) or AS_ASSUMED


def fleet_table(comparisons: pd.DataFrame, scenario: str) -> pd.DataFrame:
    """One of Tables 2–4, with a row for each variant and a column for each data set."""
    cells = comparisons[comparisons["scenario"] == scenario]
    rows = (
        {"Assumption": variant, **dict(zip(row["dataset"], map(str, row["pair"]), strict=True))}
        for variant, row in cells.groupby("variant", sort=False)
    )
    return pd.DataFrame(rows)


def summary(comparisons: pd.DataFrame) -> str:
    """Which assumptions change a fleet, in a few sentences."""
    cells = comparisons[comparisons["variant"] != AS_ASSUMED]
    counts = cells["verdict"].value_counts()
    changed = cells[cells["verdict"].isin((MORE, FEWER))]
    return sentences(
        "With one assumption changed at a time, the fleet is proven the same in "
        f"{share(counts.get(SAME, 0), len(cells), 'case')}.",
        len(changed) and f"It changes in {len(changed)}, with {listed(changed['variant'].unique(), 'or')}.",
        OPEN in counts and f"That leaves {counts[OPEN]} open.",
    )
