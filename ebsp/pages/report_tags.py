"""How a notebook marks an output as a table, figure or finding of the report."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

_KEY = "ebsp"


@dataclass(frozen=True)
class Tag:
    """`kind` is `table`, `figure` or `finding`. A `headline` output is repeated at the report's opening."""

    kind: str
    name: str = ""
    title: str = ""
    headline: bool = False

    @property
    def metadata(self) -> dict[str, Any]:
        return {_KEY: asdict(self)}


def tag_of(output: Any) -> Tag | None:
    fields = output.get("metadata", {}).get(_KEY)
    return Tag(**fields) if fields else None


def tagged_outputs(notebook: Any) -> Iterator[tuple[Tag, Any]]:
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            if tag := tag_of(output):
                yield tag, output
