"""The fleet and the peak of one instance for each number of plugs, solved in this process."""

from collections.abc import Iterable

import pandas as pd

from ebsp.core.instance import Instance
from ebsp.core.options import DEFAULT_TIME_LIMIT_S
from ebsp.core.schedule import Schedule
from ebsp.power.planner import plan_charging
from ebsp.solver import solve

_COLUMNS = ("plugs", "status", "buses", "lower_bound", "night_status", "peak_kw")


def sweep_plugs(
    instance: Instance,
    counts: Iterable[int],
    plug_in: str | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT_S,
) -> pd.DataFrame:
    """A row for each count of plugs at every charger, with the columns' meanings in a batch's runs.csv.

    A schedule is kept until more plugs save a bus. Schedules of one fleet differ in their peaks, and that
    would hide what the plugs do.
    """
    rows = []
    kept: Schedule | None = None
    for plugs in sorted(counts):
        equipped = instance.with_chargers(plugs=plugs)
        day = solve(equipped, plug_in=plug_in, time_limit=time_limit, start=kept)
        if day.schedule and (kept is None or day.schedule.buses < kept.buses):
            kept = day.schedule
        night = plan_charging(equipped, kept, time_limit=time_limit) if kept else None
        of_night = (night.status, night.total_peak_kw) if night else (None, None)
        rows.append((plugs, day.status, day.buses, day.lower_bound, *of_night))
        if day.interrupted or (night and night.interrupted):
            break
    table = pd.DataFrame(rows, columns=list(_COLUMNS))
    return table.astype({"buses": "Int64", "lower_bound": "Int64", "peak_kw": float})
