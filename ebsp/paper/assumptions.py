"""The scenarios and our assumptions, as assumptions.yaml gives them."""

import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from ebsp.core.errors import InputError
from ebsp.files.tables import did_you_mean
from ebsp.files.yaml_files import read_yaml_documents
from ebsp.resources import bundled
from ebsp.sources.timetable import RANGE_ENDS

SCENARIOS = ("spring", "summer", "winter")


@dataclass(frozen=True)
class Scenario:
    kwh_per_km: float
    battery_kwh: float


@dataclass(frozen=True)
class Assumptions:
    scenarios: dict[str, Scenario]
    depot_charger_plugs: int
    centre_charger_plugs: int
    power_kw: float
    reserve_kwh: float
    depot_charger_stop: str
    centre_charger_stop: str
    deadhead_km: str

    def replace(self, **changes: Any) -> "Assumptions":
        """A copy with other values, such as `reserve_kwh=21`."""
        return replace(self, **changes)

    def __str__(self) -> str:
        return (
            f"{self.power_kw:g} kW at each plug, a reserve of {self.reserve_kwh:g} kWh, "
            f"{self.depot_charger_plugs} + {self.centre_charger_plugs} plugs at stops "
            f"{self.depot_charger_stop} and {self.centre_charger_stop}, "
            f"and deadhead km at the {self.deadhead_km}{'' if self.deadhead_km == 'middle' else ' end'} "
            "of their range"
        )


AssumptionsLike = Assumptions | str | os.PathLike[str] | None


def read_assumptions(source: AssumptionsLike = None) -> Assumptions:
    """The shipped assumptions, with whatever the file at `source` changes."""
    if isinstance(source, Assumptions):
        return source
    shipped = bundled("assumptions.yaml")
    values = _read_values(shipped) | (_read_values(Path(source)) if source else {})
    if missing := [".".join(key) for key in _PARSERS if key not in values]:
        raise InputError(*(f"{shipped}: {name} is missing" for name in missing))
    scenarios = {
        name: Scenario(values["scenarios", name, "kwh_per_km"], values["scenarios", name, "battery_kwh"])
        for name in SCENARIOS
    }
    assumptions = Assumptions(scenarios, **{key[0]: value for key, value in values.items() if len(key) == 1})
    for name, scenario in scenarios.items():
        if scenario.battery_kwh <= assumptions.reserve_kwh:
            raise InputError(
                f"{source or shipped}: reserve_kwh ({assumptions.reserve_kwh:g}) must be below "
                f"the {name} battery_kwh ({scenario.battery_kwh:g})"
            )
    return assumptions


def _amount(text: str) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise ValueError("a number of at least 0")
    return value


def _positive(text: str) -> float:
    if not (value := _amount(text)):
        raise ValueError("above 0")
    return value


def _count(text: str) -> int:
    if not (value := _amount(text)).is_integer():
        raise ValueError("a whole number")
    return int(value)


def _stop(text: str) -> str:
    if not text:
        raise ValueError("a stop id")
    return text


def _range_end(text: str) -> str:
    if text.lower() not in RANGE_ENDS:
        raise ValueError(f"one of {', '.join(RANGE_ENDS)}")
    return text.lower()


_PARSERS: dict[tuple[str, ...], Callable[[str], object]] = {
    **{("scenarios", name, key): _positive for name in SCENARIOS for key in ("kwh_per_km", "battery_kwh")},
    ("depot_charger_plugs",): _count,
    ("centre_charger_plugs",): _count,
    ("power_kw",): _positive,
    ("reserve_kwh",): _amount,
    ("depot_charger_stop",): _stop,
    ("centre_charger_stop",): _stop,
    ("deadhead_km",): _range_end,
}


def _read_values(path: Path) -> dict[tuple[str, ...], Any]:
    documents = read_yaml_documents(path)
    if not documents or not all(isinstance(root, yaml.MappingNode) for root in documents):
        raise InputError(f"{path}: expected lines of `name: value`, with a space after the colon")
    values: dict[tuple[str, ...], Any] = {}
    faults = []
    for key, node in (leaf for root in documents for leaf in _leaves(root, ())):
        where, name = f"{path}, line {node.start_mark.line + 1}", ".".join(key)
        text = node.value.strip() if isinstance(node, yaml.ScalarNode) else ""
        if key not in _PARSERS:
            faults.append(f"{where}: {name!r} is not a setting{did_you_mean(name, map('.'.join, _PARSERS))}")
        elif key in values:
            faults.append(f"{where}: {name} is given twice")
        else:
            try:
                values[key] = _PARSERS[key](text)
            except ValueError as expected:
                faults.append(f"{where}: {name} must be {expected}, not {text!r}")
    if faults:
        raise InputError(*faults)
    return values


def _leaves(node: yaml.Node, key: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], yaml.Node]]:
    if isinstance(node, yaml.MappingNode) and len(key) < max(map(len, _PARSERS)):
        for name, child in node.value:
            yield from _leaves(child, (*key, str(name.value).strip().lower()))
    else:
        yield key, node
