"""One point of a grid: the parameters of the solve notebook, and the instance that they describe."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from ebsp.core import options
from ebsp.core.errors import InputError
from ebsp.core.instance import Instance
from ebsp.files.instances import read_instance
from ebsp.jobs.parameters import unknown_name
from ebsp.jobs.store import Job
from ebsp.paper import datasets
from ebsp.paper.assumptions import SCENARIOS, read_assumptions
from ebsp.sources.timetable import RANGE_ENDS

DEFAULT_DATASET = "S1"
DEFAULT_SCENARIO = "winter"
ONLY_FOR_DATASETS = ("centre_charger_stop", "deadhead_range")
ADJUSTMENTS = ("charger", "plugs", "power_kw", "reserve_kwh")
PATHS = ("folder", "data", "assumptions")

_NO_VALUE = ("", "~", "null", "none")


@dataclass(frozen=True, kw_only=True)
class Point:
    """None leaves a value as the folder or the assumptions have it. docs/batches.md explains each field."""

    dataset: str | None = None
    folder: str | None = None
    scenario: str | None = None
    charging: str = "continuous"
    engine: str = "auto"
    objective: str = "fleet"
    time_limit: float | None = options.DEFAULT_TIME_LIMIT_S
    seed: int = 0
    power_kw: float | None = None
    charger: str | None = None
    plugs: int | None = None
    reserve_kwh: float | None = None
    centre_charger_stop: str | None = None
    deadhead_range: str | None = None
    data: str | None = None
    assumptions: str | None = None

    @classmethod
    def of(cls, **values: object) -> "Point":
        """A checked point, from values or their text."""
        parsed: dict[str, Any] = {}
        faults: list[str] = []
        for name, value in values.items():
            try:
                parsed[name] = parse(name, str(value))
            except InputError as error:
                faults += error.faults
        if faults:
            raise InputError(*faults)
        point = cls(**parsed)
        if point.folder is None:
            dataset, scenario = point.dataset or DEFAULT_DATASET, point.scenario or DEFAULT_SCENARIO
            return replace(point, dataset=dataset, scenario=scenario)
        if clashes := [name for name in ("dataset", *ONLY_FOR_DATASETS) if getattr(point, name) is not None]:
            raise InputError(*(f"{name} does not apply to a folder of your own" for name in clashes))
        return point

    @property
    def solve_options(self) -> dict[str, Any]:
        """The keyword arguments of `ebsp.solve`."""
        return {field.name: getattr(self, field.name) for field in fields(Job) if field.name in PARAMETERS}

    @property
    def is_stand_in(self) -> bool:
        return self.dataset is not None and datasets.is_stand_in(self.dataset)

    @property
    def name(self) -> str:
        parts = (
            self.dataset or Path(str(self.folder)).stem,
            self.scenario,
            self.is_stand_in and "(stand-in)",
        )
        return " ".join(part for part in parts if part)

    def found_from(self, base: Path) -> "Point":
        """The same point, with its relative paths taken from `base`."""
        paths: dict[str, Any] = {
            n: str(base / Path(p).expanduser()) for n in PATHS if (p := getattr(self, n))
        }
        return replace(self, **paths)

    def source(self) -> "Point":
        """Only the parameters that choose what is read, so that points can share one reading."""
        names = ("dataset", "scenario", "centre_charger_stop", "deadhead_range", *PATHS)
        return Point(**{name: getattr(self, name) for name in names})

    def instance(self, prepared: str | None = None) -> Instance:
        """The instance to solve. `prepared` is a folder that already holds it, as in a batch's job."""
        if prepared:
            return read_instance(prepared).replace(name=self.name)
        return self.adjust(self.read())

    def read(self) -> Instance:
        """The data set or the folder, before `adjust`."""
        assumptions = read_assumptions(self.assumptions)
        if self.folder is None:
            chosen = assumptions.replace(
                centre_charger_stop=self.centre_charger_stop or assumptions.centre_charger_stop,
                deadhead_km=self.deadhead_range or assumptions.deadhead_km,
            )
            return datasets.load_dataset(
                str(self.dataset), str(self.scenario), data=self.data, assumptions=chosen
            )
        instance = read_instance(Path(self.folder).expanduser()).replace(name=self.name)
        if self.scenario is None:
            return instance
        season = assumptions.scenarios[self.scenario]
        return instance.with_buses(battery_kwh=season.battery_kwh, kwh_per_km=season.kwh_per_km)

    def adjust(self, instance: Instance) -> Instance:
        """The instance with this point's chargers and reserve."""
        if self.charger is not None:
            by_id = {charger.charger_id: charger for charger in instance.chargers}
            if self.charger not in by_id:
                raise InputError(unknown_name("charger", self.charger, by_id))
            instance = instance.replace(chargers=[by_id[self.charger]])
        if changes := {n: getattr(self, n) for n in ("power_kw", "plugs") if getattr(self, n) is not None}:
            if not instance.chargers and self.plugs != 0:
                raise InputError(f"{' and '.join(changes)} would change nothing: there are no chargers")
            instance = instance.with_chargers(**changes)
        return instance if self.reserve_kwh is None else instance.with_buses(reserve_kwh=self.reserve_kwh)


PARAMETERS = tuple(field.name for field in fields(Point))


def require_parameter(name: str) -> None:
    if name not in PARAMETERS:
        raise InputError(unknown_name("parameter", name, PARAMETERS))


def parse(name: str, text: str) -> Any:
    """A parameter's value from its text. YAML's own rules would make 12:30 a number and 1e2 a word."""
    require_parameter(name)
    text = text.strip()
    if text.lower() in _NO_VALUE and name not in ("charging", "engine", "objective", "seed"):
        return None
    try:
        return _PARSERS.get(name, str)(text)
    except ValueError as expected:
        raise InputError(f"{name} must be {expected}, not {text!r}") from None


def _one_of(choices: tuple[str, ...]) -> Callable[[str], str]:
    def choose(text: str) -> str:
        for choice in choices:
            if choice.lower() == text.lower():
                return choice
        raise ValueError(f"one of {', '.join(choices)}")

    return choose


def _number(kind: type, accept: Callable[[float], bool], expected: str) -> Callable[[str], float]:
    def convert(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            hint = " (write decimals with a point, and a list in [brackets])" if "," in text else ""
            raise ValueError(expected + hint) from None
        if not (math.isfinite(value) and kind(value) == value and accept(value)):
            raise ValueError(expected)
        return kind(value)

    return convert


_PARSERS: dict[str, Callable[[str], Any]] = {
    "dataset": _one_of(datasets.DATASETS),
    "scenario": _one_of(SCENARIOS),
    "charging": _one_of(options.CHARGING_MODELS),
    "engine": _one_of(options.ENGINES),
    "objective": _one_of(options.OBJECTIVES),
    "deadhead_range": _one_of(RANGE_ENDS),
    "time_limit": _number(float, lambda seconds: seconds > 0, "a number of seconds above 0"),
    "seed": _number(
        int, lambda n: 0 <= n <= options.MAX_SEED, f"a whole number from 0 to {options.MAX_SEED}"
    ),
    "power_kw": _number(float, lambda kw: kw > 0, "a number above 0"),
    "plugs": _number(int, lambda n: n >= 0, "a whole number of at least 0"),
    "reserve_kwh": _number(float, lambda kwh: kwh >= 0, "a number of at least 0"),
}
