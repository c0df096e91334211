"""The findings of the results and scaling notebooks, in words that are made from their numbers."""

import pandas as pd

from ebsp.paper import claims
from ebsp.paper.experiment import Experiment
from ebsp.paper.tables import scenario_table


def conditions(experiment: Experiment, beside_paper: bool = True) -> str:
    """What goes with every result, and above all with a comparison with the paper."""
    sentences = [f"Our results assume {experiment.assumptions}."]
    table = scenario_table(experiment.assumptions)
    if any(table[name].ne(table[f"paper_{name}"]).any() for name in ("kwh_per_km", "battery_kwh")):
        sentences.append("The scenarios are not the paper's: see Table 1.")
    if beside_paper and experiment.stand_in:
        sentences.append("The paper's numbers are for other trips: the Žilina set of the same size.")
    return " ".join(sentences)


def rerun(experiment: Experiment, compared: pd.DataFrame, judged: pd.DataFrame, tested: int) -> str:
    """`tested` schedules have passed the test against the paper's equations."""
    verdicts = judged["verdict"].str.removesuffix(claims.ON_STAND_IN)
    order = (claims.HOLDS, claims.IN_PART, claims.FAILS, claims.OPEN, claims.UNTESTED)
    tally = "; ".join(f"{verdict}: {n}" for verdict in order if (n := (verdicts == verdict).sum()))
    better = compared[(compared["buses"] < compared["paper_buses"]).fillna(False) & (not experiment.stand_in)]
    savings = [
        f"{r.scenario} {r.dataset} ({r.buses} against {r.paper_buses})"
        for r in better.drop_duplicates(["dataset", "scenario"]).itertuples()
    ]
    improved = f" It needs fewer buses than the paper's best for {' and '.join(savings)}." if savings else ""
    milp = compared.dropna(subset="milp_seconds")
    return (
        f"**`auto` proves the least fleet in {compared['proven'].sum()} of the {len(compared)} runs, in "
        f"{compared['seconds'].sum():.2f} s of solving in all.**{improved} Its {tested} schedules satisfy "
        f"the paper's equations, with the errata. The unaided MILP proves "
        f"{milp['milp_proven'].sum()} of the {len(milp)} runs that it was given, in "
        f"{milp['milp_seconds'].sum():,.0f} s, with a limit of {milp['milp_time_limit'].max():g} s on each. "
        f"We judge {len(judged)} of the paper's claims "
        f"({tally}).\n\nThe paper gives no charging power, reserve, charger stops or deadhead distances. "
        + conditions(experiment, beside_paper=False)
    )


def scale(large: pd.DataFrame, trips_in_paper: int) -> str:
    """On the paper's last claim, from the runs that are larger than its own."""
    proven, unproven = large[large["proven"]], large[~large["proven"]]
    advice = f"The paper advises heuristics beyond its {trips_in_paper} trips"
    count = f"With {large['time_limit'].max():g} s each, `auto` proves {len(proven)} of {len(large)} runs"
    if proven.empty:
        text = f"**{advice}, and this run does not settle that.** {count}."
    else:
        best = proven.sort_values(["trips", "seconds"], ascending=[False, True]).iloc[0]
        text = (
            f"**{advice}, but a fleet can be proven at {best['trips']}.** {count} above that size: "
            f"{best['dataset']} in {best['scenario']} needs {best['buses']} buses, "
            f"proven in {best['seconds']:.2f} s."
        )
    gaps = [f"{r['dataset']} in {r['scenario']} ({claims.fleet_range(r)})" for _, r in unproven.iterrows()]
    return f"{text} Not proven: {', '.join(gaps)}." if gaps else text


def pause_example(continuous: int, discontinuous: int, as_printed: int) -> str:
    """From the fleets of the five-trip example under each model, and under (26) as the paper prints it."""
    pause = "can save a bus" if discontinuous < continuous else "saves no bus here"
    printed = "misses this" if as_printed > discontinuous else "agrees"
    return (
        f"**A pause {pause}, and equation (26) as printed {printed}.** An invented example of five trips "
        f"needs {continuous} buses with continuous charging and {discontinuous} with pauses. With (26) as "
        f"printed, the discontinuous model gives {as_printed}."
    )
