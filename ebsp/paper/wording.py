"""Small pieces of the sentences that state a finding."""

from collections.abc import Iterable

_NAMED = 4


def listed(items: Iterable[str], conjunction: str = "and") -> str:
    """`a, b and c`, of at least one item."""
    *first, last = items
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def some_of(items: Iterable[str]) -> str:
    """As `listed`, but a long list ends in `and 3 more`."""
    names = list(dict.fromkeys(items))
    return listed(
        names if len(names) <= _NAMED else [*names[: _NAMED - 1], f"{len(names) - _NAMED + 1} more"]
    )


def counted(count: float, noun: str) -> str:
    """`1 bus` or `2 buses`."""
    return f"{count:g} {noun}" + ("" if count == 1 else "es" if noun.endswith("s") else "s")


def share(part: int, whole: int, noun: str) -> str:
    """`all 36 runs`, `21 of 36 runs` or `none of 36 runs`."""
    if part == whole > 1:
        return f"all {counted(whole, noun)}"
    return f"{part or 'none'} of {counted(whole, noun)}"


def sentences(*parts: object) -> str:
    """Those of the parts that are not empty or false, in one paragraph."""
    return " ".join(str(part) for part in parts if part)
