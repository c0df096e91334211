"""The polish cuts deadhead, and sends buses home fuller where that costs no km."""

from random import Random

import pytest
from brute_force import optimum_and_schedule
from random_instances import random_instance
from ruled_instances import plug_in_rules, ruled_instance
from seeds import seeds

import ebsp
from ebsp import BusType, Charger, Deadheads, Instance, Trip
from ebsp.core.options import CHARGING_MODELS
from ebsp.network.builder import build_network
from ebsp.network.objectives import build_objective
from ebsp.network.timeline import to_duties, to_schedule
from ebsp.network.trimming import top_up, trim


def home_kwh(schedule):
    return [rows[-1].kwh_after for rows in schedule.duties().values()]


def pointless_stays(instance, schedule):
    """Those of no length, but for a bus that takes the way past the charger because it is a shortcut."""
    for rows in schedule.duties().values():
        rows = [row for row in rows if row.activity != "deadhead"]
        for at, row in enumerate(rows):
            if row.activity == "charge" and row.end_min == row.start_min:
                origin = rows[at - 1].to_stop if at else row.depot
                target = rows[at + 1].from_stop if at + 1 < len(rows) else row.depot
                ways = (origin, target), (origin, row.to_stop), (row.to_stop, target)
                if all(
                    straight <= a + b
                    for straight, a, b in zip(*(instance.deadheads.get(*way) for way in ways), strict=True)
                ):
                    yield row


def test_the_polish_cuts_deadhead_and_keeps_its_time_apart():
    instance = ebsp.generate_city(160)
    rough, polished = (ebsp.solve(instance, polish=polish) for polish in (False, True))
    assert polished.buses == rough.buses
    assert polished.deadhead_km < rough.deadhead_km
    assert polished.objective_seconds > 0
    assert polished.objective_value is None
    assert not [*pointless_stays(instance, rough.schedule), *pointless_stays(instance, polished.schedule)]


@pytest.mark.parametrize(("plug_in", "plugs"), [("event", 1), ("minute", 1), ("minute", None)])
@pytest.mark.parametrize(
    ("stop", "km", "fuller_kwh"), [("A", 55, 45), ("A", 45, 55), ("B", 45, 10), ("A", 20, 60)]
)
def test_a_bus_fills_up_if_it_stays_anyway_or_would_come_home_low(plug_in, plugs, stop, km, fuller_kwh):
    trips = [Trip("T1", "", "A", "A", 420, 480, km), Trip("T2", "", "A", "A", 600, 660, km)]
    roads = Deadheads.from_pairs({("A", "B"): (5, 1), ("B", "A"): (5, 1)})
    instance = Instance(trips, roads, [Charger("C", stop, 60, plugs)], [BusType("bus", 100, 0, 1)], "A")
    rough, polished = (ebsp.solve(instance, plug_in=plug_in, polish=polish) for polish in (False, True))
    assert home_kwh(rough.schedule) == pytest.approx([max(0, 100 - 2 * km)])
    assert home_kwh(polished.schedule) == pytest.approx([fuller_kwh])
    assert polished.deadhead_km == 0


@pytest.mark.parametrize("seed", seeds(120))
def test_topping_up_keeps_the_rules_adds_no_km_and_leaves_no_pointless_stay(monkeypatch, seed):
    monkeypatch.setattr("ebsp.network.trimming.SHORTEST_TOP_UP_S", 30)  # These days last only minutes.
    instance, rng = ruled_instance(seed) if seed % 3 else random_instance(seed // 3), Random(seed)
    charging, plug_in = (
        rng.choice(CHARGING_MODELS),
        rng.choice(plug_in_rules(instance)) if seed % 3 else "event",
    )
    if (start := optimum_and_schedule(instance, charging, plug_in=plug_in)[1]) is None:
        return
    net = build_network(instance, plug_in)
    duties = [trim(net, duty, build_objective(net, "fleet")) for duty in to_duties(instance, net, start)]
    rough, full = (
        to_schedule(instance, net, duties),
        to_schedule(instance, net, top_up(net, duties), fill=True),
    )
    for schedule in rough, full:
        assert ebsp.check(instance, schedule, charging, plug_in) == []
        assert list(pointless_stays(instance, schedule)) == []
    km = [ebsp.measure(instance, schedule, plug_in).deadhead_km for schedule in (rough, full)]
    assert km[1] <= km[0]
    for rows, before_kwh in zip(full.duties().values(), home_kwh(rough), strict=True):
        # A stay on the way home is cut to what the bus needs, or left out.
        bus = next(bus for bus in instance.bus_types if bus.bus_type == rows[0].bus_type)
        evening = [row.activity for row in rough.duties()[rows[0].bus] if row.activity != "deadhead"][-1]
        assert rows[-1].kwh_after >= (bus.reserve_kwh if evening == "charge" else before_kwh) - 1e-6
