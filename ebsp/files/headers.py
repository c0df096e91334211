"""Match a header, as people type it, to the columns that a table may have."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher

from ebsp.files.units import QUANTITIES, bare_unit

_SYNONYMS = {
    "departuretime": "departure",
    "arrivaltime": "arrival",
    "blockid": "block",
    "stopname": "name",
    "stoplat": "lat",
    "stoplon": "lon",
    "latitude": "lat",
    "longitude": "lon",
}
_NAME_AND_UNIT = re.compile(r"(.+?)\s*(\(.+\)|\[.+\])\s*")
_CLOSE = 0.7


@dataclass(frozen=True)
class Layout:
    """The columns of a table.

    Where users may well have a table of that name for another purpose, ours is told from theirs by a header
    with one of the `telltales` in it.
    """

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    telltales: tuple[str, ...] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        return self.required + self.optional

    def recognise(self, header: Sequence[str]) -> list[str | None]:
        """Our name for each cell of a header, whatever its case, spaces and punctuation."""
        return [name for name, _ in self.names_and_units(header)]

    def names_and_units(self, header: Sequence[str]) -> list[tuple[str | None, str]]:
        """With each name the unit that its cell adds, as in `Distance (m)`. A plain name goes first."""
        by_key = {key(name): name for name in self.columns}
        plain = [by_key.get(key(cell)) for cell in header]
        absent = [name for name in self.columns if name not in plain and name in QUANTITIES]
        return [
            (name, "") if name else _with_unit(cell, absent) for cell, name in zip(header, plain, strict=True)
        ]

    def likeness(self, header: Sequence[str]) -> int:
        """How many of the columns a row names."""
        return len(set(self.recognise(header)) - {None})

    def disowns(self, header: Sequence[str]) -> bool:
        """Whether this is the header of another kind of table."""
        return bool(self.telltales) and not any(
            part in key(cell) for part in self.telltales for cell in header
        )

    def faults(self, header: Sequence[str]) -> Iterator[str]:
        """Each column that is doubled, or required and missing."""
        names = self.recognise(header)
        unknown = [cell.strip() for cell, name in zip(header, names, strict=True) if not name]
        for name in self.columns:
            if names.count(name) > 1:
                yield f"the column {name} appears {names.count(name)} times"
            elif name not in names and name in self.required:
                near = nearest(name, unknown)
                yield f"the column {name} is missing" + (
                    f" (there is {near!r})" if is_close(name, near) else ""
                )


def key(name: str) -> str:
    """What is left of a name without its case, spaces and punctuation."""
    bare = re.sub(r"[\W_]", "", name.casefold())
    return _SYNONYMS.get(bare, bare)


def nearest(name: str, known: Iterable[str]) -> str:
    """The known name that is most like this one, however little; "" if none is known."""
    return max(known, key=lambda other: _similarity(name, other), default="")


def is_close(name: str, other: str) -> bool:
    """Whether one name may be a slip for the other."""
    return _similarity(name, other) >= _CLOSE


def nearest_clause(name: str, known: Iterable[str]) -> str:
    """The end of a notice about a name that we do not know."""
    near = nearest(name, known)
    return f"did you mean {near}?" if is_close(name, near) else f"the nearest known name is {near}"


def _similarity(name: str, other: str) -> float:
    return SequenceMatcher(None, key(name), key(other)).ratio()


def _with_unit(cell: str, names: Iterable[str]) -> tuple[str | None, str]:
    if match := _NAME_AND_UNIT.fullmatch(cell):
        stem, unit = key(match[1]), bare_unit(match[2])
        for name in names:
            stems = key(name), key(re.sub("_(km|min|kwh?|percent)$", "", name))
            if stem in stems and QUANTITIES[name].knows(unit):
                return name, unit
    return None, ""
