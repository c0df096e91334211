"""Why an instance has no schedule."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebsp.auto.quick_bounds import energy_bound, matching_bound
from ebsp.core.clock import clock
from ebsp.core.instance import Instance
from ebsp.network.arrays import EPSILON_KWH, Floats, Network, ordered_trips
from ebsp.network.jit import kernel, kernel_part
from ebsp.network.matching import fewest_chains

MOST_TRIPS_NAMED = 5


class _Reach(NamedTuple):
    """By trip, and then the depot, for one bus that has every plug to itself."""

    most_kwh: Floats  # that it can have after the trip; below 0 if it cannot get there
    least_kwh: Floats  # with which it can get home after the trip
    full_kwh: float
    kwh_per_km: float


def unservable_trips(net: Network) -> list[int]:
    """The trips that lie on no duty at all, of any type of which there is a bus."""
    servable = np.zeros(net.depot, dtype=bool)
    for bus_type in np.flatnonzero(net.available).tolist():
        reach = _plain_reach(net, bus_type)
        # Most trips fit a plain journey from the depot and back, and that spares the search.
        if not (servable | _suffices(reach)).all():
            _spread(net, reach)
        servable |= _suffices(reach)
    return np.flatnonzero(~servable).tolist()


def _plain_reach(net: Network, bus_type: int) -> _Reach:
    full_kwh, rate = float(net.usable_kwh[bus_type]), float(net.kwh_per_km[bus_type])
    home = net.from_stop[net.depot]
    most_kwh = full_kwh - (net.move_km[home, net.from_stop] + net.trip_km) * rate
    least_kwh = net.move_km[net.to_stop, home] * rate
    most_kwh[net.depot], least_kwh[net.depot] = full_kwh, 0.0
    return _Reach(most_kwh, least_kwh, full_kwh, rate)


def _suffices(reach: _Reach) -> NDArray[np.bool_]:
    return (reach.most_kwh >= reach.least_kwh - EPSILON_KWH)[:-1]


@kernel
def _spread(net: Network, reach: _Reach) -> None:
    depot = len(net.trip_km) - 1
    for trip in range(depot):
        for earlier in range(-1, trip):
            for charger in range(-1, len(net.charger_stop)):
                kwh_in, gain_kwh, kwh_out = _leg(
                    net, reach, earlier if earlier >= 0 else depot, trip, charger
                )
                if reach.most_kwh[earlier] - kwh_in >= -EPSILON_KWH:
                    level_kwh = min(reach.full_kwh, reach.most_kwh[earlier] - kwh_in + gain_kwh) - kwh_out
                    reach.most_kwh[trip] = max(reach.most_kwh[trip], level_kwh)
    for trip in range(depot - 1, -1, -1):
        for later in range(trip + 1, depot + 1):
            for charger in range(-1, len(net.charger_stop)):
                kwh_in, gain_kwh, kwh_out = _leg(net, reach, trip, later, charger)
                if reach.least_kwh[later] + kwh_out <= reach.full_kwh + EPSILON_KWH:
                    wanted_kwh = max(0.0, reach.least_kwh[later] + kwh_out - gain_kwh) + kwh_in
                    reach.least_kwh[trip] = min(reach.least_kwh[trip], wanted_kwh)


@kernel_part
def _leg(net: Network, reach: _Reach, after: int, before: int, charger: int) -> tuple[float, float, float]:
    """The energy to the charger (-1 for none), from it, and on to the end of the next trip."""
    origin, destination, rate = net.to_stop[after], net.from_stop[before], reach.kwh_per_km
    if charger < 0:
        in_time = net.arrival_s[after] + net.move_s[origin, destination] <= net.departure_s[before]
        return (
            0.0 if in_time else np.inf,
            0.0,
            (net.move_km[origin, destination] + net.trip_km[before]) * rate,
        )
    stop, first = net.charger_stop[charger], net.first_event[after, charger]
    if first > net.last_event[before, charger]:
        return np.inf, 0.0, 0.0
    seconds = net.departure_s[before] - net.move_s[stop, destination] - net.event_start_s[first]
    onward_km = net.move_km[stop, destination] + net.trip_km[before]
    return net.move_km[origin, stop] * rate, seconds * net.kwh_per_s[charger], onward_km * rate


def explain(instance: Instance, net: Network) -> str:
    """The reason, for an instance that is proven to have no schedule."""
    limited = [bus for bus in instance.bus_types if bus.available is not None and bus.available < net.depot]
    limits = ", ".join(f"{bus.available} of type {bus.bus_type}" for bus in limited)
    unlimited = net._replace(available=np.full_like(net.available, net.depot))
    if trips := unservable_trips(unlimited):
        return (
            f"no bus can serve {_name_trips(instance, trips)}: none can get there from the depot "
            "and home again above its reserve, even with every plug free"
        )
    too_few = f"too few buses are available ({limits})"
    if trips := unservable_trips(net):
        return f"{too_few}: none of them has the range for {_name_trips(instance, trips)}"
    needed = max(matching_bound(net, len(fewest_chains(net))), energy_bound(net))
    if needed > net.available.sum():
        return f"{too_few}: the timetable needs at least {needed}"
    # A trip that a bus can run straight from the depot and back needs nothing but a bus.
    dependent = np.flatnonzero(
        ~np.any([_suffices(_plain_reach(net, k)) for k in range(len(net.available))], axis=0)
    )
    if not len(dependent):
        return f"{too_few} for these batteries and plugs"
    rivalry = (
        f"each of {_name_trips(instance, dependent.tolist())} can be served only with a plug, "
        "or together with other trips, and not all of them can have that"
    )
    return f"{too_few}, or {rivalry}" if limited else rivalry


def _name_trips(instance: Instance, trips: list[int]) -> str:
    ordered = ordered_trips(instance)
    named = [ordered[trip] for trip in trips[:MOST_TRIPS_NAMED]]
    names = ", ".join(f"{t.trip_id} ({clock(t.departure_min)}, {t.distance_km:g} km)" for t in named)
    more = f" and {len(trips) - len(named):,} more" if len(trips) > len(named) else ""
    return f"trip{'s' * (len(trips) > 1)} {names}{more}"
