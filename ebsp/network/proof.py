"""Put a bound's reasons into the instance's own names and into whole numbers: the content of `proof.json`."""

import math
from typing import Any

import numpy as np

from ebsp.core.instance import Instance
from ebsp.network.arrays import Floats, Network
from ebsp.network.builder import ordered_trips, working_chargers
from ebsp.network.certificate import CLASS, Certificate, Prices, Question, Station
from ebsp.network.matching import Cover

FORMAT_VERSION = 1
LARGEST_SCALE = 10**13


def to_proof(
    instance: Instance, net: Network, charging: str, cover: Cover, certificate: Certificate | None, bound: int
) -> dict[str, Any]:
    """The certificate, which must give `bound`, is left out where the cover gives as much."""
    names = _Names(instance, net, bound)
    proof = {
        "format_version": FORMAT_VERSION,
        "charging": charging,
        "plug_in": "event" if net.by_events else "minute",
        "bound": cover.bound if certificate is None else bound,
        "cover": {side: [names.trips[trip] for trip in getattr(cover, side)] for side in ("ends", "starts")},
    }
    if certificate is not None and bound > cover.bound:
        proof["tree"] = names.node(certificate)
    return proof


class _Names:
    def __init__(self, instance: Instance, net: Network, bound: int) -> None:
        self.instance, self.net, self.bound = instance, net, bound
        self.trips = [trip.trip_id for trip in ordered_trips(instance)]
        self.chargers = [charger.charger_id for charger in working_chargers(instance)]

    def node(self, certificate: Certificate) -> dict[str, Any]:
        """Only prices that give the bound are worth their room, and nothing below them is."""
        if certificate.prices is not None and (prices := self._prices(certificate.prices)):
            return {"prices": prices}
        if certificate.question is None or certificate.yes is None or certificate.no is None:
            return {}
        question = self._question(certificate.question)
        return {"question": question, "yes": self.node(certificate.yes), "no": self.node(certificate.no)}

    def _prices(self, prices: Prices) -> dict[str, Any] | None:
        """Earnings are rounded down and charges up, so no duty gains, and finely enough to keep the bound."""
        net = self.net
        priced: list[tuple[Floats, Any]] = [(-prices.trips, 1)]
        priced += [(row, net.plugs[at.charger] if at.plug is None else 1) for at, row in prices.slots.items()]
        priced += [(prices.bus_types, net.available), (prices.depots, net.capacity)]
        room = -sum(float((row * limit).sum()) for row, limit in priced) - (self.bound - 1)
        if room <= 0:
            return None
        roundings = sum(float(((row != 0) * limit).sum()) for row, limit in priced)
        scale = min(LARGEST_SCALE, 10 ** math.ceil(math.log10(max(10, 2 * roundings / room))))
        # Prices that are small whole numbers stay so, which spares the verifier most of its labels.
        scaled = (np.round(row * prices.scale) if prices.scale else np.ceil(row * scale) for row, _ in priced)
        trips, *slots, bus_types, depots = (row.astype(np.int64) for row in scaled)
        # What has a limit of 0 costs the sum nothing, and at this price no duty that uses it counts.
        forbidding = int(np.abs(trips).sum())
        bus_types, depots = (
            np.where(net.available, bus_types, forbidding),
            np.where(net.capacity, depots, forbidding),
        )
        return {
            "trips": _named(self.trips, -trips),
            "slots": [
                {**self._station(station), "prices": _named(self._slot_names(station.charger), row)}
                for station, row in zip(prices.slots, slots, strict=True)
                if row.any()
            ],
            "bus_types": _named([bus.bus_type for bus in self.instance.bus_types], bus_types),
            "depots": _named(list(self.instance.depot_stops), depots),
        }

    def _slot_names(self, charger: int) -> list[str]:
        first, end = self.net.slot_offset[charger : charger + 2]
        return [str(second) for second in self.net.slot_start_s[first:end].tolist()]

    def _station(self, station: Station) -> dict[str, Any]:
        plug = None if station.plug is None else station.plug + 1
        return {"charger": self.chargers[station.charger], "plug": plug}

    def _question(self, question: Question) -> dict[str, Any]:
        kind, trip, subject, station = question
        asked = {"kind": kind, "trip": self.trips[trip]}
        if kind == CLASS:
            bus_type = self.instance.bus_types[self.net.bus_type[subject]].bus_type
            depot = self.instance.depot_stops[self.net.home[subject] - self.net.trips]
            return {**asked, "bus_type": bus_type, "depot": depot}
        if station is None:
            return {**asked, "next": self.trips[subject]}
        return {**asked, "slot": {**self._station(station), "start_s": int(self.net.slot_start_s[subject])}}


def _named(names: list[str], prices: np.ndarray) -> dict[str, int]:
    return {name: price for name, price in zip(names, prices.tolist(), strict=True) if price}
