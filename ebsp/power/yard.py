"""A depot at night: the buses that come home, the plugs that are free, and tomorrow's departures."""

import heapq
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ebsp.core.clock import DAY_MIN
from ebsp.core.records import Charger
from ebsp.power.duties import Duty, Stay
from ebsp.power.plugs import Plug, free_plugs


class Departure(NamedTuple):
    """A full bus must leave on `duty` at this minute, counted from today's midnight."""

    at_min: float
    duty: Duty
    days_off: int


@dataclass(frozen=True)
class Night:
    """The night's stay of each bus that has one, and the departure that each bus takes."""

    stays: Mapping[Duty, Stay]
    departures: Mapping[Duty, Departure]


@dataclass(frozen=True)
class Yard:
    """One depot. `day_stays` are those of all buses, and `spares` counts the spare buses by type."""

    stop: str
    duties: Sequence[Duty]
    chargers: Sequence[Charger]
    day_stays: Sequence[Stay]
    spares: Mapping[str, int] = field(default_factory=dict)

    @cached_property
    def plugs(self) -> list[Plug]:
        """The plugs at its stop, as the day leaves them."""
        return [plug for site in self.chargers for plug in free_plugs(site, self.day_stays, len(self.duties))]

    @cached_property
    def fleets(self) -> dict[str, list[Duty]]:
        """Its duties by bus type. Within one of these, any bus may take over any duty."""
        fleets: dict[str, list[Duty]] = {}
        for duty in self.duties:
            fleets.setdefault(duty.kind.bus_type, []).append(duty)
        return fleets

    @cached_property
    def departures(self) -> dict[str, list[Departure]]:
        """By type and in order of time. A spare takes the earliest, whose own bus then has a day more."""
        departures = {}
        for name, fleet in self.fleets.items():
            due = sorted((duty.leaves_min + DAY_MIN, index, 0) for index, duty in enumerate(fleet))
            # Once every bus has two days off, a further spare changes nothing.
            for _ in range(min(self.spares.get(name, 0), 2 * len(fleet))):
                at_min, index, days_off = due[0]
                heapq.heapreplace(due, (at_min + DAY_MIN, index, days_off + 1))
            departures[name] = [Departure(at, fleet[index], off) for at, index, off in sorted(due)]
        return departures

    def last_departure_min(self, duty: Duty) -> float:
        """The latest that this bus could leave."""
        return self.departures[duty.kind.bus_type][-1].at_min

    def matched(self, ready_min: Mapping[Duty, float]) -> dict[Duty, Departure]:
        """First ready, first out. If any matching has every bus in time, this one has."""
        return {
            duty: departure
            for name, fleet in self.fleets.items()
            for duty, departure in zip(
                sorted(fleet, key=ready_min.__getitem__), self.departures[name], strict=True
            )
        }


def yards_of(
    duties: Sequence[Duty], chargers: Sequence[Charger], spares: Mapping[tuple[str, str], int]
) -> list[Yard]:
    """A yard for each depot in use. `spares` counts by bus type and depot."""
    day_stays = [stay for duty in duties for stay in duty.stays]
    return [
        Yard(
            stop,
            [duty for duty in duties if duty.depot == stop],
            [charger for charger in chargers if charger.stop == stop and charger.plugs != 0],
            day_stays,
            {name: count for (name, depot), count in spares.items() if depot == stop},
        )
        for stop in dict.fromkeys(duty.depot for duty in duties)
    ]
