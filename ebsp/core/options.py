"""The choices that a solve takes."""

import math
from numbers import Integral, Real

from ebsp.core.errors import InputError

CHARGING_MODELS = ("continuous", "discontinuous")
PLUG_IN_RULES = ("event", "minute")
ENGINES = ("auto", "milp")
SECOND_OBJECTIVES = ("deadhead", "energy", "waiting", "intervals")
"""Each is minimised at the least fleet. `cost` is not held to it."""
OBJECTIVES = ("fleet", *SECOND_OBJECTIVES, "cost")
OBJECTIVE_UNITS = {
    "deadhead": "km",
    "energy": "kWh",
    "waiting": "min",
    "intervals": "intervals",
    "cost": "a day",
}
CHARGING_GOALS = ("peak", "cost")
TOLERANCE_KWH = 1.3e-7
"""A level may be this far below the reserve, for the checker and the engines alike. It covers floating point
and nothing else, and is no round number, so that no instance lies exactly on it."""
TOLERANCE_MIN = 1e-3
"""Wide enough for times saved with three decimals, and far below a second."""
DEFAULT_TIME_LIMIT_S = 60.0
MAX_SEED = 2**31 - 1


def meets_bound(value: float, bound: float) -> bool:
    """Whether a value is proven least, to one part in a million."""
    return bound >= value - 1e-6 * max(1.0, bound)


def require_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def require_time_limit(time_limit: object) -> None:
    is_number = isinstance(time_limit, Real) and not isinstance(time_limit, bool)
    if time_limit is not None and not (is_number and 0 < time_limit < math.inf):  # type: ignore[operator]
        raise InputError(f"the time limit must be a positive number of seconds, not {time_limit!r}")


def require_seed(seed: object) -> None:
    if isinstance(seed, bool) or not isinstance(seed, Integral) or not 0 <= int(seed) <= MAX_SEED:
        raise InputError(f"the seed must be a whole number from 0 to {MAX_SEED}, not {seed!r}")
