"""The map of the plan page."""

import math

from markupsafe import Markup

from ebsp.core.instance import Instance
from ebsp.pages.svg import FONT, WIDTH, figure, shortened, text
from ebsp.plots.places import LONGEST_NAME, Places, place_labels, text_width

_MARGIN, _MOST_HEIGHT = 60, 720
_MARKS = {
    "Terminal": '<circle class="terminal" cx="{x:.1f}" cy="{y:.1f}" r="{size:.1f}"/>',
    "Charger": '<path class="site" d="M{x:.1f} {y:.1f}m0 -8l8 14h-16z"/>',
    "Depot": '<path class="depot" d="M{x:.1f} {y:.1f}m-10 -10h20v20h-20z"/>',
}


def map_chart(instance: Instance) -> Markup | None:
    """Terminals, joined by a straight line where a trip runs between them. None without coordinates."""
    if not (places := Places.of(instance)).km:
        return None
    east, north = zip(*places.km.values(), strict=True)
    wide_km, high_km = max(max(east) - min(east), 0.5), max(max(north) - min(north), 0.5)
    per_km = min((WIDTH - 2 * _MARGIN) / wide_km, (_MOST_HEIGHT - 2 * _MARGIN) / high_km)
    height = (max(north) - min(north)) * per_km + 2 * _MARGIN

    def spot(km: tuple[float, float]) -> tuple[float, float]:
        return WIDTH / 2 + (km[0] - (min(east) + max(east)) / 2) * per_km, _MARGIN + (
            max(north) - km[1]
        ) * per_km

    at = {stop: spot(km) for stop, km in places.km.items()}
    dots = "".join(f"M{at[stop][0]:.1f} {at[stop][1]:.1f}h0" for stop in places.others)
    parts = [f'<path class="stops" d="{dots}"/>']
    for link, share in places.links.items():
        ends = " ".join(f"{value:.1f}" for stop in link for value in at[stop])
        parts.append(f'<path class="link" stroke-width="{0.7 + 2.8 * share:.1f}" d="M{ends}"/>')
    layers = [places.terminals, dict.fromkeys(places.chargers, 0.0), dict.fromkeys(places.depots, 0.0)]
    left = WIDTH - 300.0
    for (meaning, mark), stops in zip(_MARKS.items(), layers, strict=True):
        parts += [
            mark.format(x=at[s][0], y=at[s][1], size=2.2 + 4 * share**0.5) for s, share in stops.items()
        ]
        if stops:
            parts += [mark.format(x=left, y=14, size=5), text(left + 16, 14, meaning)]
            left += text_width(meaning, FONT) + 48
    spots = {name: spot(km) for name, km in places.named.items()}
    for name, (dx, dy) in place_labels(spots, (0, 28, WIDTH, height - 24), FONT):
        parts.append(
            text(spots[name][0] + dx, spots[name][1] + dy, shortened(name, LONGEST_NAME), "middle place")
        )
    ruler_km = 10.0 ** math.floor(math.log10(250 / per_km))
    parts.append(f'<path class="line ink" d="M20 {height - 16:.0f}v5h{ruler_km * per_km:.1f}v-5"/>')
    parts.append(text(28 + ruler_km * per_km, height - 13, f"{ruler_km:g} km", "axis"))
    return figure(parts, "Map, with north at the top", height)
