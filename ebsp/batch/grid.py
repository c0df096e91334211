"""Read a grid file, and build the instance of each of its points before anything is solved."""

import math
from collections.abc import Callable, Iterator
from itertools import chain, product
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from ebsp.batch.inputs import Fault, InstanceBuilder
from ebsp.batch.point import Point, require_parameter
from ebsp.batch.values import STEP_SIGNS, parse
from ebsp.core.errors import InputError
from ebsp.core.instance import Instance
from ebsp.files.yaml_files import read_yaml_documents
from ebsp.paper.datasets import DataFolder

MAX_POINTS = 10_000
_SOURCES = ("dataset", "folder")


class _Choice(NamedTuple):
    name: str
    value: Any
    line: int


def read_grid(
    path: Path, data: DataFolder = None, complete: Callable[[Point], Point] = lambda point: point
) -> dict[Point, Instance]:
    """Each distinct point with its instance, in the file's order. `complete` may change a point first.

    `data` serves the points that name no such folder. One InputError has every fault of the file and of
    the inputs that it names.
    """
    faults: list[Fault] = []
    blocks = [_axes(block, faults) for block in _blocks(path)]
    if (size := sum(math.prod(map(len, axes)) for axes in blocks)) > MAX_POINTS:
        raise InputError(f"{path}: the grid has {size:,} points; the limit is {MAX_POINTS:,}")
    builder = InstanceBuilder(path.parent, data, faults)
    grid = {}
    for choices in (choices for axes in blocks for choices in product(*axes)):
        lines = {choice.name: choice.line for choice in choices}
        try:
            point = complete(Point.of(**{choice.name: choice.value for choice in choices}))
        except InputError as error:
            faults += [(lines.get("folder", 1), fault) for fault in error.faults]
        else:
            if instance := builder.build(point, lines):
                grid[point] = instance
    if faults:
        ordered = sorted(dict.fromkeys(faults), key=lambda fault: fault[0])
        raise InputError(*(f"{path}, line {line}: {fault}" for line, fault in ordered))
    return grid


def _blocks(path: Path) -> list[yaml.MappingNode]:
    blocks = [node for root in read_yaml_documents(path) for node in _items(root)]
    expected = "expected lines such as `dataset: [S1, S2]`"
    if not blocks:
        raise InputError(f"{path}: the grid is empty; {expected}")
    if strays := [node for node in blocks if not (isinstance(node, yaml.MappingNode) and node.value)]:
        raise InputError(*(f"{path}, line {_line(node)}: {expected}" for node in strays))
    return blocks


def _axes(block: yaml.MappingNode, faults: list[Fault]) -> list[list[_Choice]]:
    """The valid choices of each parameter. Data sets and folders make one axis together."""
    axes: dict[str, list[_Choice]] = {}
    for name, values in _entries(block, faults).items():
        choices = list(_choices(name, values, faults))
        if name not in _SOURCES:
            axes[name] = choices
        elif [choice.value for choice in choices] != [None]:
            axes.setdefault("source", []).extend(choices)
    # An axis with no valid value is left out, so that the rest of the block is still checked.
    return [choices for name, choices in axes.items() if choices or name == "source"]


def _entries(block: yaml.MappingNode, faults: list[Fault]) -> dict[str, yaml.Node]:
    """A block's own entries, over those of an earlier block that it takes in with `<<: *name`."""
    inherited: dict[str, yaml.Node] = {}
    own = {}
    for key, values in block.value:
        name = key.value.strip().lower() if isinstance(key, yaml.ScalarNode) else "?"
        try:
            if name == "<<":
                if not isinstance(values, yaml.MappingNode) or values.end_mark.index > key.start_mark.index:
                    raise InputError("<< takes one earlier block, as in `<<: *name`")
                inherited |= _entries(values, faults)
            elif name in own:
                raise InputError(f"{name} is given twice; list its values in [brackets]")
            else:
                require_parameter(name)
                own[name] = values
        except InputError as error:
            faults.append((_line(key), str(error)))
    return inherited | own


def _choices(name: str, values: yaml.Node, faults: list[Fault]) -> Iterator[_Choice]:
    if not values.value:
        faults.append((_line(values), f"{name} has no value"))
        return
    for node in _items(values):
        try:
            yield _Choice(name, parse(name, _value(name, node)), _line(node))
        except InputError as error:
            faults.append((_line(node), str(error)))


def _value(name: str, node: yaml.Node) -> object:
    if isinstance(node, yaml.ScalarNode):
        return node.value
    if name not in STEP_SIGNS:
        raise InputError(f"{name} takes one value, or one list of values")
    if isinstance(node, yaml.MappingNode) and all(isinstance(n, yaml.ScalarNode) for n in chain(*node.value)):
        return [(start.value, value.value) for start, value in node.value]
    raise InputError(f"{name} takes its steps as {{from: value, from: value}}; brackets list several choices")


def _items(node: yaml.Node) -> list[Any]:
    return node.value if isinstance(node, yaml.SequenceNode) else [node]


def _line(node: yaml.Node) -> int:
    return node.start_mark.line + 1
