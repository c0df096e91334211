"""Solve an instance: first the fleet, then any second objective, then the independent check."""

import math
import platform
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from importlib import import_module, metadata
from typing import Any

from ebsp.audit.checker import check
from ebsp.audit.measures import measure
from ebsp.core import options
from ebsp.core.instance import Instance
from ebsp.core.result import Result
from ebsp.core.version import __version__
from ebsp.network.arrays import Network, build_network
from ebsp.network.duty import Outcome
from ebsp.network.timeline import to_schedule, trim

POLISH_GRACE_S = 0.7
"""The polish may run this far past the time limit, so that a fleet which took all the time gets some."""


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
) -> Result:
    """Find the fewest buses, and at that fleet the least `objective`, within `time_limit` seconds.

    With no second objective, `polish` spends a short effort on deadhead. `progress` is called with a line
    of text whenever `auto` moves its value or its bound. Ctrl-C returns the best schedule so far.
    """
    options.require_choice("charging", charging, options.CHARGING_MODELS)
    options.require_choice("engine", engine, options.ENGINES)
    options.require_choice("objective", objective, options.OBJECTIVES)
    options.require_time_limit(time_limit)
    options.require_seed(seed)
    if engine == "auto" or polish:
        import_module("ebsp.auto.warm_up").warm_up()
    stages, pauses, seed = import_module(f"ebsp.{engine}.engine"), charging == "discontinuous", int(seed)

    started = time.monotonic()
    allowed_s = math.inf if time_limit is None else float(time_limit)
    deadline = started + allowed_s

    def reporting(name: str) -> dict[str, Any]:
        return {"report": partial(_show, progress, started, name)} if progress and engine == "auto" else {}

    net = build_network(instance)
    # A fleet that stays open must leave the second objective some of the time.
    fleet_deadline = deadline if objective == "fleet" else started + allowed_s * 2 / 3
    fleet: Outcome = stages.least_fleet(net, pauses, fleet_deadline, seed, **reporting("fleet"))
    result = Result(
        status="infeasible" if fleet.infeasible else "unknown",
        buses=None,
        lower_bound=None if fleet.infeasible else round(fleet.bound),
        seconds=time.monotonic() - started,
        deadhead_km=None,
        charged_kwh=None,
        charging=charging,
        engine=engine,
        objective=objective,
        time_limit=None if time_limit is None else allowed_s,
        seed=seed,
        interrupted=fleet.interrupted,
        versions=_versions(),
    )
    if fleet.duties is None:
        return replace(result, reason=_why_no_schedule(instance, net, fleet))

    final = replace(fleet, bound=0.0)
    try:
        if objective != "fleet" and not fleet.interrupted:
            final = stages.least_cost(
                net, pauses, objective, fleet.duties, deadline, seed, **reporting(objective)
            )
        elif polish and not fleet.interrupted:
            until = max(deadline, time.monotonic()) + POLISH_GRACE_S
            final = import_module("ebsp.auto.engine").polish(net, pauses, fleet.duties, until, seed)
        result = replace(result, objective_seconds=time.monotonic() - started - result.seconds)
        return _with_schedule(result, instance, net, final)
    except KeyboardInterrupt:
        # It came while no engine was listening, and must not cost the schedule.
        return _with_schedule(result, instance, net, replace(final, interrupted=True))


def _with_schedule(result: Result, instance: Instance, net: Network, outcome: Outcome) -> Result:
    assert outcome.duties is not None
    schedule = to_schedule(instance, net, [trim(net, duty, result.objective) for duty in outcome.duties])
    if violations := check(instance, schedule, result.charging):
        raise RuntimeError(f"the {result.engine} engine made a schedule that breaks a rule: {violations[0]}")
    measures, proven = measure(instance, schedule), schedule.buses == result.lower_bound
    if result.objective != "fleet":
        value = float(measures.of(result.objective))
        met = options.meets_bound(value - 1e-6, outcome.bound)
        result = replace(
            result, objective_value=value, objective_bound=value if met else round(outcome.bound, 6)
        )
        proven &= met
    return replace(
        result,
        status="optimal" if proven else "feasible",
        buses=schedule.buses,
        deadhead_km=measures.deadhead_km,
        charged_kwh=measures.charged_kwh,
        interrupted=outcome.interrupted,
        schedule=schedule,
    )


def _why_no_schedule(instance: Instance, net: Network, fleet: Outcome) -> str:
    if fleet.infeasible:
        return import_module("ebsp.auto.reasons").explain(instance, net)
    return f"no schedule was found before {'the interrupt' if fleet.interrupted else 'the time limit'}"


def _show(
    progress: Callable[[str], None], started: float, name: str, value: float | None, bound: float
) -> None:
    best = "none yet" if value is None else f"{value:.6g}"
    progress(f"{time.monotonic() - started:7.1f} s  {name} {best}, bound {bound:.6g}")


@cache
def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numpy", "numba", "cvxpy", "pyscipopt", "highspy")}
    return {"ebsp": __version__, "python": platform.python_version(), **libraries}
