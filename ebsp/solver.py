"""Solve an instance: first the fleet, then any other objective, then the independent check."""

import math
import platform
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

from ebsp.audit.checker import check
from ebsp.audit.measures import measure
from ebsp.core import options
from ebsp.core.errors import InputError
from ebsp.core.instance import Instance
from ebsp.core.result import Result
from ebsp.core.schedule import Schedule
from ebsp.core.version import __version__
from ebsp.network.arrays import Network
from ebsp.network.builder import build_network
from ebsp.network.duty import Duty, Outcome
from ebsp.network.matching import smallest_cover
from ebsp.network.objectives import build_objective, total_cost
from ebsp.network.proof import to_proof
from ebsp.network.timeline import to_duties, to_schedule
from ebsp.network.trimming import top_up, trim

POLISH_GRACE_S = 0.7
"""The polish may run this far past the time limit, so that a fleet which took all the time gets some."""
FLEET_SHARE = {"fleet": 1.0, "cost": 1 / 3}
"""Of the time limit, since an open fleet must leave the objective some. It is 2/3 for the others."""
BLIND_TO_CHARGING = ("fleet", "deadhead", "cost")
"""The objectives that longer and further stays do not change."""


def solve(
    instance: Instance,
    *,
    charging: str = "continuous",
    engine: str = "auto",
    objective: str = "fleet",
    time_limit: float | None = options.DEFAULT_TIME_LIMIT_S,
    seed: int = 0,
    polish: bool = True,
    progress: Callable[[str], None] | None = None,
    plug_in: str | None = None,
    start: Schedule | str | Path | None = None,
) -> Result:
    """Find the fewest buses, and at that fleet the least `objective`, within `time_limit` seconds.

    The objective `cost` is not held to the fewest buses. `plug_in` is `event` or `minute`, by default the
    first wherever the chargers allow it. `start` is a valid schedule, or its file, to begin from. `polish`
    spends a short effort on deadhead where no objective is given, and sends buses home fuller where that
    costs nothing. `progress` is called with a line of text whenever `auto` moves its value or its bound.
    Ctrl-C returns the best schedule so far.
    """
    options.require_choice("charging", charging, options.CHARGING_MODELS)
    options.require_choice("engine", engine, options.ENGINES)
    options.require_choice("objective", objective, options.OBJECTIVES)
    options.require_time_limit(time_limit)
    options.require_seed(seed)
    plug_in = instance.plug_in_rule(plug_in)
    if engine == "milp":
        import_module("ebsp.milp.scope").require_paper_problem(instance, plug_in, objective)
    if objective == "cost" and not any(bus.cost_per_day or bus.cost_per_km for bus in instance.bus_types):
        raise InputError("the objective cost needs a cost_per_day or a cost_per_km in buses.csv")
    known = None if start is None else _checked_start(instance, start, charging, plug_in)
    if engine == "auto" or polish:
        import_module("ebsp.auto.warm_up").warm_up()
    import_module(f"ebsp.{engine}.engine")

    asked = Result(
        status="unknown",
        buses=None,
        lower_bound=None,
        seconds=0.0,
        deadhead_km=None,
        charged_kwh=None,
        charging=charging,
        engine=engine,
        objective=objective,
        time_limit=None if time_limit is None else float(time_limit),
        seed=int(seed),
        versions=_versions(),
        plug_in=plug_in,
    )
    started = time.monotonic()
    return _Solve(instance, asked, started, build_network(instance, plug_in), polish, progress).run(known)


def _checked_start(instance: Instance, start: Schedule | str | Path, charging: str, plug_in: str) -> Schedule:
    name = "the start" if isinstance(start, Schedule) else str(start)
    schedule = (
        start if isinstance(start, Schedule) else import_module("ebsp.files.schedules").read_schedule(start)
    )
    if violations := check(instance, schedule, charging, plug_in):
        raise InputError(*(f"{name} breaks the rule {violation}" for violation in violations))
    return schedule


@dataclass
class _Solve:
    instance: Instance
    result: Result  # as far as it is known
    started: float
    net: Network
    polish: bool
    progress: Callable[[str], None] | None

    def run(self, known: Schedule | None) -> Result:
        start = None if known is None else to_duties(self.instance, self.net, known)
        share = FLEET_SHARE.get(self.result.objective, 2 / 3)
        fleet: Outcome = self._stage("least_fleet", "fleet", deadline=self._deadline(share), start=start)
        self.result = replace(self.result, seconds=self._elapsed(), interrupted=fleet.interrupted)
        if fleet.infeasible:
            reason = import_module("ebsp.auto.reasons").explain(self.instance, self.net)
            return replace(self.result, status="infeasible", reason=reason)
        bound = round(fleet.bound)
        cover = smallest_cover(self.net)
        proof = to_proof(self.instance, self.net, self.result.charging, cover, fleet.certificate, bound)
        self.result = replace(self.result, lower_bound=bound, proof=proof)
        if fleet.duties is None:
            end = "the interrupt" if fleet.interrupted else "the time limit"
            return replace(self.result, reason=f"no schedule was found before {end}")

        final = replace(fleet, bound=0.0)
        try:
            if not fleet.interrupted:
                final = self._beyond_the_fleet(fleet.duties, start) or final
            self.result = replace(self.result, objective_seconds=self._elapsed() - self.result.seconds)
            return self._with_schedule(final)
        except KeyboardInterrupt:
            # It came while no engine was listening, and must not cost the schedule.
            return self._with_schedule(replace(final, interrupted=True))

    def _beyond_the_fleet(self, duties: Sequence[Duty], start: Sequence[Duty] | None) -> Outcome | None:
        name = self.result.objective
        if name == "fleet":
            if not self.polish:
                return None
            until = max(self._deadline(), time.monotonic()) + POLISH_GRACE_S
            pauses = self.result.charging == "discontinuous"
            return import_module("ebsp.auto.engine").polish(self.net, pauses, duties, until, self.result.seed)
        objective = build_objective(self.net, name, self.instance)
        if start and (name == "cost" or len(start) == len(duties)):
            duties = min(duties, start, key=partial(total_cost, self.net, objective))
        stage = "least_cost_of_any_fleet" if name == "cost" else "least_cost"
        given = {"objective": objective, "duties": duties, "least_buses": self.result.lower_bound}
        return self._stage(stage, name, deadline=self._deadline(), **given)

    def _stage(self, function: str, shown_as: str, **arguments: Any) -> Outcome:
        if self.progress and self.result.engine == "auto":
            arguments["report"] = partial(self._show, shown_as)
        stage = getattr(import_module(f"ebsp.{self.result.engine}.engine"), function)
        return stage(self.net, self.result.charging == "discontinuous", seed=self.result.seed, **arguments)

    def _with_schedule(self, outcome: Outcome) -> Result:
        result, schedule = self.result, self._schedule(outcome.duties or ())
        measures = measure(self.instance, schedule, result.plug_in)
        _require_order("fleet", result.lower_bound or 0, schedule.buses)
        proven = schedule.buses == result.lower_bound or result.objective == "cost"
        if result.objective != "fleet":
            value = float(measures.of(result.objective))
            _require_order(result.objective, outcome.bound, value)
            met = options.meets_bound(value - 1e-6, outcome.bound)
            bound = value if met else round(outcome.bound, 6)
            result, proven = replace(result, objective_value=value, objective_bound=bound), proven and met
        return replace(
            result,
            status="optimal" if proven else "feasible",
            buses=schedule.buses,
            deadhead_km=measures.deadhead_km,
            charged_kwh=measures.charged_kwh,
            interrupted=outcome.interrupted,
            schedule=schedule,
        )

    def _schedule(self, duties: Sequence[Duty]) -> Schedule:
        result, net = self.result, self.net
        objective = build_objective(net, result.objective, self.instance)
        duties = [trim(net, duty, objective) for duty in duties]
        if fill := self.polish and result.objective in BLIND_TO_CHARGING:
            duties = top_up(net, duties)
        schedule = to_schedule(self.instance, net, duties, fill, metered=bool(objective.per_kwh))
        if violations := check(self.instance, schedule, result.charging, result.plug_in):
            raise RuntimeError(
                f"the {result.engine} engine made a schedule that breaks a rule: {violations[0]}"
            )
        return schedule

    def _deadline(self, share: float = 1.0) -> float:
        return self.started + share * (self.result.time_limit or math.inf)

    def _elapsed(self) -> float:
        return time.monotonic() - self.started

    def _show(self, name: str, value: float | None, bound: float) -> None:
        assert self.progress is not None
        best = "none yet" if value is None else f"{value:.6g}"
        self.progress(f"{self._elapsed():7.1f} s  {name} {best}, bound {bound:.6g}")


def _require_order(objective: str, bound: float, value: float) -> None:
    if not options.meets_bound(bound - 1e-5, value):
        raise RuntimeError(
            f"the bound on {objective}, {bound:.9g}, lies above a checked schedule's {value:.9g}"
        )


@cache
def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numpy", "numba", "cvxpy", "pyscipopt", "highspy")}
    return {"ebsp": __version__, "python": platform.python_version(), **libraries}
