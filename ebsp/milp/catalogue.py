"""Every family of equations under its number, with its mathematics as we solve it.

The LaTeX uses no environments, so that MathJax and the offline report both render it.
"""

from ebsp.milp import equations as eq
from ebsp.milp.family import Family

_MAX, _MIN = r"SoC_{max}^k", r"SoC_{min}^k"
_X, _Y, _Z, _W, _U = "x_{ij}^k", "y_{irt}^k", "z_{rtj}^k", "w_{rt}^k", "u_{rts}^k"
_EPS, _EPS_NEXT, _EPS_LATER = r"\varepsilon_{rt}^k", r"\varepsilon_{r,t+1}^k", r"\varepsilon_{rs}^k"
_EVENT_GAIN = r"(s_{r,t+1} - s_{rt})\, q_r"
_INTO_TRIP = rf"\sum_{{i \in B_j}} {_X} + \sum_{{r \in R}} \sum_{{t \in Bc_{{rj}}}} {_Z}"
_OUT_OF_TRIP = r"\sum_{l \in F_j} x_{jl}^k + \sum_{r \in R} \sum_{t \in Fc_{rj}} y_{jrt}^k"
_OUT_OF_DEPOT = r"\sum_{j \in N} x_{D_0 j}^k + \sum_{r \in R} \sum_{t \in T^r} y_{D_0 rt}^k"
_Y_IN, _Z_OUT = rf"\sum_{{i \in Bi_{{rt}}}} {_Y}", rf"\sum_{{j \in Fi_{{rt}}}} {_Z}"
_U_IN, _U_OUT = r"\sum_{s \in Cb_{rt}} u_{rst}^k", rf"\sum_{{s \in Cf_{{rt}}}} {_U}"
_X_OUT, _Y_OUT = rf"\sum_{{j \in F_i}} {_X}", rf"\sum_{{r \in R}} \sum_{{t \in Fc_{{ri}}}} {_Y}"

_EVENTS = r"r \in R,\ t \in T^r"
_ALL_X = r"j,\ i \in B_j,\ k"
_ALL_Y = r"r,\ t,\ i \in Bi_{rt},\ k"
_ALL_Z = r"r,\ t,\ j \in Fi_{rt},\ k"
_ALL_W = r"r,\ t < |T^r|,\ k"
_ALL_U = r"r,\ t,\ s \in Cf_{rt},\ k"


def _any_type(terms: str) -> str:
    return rf"\sum_{{k \in K}} \left( {terms} \right)"


def _by_number(*families: Family) -> dict[int | str, Family]:
    return {family.number: family for family in families}


FAMILIES = _by_number(
    Family(1, eq.fleet, "", rf"\min\ {_any_type(_OUT_OF_DEPOT)}"),
    Family(2, eq.serve_every_trip, "trip", f"{_any_type(_INTO_TRIP)} = 1", r"j \in N"),
    Family(3, eq.one_bus_an_event, "event", _any_type(_Y_IN + " + w_{r,t-1}^k") + r" \le 1", _EVENTS),
    Family(4, eq.trip_flow, "trip", f"{_INTO_TRIP} = {_OUT_OF_TRIP}", r"j \in N,\ k"),
    Family(5, eq.event_flow, "event", f"{_Y_IN} + w_{{r,t-1}}^k = {_Z_OUT} + {_W}", r"r,\ t,\ k"),
    Family(6, eq.start_full, "type", f"e_{{D_0}}^k = {_MAX}", r"k \in K"),
    Family(
        7,
        eq.reserve_after_trip,
        "trip",
        rf"e_i^k \ge {_MIN} + {_X_OUT} (c_i + c_{{ij}}) + {_Y_OUT} (c_i + c_{{ir}})",
        r"i \in N,\ k",
    ),
    Family(8, eq.reserve_after_charging, "z", rf"e_j^k + c_{{rj}} \ge {_MIN} + {_Z} c_{{rj}}", _ALL_Z),
    Family(
        9,
        eq.trip_to_trip_at_most,
        "x",
        rf"e_j^k \le e_i^k - {_X} (c_i + c_{{ij}}) + {_MAX} (1 - {_X})",
        _ALL_X,
    ),
    Family(
        10,
        eq.trip_to_trip_at_least,
        "x",
        rf"e_j^k \ge e_i^k - {_X} (c_i + c_{{ij}}) - {_MAX} (1 - {_X})",
        _ALL_X,
    ),
    Family(
        11,
        eq.trip_to_event_at_most,
        "y",
        rf"{_EPS} \le e_i^k - {_Y} (c_i + c_{{ir}}) + {_MAX} (1 - {_Y})",
        _ALL_Y,
    ),
    Family(
        12,
        eq.trip_to_event_at_least,
        "y",
        rf"{_EPS} \ge e_i^k - {_Y} (c_i + c_{{ir}}) - {_MAX} (1 - {_Y})",
        _ALL_Y,
    ),
    Family(
        13, eq.no_discharge_before_trip, "z", rf"e_j^k + c_{{rj}} - {_EPS} + {_MAX} (1 - {_Z}) \ge 0", _ALL_Z
    ),
    Family(14, eq.no_discharge_before_event, "u", rf"{_EPS_NEXT} - {_EPS} + {_MAX} (1 - {_W}) \ge 0", _ALL_W),
    Family(15, eq.capacity_before_trip, "z", rf"e_j^k + c_{{rj}} - c_{{rj}} (1 - {_Z}) \le {_MAX}", _ALL_Z),
    Family(16, eq.capacity_before_event, "u", rf"{_EPS_NEXT} \le {_MAX}", _ALL_W),
    Family(
        17,
        eq.charge_until_departure,
        "z",
        rf"e_j^k \le {_EPS} + {_Z} ((s_j - t_{{rj}} - s_{{rt}})\, q_r - c_{{rj}}) + {_MAX} (1 - {_Z})",
        _ALL_Z,
    ),
    Family(
        18,
        eq.event_limit_before_event,
        "u",
        rf"{_EPS_NEXT} \le {_EPS} + {_W} {_EVENT_GAIN} + {_MAX} (1 - {_W})",
        _ALL_W,
    ),
    Family(
        19,
        eq.event_limit_before_trip,
        "z",
        rf"e_j^k + c_{{rj}} - {_EPS} - M_{{rtj}}^k (1 - {_Z}) \le {_EVENT_GAIN}",
        _ALL_Z,
    ),
    Family(26, eq.one_bus_an_event, "event", _any_type(f"{_Y_IN} + {_U_IN}") + r" \le 1", _EVENTS),
    Family(27, eq.event_flow, "event", f"{_Y_IN} + {_U_IN} = {_Z_OUT} + {_U_OUT}", r"r,\ t,\ k"),
    Family(
        28, eq.no_discharge_before_event, "u", rf"{_EPS_LATER} - {_EPS} + {_MAX} (1 - {_U}) \ge 0", _ALL_U
    ),
    Family(29, eq.capacity_before_event, "u", rf"{_EPS_LATER} \le {_MAX}", _ALL_U),
    Family(
        30,
        eq.event_limit_before_event,
        "u",
        rf"{_EPS_LATER} \le {_EPS} + {_U} {_EVENT_GAIN} + {_MAX} (1 - {_U})",
        _ALL_U,
    ),
    Family("availability", eq.availability, "type", rf"{_OUT_OF_DEPOT} \le A^k", r"k \in K"),
)

AS_PRINTED = _by_number(
    Family(
        7,
        eq.reserve_after_trip_as_printed,
        "trip",
        rf"e_i^k \ge {_MIN} + c_i + {_X_OUT} c_{{ij}} + {_Y_OUT} c_{{ir}}",
        r"i \in N,\ k",
    ),
    Family(
        19,
        eq.event_limit_before_trip_as_printed,
        "z",
        rf"e_j^k + c_{{rj}} - {_EPS} - {_MAX} (1 - {_Z}) \le {_EVENT_GAIN}",
        _ALL_Z,
    ),
    Family(
        26, eq.one_bus_an_event_as_printed, "event", _any_type(f"{_Y_IN} + {_U_OUT}") + r" \le 1", _EVENTS
    ),
)

DOMAINS = {
    20: rf"{_X} \in \{{0, 1\}}",
    21: rf"{_Y} \in \{{0, 1\}}",
    22: rf"{_Z} \in \{{0, 1\}}",
    23: rf"{_W} \in \{{0, 1\}}",
    24: r"e_i^k \ge 0",
    25: rf"{_EPS} \ge 0",
    31: rf"{_U} \in \{{0, 1\}}",
}
"""These are no constraints of their own: `Variables` declares them."""

REPLACED_BY = {3: 26, 5: 27, 14: 28, 16: 29, 18: 30, 23: 31}
"""The whole difference between the continuous model and the discontinuous one."""


def in_model(number: int, pauses: bool) -> int:
    """The number that an equation of the continuous model has in the model with or without pauses."""
    return REPLACED_BY.get(number, number) if pauses else number


def constraint_families(pauses: bool) -> list[Family]:
    return [*(FAMILIES[in_model(number, pauses)] for number in range(2, 20)), FAMILIES["availability"]]
