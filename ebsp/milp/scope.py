"""The MILP is the paper's model. It obeys a rule that changes only data or sets, and refuses the rest."""

from collections.abc import Iterator

from ebsp.core.errors import InputError
from ebsp.core.instance import Instance


def require_paper_problem(instance: Instance, plug_in: str | None = None, objective: str = "fleet") -> None:
    if rules := list(dict.fromkeys(_rules_beyond(instance, instance.plug_in_rule(plug_in), objective))):
        raise InputError(f"the paper's MILP cannot express {', '.join(rules)}; the auto engine can")


def _rules_beyond(instance: Instance, plug_in: str, objective: str) -> Iterator[str]:
    for charger in instance.chargers:
        if charger.plugs is None:
            yield "plugs with no limit"
        columns = {"setup_min": charger.setup_min, "min_stay_min": charger.min_stay_min}
        columns |= {"opens": charger.opens_min, "closes": charger.closes_min}
        yield from (name for name, value in columns.items() if value is not None)
        # A curve that is flat at this plug is only a lower power.
        powers = ({min(kw, charger.power_kw) for _, kw in bus.curve} for bus in instance.bus_types)
        if charger.plugs != 0 and any(len(levels) > 1 for levels in powers):
            yield "a charge curve (curves.csv)"
    if plug_in == "minute":
        yield "the plug-in rule minute"
    if any(trip.next_trip for trip in instance.trips):
        yield "next_trip"
    if len(instance.depots) > 1:
        yield "several depots"
    if any(depot.capacity is not None and depot.capacity < len(instance.trips) for depot in instance.depots):
        yield "a depot's capacity"
    if objective == "cost":
        yield "the objective cost"
