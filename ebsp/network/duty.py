"""A bus's day in the network's numbers: what the engines find, and how they report it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ebsp.network.arrays import EPSILON_KWH, Network


class Visit(NamedTuple):
    """A call at a charger between two trips. Plugs count from 0; the events ascend."""

    charger: int
    plug: int
    events: tuple[int, ...]


class Gap(NamedTuple):
    """The time between two trips, either of which may be the depot."""

    after: int
    before: int
    visit: Visit | None


class Duty(NamedTuple):
    """`visits[g]` comes before `trips[g]`, and one more entry stands for the way home."""

    bus_type: int
    trips: tuple[int, ...]
    visits: tuple[Visit | None, ...]

    def gaps(self, net: Network) -> Iterator[Gap]:
        return map(Gap, (net.depot, *self.trips), (*self.trips, net.depot), self.visits)


@dataclass(frozen=True)
class Outcome:
    """An engine's answer for one objective: its best duties, and a valid bound on that objective."""

    duties: tuple[Duty, ...] | None
    bound: float
    infeasible: bool = False
    reason: str = ""
    interrupted: bool = False


def gap_km(net: Network, gap: Gap) -> tuple[float, float]:
    """The deadhead before the charger and after it. A direct move is all in the first."""
    origin, destination = net.to_stop[gap.after], net.from_stop[gap.before]
    if gap.visit is None:
        return float(net.move_km[origin, destination]), 0.0
    stop = net.charger_stop[gap.visit.charger]
    return float(net.move_km[origin, stop]), float(net.move_km[stop, destination])


def charging_windows(net: Network, gap: Gap) -> list[tuple[int, int]]:
    """For each event of the gap's visit, the seconds from and to which the bus can charge."""
    if gap.visit is None:
        return []
    stop = net.charger_stop[gap.visit.charger]
    leave_s = int(net.departure_s[gap.before] - net.move_s[stop, net.from_stop[gap.before]])
    return [(int(net.event_start_s[e]), min(int(net.event_end_s[e]), leave_s)) for e in gap.visit.events]


def chargeable_kwh(net: Network, gap: Gap) -> float:
    if gap.visit is None:
        return 0.0
    return sum(end - start for start, end in charging_windows(net, gap)) * net.kwh_per_s[gap.visit.charger]


def deadhead_km(net: Network, duty: Duty) -> float:
    return sum(sum(gap_km(net, gap)) for gap in duty.gaps(net))


def needed_kwh(net: Network, duty: Duty) -> float:
    """What the duty uses beyond one full battery, which is the least that it can charge."""
    km = deadhead_km(net, duty) + net.trip_km[list(duty.trips)].sum()
    return max(0.0, float(km * net.kwh_per_km[duty.bus_type] - net.usable_kwh[duty.bus_type]))


def waiting_s(net: Network, gap: Gap) -> int:
    """Seconds at a charger but off the plug, up to the start of the visit's last event."""
    if gap.visit is None:
        return 0
    windows = charging_windows(net, gap)
    stop = net.charger_stop[gap.visit.charger]
    reached_s = int(net.arrival_s[gap.after] + net.move_s[net.to_stop[gap.after], stop])
    # A bus leaves the depot just in time, so it never queues.
    since_s = windows[0][0] if gap.after == net.depot else reached_s
    return windows[-1][0] - since_s - sum(end - start for start, end in windows[:-1])


def duty_cost(net: Network, duty: Duty, objective: str) -> float:
    """The duty's share of an objective."""
    match objective:
        case "deadhead":
            return deadhead_km(net, duty)
        case "energy":
            return needed_kwh(net, duty)
        case "waiting":
            return sum(waiting_s(net, gap) for gap in duty.gaps(net)) / 60
        case "intervals":
            return float(sum(len(visit.events) for visit in duty.visits if visit))
    return 1.0


def gap_kwh(net: Network, bus_type: int, gap: Gap) -> tuple[float, float, float]:
    """What a bus uses up to the charger, can charge there, and uses on to the end of the next trip."""
    (km_in, km_out), rate = gap_km(net, gap), float(net.kwh_per_km[bus_type])
    return km_in * rate, float(chargeable_kwh(net, gap)), (km_out + float(net.trip_km[gap.before])) * rate


def keeps_reserve(full_kwh: float, gaps_kwh: Iterable[tuple[float, float, float]]) -> bool:
    level_kwh = full_kwh
    for before_kwh, charged_kwh, after_kwh in gaps_kwh:
        level_kwh -= before_kwh
        if level_kwh < -EPSILON_KWH:
            return False
        level_kwh = min(full_kwh, level_kwh + charged_kwh) - after_kwh
    return level_kwh >= -EPSILON_KWH


def has_energy(net: Network, duty: Duty) -> bool:
    """Whether the bus keeps its reserve if it charges all that its visits allow."""
    gaps_kwh = (gap_kwh(net, duty.bus_type, gap) for gap in duty.gaps(net))
    return keeps_reserve(float(net.usable_kwh[duty.bus_type]), gaps_kwh)
