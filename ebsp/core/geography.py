"""Distances on the globe, and deadheads estimated from them."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ebsp.core.deadheads import Deadheads
from ebsp.core.records import Stop

EARTH_RADIUS_KM = 6371.0088


def straight_km(lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike) -> NDArray[np.float64]:
    """Great-circle distances between points given in degrees."""
    phi1, lambda1, phi2, lambda2 = (np.radians(np.asarray(v, dtype=float)) for v in (lat1, lon1, lat2, lon2))
    across = np.cos(phi1) * np.cos(phi2) * np.sin((lambda2 - lambda1) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(1, np.sin((phi2 - phi1) / 2) ** 2 + across)))


@dataclass(frozen=True)
class Roads:
    """What is assumed of the roads where only coordinates are known."""

    detour_factor: float = 1.3
    speed_kmh: float = 25.0

    def __str__(self) -> str:
        return f"the straight line × {self.detour_factor:g}, at {self.speed_kmh:g} km/h"

    def fill(self, listed: Deadheads, stops: Iterable[Stop]) -> Deadheads:
        """The listed moves, and an estimate for each other pair of their stops that has coordinates."""
        located = {stop.stop_id: (stop.lat, stop.lon) for stop in stops}
        lat, lon = np.array([located.get(stop, (None, None)) for stop in listed.stops], dtype=float).T
        km = np.round(self.detour_factor * straight_km(lat[:, None], lon[:, None], lat, lon), 3)
        # Whole minutes, as in timetables: a few seconds across a bus station must not break a connection.
        minutes = np.round(km / self.speed_kmh * 60)
        unlisted = np.isnan(listed.km)
        return Deadheads(
            listed.stops, np.where(unlisted, minutes, listed.minutes), np.where(unlisted, km, listed.km)
        )
