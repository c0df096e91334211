"""The table of deadheads."""

from collections.abc import Iterator

import numpy as np

from ebsp.core.deadheads import Deadheads
from ebsp.files.tables import Layout, Table

DEADHEADS = Layout(("from_stop", "to_stop", "minutes", "distance_km"))


def parse_deadheads(table: Table) -> Deadheads:
    """The listed moves. A faulty row is noted in the table, and still counts as listed."""
    origins, destinations = table.texts("from_stop"), table.texts("to_stop")
    stops = sorted({*origins, *destinations})
    index = {stop: position for position, stop in enumerate(stops)}
    pairs = np.array(
        [index[a] * len(stops) + index[b] for a, b in zip(origins, destinations, strict=True)], int
    )
    moves = np.array([table.numbers("minutes"), table.numbers("distance_km")], dtype=float)
    for column, position in np.argwhere(moves < 0):
        name = ("minutes", "distance_km")[column]
        table.fault(int(position), f"{name} must be at least 0, not {moves[column, position]:g}")
    moves = np.nan_to_num(moves).clip(min=0)

    listed, first, group = np.unique(pairs, return_index=True, return_inverse=True)
    for position in np.flatnonzero((moves != moves[:, first[group]]).any(axis=0)):
        pair = f"{origins[position]!r} to {destinations[position]!r}"
        earlier = table.row_numbers[first[group[position]]]
        table.fault(int(position), f"the deadhead from {pair} is already in row {earlier}, with other values")
    matrices = np.full((2, len(stops) ** 2), np.nan)
    matrices[:, listed] = moves[:, first]
    return Deadheads(stops, *matrices)


def deadhead_rows(deadheads: Deadheads) -> Iterator[tuple[str, str, float, float]]:
    for origin, minutes, km in zip(deadheads.stops, deadheads.minutes, deadheads.km, strict=True):
        listed = np.flatnonzero(~np.isnan(km))
        # Four decimals of a minute still give the second.
        for to, *move in zip(listed, minutes[listed].round(4).tolist(), km[listed].tolist(), strict=True):
            yield origin, deadheads.stops[to], move[0], move[1]
