"""The account of an import: what was estimated, repaired or doubted, and which trips were left out."""

import logging
from collections import Counter, defaultdict
from pathlib import Path

from ebsp.files.csv_files import write_csv

logger = logging.getLogger(__name__)

_MOST_LINES_OF_A_KIND = 12


def counted(number: int, noun: str) -> str:
    """`1 trip`, `1,200 trips`."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


class Notes:
    """Notes on the whole import, and notes on single trips, which are summed up by their cause."""

    def __init__(self) -> None:
        self._general: dict[tuple[str, str], None] = {}
        self._by_cause: dict[tuple[str, str], list[tuple[str, str]]] = defaultdict(list)

    def add(self, kind: str, text: str) -> None:
        """Note something that holds for the whole import, once."""
        self._general[kind, text] = None

    def on_trip(self, kind: str, trip_id: str, cause: str, detail: str = "") -> None:
        """`kind` is `estimated`, `repaired`, `doubtful`, `link not kept` or `left out`."""
        self._by_cause[kind, cause].append((trip_id, detail))

    def leave_out(self, trip_id: str, why: str, detail: str = "") -> None:
        """Note a trip that is not planned."""
        self.on_trip("left out", trip_id, why, detail)

    def summary(self) -> list[str]:
        """One line for each cause."""
        lines = []
        seen: Counter[str] = Counter()
        for kind, text in self._general:
            seen[kind] += 1
            if seen[kind] <= _MOST_LINES_OF_A_KIND or kind == "place":
                lines.append(text)
        for kind, count in seen.items():
            if count > _MOST_LINES_OF_A_KIND and kind != "place":
                lines.append(
                    f"and {counted(count - _MOST_LINES_OF_A_KIND, 'more note')} of the kind {kind!r}"
                )
        for (kind, cause), trips in sorted(self._by_cause.items()):
            some = counted(len(trips), "trip")
            examples = ", ".join(trip_id for trip_id, _ in trips[:2]) + ", ..." * (len(trips) > 2)
            lines.append(f"{kind}{'' if kind == 'left out' else ' for'} {some}: {cause} ({examples})")
        return lines

    def reasons_for_leaving_out(self) -> list[str]:
        """One line for each cause, with the place of its first case."""
        return [
            f"{counted(len(trips), 'trip')}: {cause} ({', '.join(filter(None, trips[0]))})"
            for (kind, cause), trips in self._by_cause.items()
            if kind == "left out"
        ]

    def log(self) -> None:
        """Log the summary as warnings."""
        for line in self.summary():
            logger.warning("%s", line)

    def write(self, path: Path) -> None:
        """Write every note as CSV."""
        rows = [(kind, "", text, "") for kind, text in self._general]
        for (kind, cause), trips in sorted(self._by_cause.items()):
            rows += [(kind, trip_id, cause, detail) for trip_id, detail in trips]
        write_csv(path, ("kind", "trip_id", "note", "detail"), rows)
