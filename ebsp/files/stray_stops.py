"""Find the stops whose coordinates cannot be right: at 0,0, swapped, or a degree off."""

from collections.abc import Sequence

import numpy as np

from ebsp.core.deadheads import Deadheads
from ebsp.core.geography import straight_km
from ebsp.core.records import Stop, Trip

_SLACK_KM = 10
_FAR_KM, _FAR_FACTOR = 50, 5


def find_stray_stops(
    stops: Sequence[Stop], used: Sequence[str], trips: Sequence[Trip], listed: Deadheads
) -> dict[str, str]:
    """The cause for each stop in use that is out of place.

    A trip or a listed deadhead is no shorter than the straight line. So a stop strays if all such drives
    contradict its place, or if it has none and lies far from everything else.
    """
    places = {stop.stop_id: (stop.lat, stop.lon) for stop in stops if None not in (stop.lat, stop.lon)}
    names = [name for name in used if name in places]
    if len(names) < 2:
        return {}
    lat, lon = np.array([places[name] for name in names], dtype=float).T
    apart = straight_km(lat[:, None], lon[:, None], lat, lon)
    driven = _longest_drives(names, trips, listed)
    contradicts = apart > 1.5 * driven + _SLACK_KM
    agrees = ~np.isnan(driven) & ~contradicts
    middle = np.median(np.array(list(places.values()), dtype=float), axis=0)
    remoteness = straight_km(lat, lon, *middle)
    from_centre = apart[remoteness.argmin()]

    strays = {}
    for at in np.flatnonzero(~agrees.any(axis=1)):
        # Of the two ends of a drive that is too short, the one further from the rest is at fault.
        if len(others := np.flatnonzero(contradicts[at] & (remoteness <= remoteness[at]))):
            other = others[0]
            strays[names[at]] = (
                f"stop {names[at]!r} lies {apart[at, other]:,.0f} km from {names[other]!r}, "
                f"but the drive between them is {driven[at, other]:g} km"
            )
        elif np.isnan(driven[at]).all():
            nearest, spread = np.delete(apart[at], at).min(), np.median(np.delete(from_centre, at))
            if nearest > max(_FAR_KM, _FAR_FACTOR * spread):
                strays[names[at]] = f"stop {names[at]!r} lies {nearest:,.0f} km from every other stop in use"
    return strays


def _longest_drives(names: Sequence[str], trips: Sequence[Trip], listed: Deadheads) -> np.ndarray:
    """The km of the longest trip or deadhead between each two stops, either way; NaN where there is none."""
    index = {name: position for position, name in enumerate(names)}
    km = listed.between(names).km.copy()
    for origin, to, distance_km in {(trip.from_stop, trip.to_stop, trip.distance_km) for trip in trips}:
        if origin in index and to in index:
            km[index[origin], index[to]] = np.fmax(km[index[origin], index[to]], distance_km)
    np.fill_diagonal(km, np.nan)
    return np.fmax(km, km.T)
