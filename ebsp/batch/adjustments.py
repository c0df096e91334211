"""How the parameters of a point change its instance."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from operator import attrgetter
from typing import Any, NamedTuple

from ebsp.batch.values import OFF, UNLIMITED, curve_pairs
from ebsp.core.errors import InputError
from ebsp.core.instance import Instance
from ebsp.files.cells import parse_clock
from ebsp.jobs.parameters import unknown_name


class _Part(NamedTuple):
    """Rows of an instance. The parameter `keeper` keeps one of them, by its `id_field`."""

    keeper: str
    id_field: str
    field_of: Mapping[str, str]  # for each parameter that sets a field in every row


def _same(*names: str) -> dict[str, str]:
    return {name: name for name in names}


_PARTS = {
    "chargers": _Part(
        "charger",
        "charger_id",
        _same("plugs", "power_kw", "setup_min", "min_stay_min")
        | {"opens": "opens_min", "closes": "closes_min"},
    ),
    "bus_types": _Part(
        "bus_type",
        "bus_type",
        _same(
            "battery_kwh",
            "reserve_kwh",
            "kwh_per_km",
            "aux_kw",
            "curve",
            "available",
            "cost_per_day",
            "cost_per_km",
        ),
    ),
    "depots": _Part("depot", "stop", {"depot_capacity": "capacity"}),
}
_TRIP_WITHOUT: dict[str, Any] = {"next_trip": "", "energy_kwh": None}

ADJUSTMENTS = (
    "lines",
    *_TRIP_WITHOUT,
    *(name for part in _PARTS.values() for name in (part.keeper, *part.field_of)),
)


def adjusted(instance: Instance, changes: Mapping[str, Any]) -> Instance:
    """The instance with these parameters, all at once: a smaller battery may need its smaller reserve."""
    if not changes:
        return instance
    of_chargers = [name for name in _PARTS["chargers"].field_of if name in changes]
    if of_chargers and not instance.chargers and changes.get("plugs") != 0:
        raise InputError(f"{' and '.join(of_chargers)} would change nothing: there are no chargers")
    parts = {name: _rows(getattr(instance, name), part, changes) for name, part in _PARTS.items()}
    if cleared := {name: empty for name, empty in _TRIP_WITHOUT.items() if name in changes}:
        parts["trips"] = [replace(trip, **cleared) for trip in instance.trips]
    lines = [] if "lines" in changes else _lines_of(instance, changes.get("bus_type"))
    return instance.replace(**parts, lines=lines)


def _rows(rows: Sequence[Any], part: _Part, changes: Mapping[str, Any]) -> list[Any]:
    if (kept := changes.get(part.keeper)) is not None:
        by_id = dict(zip(map(attrgetter(part.id_field), rows), rows, strict=True))
        if kept not in by_id:
            raise InputError(unknown_name(part.keeper, kept, by_id))
        rows = [by_id[kept]]
    values = {field: _value(name, changes[name]) for name, field in part.field_of.items() if name in changes}
    return [replace(row, **values) for row in rows]


def _value(name: str, value: Any) -> Any:
    if name == "curve":
        return () if value == OFF else curve_pairs(value)
    if value in (OFF, UNLIMITED):
        return None
    return parse_clock(value) if name in ("opens", "closes") else value


def _lines_of(instance: Instance, only_type: str | None) -> Sequence[tuple[str, str]]:
    if only_type is None:
        return instance.lines
    # With its rows gone, such a line would take any type.
    if barred := sorted({trip.line for trip in instance.trips if not instance.may_run(only_type, trip.line)}):
        raise InputError(
            f"bus_type {only_type!r} may not run line {barred[0]!r}; add `lines: off` to allow it"
        )
    return []
