"""The verdicts must follow the results. The paper's own numbers serve as results, and then are altered."""

import pandas as pd
import pytest

from ebsp.core.options import CHARGING_MODELS
from ebsp.paper import claims, published, tables

NAMES = ("DS1", "DS2", "DS3", "DS4", "DS5", "DS6")
BATTERY_FREE = dict(zip(NAMES, (4, 4, 5, 6, 8, 9), strict=True))


@pytest.fixture
def compared():
    frame = published.runs(NAMES)
    least, uci = (
        frame["paper_lower_bound"],
        frame["paper_uci"].where(frame["charging"] == "continuous").ffill(),
    )
    return frame.assign(
        buses=least,
        lower_bound=least,
        proven=True,
        status="optimal",
        mic=frame["paper_mic"],
        ic=frame["paper_ic"],
        fewest_buses=least,
        fewest_uci=uci,
        fewest_uci_bound=uci,
    )


def judge(compared, stand_in=False):
    one_seed = compared.assign(seed=0, seconds=compared["paper_seconds"])
    return claims.judge(compared, one_seed, BATTERY_FREE, stand_in)


def judged(compared, words, stand_in=False):
    table = judge(compared, stand_in)
    ((_, verdict, evidence),) = table[table["claim"].str.contains(words)].itertuples(index=False)
    return verdict, evidence


def alter(compared, query, **values):
    for column, value in values.items():
        compared.loc[compared.eval(query, engine="python"), column] = value


def test_the_paper_s_own_numbers_bear_out_its_claims(compared):
    table = judge(compared)
    on_time = dict.fromkeys(range(4, 8), "not run")  # the paper has one run of each
    assert table.loc[table["verdict"] != "holds", "verdict"].to_dict() == {1: "does not hold", **on_time}
    assert (
        "DS5: 8 buses without pauses and 8 buses with them, where the paper found 10 and 11"
        in table["evidence"][1]
    )


@pytest.mark.parametrize("words", ["least possible", "save no bus", "without batteries"])
def test_one_proven_exception_refutes_and_a_gap_leaves_open(compared, words):
    run = "dataset == 'DS2' and scenario == 'winter' and charging == 'continuous'"
    alter(compared, run, buses=5, proven=False, status="feasible")
    assert judged(compared, words)[0] == "cannot tell"
    alter(compared, run, buses=pd.NA, status="unknown")
    assert judged(compared, words)[0] == "cannot tell"
    alter(compared, run, buses=5, lower_bound=5, proven=True, status="optimal")
    verdict, evidence = judged(compared, words)
    assert verdict == "does not hold" and "DS2 winter" in evidence


@pytest.mark.parametrize(
    ("found", "pooled"),
    [
        # Each row is buses, proven, bound, UCI, MIC and IC; the continuous run comes first.
        ([(4, True, 3, 5, 1, None), (4, True, 4, 6, 2, 1)], [(4, 5, 1), (4, 5, 1)]),
        ([(4, True, 5, 7, 1, None), (4, True, 4, 6, 2, 0)], [(5, 6, 2), (4, 6, 2)]),
        ([(4, True, 5, 7, 1, None), (4, True, 4, 6, 2, 1)], [(5, 7, 1), (4, 6, 2)]),
        ([(5, True, 1, 2, 0, None), (4, True, 4, 6, 2, 1)], [(1, 2, 0), (4, 6, 2)]),
        ([(5, False, 1, 2, 0, None), (4, True, 4, 6, 2, 1)], [(-1, -1, -1), (4, 6, 2)]),
    ],
)
def test_the_models_share_intervals_only_where_that_is_valid(found, pooled):
    index = pd.MultiIndex.from_product([["DS1"], ["winter"], CHARGING_MODELS], names=published.RUN_KEY)
    runs = pd.DataFrame(found, index, ["buses", "proven", "uci_bound", "uci", "mic", "ic"]).convert_dtypes()
    shared = tables._pooled_intervals(runs)[["uci_bound", "uci", "mic"]].fillna(-1)
    assert list(shared.itertuples(index=False, name=None)) == pooled


def test_fewer_intervals_count_only_when_proven(compared):
    alter(compared, "charging == 'discontinuous'", fewest_uci=2, fewest_uci_bound=1)
    assert judged(compared, "UCI")[0] == "does not hold"
    alter(compared, "charging == 'continuous'", fewest_uci_bound=1)
    assert judged(compared, "UCI")[0] == "cannot tell"


def test_the_stand_in_settles_nothing_about_zilina(compared):
    assert judged(compared, "least possible", stand_in=True)[0] == "not run"
    assert judged(compared, "save no bus", stand_in=True)[0] == "holds on the stand-in"
