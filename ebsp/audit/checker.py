"""Replay a schedule against the instance. It shares no code with the engines or their network."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from ebsp.core.clock import clock, to_seconds
from ebsp.core.instance import Instance
from ebsp.core.options import CHARGING_MODELS, require_choice
from ebsp.core.records import BusType
from ebsp.core.schedule import Activity, Schedule

# Wide enough for times saved with three decimals, and far below a second.
TOLERANCE_MIN = 1e-3
TOLERANCE_KWH = 1e-4

RULES = {
    "unknown": "every activity, trip, charger, plug and bus type exists",
    "coverage": "every trip is served exactly once",
    "timetable": "a trip runs at its timetabled times, and a charge does not end before it starts",
    "bus-type": "a bus has one type",
    "availability": "no more buses of a type run than are available",
    "connection": "a bus has time to drive from each activity to the next",
    "reserve": "the battery never falls below the reserve, up to the evening depot",
    "event-start": "a bus plugs in only at the start of a charging event",
    "plug-conflict": "an event of a plug goes to one bus, even if that bus leaves early",
    "one-plug": "between two trips a bus uses one plug",
    "pause": "with continuous charging, a bus that unplugs does not plug in again before its next trip",
}


@dataclass(frozen=True)
class Violation:
    rule: str
    message: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


def check(instance: Instance, schedule: Schedule, charging: str = "continuous") -> list[Violation]:
    """Every rule that the schedule breaks. Deadhead rows and battery levels are worked out afresh."""
    require_choice("charging", charging, CHARGING_MODELS)
    return list(_Replay(instance, charging).violations(schedule))


def event_starts(instance: Instance) -> dict[str, list[float]]:
    """By charger, each minute at which a bus can reach it straight from the end of a trip."""
    arrivals_s = defaultdict(set)
    for trip in instance.trips:
        arrivals_s[trip.to_stop].add(to_seconds(trip.arrival_min))
    starts = {}
    for charger in instance.chargers:
        seconds = set()
        for stop, times_s in arrivals_s.items():
            if move := instance.deadheads.get(stop, charger.stop):
                drive_s = to_seconds(move[0])
                seconds.update([time_s + drive_s for time_s in times_s])
        starts[charger.charger_id] = [second / 60 for second in sorted(seconds)]
    return starts


def events_taken(starts: list[float], charge: Activity) -> range:
    """The events that a stay on a plug takes. A stay of no length still takes one."""
    first = max(0, bisect_left(starts, charge.start_min + TOLERANCE_MIN) - 1)
    return range(first, max(first + 1, bisect_left(starts, charge.end_min - TOLERANCE_MIN)))


class _Replay:
    def __init__(self, instance: Instance, charging: str) -> None:
        self.instance, self.may_pause = instance, charging == "discontinuous"
        self.trips = {trip.trip_id: trip for trip in instance.trips}
        self.chargers = {charger.charger_id: charger for charger in instance.chargers}
        self.bus_types = {bus.bus_type: bus for bus in instance.bus_types}
        self.starts = event_starts(instance)

    def violations(self, schedule: Schedule) -> Iterator[Violation]:
        known = []
        for row in schedule.activities:
            if row.activity == "deadhead":
                continue
            if unknown := self._unknown_part(row):
                yield Violation("unknown", f"bus {row.bus} at {clock(row.start_min)}: {unknown}")
            else:
                known.append(row)
        duties = Schedule(tuple(known)).duties()
        yield from self._coverage(known)
        yield from self._fleet(duties)
        yield from self._plugs([row for row in known if row.activity == "charge"])
        for duty in duties.values():
            yield from self._times(duty)
            yield from self._visits(duty)
            if duty[0].bus_type in self.bus_types:
                yield from self._drive(duty, self.bus_types[duty[0].bus_type])

    def _unknown_part(self, row: Activity) -> str:
        if row.activity == "trip":
            return "" if row.ref in self.trips else f"there is no trip {row.ref!r}"
        if row.activity != "charge":
            return f"there is no activity {row.activity!r}"
        if row.ref not in self.chargers:
            return f"there is no charger {row.ref!r}"
        if row.plug not in range(1, int(self.chargers[row.ref].plugs or 0) + 1):
            return f"charger {row.ref} has no plug {row.plug}"
        return ""

    def _coverage(self, rows: list[Activity]) -> Iterator[Violation]:
        served = Counter(row.ref for row in rows if row.activity == "trip")
        for trip_id in self.trips:
            if served[trip_id] != 1:
                how = f"served {served[trip_id]} times" if served[trip_id] else "not served"
                yield Violation("coverage", f"trip {trip_id} is {how}")

    def _fleet(self, duties: dict[str, list[Activity]]) -> Iterator[Violation]:
        for bus, duty in duties.items():
            if len(types := sorted({row.bus_type for row in duty})) > 1:
                yield Violation("bus-type", f"bus {bus} has the types {', '.join(types)}")
        for name, count in Counter(duty[0].bus_type for duty in duties.values()).items():
            if name not in self.bus_types:
                yield Violation("unknown", f"there is no bus type {name!r}")
            elif (limit := self.bus_types[name].available) is not None and count > limit:
                yield Violation("availability", f"{count} buses of type {name} run, of {limit} available")

    def _plugs(self, charges: list[Activity]) -> Iterator[Violation]:
        holders: dict[tuple[str, int | None, int], list[str]] = defaultdict(list)
        for row in charges:
            starts = self.starts[row.ref]
            events = events_taken(starts, row)
            if abs(starts[events[0]] - row.start_min) > TOLERANCE_MIN:
                where = f"plugs in at {row.ref} at {clock(row.start_min)}"
                yield Violation("event-start", f"bus {row.bus} {where}, when no event starts")
            for event in events:
                holders[row.ref, row.plug, event].append(row.bus)
        for (charger, plug, event), buses in holders.items():
            if len(buses) > 1:
                what = f"plug {plug} of {charger} in the event at {clock(self.starts[charger][event])}"
                yield Violation("plug-conflict", f"buses {' and '.join(buses)} take {what}")

    def _times(self, duty: list[Activity]) -> Iterator[Violation]:
        for row in duty:
            given = f"{clock(row.start_min)}–{clock(row.end_min)}"
            if row.activity == "trip":
                trip = self.trips[row.ref]
                due_min = to_seconds(trip.departure_min) / 60, to_seconds(trip.arrival_min) / 60
                if max(abs(row.start_min - due_min[0]), abs(row.end_min - due_min[1])) > TOLERANCE_MIN:
                    due = f"{clock(trip.departure_min)}–{clock(trip.arrival_min)}"
                    yield Violation("timetable", f"bus {row.bus} runs trip {row.ref} {given}, not {due}")
            elif row.end_min < row.start_min - TOLERANCE_MIN:
                yield Violation("timetable", f"bus {row.bus} charges backwards in time, {given}")

    def _visits(self, duty: list[Activity]) -> Iterator[Violation]:
        for first, second in pairwise(duty):
            if not first.activity == second.activity == "charge":
                continue
            when = clock(second.start_min)
            if (first.ref, first.plug) != (second.ref, second.plug):
                yield Violation("one-plug", f"bus {first.bus} changes plug at {when} with no trip between")
            elif not self.may_pause and second.start_min > first.end_min + TOLERANCE_MIN:
                yield Violation("pause", f"bus {first.bus} unplugs at {clock(first.end_min)} until {when}")

    def _drive(self, duty: list[Activity], bus_type: BusType) -> Iterator[Violation]:
        """Follow the bus from depot to depot. It charges at full power whenever it is plugged in."""
        bus, stop = duty[0].bus, self.instance.depot
        level_kwh, slack_kwh, ran_flat = bus_type.battery_kwh, TOLERANCE_KWH, False
        for last, row in pairwise([None, *duty, None]):
            if row is None:
                from_stop, what = self.instance.depot, "the depot"
            elif row.activity == "trip":
                from_stop, what = self.trips[row.ref].from_stop, f"trip {row.ref}"
            else:
                from_stop, what = self.chargers[row.ref].stop, f"charger {row.ref}"
            stays = last and row and last.activity == row.activity == "charge" and stop == from_stop
            move = (0.0, 0.0) if stays else self.instance.deadheads.get(stop, from_stop)
            if move is None:
                yield Violation("connection", f"bus {bus} has no deadhead from {stop} to {from_stop}")
                move = (0.0, 0.0)
            elif last and row and last.end_min + move[0] > row.start_min + TOLERANCE_MIN:
                late = f"at {clock(last.end_min + move[0])}, but is due at {clock(row.start_min)}"
                yield Violation("connection", f"bus {bus} reaches {what} {late}")

            stop, km = from_stop, move[1]
            if row and row.activity == "trip":
                stop, km = self.trips[row.ref].to_stop, km + self.trips[row.ref].distance_km
            level_kwh -= km * bus_type.kwh_per_km
            if level_kwh < bus_type.reserve_kwh - slack_kwh and not ran_flat:
                where = f"after {what}" if row and row.activity == "trip" else f"on reaching {what}"
                short = f"{level_kwh:.3f} kWh {where}; its reserve is {bus_type.reserve_kwh:g}"
                yield Violation("reserve", f"bus {bus} has {short}")
                ran_flat = True
            if row and row.activity == "charge":
                kwh_per_min = self.chargers[row.ref].power_kw / 60
                charged_kwh = max(0.0, row.end_min - row.start_min) * kwh_per_min
                # A schedule charges no more than it needs, so rounding its times must not break it.
                slack_kwh += TOLERANCE_MIN * kwh_per_min
                level_kwh, ran_flat = min(bus_type.battery_kwh, level_kwh + charged_kwh), False
