"""Seeded instances small enough for brute force, and awkward on purpose.

Times lie on a five-minute grid and energies are round numbers, so ties in both are common. Deadheads are
drawn pair by pair, so they are not symmetric and break the triangle inequality. They have the paper's rules
alone; `ruled_instances.py` has those with an operator's rules, which also suit the minute rule.
"""

from random import Random

from ebsp import BusType, Charger, Deadheads, Instance, Trip

STOPS = "ABC"


def random_instance(seed):
    rng = Random(seed)
    return (_scattered, _two_waves, _scattered, _short_stop_in_a_long_one)[seed % 4](rng).replace(
        name=f"random-{seed}"
    )


def _scattered(rng):
    """Anything goes: far depots, detours that beat the direct move, and trips that no bus can serve."""
    rows = []
    for _ in range(rng.randint(3, 6)):
        departure = 360 + 5 * rng.randint(0, 36)
        rows.append((departure, departure + 5 * rng.randint(1, 6), rng.choice([0, 5, 10, 15, 20, 25, 30])))
    deadheads = _deadheads(rng, minutes=[0, 5, 5, 10, 40], km=[0, 1, 2, 4, 12], odd_loops=0.3)
    chargers = _chargers(rng, rng.choice([[], [1], [1], [1], [2], [1, 1], [1, 1], [2, 1], [0, 1]]))
    bus_types = _bus_types(rng, usable_kwh=rng.choice([30, 40, 40, 50]), second=0.45)
    return Instance(_trips(rng, rows, STOPS), deadheads, chargers, bus_types, rng.choice(STOPS))


def _two_waves(rng):
    """Buses come in nearly empty at about the same time, and compete for the plugs before they go again."""
    rows = []
    for _ in range(3):
        arrival, departure = 480 + 5 * rng.randint(0, 5), 505 + 5 * rng.randint(0, 7)
        rows.append((arrival - 60, arrival, rng.choice([25, 30, 35])))
        rows.append((departure, departure + 5 * rng.randint(6, 9), rng.choice([15, 20, 25, 30])))
    deadheads = _deadheads(rng, minutes=[0, 0, 5], km=[0, 1, 2], odd_loops=0.15)
    chargers = _chargers(rng, rng.choice([[1], [1], [1], [2], [1, 1]]), stops="AB")
    bus_types = _bus_types(rng, usable_kwh=40, second=0.25)
    return Instance(_trips(rng, rows, "AB"), deadheads, chargers, bus_types, rng.choice("AB"))


def _short_stop_in_a_long_one(rng):
    """One bus needs the plug before and after another's brief call, so that a pause often pays."""
    before, during, after = (5 * rng.randint(1, 3) for _ in range(3))
    call, back, leave = 480 + before, 480 + before + during, 480 + before + during + after
    slack_kwh = rng.choice([0, 0, 0, 2, 5])
    rows = [
        (400, 480, 50),
        (470, call, during),
        (420, back, 50),
        (back, back + 80, 50),
        (leave, leave + 30, before + after - slack_kwh),
    ]
    if rng.random() < 0.5:
        departure = 5 * rng.randint(100, 125)
        rows.append((departure, departure + 10, rng.choice([0, 10, 30])))
    chargers = [Charger("C1", "A", rng.choice([60, 60, 60, 72, 48]))]
    if rng.random() < 0.3:
        chargers.append(Charger("C2", "B", 30))
    deadheads = Deadheads.from_pairs({("A", "B"): (5, rng.choice([0, 1])), ("B", "A"): (5, 1)})
    return Instance(_trips(rng, rows, "A"), deadheads, chargers, _bus_types(rng, 50, second=0.2), "A")


def _trips(rng, rows, stops):
    rng.shuffle(rows)
    return [Trip(f"T{n}", "1", rng.choice(stops), rng.choice(stops), *row) for n, row in enumerate(rows, 1)]


def _deadheads(rng, minutes, km, odd_loops):
    pairs = [(a, b) for a in STOPS for b in STOPS if a != b]
    moves = {pair: (rng.choice(minutes), rng.choice(km)) for pair in pairs}
    loops = {
        (stop, stop): (rng.choice([1, 5]), rng.choice([0, 1])) for stop in STOPS if rng.random() < odd_loops
    }
    return Deadheads.from_pairs(moves | loops)


def _chargers(rng, plugs, stops=STOPS):
    return [
        Charger(f"C{n}", rng.choice(stops), rng.choice([30, 60, 60, 90]), p) for n, p in enumerate(plugs, 1)
    ]


def _bus_types(rng, usable_kwh, second):
    reserve_kwh = rng.choice([0, 0, 5, 10])
    if rng.random() >= second:
        return [BusType("standard", usable_kwh + reserve_kwh, reserve_kwh, 1.0, rng.choice([None] * 7 + [3]))]
    other = rng.choice([("large", usable_kwh + 40, 5, 1.25), ("small", usable_kwh - 15, 0, 0.75)])
    return [
        BusType("standard", usable_kwh + reserve_kwh, reserve_kwh, 1.0, rng.choice([None, None, 1, 2])),
        BusType(*other, rng.choice([None, 0, 1, 1, 2])),
    ]
