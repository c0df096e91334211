"""The rules of the road, as every engine sees them. The checker in `audit/` has its own, on purpose.

Each is a plain function that Python calls as it stands, and that kernels compile into themselves. `k` is a
class, and `after` and `before` are the places at the two ends of a gap.
"""

from typing import Any

from ebsp.network.arrays import Curves, Network
from ebsp.network.jit import rule


@rule
def may_follow(net: Network, after: Any, before: Any) -> Any:
    """Whether `next_trip` allows the gap."""
    return net.tie_after[after] == net.tie_before[before]


@rule
def is_in_time(net: Network, after: Any, before: Any) -> Any:
    """Whether a bus that drives straight there is in time."""
    drive_s = net.move_s[net.to_stop[after], net.from_stop[before]]
    return net.arrival_s[after] + drive_s <= net.departure_s[before]


@rule
def connects(net: Network, after: Any, before: Any) -> Any:
    """Whether a bus may drive straight there."""
    return is_in_time(net, after, before) & may_follow(net, after, before)


@rule
def move_kwh(net: Network, k: int, origin: Any, destination: Any) -> Any:
    """What a deadhead between two stops takes."""
    kwh = net.move_km[origin, destination] * net.kwh_per_km[k]
    if net.aux_kwh_per_s[k] > 0:
        kwh = kwh + net.move_s[origin, destination] * net.aux_kwh_per_s[k]
    return kwh


@rule
def longest_charge_s(net: Network, after: int, before: int, charger: int) -> int:
    """The seconds of power for a bus that has the charger to itself, or -1 if it has no time to call."""
    stay_s = net.latest_s[before, charger] - net.earliest_s[after, charger]
    return stay_s - net.setup_s[charger] if stay_s >= net.least_stay_s[charger] else -1


@rule
def level_after(curves: Curves, k: int, charger: int, level_kwh: float, seconds: float) -> float:
    """The level that so many seconds of power bring. It never falls as either of them rises."""
    for step in range(curves.top_kwh.shape[1]):
        top_kwh, rate = curves.top_kwh[k, step], curves.kwh_per_s[k, charger, step]
        if level_kwh < top_kwh:
            if level_kwh + rate * seconds <= top_kwh:
                return level_kwh + rate * seconds
            seconds, level_kwh = seconds - (top_kwh - level_kwh) / rate, top_kwh
    return level_kwh


@rule
def level_before(curves: Curves, k: int, charger: int, wanted_kwh: float, seconds: float) -> float:
    """The least level from which so many seconds of power reach the level wanted, which is at most full."""
    for step in range(curves.top_kwh.shape[1] - 1, 0, -1):
        bottom_kwh, rate = curves.top_kwh[k, step - 1], curves.kwh_per_s[k, charger, step]
        if wanted_kwh > bottom_kwh:
            if wanted_kwh - rate * seconds >= bottom_kwh:
                return wanted_kwh - rate * seconds
            seconds, wanted_kwh = seconds - (wanted_kwh - bottom_kwh) / rate, bottom_kwh
    return max(0.0, wanted_kwh - curves.kwh_per_s[k, charger, 0] * seconds)


@rule
def seconds_between(curves: Curves, k: int, charger: int, level_kwh: float, wanted_kwh: float) -> float:
    """The seconds of power that lift one level to another, or to full if that comes first."""
    seconds = 0.0
    for step in range(curves.top_kwh.shape[1]):
        top_kwh = min(wanted_kwh, curves.top_kwh[k, step])
        if level_kwh < top_kwh:
            seconds, level_kwh = seconds + (top_kwh - level_kwh) / curves.kwh_per_s[k, charger, step], top_kwh
    return seconds
