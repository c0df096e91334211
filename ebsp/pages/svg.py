"""Plain SVG charts over the hours of a day. A plotting library takes longer to load than a city to solve.

Colours and fonts come from the classes in `templates/plan.css`.
"""

import math
import re
from collections.abc import Iterable, Sequence

from markupsafe import Markup, escape

from ebsp.core.clock import clock
from ebsp.plots.places import text_width

WIDTH = 1040
FONT = 12
_ROW, _BAR_FONT = 19, 9.5
_TOP, _BOTTOM, _RIGHT = 26, 26, 20


def shortened(name: str, longest: int) -> str:
    """A user's name on one line, cut to length."""
    text = re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", name)
    return text if len(text) <= longest else text[: longest - 1] + "…"


def text(x: float, y: float, words: str, kind: str = "") -> str:
    """A label. Its classes say how it hangs on the point."""
    style = f' class="{kind}"' if kind else ""
    return f'<text x="{x:.0f}" y="{y:.1f}"{style}>{escape(words)}</text>'


def figure(parts: Iterable[str], description: str, height: float, width: float = WIDTH) -> Markup:
    """The `<svg>` element round some finished parts."""
    label = f'role="img" aria-label="{escape(description)}"'
    return Markup(f'<svg class="chart" viewBox="0 0 {width:.0f} {height:.0f}" {label}>{"".join(parts)}</svg>')


def legend(keys: Sequence[tuple[str, str]], right: float) -> str:
    """A row of keys, each a class and its meaning, that ends at `right`."""
    parts = []
    for kind, meaning in reversed(keys):
        right -= text_width(meaning, FONT)
        shape = "10h18" if "line" in kind.split() else "5h18v10h-18z"
        parts += [f'<path class="{kind}" d="M{right - 23:.0f} {shape}"/>', text(right, 10, meaning)]
        right -= 38
    return "".join(parts)


class DayChart:
    """A frame with the time of day along it."""

    def __init__(self, span_min: Sequence[float], height: float, left: float, width: float = WIDTH) -> None:
        self.first_min, self.last_min = span_min[0], max(span_min[1], span_min[0] + 10)
        self.left, self.right, self.top, self.bottom = left, width - _RIGHT, _TOP, _TOP + height
        self.per_min = (self.right - left) / (self.last_min - self.first_min)
        self.parts: list[str] = []
        steps = (5, 10, 15, 30, 60, 120, 180, 240, 360, 720, 1440)
        step = next((step for step in steps if step * self.per_min > 58), 2880)
        for minute in range(math.ceil(self.first_min / step) * step, math.floor(self.last_min) + 1, step):
            self.parts.append(f'<path class="grid" d="M{self.x(minute):.1f} {self.top}V{self.bottom + 4}"/>')
            self.parts.append(text(self.x(minute), self.bottom + 15, clock(minute), "middle axis"))

    def x(self, minute: float) -> float:
        """Where a moment lies."""
        return self.left + (minute - self.first_min) * self.per_min

    def svg(self, description: str, keys: Sequence[tuple[str, str]] = ()) -> Markup:
        """The finished chart."""
        parts = [*self.parts, legend(keys, self.right)]
        return figure(parts, description, self.bottom + _BOTTOM, self.right + _RIGHT)


class RowChart(DayChart):
    """A row of bars for each name."""

    def __init__(self, span_min: Sequence[float], names: Sequence[str], longest: float) -> None:
        super().__init__(span_min, _ROW * max(len(names), 1), 14 + longest)
        self.parts += [text(self.left - 8, self._y(row), name, "end") for row, name in enumerate(names)]

    def bars(self, kind: str, bars: Iterable[tuple[int, float, float, str]], height: float = 15) -> None:
        """Each bar is a row, a start, an end and a label, which is shown if it fits."""
        boxes, labels = [], []
        for row, start_min, end_min, label in bars:
            x, y, width = self.x(start_min), self._y(row), (end_min - start_min) * self.per_min
            # A gap parts two bars that touch, but must not swallow a thin one.
            width = width - 0.6 if width > 2 else max(width, 0.7)
            boxes.append(f"M{x:.1f} {y - height / 2:g}h{width:.1f}v{height:g}h-{width:.1f}z")
            if label and text_width(label, _BAR_FONT) < width - 1:
                labels.append(text(x + width / 2, y, label))
        self.parts.append(
            f'<path class="{kind}" d="{"".join(boxes)}"/><g class="on on-{kind}">{"".join(labels)}</g>'
        )

    def _y(self, row: int) -> float:
        return self.top + _ROW * (row + 0.5)


class ValueChart(DayChart):
    """Lines and areas against a scale from `low` to `high`, which are widened to round numbers."""

    def __init__(
        self,
        span_min: Sequence[float],
        unit: str,
        scale: Sequence[float],
        height: float,
        width: float = WIDTH,
    ) -> None:
        super().__init__(span_min, height, 58, width)
        low, high = min(scale[0], 0), max(scale[1], 0)
        rough = (high - low or 1) / max(5, height // 40)
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough)
        first, last = math.floor(low / step + 1e-6), math.ceil(high / step - 1e-6)
        self.low, self.high = first * step, max(last, first + 1) * step
        for value in (tick * step for tick in range(first, max(last, first + 1) + 1)):
            self.parts.append(f'<path class="grid" d="M{self.left} {self.y(value):.1f}H{self.right}"/>')
            self.parts.append(text(self.left - 8, self.y(value), f"{value:,.10g}", "end axis"))
        self.parts.append(text(8, 10, unit, "axis"))

    def y(self, value: float) -> float:
        """Where a value lies."""
        return self.bottom - (value - self.low) / (self.high - self.low) * (self.bottom - self.top)

    def line(self, kind: str, points: Iterable[tuple[float, float]]) -> None:
        """Straight from each minute's value to the next."""
        path = " ".join(f"{self.x(minute):.1f} {self.y(value):.1f}" for minute, value in points)
        self.parts.append(f'<path class="{kind}" d="M{path}"/>')

    def stairs(self, kind: str, steps: Iterable[tuple[float, float]]) -> None:
        """Each value holds from its minute to the next. It is an area unless its class is a line's."""
        rises = {f"{self.x(minute):.1f}": value for minute, value in steps}
        path = "".join(f"H{x}V{self.y(value):.1f}" for x, value in rises.items())
        is_line = "line" in kind.split()
        start = self.y(next(iter(rises.values()), 0) if is_line else 0)
        end = "" if is_line else f"V{self.y(0):.1f}z"
        self.parts.append(f'<path class="{kind}" d="M{self.left} {start:.1f}{path}H{self.right}{end}"/>')
