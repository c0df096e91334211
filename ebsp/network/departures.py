"""The trips that leave each stop, in order. They stand in for the trips × trips table of connections."""

from typing import NamedTuple

import numpy as np

from ebsp.network.arrays import Ints, Network
from ebsp.network.jit import kernel_part


class Departures(NamedTuple):
    """Those from stop s are `trips[offset[s]:offset[s + 1]]`. A trip that is tied to another is left out."""

    offset: Ints
    trips: Ints
    time_s: Ints


def departures_by_stop(net: Network) -> Departures:
    untied = np.flatnonzero(net.tie_before[: net.trips] == 0)
    trips = untied[np.argsort(net.from_stop[untied], kind="stable")]
    offset = np.searchsorted(net.from_stop[trips], np.arange(len(net.move_s) + 1))
    return Departures(offset, trips, net.departure_s[trips])


@kernel_part
def first_departure(departures: Departures, stop: int, ready_s: int) -> int:
    """The position of the stop's first departure at or after a time, or the end of its list."""
    low, high = departures.offset[stop], departures.offset[stop + 1]
    while low < high:
        middle = (low + high) // 2
        if departures.time_s[middle] < ready_s:
            low = middle + 1
        else:
            high = middle
    return low
