"""Turn an engine's duties into a schedule, without the charging that they do not need."""

from collections.abc import Iterable, Iterator

from ebsp.core.instance import Instance
from ebsp.core.schedule import Activity, Schedule
from ebsp.network.arrays import Network, ordered_trips, working_chargers
from ebsp.network.duty import (
    Duty,
    Gap,
    Visit,
    charging_windows,
    duty_cost,
    gap_km,
    gap_kwh,
    keeps_reserve,
    needed_kwh,
)


def trim(net: Network, duty: Duty, objective: str = "fleet") -> Duty:
    """Drop each visit and event that the duty can do without at no loss in the objective."""
    cost, full_kwh = duty_cost(net, duty, objective), float(net.usable_kwh[duty.bus_type])
    gaps = list(duty.gaps(net))
    gaps_kwh = [gap_kwh(net, duty.bus_type, gap) for gap in gaps]

    def shrink(position: int) -> bool:
        nonlocal duty
        for visit in _smaller_visits(net, gaps[position]):
            gap = gaps[position]._replace(visit=visit)
            trial_kwh = [*gaps_kwh[:position], gap_kwh(net, duty.bus_type, gap), *gaps_kwh[position + 1 :]]
            trial = duty._replace(visits=(*duty.visits[:position], visit, *duty.visits[position + 1 :]))
            if keeps_reserve(full_kwh, trial_kwh) and duty_cost(net, trial, objective) <= cost + 1e-9:
                duty, gaps[position], gaps_kwh[:] = trial, gap, trial_kwh
                return True
        return False

    while True:
        before = duty
        for position in reversed(range(len(gaps))):
            while shrink(position):
                pass
        if duty == before:
            return duty


def _smaller_visits(net: Network, gap: Gap) -> Iterator[Visit | None]:
    """The same gap with less charging, the boldest cut first."""
    if gap.visit is None:
        return
    direct_s = net.move_s[net.to_stop[gap.after], net.from_stop[gap.before]]
    if net.arrival_s[gap.after] + direct_s <= net.departure_s[gap.before]:
        yield None
    events = gap.visit.events
    dropped = len(events) // 2
    while dropped:
        yield gap.visit._replace(events=events[:-dropped])
        dropped //= 2
    if len(events) > 1:
        yield gap.visit._replace(events=events[1:])


def to_schedule(instance: Instance, net: Network, duties: Iterable[Duty]) -> Schedule:
    """Lay duties out in time. A bus charges as early as it can, and no more than its day needs."""
    writer = _Writer(instance, net)
    for number, duty in enumerate(sorted(duties, key=lambda duty: duty.trips), start=1):
        writer.add_duty(str(number), duty)
    return Schedule(tuple(writer.rows))


class _Writer:
    """Follows one bus at a time through its day, and keeps the rows."""

    def __init__(self, instance: Instance, net: Network) -> None:
        self.instance, self.net = instance, net
        self.trips, self.chargers = ordered_trips(instance), working_chargers(instance)
        self.rows: list[Activity] = []

    def add_duty(self, bus: str, duty: Duty) -> None:
        self.bus, self.bus_type = bus, self.instance.bus_types[duty.bus_type]
        self.stop, self.level_kwh = self.instance.depot, self.bus_type.battery_kwh
        self.to_charge_kwh = needed_kwh(self.net, duty)
        for gap in duty.gaps(self.net):
            self._add_gap(gap)
            if gap.before != self.net.depot:
                trip = self.trips[gap.before]
                times_s = self.net.departure_s[gap.before], self.net.arrival_s[gap.before]
                used_kwh = trip.distance_km * self.bus_type.kwh_per_km
                self._add("trip", trip.trip_id, None, times_s, trip.to_stop, -used_kwh)

    def _add_gap(self, gap: Gap) -> None:
        net = self.net
        km_in, km_out = gap_km(net, gap)
        origin, destination = net.to_stop[gap.after], net.from_stop[gap.before]
        to_stop = self.instance.depot if gap.before == net.depot else self.trips[gap.before].from_stop
        from_depot, free_s = gap.after == net.depot, net.arrival_s[gap.after]
        if gap.visit is None:
            drive_s = net.move_s[origin, destination]
            self._drive(
                net.departure_s[gap.before] - drive_s if from_depot else free_s, drive_s, to_stop, km_in
            )
            return
        site, windows = net.charger_stop[gap.visit.charger], charging_windows(net, gap)
        drive_s = net.move_s[origin, site]
        leave_s = windows[0][0] - drive_s if from_depot else free_s
        self._drive(leave_s, drive_s, self.chargers[gap.visit.charger].stop, km_in)
        self._drive(self._charge(gap.visit, windows), net.move_s[site, destination], to_stop, km_out)

    def _charge(self, visit: Visit, windows: list[tuple[int, int]]) -> float:
        """Add a row for each unbroken stay on the plug, and return when the last one ends."""
        stays = [list(windows[0])]
        for start_s, end_s in windows[1:]:
            if start_s == stays[-1][1]:
                stays[-1][1] = end_s
            else:
                stays.append([start_s, end_s])
        rate = float(self.net.kwh_per_s[visit.charger])
        for start_s, end_s in stays:
            room_kwh = self.bus_type.battery_kwh - self.level_kwh
            kwh = max(0.0, min((end_s - start_s) * rate, room_kwh, self.to_charge_kwh))
            self.to_charge_kwh -= kwh
            unplug_s = start_s + kwh / rate
            charger_id = self.chargers[visit.charger].charger_id
            self._add("charge", charger_id, visit.plug + 1, (start_s, unplug_s), self.stop, kwh)
            if kwh < (end_s - start_s) * rate - 1e-9:
                break
        return unplug_s

    def _drive(self, start_s: float, drive_s: float, to_stop: str, km: float) -> None:
        if drive_s or km or to_stop != self.stop:
            self._add(
                "deadhead", "", None, (start_s, start_s + drive_s), to_stop, -km * self.bus_type.kwh_per_km
            )

    def _add(
        self,
        activity: str,
        ref: str,
        plug: int | None,
        times_s: tuple[float, float],
        to_stop: str,
        kwh: float,
    ) -> None:
        start_min, end_min = (_tidy(seconds / 60) for seconds in times_s)
        levels = _tidy(self.level_kwh), _tidy(self.level_kwh + kwh)
        head = self.bus, self.bus_type.bus_type, activity, ref, plug
        self.rows.append(Activity(*head, start_min, end_min, self.stop, to_stop, *levels))
        self.stop, self.level_kwh = to_stop, self.level_kwh + kwh


def _tidy(value: float) -> float:
    # Adding 0.0 turns -0.0 into 0.0.
    return round(float(value), 9) + 0.0
