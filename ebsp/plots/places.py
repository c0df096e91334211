"""What a map shows, and where its names go. It needs no plotting library."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ebsp.core.geography import EARTH_RADIUS_KM
from ebsp.core.instance import Instance

LONGEST_NAME = 28
_MOST_NAMED_TERMINALS = 14
Point = tuple[float, float]


@dataclass(frozen=True)
class Places:
    """The stops that have coordinates, in km east and north of the first depot.

    `terminals` and `links` give each one's trips as a share of the busiest's. `named` is in order of
    importance.
    """

    km: dict[str, Point]
    terminals: dict[str, float]
    links: dict[tuple[str, ...], float]
    chargers: list[str]
    depots: list[str]
    others: list[str]
    named: dict[str, Point]

    @classmethod
    def of(cls, instance: Instance) -> "Places":
        """The places of an instance. There are none if it has no coordinates."""
        km = _positions_km(instance)
        ends = [(trip.from_stop, trip.to_stop) for trip in instance.trips]
        trips_at = Counter(stop for pair in ends for stop in pair if stop in km)
        links = Counter(tuple(sorted(pair)) for pair in ends if pair[0] in km and pair[1] in km)
        chargers = [site.stop for site in instance.chargers if site.plugs != 0 and site.stop in km]
        depots = [stop for stop in instance.depot_stops if stop in km]
        marked = {*trips_at, *chargers, *depots}
        busiest = [stop for stop, _ in trips_at.most_common(_MOST_NAMED_TERMINALS)]
        names = {stop.stop_id: stop.name or stop.stop_id for stop in instance.stops}
        named = {names[stop]: km[stop] for stop in (*depots, *chargers, *busiest)}
        others = [stop for stop in km if stop not in marked]
        return cls(km, _shares(trips_at), _shares(links), chargers, depots, others, named)


def place_labels(
    spots: Mapping[str, Sequence[float]], frame: Sequence[float], size: float
) -> Iterator[tuple[str, Point]]:
    """Each name that finds room within the frame, and the offset of its centre from its spot.

    The frame is left, bottom, right and top, in the unit of the font's `size`.
    """
    points = list(spots.values())
    taken = [(x - 0.6 * size, y - 0.6 * size, x + 0.6 * size, y + 0.6 * size) for x, y in points]
    for rank, (name, (x, y)) in enumerate(spots.items()):
        # Platforms that the map cannot tell apart get one name.
        if any(math.dist((x, y), other) < 0.6 * size for other in points[:rank]):
            continue
        half = text_width(name[:LONGEST_NAME], size) / 2
        for dx, dy in (half + 1.2 * size, 0), (-half - 1.2 * size, 0), (0, 1.7 * size), (0, -1.7 * size):
            box = x + dx - half, y + dy - 0.75 * size, x + dx + half, y + dy + 0.75 * size
            inside = frame[0] <= box[0] and frame[1] <= box[1] and box[2] <= frame[2] and box[3] <= frame[3]
            if inside and not any(_overlap(box, other) for other in taken):
                taken.append(box)
                yield name, (dx, dy)
                break


def text_width(text: str, size: float) -> float:
    """About how wide a label is. Letters from U+2E80 on are mostly square."""
    return size * (0.62 * len(text) if text.isascii() else sum(1.0 if c >= "\u2e80" else 0.62 for c in text))


def _overlap(one: Sequence[float], other: Sequence[float]) -> bool:
    return one[0] < other[2] and other[0] < one[2] and one[1] < other[3] and other[1] < one[3]


def _shares(counts: Counter) -> dict:
    most = max(counts.values(), default=1)
    return {key: count / most for key, count in counts.items()}


def _positions_km(instance: Instance) -> dict[str, Point]:
    located = {s.stop_id: (s.lat, s.lon) for s in instance.stops if s.lat is not None and s.lon is not None}
    lat0, lon0 = located.get(instance.depot_stops[0]) or next(iter(located.values()), (0, 0))
    km_per_degree = math.radians(EARTH_RADIUS_KM)
    east_per_degree = km_per_degree * math.cos(math.radians(lat0))
    return {
        stop: (((lon - lon0 + 180) % 360 - 180) * east_per_degree, (lat - lat0) * km_per_degree)
        for stop, (lat, lon) in located.items()
    }
