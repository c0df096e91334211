"""What offline pages share: their style, and figures inside the page."""

import io
from importlib.resources import files
from xml.etree import ElementTree

from matplotlib.figure import Figure

from ebsp.plots.theme import themed

STYLE = files("ebsp.pages").joinpath("templates", "page.css").read_text(encoding="utf-8")


def inline_svg(fig: Figure, name: str, description: str = "") -> str:
    """An `<svg>` element whose text stays text. `name` keeps its ids apart from other figures'."""
    with themed():
        fig.savefig(buffer := io.BytesIO(), format="svg")
    svg = ElementTree.fromstring(buffer.getvalue())
    for metadata in svg.findall("{*}metadata"):
        svg.remove(metadata)
    for element in svg.iter():
        # HTML needs no namespaces, and their addresses look like links to the network.
        element.tag = _local(element.tag)
        element.attrib = {_local(key): value for key, value in element.attrib.items()}
        for key, mark in ("id", ""), ("href", "#"), ("clip-path", "#"):
            if key in element.attrib:
                element.set(key, element.attrib[key].replace(mark, f"{mark}{name}-", 1))
    svg.attrib |= {"role": "img", "aria-label": description or name}
    return ElementTree.tostring(svg, encoding="unicode")


def _local(name: str) -> str:
    return name.rpartition("}")[2]
