"""LaTeX drawn as outlines, so that a page shows its mathematics with no font, script or network."""

import re
from html import escape

from latex2mathml.converter import convert
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import TextToPath

_EM = TextToPath.FONT_SCALE
_SCALE = 1.15  # Computer Modern looks small beside the page's sans serif
_COMMANDS = {Path.MOVETO: "M", Path.LINETO: "L", Path.CURVE3: "Q", Path.CURVE4: "C", Path.CLOSEPOLY: "Z"}


class Typesetter:
    """The formulas of one page. They share one copy of each glyph, so the page must hold `glyphs()`."""

    def __init__(self) -> None:
        self._outlines: dict[str, Path] = {}

    def formula(self, latex: str) -> str:
        """An `<svg>` on the baseline, and MathML for screen readers. The LaTeX may have no environments."""
        text = _as_mathtext(latex)
        font, layout = FontProperties(size=_EM, math_fontfamily="cm"), TextToPath()
        placed, outlines, rules = layout.get_glyphs_mathtext(font, text)
        width, height, depth = layout.get_text_width_height_descent(text, font, ismath=True)
        self._outlines |= {name: Path(*outline) for name, outline in outlines.items() if len(outline[0])}
        parts = [
            f'<use href="#glyph-{escape(name)}" transform="translate({x:.0f} {y:.0f}) scale({size:.3g})"/>'
            for name, x, y, size in placed
            if name in self._outlines
        ]
        parts += [f'<path d="{_path_data(Path(*rule))}"/>' for rule in rules]
        size = f"width:{_ems(width)};height:{_ems(height)};vertical-align:{_ems(-depth)}"
        box = f"0 {depth - height:.0f} {width:.0f} {height:.0f}"
        return (
            f'<span class="formula"><svg aria-hidden="true" style="{size}" viewBox="{box}">'
            f'<g transform="scale(1 -1)">{"".join(parts)}</g></svg>'
            f'<span class="spoken">{convert(latex)}</span></span>'
        )

    def glyphs(self) -> str:
        """The outlines of all formulas so far."""
        paths = (
            f'<path id="glyph-{escape(n)}" d="{_path_data(path)}"/>' for n, path in self._outlines.items()
        )
        return f'<svg class="spoken" aria-hidden="true"><defs>{"".join(paths)}</defs></svg>'


def _as_mathtext(latex: str) -> str:
    """matplotlib knows only the long names of ≤ and ≥, and leaves no room between the limits of two sums."""
    text = re.sub(r"\\([lg]e)(?![a-z])", r"\\\1q", " ".join(latex.split()))
    return "$" + text.replace(r"} \sum", r"}\ \sum") + "$"


def _ems(length: float) -> str:
    return f"{_SCALE * length / _EM:.3f}em"


def _path_data(path: Path) -> str:
    return "".join(
        _COMMANDS[code] + ("" if code == Path.CLOSEPOLY else " ".join(f"{value:.1f}" for value in points))
        for points, code in path.iter_segments(simplify=False)
    )
