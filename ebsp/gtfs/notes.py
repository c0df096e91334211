"""The account of an import: what was estimated, and which trips were left out."""

import logging
from collections import defaultdict
from pathlib import Path

from ebsp.files.csv_files import write_csv

logger = logging.getLogger(__name__)


class Notes:
    def __init__(self) -> None:
        self._general: list[tuple[str, str]] = []
        self._by_cause: dict[tuple[str, str], list[tuple[str, str]]] = defaultdict(list)

    def add(self, kind: str, text: str) -> None:
        """Note something that holds for the whole import."""
        self._general.append((kind, text))

    def estimate(self, trip_id: str, what: str, detail: str = "") -> None:
        self._by_cause["estimated", what].append((trip_id, detail))

    def leave_out(self, trip_id: str, why: str, detail: str = "") -> None:
        self._by_cause["left out", why].append((trip_id, detail))

    def summary(self) -> list[str]:
        """One line for each cause."""
        lines = [text for _, text in self._general]
        for (kind, cause), trips in sorted(self._by_cause.items()):
            count = f"{len(trips):,} trip{'s' * (len(trips) > 1)}"
            examples = ", ".join(trip_id for trip_id, _ in trips[:2]) + ", ..." * (len(trips) > 2)
            lines.append(f"{kind}{' for' if kind == 'estimated' else ''} {count}: {cause} ({examples})")
        return lines

    def log(self) -> None:
        for line in self.summary():
            logger.warning("%s", line)

    def write(self, path: Path) -> None:
        rows = [(kind, "", text, "") for kind, text in self._general]
        for (kind, cause), trips in sorted(self._by_cause.items()):
            rows += [(kind, trip_id, cause, detail) for trip_id, detail in trips]
        write_csv(path, ("kind", "trip_id", "note", "detail"), rows)
