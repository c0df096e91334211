"""Read the benchmark instances of Wen et al. (2016). docs/data.md gives their format and the translation."""

import lzma
import os
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ebsp.core.clock import to_seconds
from ebsp.core.deadheads import Deadheads
from ebsp.core.errors import InputError
from ebsp.core.instance import Instance
from ebsp.core.records import BusType, Charger, Depot, Trip
from ebsp.files.encodings import unicode_encoding

_XZ_SIGNATURE = b"\xfd7zXZ\0"
_HEAD, _PER_VERTEX, _TAIL = 5, 4, 2
_FORBIDDEN = 1_000_000
_DAY_MIN = 1440


def read_wen(path: str | os.PathLike[str]) -> Instance:
    """One instance, from a plain or xz-compressed file. Solve it with `objective="deadhead"`.

    A unit of the file is a minute, a km and a kWh at once. Depots are `D1`, stations `S1` and trips `T1`
    onwards, in the file's order, and trip `T1` runs from stop `T1-start` to stop `T1-end`.
    """
    path = Path(path)
    numbers = _numbers(path)
    depots, stations, trips = _names(path, numbers)
    sites = depots + stations
    size = len(sites) + len(trips)
    vertices, moves = np.split(numbers[_HEAD:-_TAIL], [_PER_VERTEX * size])
    starts, ends, _, energies = vertices.reshape(size, _PER_VERTEX).T.tolist()
    starts, ends = ([to_seconds(minutes) / 60 for minutes in times] for times in (starts, ends))
    battery_kwh, minutes_per_kwh = numbers[-_TAIL:].tolist()
    if minutes_per_kwh == 0:
        raise InputError(f"{path}: its last number, the minutes that a unit of charge takes, must be above 0")
    try:
        return Instance(
            trips=tuple(
                Trip(name, "", f"{name}-start", f"{name}-end", starts[at], ends[at], energies[at])
                for at, name in enumerate(trips, len(sites))
            ),
            deadheads=_deadheads(moves.reshape(size, size), sites, trips),
            chargers=tuple(
                Charger(name, name, 60 / minutes_per_kwh, None, opens_min=starts[at], closes_min=ends[at])
                for at, name in enumerate(stations, len(depots))
            ),
            bus_types=(BusType("standard", battery_kwh, reserve_kwh=0.0, kwh_per_km=1.0),),
            depots=tuple(map(Depot, depots)),
            name=path.name.removesuffix(".xz").removesuffix(".txt"),
        )
    except InputError as error:
        raise InputError(*(f"{path}: {fault}" for fault in error.faults)) from None


def _numbers(path: Path) -> NDArray[np.float64]:
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    data = path.read_bytes()
    try:
        data = lzma.decompress(data) if data.startswith(_XZ_SIGNATURE) else data
    except lzma.LZMAError as error:
        raise InputError(f"{path}: a damaged xz file ({error})") from None
    text = data.decode(unicode_encoding(data) or "latin-1", "replace").rstrip("\x1a")
    numbers = []
    for line_number, line in enumerate(text.splitlines(), 1):
        try:
            values = np.array(line.split(), dtype=float)
        except ValueError as error:
            raise InputError(f"{path}, line {line_number}: {error}") from None
        if not (np.isfinite(values) & (values >= 0)).all():
            raise InputError(f"{path}, line {line_number}: every number must be finite and at least 0")
        numbers.append(values)
    return np.concatenate([[], *numbers])


def _names(path: Path, numbers: NDArray[np.float64]) -> list[list[str]]:
    """The names of the depots, stations and trips, once their counts fit the length of the file."""
    if len(numbers) < _HEAD or (numbers[:3] % 1).any():
        raise InputError(f"{path}: it must start with the counts of depots, stations and trips")
    counts = [int(count) for count in numbers[:3]]
    size = sum(counts)
    if len(numbers) != (expected := _HEAD + _PER_VERTEX * size + size**2 + _TAIL):
        cause = "{} depots, {} stations and {} trips".format(*counts)
        raise InputError(f"{path}: it holds {len(numbers):,} numbers, but {cause} take {expected:,}")
    return [[f"{kind}{n}" for n in range(1, count + 1)] for kind, count in zip("DST", counts, strict=True)]


def _deadheads(moves: NDArray[np.float64], sites: list[str], trips: list[str]) -> Deadheads:
    """The file's rows are the sites and the trips' ends, and its columns the sites and the trips' starts."""
    stops = [*sites, *(f"{trip}-start" for trip in trips), *(f"{trip}-end" for trip in trips)]
    origins = [*range(len(sites)), *range(len(moves), len(stops))]
    table = np.full((len(stops), len(stops)), np.nan)
    # A move that time forbids becomes one of a whole day, which fits no gap.
    table[origins, : len(moves)] = np.where(moves < _FORBIDDEN, moves, _DAY_MIN)
    return Deadheads(stops, table, table)
