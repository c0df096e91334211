"""Places, lengths, times and days that cannot be right are repaired with a note, or refused."""

import random

import pytest

import ebsp
from ebsp import InputError

# In these feeds three stops lie on a meridian, 2.224 km apart, and a trip takes 10 minutes to each.
STEP_KM = 2.224
BY_STOPS_KM = pytest.approx(1.3 * 2 * STEP_KM, abs=0.01)


def lengths(instance):
    return [trip.distance_km for trip in instance.trips]


def times(instance):
    return [(trip.departure_min, trip.arrival_min) for trip in instance.trips]


@pytest.fixture
def mill(faulty, change):
    """The feed of the stray stop, with that stop back in its place."""
    run = faulty("stray-stop")
    change("stops", "50.02,11.00", "50.02,10.00")
    return run


@pytest.fixture
def listed(files):
    def add(*values, column="shape_dist_traveled"):
        header, *rows = files["stop_times"].splitlines()
        cells = [*values, *[""] * (len(rows) - len(values))]
        files["stop_times"] = "\n".join([f"{header},{column}", *map("{},{}".format, rows, cells)])

    return add


def test_a_stray_stop_costs_no_bus(faulty, caplog):
    instance = faulty("stray-stop")(kwh_per_km=1.2)
    assert lengths(instance) == [BY_STOPS_KM] * 2
    assert "stop M (Market) is further off than a bus can go" in caplog.text
    assert ebsp.solve(instance).buses == 1


@pytest.mark.parametrize(
    "place", ["51.02,10.00", "-50.02,10.00", "10.00,50.02", "50.02,10.4", "0,0", ",", "5002,1000"]
)
@pytest.mark.parametrize("stop", ["A,Mill,50.00,10.00", "M,Market,50.02,10.00", "B,Pond,50.04,10.00"])
def test_any_stop_may_be_astray(mill, change, caplog, stop, place):
    name = stop.rsplit(",", 2)[0]
    change("stops", stop, f"{name},{place}")
    instance = mill()
    assert lengths(instance) == [BY_STOPS_KM] * 2
    assert times(instance) == [(480, 500), (510, 530)]
    assert instance.deadheads.km.max() < 6
    assert caplog.text.count("stops.txt: stop") == 1
    assert "stops.txt: stop " + name.replace(",", " (") in caplog.text


@pytest.mark.parametrize("seed", range(12))
def test_strays_among_many_stops_are_found_and_no_others(files, imported, caplog, seed):
    draw = random.Random(seed)
    astray = set(draw.sample(range(1, 11), draw.randint(1, 3)))
    offsets = {n: draw.choice([(1, 0), (0, 1), (-0.5, 0.5)]) if n in astray else (0, 0) for n in range(12)}
    files["stops"] = "stop_id,stop_lat,stop_lon\n" + "".join(
        f"s{n},{40 + north},{10 + east + n / 100}\n" for n, (north, east) in offsets.items()
    )
    clocks = [f"06:{2 * n:02d}:00" if n in (0, 11) or draw.random() < 0.6 else "" for n in range(12)]
    files["stop_times"] = "trip_id,stop_sequence,stop_id,arrival_time,departure_time\n" + "".join(
        f"T1,{n},s{n},{clock},{clock}\n" for n, clock in enumerate(clocks)
    )
    assert lengths(imported(depot="s0")) == [pytest.approx(1.3 * 11 * 0.8518, abs=0.01)]
    assert {n for n in range(12) if f"stops.txt: stop s{n} " in caplog.text} == astray


def test_the_terminal_of_a_loop_may_be_the_stray(mill, files, change, caplog):
    files["stop_times"] += "t1,08:30:00,08:30:00,A,11\n"
    change("trips", "R,W,t2\n", "")
    change("stops", "50.00,10.00", "50.00,11.00")
    assert lengths(mill()) == [pytest.approx(1.3 * 3 * STEP_KM, abs=0.01)]
    assert "stop A (Mill) is further off" in caplog.text


def test_a_stop_that_takes_a_racing_bus_is_astray(mill, change):
    change("stops", "50.02,10.00", "50.02,10.2")
    assert lengths(mill()) == [BY_STOPS_KM] * 2


def test_a_far_stop_with_the_time_to_reach_it_stays(mill, change, caplog):
    change("stops", "50.02,10.00", "50.02,10.15")
    assert min(lengths(mill())) > 28
    assert "stops.txt" not in caplog.text
    assert "doubtful for 2 trips: most of its length is the way to stop M (Market)" in caplog.text


def test_one_trip_shows_a_stray_for_all(faulty, change):
    run = faulty("stray-stop")
    change("stop_times", "08:40:00,08:40:00", ",")
    change("stop_times", "08:50:00,08:50:00", ",")
    assert lengths(run()) == [BY_STOPS_KM] * 2


def test_the_feeds_own_length_outweighs_one_far_stop(mill, change, listed, caplog):
    change("stops", "50.02,10.00", "50.02,10.15")
    listed(0, 2.6, 5.2)
    assert lengths(mill())[0] == 5.2
    assert "stop M (Market) is far off the way that the feed measures" in caplog.text


def test_a_leap_that_nothing_explains_is_refused(faulty, change):
    run = faulty("two-distance-units")
    change("stops", "M,Middle,49.02,18.0\n", "")
    change("stops", "49.04", "50.04")
    with pytest.raises(InputError, match=r"no bus covers the 116 km from stop W \(West\) to stop E"):
        run()


def test_a_depot_with_its_coordinates_swapped_gets_a_warning(mill, caplog):
    mill(depot="10.0,50.0")
    assert "km from the nearest terminal; check its latitude and longitude" in caplog.text


@pytest.mark.parametrize(
    "points",
    [
        ["0,0,3"],
        ["51.015,10.0,3"],
        ["10.0,50.0,3"],
        ["50.01,10.2,3"],
        ["x,,3"],
        ["51,10,3", "50,11,3"],
        ["52,10,0"],
        ["52,10,9"],
    ],
)
def test_stray_shape_points(faulty, change, caplog, points):
    run = faulty("stray-shape-point")
    change("shapes", "s,0,0,3\n", "".join(f"s,{point}\n" for point in points))
    assert lengths(run()) == [pytest.approx(5.29, abs=0.01)] * 2
    assert "shape 's' is measured without" in caplog.text
    assert "shape 's2'" not in caplog.text


def test_a_shape_of_another_place_is_not_used(faulty, change, caplog):
    run = faulty("stray-shape-point")
    change("shapes", "s,50.0", "s,1")
    assert lengths(run())[0] == BY_STOPS_KM
    assert "its stops and times do not fit its shape (t1)" in caplog.text


def test_a_blank_first_distance_is_not_zero(faulty):
    assert lengths(faulty("blank-first-distance")()) == [pytest.approx(2.22 + 1.3 * STEP_KM, abs=0.01)]


@pytest.mark.parametrize(
    ("values", "km"),
    [
        (("", 2.7, 5.4), 5.4),
        (("", "", 5.4), 5.4),
        ((10, 12.7, ""), 2.7 + 1.3 * STEP_KM),
        (("", 11120, 13340), 2.22 + 1.3 * STEP_KM),
        (("0 km", "2.7 km", "5400 m"), 5.4),
        ((0, "2 mi", "5 mi"), 8.047),
        ((0, '"2,7"', '"5,4"'), 5.4),
        ((0, 2.7, "5,4"), 5.4),
        ((0, '"2,700.5"', '"5,400"'), 5.4),
        # No unit makes these fit, so the stops give the length.
        (("", "", 99999), 2.6 * STEP_KM),
        ((0, 2.7, 54), 2.6 * STEP_KM),
        ((0, 2.7, 30), 2.6 * STEP_KM),
        ((0, 9.7, 5.4), 2.6 * STEP_KM),
        ((-9, -1, -1), 2.6 * STEP_KM),
    ],
)
def test_listed_distances(mill, listed, values, km):
    listed(*values)
    assert lengths(mill())[0] == pytest.approx(km, abs=0.01)


def test_a_unit_in_the_header_settles_a_close_call(mill, listed):
    listed(0, 2, 5, column="shape_dist_traveled [mi]")
    assert lengths(mill())[0] == 8.047


@pytest.mark.parametrize(
    ("miles", "km"), [("3.4", "5.47"), ("3.4", "5470"), ("17946", "5.47"), ("5.47", "3.4")]
)
@pytest.mark.parametrize("route", ["R1", "R2"])
def test_each_route_or_trip_may_have_its_own_unit(faulty, files, change, miles, km, route):
    run = faulty("two-distance-units")
    files["stop_times"] = files["stop_times"].replace("5.47", "KM").replace("3.4", miles).replace("KM", km)
    change("trips", "R2,ALL", f"{route},ALL")
    assert lengths(run()) == [pytest.approx(5.47, abs=0.005)] * 3


def test_a_winding_route_keeps_the_unit_of_its_feed(faulty, change):
    run = faulty("two-distance-units")
    change("stop_times", "5.47", "4.5")
    assert lengths(run())[2] == 7.242


def test_midnight_wraps(faulty, caplog):
    assert times(faulty("midnight-wrap")()) == [(480, 500), (1430, 1450)]
    assert "repaired for 1 trip: times after midnight go on from 24:00 (t2)" in caplog.text


@pytest.mark.parametrize(
    ("calls", "span", "note"),
    [
        (("23:50,23:50", "24:00,24:00", "00:10,00:10"), (1430, 1450), "after midnight"),
        (("23:50,23:50", ",", "00:10,00:10"), (1430, 1450), "after midnight"),
        (("23:50,23:50", "23:59,00:01", "24:10,24:10"), (1430, 1450), "after midnight"),
        (("23:58,00:02", "00:12,00:12", "00:22,00:22"), (1442, 1462), "after midnight"),
        (("09:00,09:00", "09:10,09:10", "90:20,90:20"), (540, 560), "last time does not fit"),
        (("09:00,09:00", "09:10,09:10", "19:20,19:20"), (540, 560), "last time does not fit"),
        (("09:00,09:00", "09:10,09:10", "00:00,00:00"), (540, 560), "last time does not fit"),
        (("19:00,19:00", "09:10,09:10", "09:20,09:20"), (540, 560), "first time does not fit"),
        (("00:00,00:00", "09:10,09:10", "09:20,09:20"), (540, 560), "first time does not fit"),
        (("09:00,09:00", "09:10,09:10", "999:20,999:20"), (540, 560), "cannot be read"),
        (("09:00,09:00", "90:10,90:10", "09:20,09:20"), (540, 560), "run backwards"),
        (("09:00,09:00", ",", "19:20,19:20"), (540, 1160), "hours more than its length explains"),
        (("90:00,90:00", ",", "90:20,90:20"), (5400, 5420), "two days or more"),
        (("09:00,09:00", ",", "09:00:10,09:00:10"), (540, 560), "faster than a bus can go"),
        (("09:00,09:00", ",", "90:20,90:20"), None, "over a day"),
        (("12:50,12:50", "01:00,01:00", "01:10,01:10"), None, "24-hour clock"),
    ],
)
def test_times_that_cannot_be(mill, files, caplog, calls, span, note):
    rows = (f"t2,{both},{stop},{n}" for n, (both, stop) in enumerate(zip(calls, "BMA", strict=True)))
    files["stop_times"] = "\n".join([*files["stop_times"].splitlines()[:4], *rows])
    assert times(mill())[1:] == ([pytest.approx(span, abs=1)] if span else [])
    assert note in caplog.text


@pytest.mark.parametrize("prefix", ["294531", "2026-01-05 08:", "490000:"])
def test_times_that_are_dates_are_refused(mill, files, prefix):
    files["stop_times"] = files["stop_times"].replace(":00,", ",").replace(",08:", f",{prefix}")
    with pytest.raises(InputError, match=r"not HH:MM:SS.*stop_times\.txt, row 2"):
        mill()


def test_a_frequency_may_end_after_midnight_but_not_count_in_minutes(mill, files, change):
    files["frequencies"] = "trip_id,start_time,end_time,headway_secs\nt2,23:00:00,01:00:00,3600\n"
    assert times(mill())[1:] == [(1380, 1400), (1440, 1460)]
    change("frequencies", "3600", "15")
    with pytest.raises(InputError, match="every 15 seconds"):
        mill()


@pytest.mark.parametrize("date", [None, "2026-01-14"])
def test_a_doubled_day_names_a_usual_one(faulty, caplog, date):
    assert len(faulty("busiest-day-doubled")(date=date).trips) == 3
    assert (
        "2026-01-14 has 1 identical trip more than once, as the services 'H' and 'W' overlap" in caplog.text
    )
    assert "a usual day is 2026-01-13, with 2 trips" in caplog.text


def test_a_day_doubled_with_other_times_is_unusually_busy(faulty, change, caplog):
    run = faulty("busiest-day-doubled")
    change("stop_times", "h1,08:00:00,08:00:00", "h1,08:01:00,08:01:00")
    run(date="2026-01-13")
    assert "warning" not in caplog.text.replace("WARNING", "")
    run()
    assert "2026-01-14 is unusually busy, with 3 trips" in caplog.text
    assert "a usual day is 2026-01-13" in caplog.text
