import pytest

import ebsp
from ebsp.paper import datasets, stand_in
from ebsp.paper.assumptions import read_assumptions


@pytest.mark.parametrize("trips", [1, 2, 71, 1000])
def test_a_city_has_the_trips_asked_for_at_a_bus_s_speed(trips):
    city = ebsp.generate_city(trips, seed=3)
    assert len(city.trips) == trips
    assert all(18 < 60 * t.distance_km / (t.arrival_min - t.departure_min) < 28 for t in city.trips)
    assert all(t.departure_min >= 5 * 60 and t.arrival_min < 25 * 60 for t in city.trips)


def test_the_seed_decides_the_city():
    assert (
        ebsp.generate_city(200, seed=1) == ebsp.generate_city(200, seed=1) != ebsp.generate_city(200, seed=2)
    )


def test_chargers_grow_with_the_city_and_stops_stay_few():
    city = ebsp.generate_city(10_000)
    assert (len(city.chargers), sum(charger.plugs for charger in city.chargers)) == (10, 100)
    assert len(city.deadheads.stops) < 200


@pytest.mark.parametrize("trips", [0, 20_001, 2.5, "9", True])
def test_a_bad_size_is_refused(trips):
    with pytest.raises(ebsp.InputError, match="trips must be"):
        ebsp.generate_city(trips)


def test_the_stand_in_sets_have_the_real_sizes():
    instances = [datasets.load_dataset(name, "spring") for name in stand_in.DATASETS]
    assert [len(each.trips) for each in instances] == [49, 77, 83, 105, 133, 160, 245, 415, 494, 927]
    assert all("stand-in" in each.name for each in instances)


def test_the_stand_in_has_a_range_of_deadhead_km():
    choices = (read_assumptions().replace(deadhead_km=end) for end in ("low", "middle", "high"))
    low, middle, high = (
        datasets.load_dataset("S1", "spring", assumptions=a).deadheads.get("depot", "works") for a in choices
    )
    assert low[0] == middle[0] == high[0] and low[1] < middle[1] < high[1]


@pytest.mark.parametrize("name", stand_in.DATASETS[:6])
def test_charging_saves_buses_in_the_stand_in_s_winter(name):
    instance = datasets.load_dataset(name, "winter")
    # Without chargers each bus has one battery for the day, which bounds the fleet from below.
    (bus,) = instance.bus_types
    fewest_without_chargers = instance.service_km * bus.kwh_per_km / bus.usable_kwh
    assert ebsp.solve(instance, polish=False).buses < fewest_without_chargers
