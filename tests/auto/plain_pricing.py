"""The least reduced cost of any duty, by trying each way through each gap. It reads the instance alone.

Prices are by name: a trip's id, or (charger id, plug or None, start second) for a slot. A decision is
(kind, trip id, subject, taken), and its subject is such a name or a class, (bus type, depot).
"""

import math
from functools import cache

import every_way
from every_way import charged, drive_kwh, gap, move, run_kwh


def least_reduced_cost(instance, pauses, plug_in, objective, prices, class_prices, decisions):
    return min(
        _Class(instance, pauses, plug_in, objective, prices, decisions, bus, depot.stop).least()
        - class_prices[bus.bus_type, depot.stop]
        for bus in instance.bus_types
        for depot in instance.depots
        if bus.available != 0 and depot.capacity != 0
    )


def leg_obeys(decisions, after, before, slots):
    """The ends are trip ids, or None for the depot."""
    leg = ("after", after) if after else ("before_first", before)
    return all(
        (subject == before or subject in slots) == taken
        for kind, trip, subject, taken in decisions
        if (kind, trip) == leg
    )


def class_obeys(decisions, trip_id, bus_class):
    return all(
        (subject == bus_class) == taken
        for kind, trip, subject, taken in decisions
        if (kind, trip) == ("class", trip_id)
    )


class _Class:
    def __init__(self, instance, pauses, plug_in, objective, prices, decisions, bus, depot):
        self.instance, self.pauses, self.plug_in, self.objective = instance, pauses, plug_in, objective
        self.prices, self.decisions, self.bus, self.depot = prices, decisions, bus, depot
        self.trips = [
            trip
            for trip in instance.trips
            if instance.may_run(bus.bus_type, trip.line)
            and class_obeys(decisions, trip.trip_id, (bus.bus_type, depot))
        ]
        self.tied = {trip.next_trip for trip in instance.trips} - {""}
        self._rest, self._ways = cache(self._rest), cache(self._ways)

    def least(self):
        per_bus = {"fleet": 1, "cost": self.bus.cost_per_day}.get(self.objective, 0)
        return per_bus + self._rest(None, self.bus.battery_kwh, 0.0)

    def _rest(self, after, level_kwh, used_kwh):
        """The least for what is left of the day. `used_kwh` stays 0 unless energy is the objective."""
        least, bus = math.inf, self.bus
        for before in [*self.trips, None] if after else self.trips:
            for (charger, charging_s, there_kwh, on_kwh), cost in self._ways(after, before).items():
                left_kwh = level_kwh - there_kwh
                if charger and left_kwh >= bus.reserve_kwh - 1e-7:
                    left_kwh = charged(bus, charger, left_kwh, charging_s)
                if (left_kwh := round(left_kwh - on_kwh, 10)) >= bus.reserve_kwh - 1e-7:
                    used = used_kwh + (there_kwh + on_kwh) * (self.objective == "energy")
                    rest = self._rest(before, left_kwh, used) if before else max(0, used - bus.usable_kwh)
                    least = min(least, cost + rest)
        return least

    def _ways(self, after, before):
        """By what they do to the battery, the least cost of the gap and the trip after it."""
        ids = after and after.trip_id, before and before.trip_id
        if (after.next_trip if after else "") != (ids[1] if ids[1] in self.tied else ""):
            return {}
        origin, free_s, target, due_s = gap(after, before, self.depot)
        trip_kwh, trip_km = (run_kwh(self.bus, before), before.distance_km) if before else (0, 0)
        found = {}

        def add(charger, charging_s, there, on, slots, cost):
            if leg_obeys(self.decisions, *ids, slots):
                km = there[1] + on[1]
                cost += {"deadhead": km, "cost": self.bus.cost_per_km * (km + trip_km)}.get(self.objective, 0)
                cost -= self.prices.get(ids[1], 0) + sum(self.prices[slot] for slot in slots)
                key = charger, charging_s, drive_kwh(self.bus, *there), drive_kwh(self.bus, *on) + trip_kwh
                found[key] = min(cost, found.get(key, math.inf))

        if free_s + (direct := move(self.instance, origin, target))[0] <= due_s:
            add(None, 0, (0, 0), direct, (), 0)
        for charger in (charger for charger in self.instance.chargers if charger.plugs != 0):
            there, on = move(self.instance, origin, charger.stop), move(self.instance, charger.stop, target)
            plugs = {name[1] for name in self.prices if name[0] == charger.charger_id} or {None}
            for call in self._calls(charger, free_s + there[0], due_s - on[0]):
                count = len(call.slots if self.plug_in == "event" else call.stays)
                cost = {"waiting": call.waiting_s / 60, "intervals": count}.get(self.objective, 0)
                for plug in plugs:
                    slots = [(charger.charger_id, plug, start_s) for start_s in call.slots]
                    add(charger, call.charging_s, there, on, slots, cost)
        return found

    def _calls(self, charger, reached_s, leave_s):
        if self.plug_in == "event":
            starts = every_way.event_starts(self.instance, charger)
            return every_way.event_calls(starts, reached_s, leave_s, self.pauses)
        opens_s, closes_s = every_way.hours(self.instance, charger)
        window = max(reached_s, opens_s), min(leave_s, closes_s)
        return every_way.minute_calls(charger, reached_s, *window, self.pauses)
