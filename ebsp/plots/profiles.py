"""Battery levels and charging power as functions of time, for plots and pages."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebsp.core.charging import Draw
from ebsp.core.instance import Instance
from ebsp.core.schedule import Activity


class Held(NamedTuple):
    """A stay on a plug, as a chart shows it."""

    bus: str
    start_min: float
    end_min: float


def battery_curve(duty: Sequence[Activity]) -> list[tuple[float, float]]:
    """The minute and the kWh at each start and end of a duty's activities, where the level is known."""
    points = ((row.start_min, row.kwh_before, row.end_min, row.kwh_after) for row in duty)
    return [
        point
        for start_min, before, end_min, after in points
        if before is not None and after is not None
        for point in ((start_min, before), (end_min, after))
    ]


def power_steps(rows: Sequence[Draw]) -> tuple[NDArray[np.float64], dict[str, NDArray[np.float64]]]:
    """The minutes at which the power changes, and from each on the kW of every charger in use."""
    rows = [row for row in rows if row.kw]
    # Rounded, so that a bus that hands its plug to the next is not counted together with it.
    spans = np.array([(row.start_min, row.end_min) for row in rows]).reshape(-1, 2).round(4)
    minutes, moment = np.unique(spans, return_inverse=True)
    changes = np.array([(row.kw, -row.kw) for row in rows]).reshape(-1, 2)
    power_kw = {}
    for charger in dict.fromkeys(row.charger for row in rows):
        own = [row.charger == charger for row in rows]
        steps = np.bincount(moment.reshape(-1, 2)[own].ravel(), changes[own].ravel(), len(minutes))
        power_kw[charger] = np.cumsum(steps).round(6).clip(min=0)
    return minutes, power_kw


def plug_rows(
    instance: Instance, stays: Iterable[tuple[str, int | None, Held]]
) -> dict[tuple[str, int], list[Held]]:
    """The stays on each plug that a chart shows: all of a small charger, and of a large one those in use.

    Where plugs have no limit their numbers mean nothing, and the stays are packed into few rows.
    """
    limits = {charger.charger_id: charger.plugs for charger in instance.chargers}
    rows: dict[tuple[str, int], list[Held]] = defaultdict(list)
    rows |= {
        (name, plug + 1): [] for name, plugs in limits.items() for plug in range(min(int(plugs or 0), 4))
    }
    for charger, plug, stay in sorted(stays, key=lambda entry: entry[2].start_min):
        if plug is None or limits.get(charger, 0) is None:
            plug = 1
            while rows[charger, plug] and rows[charger, plug][-1].end_min > stay.start_min + 1e-6:
                plug += 1
        rows[charger, plug].append(stay)
    order = {name: position for position, name in enumerate(limits)}
    return dict(sorted(rows.items(), key=lambda row: (order.get(row[0][0], len(order)), row[0])))
