"""Figures of merit of a checked schedule, from the instance and the schedule alone."""

from dataclasses import dataclass
from itertools import groupby, pairwise

from ebsp.audit.checker import TOLERANCE_MIN, event_starts, events_taken
from ebsp.core.instance import Instance
from ebsp.core.schedule import Schedule


@dataclass(frozen=True)
class Measures:
    """The second objectives, and the three counts of the paper's Table 5."""

    deadhead_km: float
    charged_kwh: float
    waiting_min: float
    intervals: int  # UCI
    multi_interval_visits: int  # MIC
    interrupted_visits: int  # IC

    def of(self, objective: str) -> float:
        return {
            "deadhead": self.deadhead_km,
            "energy": self.charged_kwh,
            "waiting": self.waiting_min,
            "intervals": self.intervals,
        }[objective]


def measure(instance: Instance, schedule: Schedule) -> Measures:
    """Measure a schedule that has its deadhead rows and battery levels, as `solve` returns it."""
    starts = event_starts(instance)
    km = kwh = waiting_min = 0.0
    intervals = multi_interval = interrupted = 0
    for duty in schedule.duties().values():
        free_min = duty[0].start_min
        for activity, group in groupby(duty, key=lambda row: row.activity):
            rows = list(group)
            if activity == "deadhead":
                moves = (instance.deadheads.get(row.from_stop, row.to_stop) for row in rows)
                km += sum(move[1] for move in moves if move)
            elif activity == "charge":
                kwh += sum((row.kwh_after or 0.0) - (row.kwh_before or 0.0) for row in rows)
                waiting_min += rows[-1].end_min - free_min - sum(row.end_min - row.start_min for row in rows)
                events = sum(len(events_taken(starts[row.ref], row)) for row in rows)
                intervals += events
                multi_interval += events > 1
                interrupted += any(b.start_min > a.end_min + TOLERANCE_MIN for a, b in pairwise(rows))
            free_min = rows[-1].end_min
    totals = (round(total, 6) + 0.0 for total in (km, kwh, waiting_min))
    return Measures(next(totals), next(totals), next(totals), intervals, multi_interval, interrupted)
