"""Read and check what the points of a grid name, before anything is solved."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from ebsp.audit.checker import check
from ebsp.batch.adjustments import adjusted
from ebsp.batch.point import Point
from ebsp.core.errors import InputError
from ebsp.core.instance import Instance
from ebsp.paper.datasets import DataFolder

Fault = tuple[int, str]
"""A line of the grid file, and what is wrong there."""
Made = TypeVar("Made")


class InstanceBuilder:
    """Reads each input once, and lays each fault at the line of the value that caused it."""

    def __init__(self, base: Path, data: DataFolder, faults: list[Fault]) -> None:
        self._base, self._data, self._faults = base, data, faults
        self._made: dict[Hashable, Any] = {}

    def build(self, point: Point, line_of: Mapping[str, int]) -> Instance | None:
        """The point's instance, or None after a fault."""
        point = point.found_from(self._base)
        source, changes = point.source(), point.changes
        if self._data and not source.data:
            source = replace(source, data=str(self._data))
        read = self._once(source, source.read, lambda _: line_of.get("folder") or line_of.get("dataset", 1))
        if read is None:
            return None
        key = (source, *changes.items())
        instance = self._once(
            key, lambda: adjusted(read, changes), lambda fault: line_of.get(_culprit(read, changes, fault), 1)
        )
        if instance is None:
            return None
        faults = [(line_of.get(name, 1), fault) for name, fault in point.faults(instance)]
        self._faults += faults
        if point.start and not faults:
            start = (key, point.start, point.charging, point.plug_in)
            self._once(start, lambda: _require_valid_start(point, instance), lambda _: line_of["start"])
        return instance

    def _once(self, key: Hashable, make: Callable[[], Made], line: Callable[[str], int]) -> Made | None:
        if key not in self._made:
            self._made[key] = None
            try:
                self._made[key] = make()
            except InputError as error:
                self._faults += [(line(fault), fault) for fault in error.faults]
            except OSError as error:
                self._faults.append((line(""), f"{error.filename}: {error.strerror}"))
        return self._made[key]


def _culprit(instance: Instance, changes: Mapping[str, Any], fault: str) -> str:
    """The first parameter that, with those before it, brings the fault about."""
    names = list(changes)
    for count, name in enumerate(names[:-1], start=1):
        try:
            adjusted(instance, {earlier: changes[earlier] for earlier in names[:count]})
        except InputError as error:
            if fault in error.faults:
                return name
    return names[-1]


def _require_valid_start(point: Point, instance: Instance) -> None:
    if broken := check(instance, point.solve_options["start"], point.charging, point.plug_in):
        raise InputError(f"the start {point.start} breaks a rule: {broken[0]}")
