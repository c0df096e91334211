"""The trips that leave each stop, in order. They stand in for the trips × trips table of connections."""

from typing import NamedTuple

import numpy as np

from ebsp.network.arrays import Ints, Network
from ebsp.network.jit import kernel_part


class Departures(NamedTuple):
    """The trips from stop s are `trips[offset[s]:offset[s + 1]]`."""

    offset: Ints
    trips: Ints
    time_s: Ints


def departures_by_stop(net: Network) -> Departures:
    trips = np.argsort(net.from_stop[:-1], kind="stable")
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
