"""What would make a night fit. Each remedy is tried before it is named."""

import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import count

from ebsp.core.charging import Remedy
from ebsp.core.instance import Instance
from ebsp.core.records import Charger
from ebsp.power.fitting import quick_fit
from ebsp.power.yard import Yard

USUAL_PLUG_KW = 150.0
"""For a depot without a charger, in an instance that has none to go by."""


def find_remedies(instance: Instance, base: Remedy, yards: Sequence[Yard], deadline: float) -> list[Remedy]:
    """On top of `base`, a remedy for these yards that prefers plugs, and one that prefers spare buses."""
    by_plugs, by_spares = base, base
    for yard in yards:
        if not (options := _Search(instance, yard, deadline).options()):
            return []
        by_plugs, by_spares = _both(by_plugs, options[0]), _both(by_spares, options[-1])
    return [by_plugs] if by_plugs == by_spares else [by_plugs, by_spares]


def describe(remedy: Remedy, instance: Instance) -> str:
    """Such as "2 more plugs at depot D (charger C) and 1 spare bus at depot D"."""
    parts = []
    for site in instance.chargers:
        if plugs := remedy.plugs.get(site.charger_id):
            place = f"{'depot' if site.stop in instance.depot_stops else 'stop'} {site.stop}"
            total = f"charger {site.charger_id}, {(site.plugs or 0) + plugs:g} in all"
            parts.append(f"{plugs} more plug{'s' * (plugs > 1)} at {place} ({total})")
    for site in remedy.new_chargers:
        some = f"{site.plugs} plug{'s' * (site.plugs != 1)}"
        parts.append(f"{some} of {site.power_kw:g} kW at depot {site.stop} (a new charger, open all night)")
    for (bus_type, depot), buses in remedy.spare_buses.items():
        kind = f" of type {bus_type}" if len(instance.bus_types) > 1 else ""
        parts.append(f"{buses} spare bus{'es' * (buses > 1)}{kind} at depot {depot}")
    return " and ".join(parts)


class _Search:
    def __init__(self, instance: Instance, yard: Yard, deadline: float) -> None:
        self.instance, self.yard, self.deadline = instance, yard, deadline
        self.sites = [site for site in instance.chargers if site.stop == yard.stop]

    def options(self) -> list[Remedy]:
        """Plugs alone and spares alone, where either does; else both; else a new charger."""
        grown = [site for site in self.sites if site.plugs is not None]
        alone = [self._fewest_plugs(grown, Remedy()), self._fewest_spares(Remedy())]
        if found := [remedy for remedy in alone if remedy]:
            return found
        names = (f"{self.yard.stop} night {number}".removesuffix(" 1") for number in count(1))
        taken = {site.charger_id for site in self.instance.chargers}
        name = next(name for name in names if name not in taken)
        best_kw = max((site.power_kw for site in self.sites or self.instance.chargers), default=USUAL_PLUG_KW)
        new = [[Charger(name, self.yard.stop, kw, 0)] for kw in (best_kw, max(2 * best_kw, USUAL_PLUG_KW))]
        for sites in grown, *new:
            for site in sites:
                ample = self._fewest_spares(self._plugs(site, len(self.yard.duties)))
                if ample and (remedy := self._fewest_plugs([site], Remedy(spare_buses=ample.spare_buses))):
                    return [remedy]
        return []

    def _plugs(self, site: Charger, plugs: int) -> Remedy:
        if site in self.sites:
            return Remedy(plugs={site.charger_id: plugs})
        return Remedy(new_chargers=(replace(site, plugs=plugs),))

    def _fewest_plugs(self, sites: Sequence[Charger], given: Remedy) -> Remedy | None:
        best, most = None, len(self.yard.duties)
        for site in sites:
            if found := self._first([_both(given, self._plugs(site, n)) for n in range(1, most + 1)]):
                most, best = found
        return best

    def _fewest_spares(self, given: Remedy) -> Remedy | None:
        """Type by type, with plenty of the types whose turn has not yet come."""
        spares = {(name, self.yard.stop): 2 * len(fleet) for name, fleet in self.yard.fleets.items()}
        for key, most in spares.items():
            if not (
                found := self._first([replace(given, spare_buses=spares | {key: n}) for n in range(most + 1)])
            ):
                return None
            spares[key] = found[0]
        return replace(given, spare_buses={key: buses for key, buses in spares.items() if buses})

    def _first(self, ever_more: Sequence[Remedy]) -> tuple[int, Remedy] | None:
        """The first that fits, and its position, by doubling and then halving. It was seen to fit.

        Once the deadline has passed, the first that is found will do.
        """
        low = high = 0
        while high < len(ever_more) and not self._fits(ever_more[high]):
            low, high = high + 1, max(high + 1, min(2 * high + 1, len(ever_more) - 1))
        if high >= len(ever_more):
            return None
        while low < high and time.monotonic() < self.deadline:
            middle = (low + high) // 2
            low, high = (low, middle) if self._fits(ever_more[middle]) else (middle + 1, high)
        return high, ever_more[high]

    def _fits(self, remedy: Remedy) -> bool:
        sites = [*map(remedy.grown, self.sites), *remedy.new_chargers]
        spares = dict(self.yard.spares)
        for (name, _), buses in remedy.spare_buses.items():
            spares[name] = spares.get(name, 0) + buses
        yard = replace(self.yard, chargers=[site for site in sites if site.plugs != 0], spares=spares)
        return quick_fit(yard, self.deadline).night is not None


def _both(one: Remedy, other: Remedy) -> Remedy:
    plugs = {name: one.plugs.get(name, 0) + other.plugs.get(name, 0) for name in (*one.plugs, *other.plugs)}
    return Remedy(plugs, one.new_chargers + other.new_chargers, {**one.spare_buses, **other.spare_buses})
