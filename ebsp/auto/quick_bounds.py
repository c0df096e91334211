"""Bounds on the fleet that take no search."""

import math

import numpy as np

from ebsp.network.arrays import Network
from ebsp.network.matching import fewest_chains, with_shortcuts


def matching_bound(net: Network, direct_chains: int) -> int:
    """The fleet if batteries never ran out, given the fewest chains that use no charger as a shortcut."""
    relaxed = with_shortcuts(net)
    return direct_chains if np.array_equal(relaxed.move_s, net.move_s) else len(fewest_chains(relaxed))


def energy_bound(net: Network) -> int:
    """The batteries that the trips need beyond what every plug could give up to the last departure."""
    if not (least_rate := net.kwh_per_km.min()):
        return 0
    first_s = net.event_start_s[net.event_offset[:-1]]
    # Whatever is charged after the last departure can only take a bus home.
    open_s = np.maximum(0, net.departure_s[:-1].max() - first_s)
    charged_km = (open_s * net.kwh_per_s * net.plugs).sum() / least_rate
    return math.ceil((net.trip_km.sum() - charged_km) / (net.usable_kwh / net.kwh_per_km).max() - 1e-6)
