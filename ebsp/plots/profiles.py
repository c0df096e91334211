"""Battery levels and charging power as functions of time, for plots and pages."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ebsp.core.instance import Instance
from ebsp.core.schedule import Activity, Schedule


def battery_curve(duty: Sequence[Activity]) -> list[tuple[float, float]]:
    """The minute and the kWh at each start and end of a duty's activities, where the level is known."""
    points = ((row.start_min, row.kwh_before, row.end_min, row.kwh_after) for row in duty)
    return [
        point
        for start_min, before, end_min, after in points
        if before is not None and after is not None
        for point in ((start_min, before), (end_min, after))
    ]


def power_steps(
    instance: Instance, schedule: Schedule
) -> tuple[NDArray[np.float64], dict[str, NDArray[np.float64]]]:
    """The minutes at which a bus plugs in or out, and from each on the kW of every charger in use."""
    charges = [row for row in schedule.activities if row.activity == "charge"]
    # Rounded, so that a bus that hands its plug to the next is not counted together with it.
    spans = np.array([(row.start_min, row.end_min) for row in charges]).reshape(-1, 2).round(4)
    minutes = np.unique(spans)
    power_kw = {}
    for charger in instance.chargers:
        starts, ends = np.sort(spans[[row.ref == charger.charger_id for row in charges]], axis=0).T
        if len(starts):
            plugged = np.searchsorted(starts, minutes, "right") - np.searchsorted(ends, minutes, "right")
            power_kw[charger.charger_id] = plugged * float(charger.power_kw)
    return minutes, power_kw
