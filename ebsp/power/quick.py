"""Plain proofs that a night cannot fit. They need no solver, and take a moment."""

import math
from collections.abc import Sequence

import numpy as np

from ebsp.core.clock import DAY_MIN, clock
from ebsp.core.instance import Instance
from ebsp.core.schedule import Schedule
from ebsp.power.curve import CRUMB_KWH
from ebsp.power.duties import Duty, read_duties
from ebsp.power.plugs import ALWAYS, parted
from ebsp.power.yard import Yard, yards_of


def night_notice(instance: Instance, schedule: Schedule) -> str:
    """One line if the buses of a checked schedule provably cannot be full again tomorrow, and else ""."""
    duties = parted(read_duties(instance, schedule))
    causes = [cause for yard in yards_of(duties, instance.chargers, {}) if (cause := obstacle(yard))]
    if cause := clash(duties) or next(iter(causes), ""):
        return f"The night cannot fit: {cause}. `ebsp charge` says what would make it fit."
    return ""


def clash(duties: Sequence[Duty]) -> str:
    """Why the day's own stays do not fit their plugs once the day repeats, or ""."""
    for duty in duties:
        for stay in duty.stays:
            if stay.charger.plugs is not None and (stay.plug or 1) > stay.charger.plugs:
                return (
                    f"bus {duty.bus} finds no plug free at {stay.charger.charger_id} at "
                    f"{clock(round(stay.start_min))}, where the next day's stays have begun"
                )
    return ""


def obstacle(yard: Yard) -> str:
    """Why this depot's night cannot fit even if every bus takes all that it can by day, or ""."""
    hungry = [duty for duty in yard.duties if duty.least_need_kwh > CRUMB_KWH]
    if hungry and not yard.chargers:
        kwh = sum(duty.least_need_kwh for duty in hungry)
        return f"depot {yard.stop} has no plug, and its buses come home at least {kwh:,.0f} kWh short"
    ready_min = {duty: earliest_full_min(yard, duty) for duty in yard.duties}
    if stuck := [duty for duty in hungry if ready_min[duty] == math.inf]:
        minutes = min(stuck[0].filling_min(site, stuck[0].least_need_kwh) for site in yard.chargers)
        return (
            f"bus {stuck[0].bus} needs {_hours(minutes)} on a plug at depot {yard.stop}, "
            "and none is open and free for so long in a day"
        )
    return _too_late(yard, ready_min) or _too_few_plugs(yard, hungry)


def earliest_full_min(yard: Yard, duty: Duty) -> float:
    """When the bus could be full again if it had the night to itself."""
    if duty.least_need_kwh <= CRUMB_KWH:
        return duty.home_min
    minutes = {site.charger_id: duty.filling_min(site, duty.least_need_kwh) for site in yard.chargers}
    # Plugs that are free at the same times are alike.
    plugs = {(plug.charger.charger_id, plug.free): plug for plug in yard.plugs}
    starts = [(plug.earliest(duty.home_min, minutes[name]), name) for (name, _), plug in plugs.items()]
    return min((start + minutes[name] for start, name in starts if start is not None), default=math.inf)


def _too_late(yard: Yard, ready_min: dict[Duty, float]) -> str:
    for name, fleet in yard.fleets.items():
        ready = sorted(ready_min[duty] for duty in fleet)
        for count, departure in enumerate(yard.departures[name], start=1):
            if ready[count - 1] > departure.at_min + 1e-9:
                full = sum(minute <= departure.at_min + 1e-9 for minute in ready)
                due = sum(other.at_min <= departure.at_min for other in yard.departures[name])
                kind = f" of type {name}" if len(yard.fleets) > 1 else ""
                return (
                    f"{due} {'bus' if due == 1 else 'buses'}{kind} must have left depot {yard.stop} by "
                    f"{clock(round(departure.at_min) % DAY_MIN)}, and {f'only {full}' if full else 'none'} "
                    "can be home and full by then"
                )
    return ""


def _too_few_plugs(yard: Yard, hungry: list[Duty]) -> str:
    """Compare the plug time that the buses need, from each homecoming on, with the plug time there is."""
    if not hungry or not all(plug.is_shared for plug in yard.plugs):
        return ""
    last_min = max(map(yard.last_departure_min, hungry))
    hungry = sorted(hungry, key=lambda duty: -duty.home_min)
    needed = np.cumsum([min(d.filling_min(c, d.least_need_kwh) for c in yard.chargers) for d in hungry])
    firsts = np.maximum([duty.home_min for duty in hungry], last_min - DAY_MIN)
    offered = np.zeros(len(hungry))
    for plug in yard.plugs:
        for start, end in ALWAYS if plug.free == ALWAYS else plug.stretches(firsts[-1] - DAY_MIN, last_min):
            offered += np.maximum(0, min(end, last_min) - np.maximum(start, firsts))
    if (needed - offered)[worst := int(np.argmax(needed - offered))] <= 1e-6:
        return ""
    who = "the buses" if worst + 1 == len(yard.duties) else f"the last {worst + 1} of the buses home"
    return (
        f"at depot {yard.stop}, {who} need {_hours(needed[worst])} on a plug in all, and the plugs are "
        f"free for {_hours(offered[worst])} before the last one leaves"
    )


def _hours(minutes: float) -> str:
    hours, rest = divmod(round(minutes), 60)
    return f"{hours:,} h {rest:02d} min" if hours else f"{rest} min"
