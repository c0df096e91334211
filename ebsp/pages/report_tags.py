"""How a notebook marks an output as a table, figure or finding of the report."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

_KEY = "ebsp"


@dataclass(frozen=True)
class Tag:
    """`kind` is `table`, `figure` or `finding`. A finding's `evidence` is the anchor of a table or figure."""

    kind: str
    name: str
    caption: str = ""
    evidence: str = ""

    @property
    def anchor(self) -> str:
        """Its id on the report's page, such as `table-table4`."""
        return f"{self.kind}-{self.name}"

    @property
    def title(self) -> str:
        """The caption's first sentence."""
        return self.caption.partition(". ")[0].removesuffix(".")

    @property
    def metadata(self) -> dict[str, Any]:
        """What a notebook's output carries."""
        return {_KEY: asdict(self)}


def tag_of(output: Any) -> Tag | None:
    """The tag of a cell's output, if it has one."""
    fields = output.get("metadata", {}).get(_KEY)
    return Tag(**fields) if fields else None


def tagged_outputs(notebook: Any) -> Iterator[tuple[Tag, Any]]:
    """A notebook's tables, figures and findings, in order."""
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            if tag := tag_of(output):
                yield tag, output
