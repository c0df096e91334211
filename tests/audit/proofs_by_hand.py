"""Random parts of proofs, and the worth of the best duty by listing every leg."""

import math
from dataclasses import replace
from functools import cache

import every_way
from every_way import charged, drive_kwh, gap, move, run_kwh

from ebsp import BusType, Deadheads, Instance, Trip

# In each district any two of three trips fill a battery. Halves of pairs make 3 buses, and whole ones 4.
DISTRICTS = Instance(
    [Trip(f"{stop}{n}", "", stop, stop, 300 + 60 * n, 330 + 60 * n, 40) for stop in "AB" for n in (1, 2, 3)],
    Deadheads.from_pairs(
        dict.fromkeys(map(tuple, ["DA", "AD", "DB", "BD"]), (5, 1))
        | dict.fromkeys(map(tuple, ["AB", "BA"]), (600, 1))
    ),
    [],
    [BusType("bus", 100, 0, 1)],
    "D",
)


def closing_early(instance, closes_min):
    """The instance with so few minutes on its plugs that every choice of them can be listed."""
    chargers = [replace(c, closes_min=min(c.closes_min or math.inf, closes_min)) for c in instance.chargers]
    return instance.replace(chargers=chargers)


def slots_of(instance, plug_in):
    """Every slot, as a question names it, on each plug and on the pool."""
    for charger in (charger for charger in instance.chargers if charger.plugs):
        starts = every_way.event_starts(instance, charger)
        if plug_in == "minute":
            opens_s, closes_s = every_way.hours(instance, charger)
            starts = range(60 * math.ceil(opens_s / 60), min(closes_s, 1500) - 59, 60)
        for plug in [None, *range(1, charger.plugs + 1)]:
            yield from ({"charger": charger.charger_id, "plug": plug, "start_s": start} for start in starts)


def random_prices(rng, instance, slots):
    share, dearest = rng.choice([0, 0.15, 0.5, 1]), rng.choice([20, 100, 400])
    types = [bus.bus_type for bus in instance.bus_types if bus.available is not None]
    depots = [depot.stop for depot in instance.depots if depot.capacity is not None]
    return {
        "trips": {trip.trip_id: rng.randint(-150, 1000) for trip in instance.trips},
        "slots": [
            {
                "charger": s["charger"],
                "plug": s["plug"],
                "prices": {str(s["start_s"]): rng.randint(0, dearest)},
            }
            for s in slots
            if rng.random() < share
        ],
        "bus_types": {name: rng.randint(0, 300) for name in types},
        "depots": {stop: rng.randint(0, 300) for stop in depots},
    }


def random_question(rng, instance, slots, trip=None):
    trip = trip or rng.choice(instance.trips)
    kind = rng.choice(["next", "class", *(["after", "after", "before_first"] if slots else [])])
    if kind == "next":
        later = [t for t in instance.trips if t.departure_min >= trip.arrival_min] or instance.trips
        return {"kind": "after", "trip": trip.trip_id, "next": rng.choice(later).trip_id}
    if kind == "class":
        bus, depot = rng.choice(instance.bus_types), rng.choice(instance.depots)
        return {"kind": kind, "trip": trip.trip_id, "bus_type": bus.bus_type, "depot": depot.stop}
    near = [s for s in slots if (s["start_s"] >= 60 * trip.arrival_min) == (kind == "after")] or slots
    return {"kind": kind, "trip": trip.trip_id, "slot": rng.choice(near)}


def best_value(instance, charging, plug_in, prices, answers):
    """The highest value of a duty that obeys the answers, which are pairs of a question and True or False."""
    classes = [
        (b, d.stop) for b in instance.bus_types for d in instance.depots if 0 not in (b.available, d.capacity)
    ]
    values = (_best_of_class(instance, charging, plug_in, prices, answers, *pair) for pair in classes)
    return max(values, default=-math.inf)


def _best_of_class(instance, charging, plug_in, prices, answers, bus, depot):
    slot_price = {
        (entry["charger"], entry["plug"], int(start)): price
        for entry in prices["slots"]
        for start, price in entry["prices"].items()
    }
    tied = {trip.next_trip for trip in instance.trips}

    def obeys(after, before, held):
        for question, yes in answers:
            trip = after if question["kind"] == "after" else before
            if not trip or trip.trip_id != question["trip"] or (question["kind"] == "before_first" and after):
                continue
            if "slot" in question:
                so = tuple(question["slot"].values()) in held
            elif "next" in question:
                so = bool(before) and before.trip_id == question["next"]
            else:
                so = (question["bus_type"], question["depot"]) == (bus.bus_type, depot)
            if so != yes:
                return False
        return True

    @cache
    def legs(after, before):
        """By the way driven and the seconds charged, the least that the slots cost."""
        origin, free_s, target, due_s = gap(after, before, depot)
        found = {}
        if free_s > due_s:
            return found
        if free_s + move(instance, origin, target)[0] <= due_s and obeys(after, before, ()):
            found[None, (0, 0), move(instance, origin, target), 0] = 0
        for charger in (charger for charger in instance.chargers if charger.plugs != 0):
            there, on = move(instance, origin, charger.stop), move(instance, charger.stop, target)
            for call in _calls(instance, charger, free_s + there[0], due_s - on[0], charging, plug_in):
                for plug in range(1, (charger.plugs or 1) + 1):
                    held = [
                        (charger.charger_id, name, start) for start in call.slots for name in (plug, None)
                    ]
                    if obeys(after, before, held):
                        way, price = (
                            (charger, there, on, call.charging_s),
                            sum(slot_price.get(s, 0) for s in held),
                        )
                        found[way] = min(price, found.get(way, math.inf))
        return found

    def may_follow(after, before):
        if after and after.next_trip:
            return bool(before) and before.trip_id == after.next_trip
        return before.trip_id not in tied if before else bool(after)

    @cache
    def best_after(after, level_kwh):
        best = -math.inf
        for before in [*instance.trips, None]:
            types = {name for line, name in instance.lines if before and line == before.line}
            if not may_follow(after, before) or (types and bus.bus_type not in types):
                continue
            for (charger, there, on, charging_s), price in legs(after, before).items():
                at_kwh = level_kwh - drive_kwh(bus, *there)
                left_kwh = charged(bus, charger, at_kwh, charging_s) if charger else at_kwh
                left_kwh -= drive_kwh(bus, *on) + (run_kwh(bus, before) if before else 0)
                if min(at_kwh, left_kwh) >= bus.reserve_kwh - 1e-7:
                    rest = (
                        prices["trips"][before.trip_id] + best_after(before, round(left_kwh, 10))
                        if before
                        else 0
                    )
                    best = max(best, rest - price)
        return best

    fee = prices["bus_types"].get(bus.bus_type, 0) + prices["depots"].get(depot, 0)
    return best_after(None, bus.battery_kwh) - fee


def _calls(instance, charger, reached_s, leave_s, charging, plug_in):
    pauses = charging == "discontinuous"
    if plug_in == "event":
        return every_way.event_calls(every_way.event_starts(instance, charger), reached_s, leave_s, pauses)
    opens_s, closes_s = every_way.hours(instance, charger)
    return every_way.minute_calls(charger, reached_s, max(reached_s, opens_s), min(leave_s, closes_s), pauses)
