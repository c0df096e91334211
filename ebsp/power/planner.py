"""Plan the charging: first a night that fits, then a better one, then the independent check."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral

from ebsp.audit import power_load
from ebsp.audit.power import check_by_any_rule, check_power
from ebsp.core import options
from ebsp.core.charging import ChargingPlan, Remedy
from ebsp.core.clock import DAY_MIN
from ebsp.core.errors import InputError
from ebsp.core.instance import Instance
from ebsp.core.schedule import Schedule
from ebsp.power.duties import Duty, read_duties
from ebsp.power.fitting import Fit, quick_fit, thorough_fit
from ebsp.power.highs import share_of
from ebsp.power.plugs import parted
from ebsp.power.profile import draws
from ebsp.power.quick import clash
from ebsp.power.remedies import describe, find_remedies
from ebsp.power.search import Search, joined
from ebsp.power.yard import Yard, yards_of


def plan_charging(
    instance: Instance,
    schedule: Schedule,
    *,
    minimise: str = "peak",
    time_limit: float | None = options.DEFAULT_TIME_LIMIT_S,
    spare_buses: int | Mapping[tuple[str, str], int] = 0,
    progress: Callable[[str], None] | None = None,
) -> ChargingPlan:
    """Choose the night's stays, tomorrow's duties and the power in every stay, within `time_limit` seconds.

    `minimise` is `peak`, the sum of the chargers' highest loads in kW, or `cost` under `instance.tariffs`.
    `spare_buses` counts by `(bus_type, depot)`, and one number holds for each of those. `progress` is called
    with a line of text whenever the value or the bound moves. Ctrl-C returns the best plan so far.
    """
    started = time.monotonic()
    options.require_choice("minimise", minimise, options.CHARGING_GOALS)
    options.require_time_limit(time_limit)
    if minimise == "cost" and not instance.tariffs:
        raise InputError("to minimise cost, the instance needs tariffs.csv, with from and price_per_kwh")
    if violations := check_by_any_rule(instance, schedule):
        raise InputError("the schedule does not fit the instance", *map(str, violations[:10]))
    # The replay at the end takes a few times as long as that check did.
    deadline = (
        started + (time_limit or math.inf) - min(4 * (time.monotonic() - started), (time_limit or 0) / 4)
    )
    duties = parted(read_duties(instance, schedule))
    for duty in duties:
        if any(stay.charger.plugs and stay.end_min - stay.start_min > DAY_MIN for stay in duty.stays):
            raise InputError(f"bus {duty.bus} holds a plug for over 24 hours, so its day cannot be repeated")
    # Stays that clash once the day repeats need further plugs, whatever else the night needs.
    needed = _plugs_for_the_day(duties)
    yards = yards_of(duties, needed.equipped(instance).chargers, _spares(spare_buses, duties))

    fits = [quick_fit(yard, share_of(deadline, 0.5)) for yard in yards]
    unfit = [yard for yard, fit in zip(yards, fits, strict=True) if not fit.night]
    remedies = (
        find_remedies(instance, needed, unfit, share_of(deadline, 0.5)) if unfit or needed.plugs else []
    )
    for index, yard in enumerate(yards):
        if fits[index] == Fit() and not needed.plugs and not any(fit.obstacle for fit in fits):
            fits[index] = thorough_fit(yard, share_of(deadline, 0.7))
    if needed.plugs or not all(fit.night for fit in fits):
        plan = _no_plan(instance, clash(duties), yards, fits, remedies)
    else:
        night, report = (
            joined(fit.night for fit in fits if fit.night),
            partial(_show, progress, started, minimise),
        )
        search, interrupted = Search(yards, night, instance.tariffs, minimise, report), False
        try:
            search.run(deadline)
        except KeyboardInterrupt:
            interrupted = True
        plan = replace(_checked_plan(instance, schedule, search), interrupted=interrupted)
    return replace(plan, minimise=minimise, seconds=time.monotonic() - started)


def _spares(
    spare_buses: int | Mapping[tuple[str, str], int], duties: Sequence[Duty]
) -> dict[tuple[str, str], int]:
    fleets = {(duty.kind.bus_type, duty.depot) for duty in duties}
    spares = dict(spare_buses) if isinstance(spare_buses, Mapping) else dict.fromkeys(fleets, spare_buses)
    for fleet, buses in spares.items():
        if fleet not in fleets:
            raise InputError(f"spare buses: the schedule has no bus whose type and depot are {fleet!r}")
        if isinstance(buses, bool) or not isinstance(buses, Integral) or buses < 0:
            raise InputError(f"spare buses must be a whole number of at least 0, not {buses!r}")
    return spares


def _plugs_for_the_day(duties: Sequence[Duty]) -> Remedy:
    plugs: dict[str, int] = {}
    for stay in (stay for duty in duties for stay in duty.stays):
        if stay.charger.plugs is not None and (more := (stay.plug or 1) - int(stay.charger.plugs)) > 0:
            plugs[stay.charger.charger_id] = max(more, plugs.get(stay.charger.charger_id, 0))
    return Remedy(plugs)


def _no_plan(
    instance: Instance, by_day: str, yards: Sequence[Yard], fits: Sequence[Fit], remedies: Sequence[Remedy]
) -> ChargingPlan:
    causes = [cause for cause in (by_day, *(fit.obstacle for fit in fits)) if cause]
    open_at = " and ".join(yard.stop for yard, fit in zip(yards, fits, strict=True) if not fit.night)
    why = "; ".join(causes) or f"no night was found for depot {open_at}, though one may exist"
    cure = ", or with ".join(describe(remedy, instance) for remedy in remedies)
    cure = f"It would fit with {cure}" if cure else "No number of plugs or spare buses was found to help"
    status = "infeasible" if causes else "unknown"
    return ChargingPlan(status=status, reason=f"{why}. {cure}", remedies=tuple(remedies))


def _checked_plan(instance: Instance, schedule: Schedule, search: Search) -> ChargingPlan:
    """The figures are the audit's, from the rows alone."""
    power, departures = draws(search.best.profiles), search.night.departures
    loads = power_load.loads(power)
    peak_kw = {
        site.charger_id: round(power_load.peak_kw(loads.get(site.charger_id, [(0.0, 0.0)])), 6)
        for site in instance.chargers
    }
    cost = round(power_load.cost(power, instance.tariffs), 6) + 0.0 if instance.tariffs else None
    value = round(sum(peak_kw.values()), 6) if search.goal == "peak" or cost is None else cost
    if search.bound > value + 1e-5 * max(1.0, abs(value)):
        raise RuntimeError(f"the bound {search.bound} is above a plan of {value}")
    proven = search.meets_bound(value)
    plan = ChargingPlan(
        status="optimal" if proven else "feasible",
        next_duty={duty.bus: departures[duty].duty.bus for duty in search.duties},
        days_off={duty.bus: departures[duty].days_off for duty in search.duties if departures[duty].days_off},
        peak_kw=peak_kw,
        kwh=round(math.fsum(row.kwh for row in power), 6),
        cost=cost,
        objective_value=value,
        objective_bound=value if proven else math.floor(search.bound * 1e6) / 1e6,
        power=power,
        at_once=draws(search.at_once.profiles),
    )
    if violations := check_power(instance, schedule, plan):
        raise RuntimeError(f"the charging plan breaks a rule: {violations[0]}")
    return plan


def _show(
    progress: Callable[[str], None] | None, started: float, goal: str, value: float, bound: float
) -> None:
    if progress:
        progress(f"{time.monotonic() - started:7.1f} s  {goal} {value:.6g}, bound {bound:.6g}")
