"""Proofs small enough to check by hand, as tables and in the form that `ebsp.verify` reads."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import pandas as pd

from ebsp.core.instance import Instance
from ebsp.core.result import Result
from ebsp.course.cases import connections
from ebsp.course.duty_model import all_columns


def cover_table(instance: Instance, ends: Collection[str], starts: Collection[str]) -> pd.DataFrame:
    """For each link from the row's trip to the column's, the member of the cover that touches it."""
    links = connections(instance)

    def cell(first: str, second: str) -> str:
        if not links.loc[first, second]:
            return ""
        return f"end of {first}" if first in ends else f"start of {second}" if second in starts else "MISSED"

    return pd.DataFrame(
        [[cell(a, b) for b in links.columns] for a in links.index], links.index, links.columns
    )


def worth_table(instance: Instance, prices: Mapping[str, int]) -> pd.DataFrame:
    """Every duty and its worth. A trip or an event with no price has the price 0."""
    worth = {
        str(column): sum(prices.get(row, 0) for row in column.trips + column.events)
        for column in all_columns(instance)
    }
    return pd.DataFrame({"worth": worth})


def with_proof(
    result: Result,
    cover: Mapping[str, Collection[str]] | None = None,
    prices: Mapping[str, int] | None = None,
) -> Result:
    """The result with this proof in place of its own.

    `cover` has `ends` and `starts`. `prices` are by trip, and by event as in `C/1 08:05`. An event's price is
    0 or negative here, where `proof.json` holds what a bus pays for it.
    """
    trips, slots = {}, []
    for name, price in (prices or {}).items():
        if "/" not in name:
            trips[name] = price
            continue
        charger, _, rest = name.rpartition("/")
        plug, time = rest.split()
        start_s = sum(int(part) * unit for part, unit in zip(time.split(":"), (3600, 60, 1), strict=False))
        slots.append({"charger": charger, "plug": int(plug), "prices": {str(start_s): -price}})
    proof = {
        "format_version": 1,
        "charging": result.charging,
        "plug_in": result.plug_in,
        "bound": result.buses,
    }
    sides = {side: list(names) for side, names in cover.items()} if cover else None
    tree = {"prices": {"trips": trips, "slots": slots}} if prices else None
    return replace(result, proof={**proof, "cover": sides, "tree": tree})
