"""Solve an instance of up to about seven trips by trying everything.

It reads the instance alone, and shares no code with the network, the engines or the audit. Under the minute
rule the work grows steeply with the minutes that a bus can spend at a charger, so keep them few.
"""

import math
from collections import defaultdict
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import every_way
from every_way import Call, charged, drive_kwh, gap, move, run_kwh, seconds, seconds_to

from ebsp import Activity, Schedule


class Optimum(NamedTuple):
    """The least fleet, and the least objective at that fleet (the fleet again for `fleet`).

    For `cost` it is the least cost of any fleet, and the fewest buses that have it.
    """

    buses: int
    value: float


class Option(NamedTuple):
    """A way to drive a day, or a part of one."""

    cost: float
    held: int  # a bit for each slot of each plug
    calls: tuple  # of (charger, plug, Call)


def brute_force(instance, charging="continuous", objective="fleet", plug_in=None):
    """The `Optimum`, or None if no schedule exists."""
    return optimum_and_schedule(instance, charging, objective, plug_in)[0]


def optimum_and_schedule(instance, charging="continuous", objective="fleet", plug_in=None):
    """The `Optimum` and a schedule that has it, or None twice."""
    plug_in = plug_in or ("minute" if any(c.needs_minutes for c in instance.chargers) else "event")
    pauses, trips = charging == "discontinuous", sorted(instance.trips, key=lambda trip: trip.departure_min)
    days, fleets = _Days(instance, pauses, "fleet", plug_in), []
    for fleet in sorted(_fleets(trips), key=len):
        if fleets and len(fleet) > len(fleets[0]) and objective != "cost":
            break
        if all(map(days.of, fleet)) and _fit(instance, map(days.of, fleet), math.inf):
            fleets.append(fleet)
    if not fleets:
        return None, None
    # Long waits are many and seldom best, so they are tried only if short ones do not settle it.
    for longest_wait_min in (1, 3, 9, math.inf) if objective == "waiting" else (math.inf,):
        if objective != "fleet":
            days = _Days(instance, pauses, objective, plug_in, longest_wait_min)
        least, best = math.inf, None
        for fleet in fleets:
            if all(map(days.of, fleet)):
                least, best = _fit(instance, map(days.of, fleet), least) or (least, best)
        if least <= longest_wait_min:
            break
    rows = [row for number, day in enumerate(best, 1) for row in _rows(str(number), *day)]
    return Optimum(len(best), len(best) if objective == "fleet" else least), Schedule(rows)


def _fleets(trips):
    """Each way to share out the trips that keeps their links and has no two trips of a bus overlap."""
    fleets = [[]]
    for trip in trips:
        fleets = [
            [*fleet[:bus], (*day, trip), *fleet[bus + 1 :]]
            for fleet in fleets
            for bus, day in enumerate([*fleet, ()])
            if not day or seconds(day[-1].arrival_min) <= seconds(trip.departure_min)
        ]
    for fleet in fleets:
        pairs = (pair for day in fleet for pair in pairwise([*day, None]))
        if all(a.next_trip in ("", b and b.trip_id) for a, b in pairs):
            yield fleet


def _fit(instance, choices, to_beat):
    """The cheapest choice for each bus within the plugs, buses and depots, if it is below `to_beat`."""
    choices = sorted(choices, key=len)
    least_ahead, wanted = [0.0], [0]
    for options in reversed(choices):
        least_ahead.insert(0, least_ahead[0] + options[0][0].cost)
        wanted.insert(0, wanted[0])
        for option, *_ in options:
            wanted[0] |= option.held
    found, seen = None, {}

    def choose(chosen, held, cost, types, depots):
        nonlocal found, to_beat
        if len(chosen) == len(choices):
            found, to_beat = (cost, chosen), cost
            return
        state = len(chosen), held & wanted[len(chosen)], *sorted(types), *sorted(depots)
        if seen.get(state, math.inf) <= cost:
            return
        seen[state] = cost
        for choice in choices[len(chosen)]:
            option, _, bus, depot = choice
            if cost + option.cost + least_ahead[len(chosen) + 1] >= to_beat - 1e-9:
                return
            if option.held & held or types.count(bus.bus_type) == bus.available:
                continue
            if depots.count(depot.stop) != depot.capacity:
                more = [*types, bus.bus_type], [*depots, depot.stop]
                choose([*chosen, choice], held | option.held, cost + option.cost, *more)

    choose([], 0, 0.0, [], [])
    return found


class _Days:
    """The ways to drive a list of trips. More energy never hurts, so no call outlasts its use."""

    def __init__(self, instance, pauses, objective, plug_in, longest_wait_min=math.inf):
        self.longest_wait_min = longest_wait_min
        self.instance, self.pauses, self.objective, self.plug_in = instance, pauses, objective, plug_in
        self.bits = defaultdict(lambda: 1 << len(self.bits))
        self.of, self._rest, self._visits = cache(self._of), cache(self._rest), cache(self._visits)

    def _of(self, trips):
        """Each option of each type from each depot, the cheapest first."""
        found = []
        for bus in self.instance.bus_types:
            allowed = ({name for line, name in self.instance.lines if line == t.line} for t in trips)
            if any(names and bus.bus_type not in names for names in allowed):
                continue
            for depot in self.instance.depots:
                for option in self._rest(bus, depot.stop, (None, *trips, None), bus.battery_kwh):
                    found.append(
                        (option._replace(cost=self._day_cost(bus, trips, option.cost)), trips, bus, depot)
                    )
        return sorted(found, key=lambda choice: choice[0].cost)

    def _day_cost(self, bus, trips, gaps_cost):
        if self.objective == "energy":  # a bus need charge only what its day uses beyond one battery
            return max(
                0.0, gaps_cost + sum(run_kwh(bus, t) for t in trips) - bus.battery_kwh + bus.reserve_kwh
            )
        if self.objective == "cost":
            return gaps_cost + bus.cost_per_day + bus.cost_per_km * sum(trip.distance_km for trip in trips)
        return gaps_cost

    def _move_cost(self, bus, drive_s, km):
        costs = {"deadhead": km, "energy": drive_kwh(bus, drive_s, km), "cost": km * bus.cost_per_km}
        return costs.get(self.objective, 0.0)

    def _rest(self, bus, depot, ahead, level_kwh):
        """The options for a bus that has just done `ahead[0]`, and has this level."""
        if level_kwh < bus.reserve_kwh - 1e-7:
            return []
        if len(ahead) == 1:
            return [Option(0.0, 0, ())]
        origin, free_s, target, due_s = gap(ahead[0], ahead[1], depot)
        trip_kwh = run_kwh(bus, ahead[1]) if ahead[1] else 0.0

        def then(left_kwh):
            return self._rest(bus, depot, ahead[1:], round(left_kwh - trip_kwh, 10))

        found, direct = [], move(self.instance, origin, target)
        if free_s + direct[0] <= due_s:
            cost = self._move_cost(bus, *direct)
            found = [
                rest._replace(cost=rest.cost + cost) for rest in then(level_kwh - drive_kwh(bus, *direct))
            ]
        for charger in (charger for charger in self.instance.chargers if charger.plugs != 0):
            there, on = move(self.instance, origin, charger.stop), move(self.instance, charger.stop, target)
            at_kwh, on_kwh = level_kwh - drive_kwh(bus, *there), drive_kwh(bus, *on)
            cost = self._move_cost(bus, *there) + self._move_cost(bus, *on)
            if at_kwh < bus.reserve_kwh - 1e-7 or not (when_full := then(bus.battery_kwh - on_kwh)):
                continue
            if any(not o.held and o.cost <= cost + when_full[0].cost for o in found):
                continue
            span = free_s + there[0], due_s - on[0]
            enough_kwh = bus.battery_kwh if ahead[1] else bus.reserve_kwh + on_kwh
            enough_s = math.ceil(seconds_to(bus, charger, at_kwh, enough_kwh))
            for charging_s, visits in self._visits(charger, ahead[0], *span, enough_s).items():
                for rest in then(charged(bus, charger, at_kwh, charging_s) - on_kwh):
                    found += [
                        Option(cost + v.cost + rest.cost, v.held | rest.held, v.calls + rest.calls)
                        for v in visits
                    ]
        return _undominated(found)

    def _visits(self, charger, after, reached_s, leave_s, enough_s):
        """By the seconds of charging that they give, the options at a charger."""
        found = defaultdict(list)
        for call in self._calls(charger, after, reached_s, leave_s, enough_s):
            if call.waiting_s > 60 * self.longest_wait_min:
                continue
            count = len(call.slots if self.plug_in == "event" else call.stays)
            cost = {"waiting": call.waiting_s / 60, "intervals": count}.get(self.objective, 0.0)
            for plug in range(1, (charger.plugs or 1) + 1):
                held = sum(self.bits[charger.charger_id, plug, start] for start in call.slots)
                found[min(call.charging_s, enough_s)].append(Option(cost, held, ((charger, plug, call),)))
        return {charging_s: _undominated(options) for charging_s, options in found.items()}

    def _calls(self, charger, after, reached_s, leave_s, enough_s):
        starts = every_way.event_starts(self.instance, charger)
        if self.plug_in == "event":
            return every_way.event_calls(starts, reached_s, leave_s, self.pauses, enough_s)
        opens_s, closes_s = every_way.hours(self.instance, charger)
        window = max(reached_s, opens_s), min(leave_s, closes_s)
        if leave_s < math.inf or charger.plugs is None:
            return every_way.minute_calls(charger, reached_s, *window, self.pauses, enough_s)
        # Once every bus has had time to get here, those that are left can take the plug in turn, each in one
        # stay. So the evening need not be searched to its end, and unless waiting counts, a bus may as well
        # take a turn that is kept for its last trip.
        trips, turn_s = self.instance.trips, self._longest_evening_stay_s(charger)
        quiet_s = 60 * math.ceil(max(opens_s, starts[-1]) / 60)
        end_s = quiet_s + (len(trips) + 1) * turn_s
        if end_s <= closes_s and self.objective != "waiting":
            start_s = quiet_s + trips.index(after) * turn_s
            return [Call(((start_s, start_s + turn_s),), (), enough_s, 0)]
        window = window[0], min(closes_s, end_s)
        return every_way.minute_calls(charger, reached_s, *window, self.pauses, enough_s, quiet_s)

    def _longest_evening_stay_s(self, charger):
        to_get_home_s = max(
            seconds_to(bus, charger, bus.reserve_kwh - 1e-7, bus.reserve_kwh + drive_kwh(bus, *home))
            for bus in self.instance.bus_types
            for home in (move(self.instance, charger.stop, depot.stop) for depot in self.instance.depots)
        )
        return 60 * math.ceil(max((charger.setup_min or 0) + to_get_home_s / 60, charger.min_stay_min or 0))


def _undominated(options):
    """Leave out an option if another costs no more and holds only slots that it holds too. Cheapest first."""
    kept = []
    for option in sorted(options, key=lambda option: (round(option.cost, 9), option.held.bit_count())):
        free = ~option.held
        if all(other.held & free for other in kept):
            kept.append(option)
    return kept


def _rows(name, option, trips, bus, depot):
    spans = [("trip", trip.trip_id, None, trip.departure_min, trip.arrival_min) for trip in trips]
    for charger, plug, call in option.calls:
        for start_s, end_s in call.stays:
            end_min = start_s / 60 + 10_000 if end_s == math.inf else end_s / 60
            spans.append(("charge", charger.charger_id, plug, start_s / 60, end_min))
    return [Activity(name, bus.bus_type, *span, depot=depot.stop) for span in spans]
