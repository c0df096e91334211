"""The numbers that the paper prints."""

import pandas as pd

from ebsp.paper.assumptions import SCENARIOS
from ebsp.resources import bundled

TABLE_OF = dict(zip(SCENARIOS, ("table2", "table3", "table4"), strict=True))
RUN_KEY = ["dataset", "scenario", "charging"]


def table(name: str) -> pd.DataFrame:
    return pd.read_csv(bundled(f"data/raw/paper/{name}.csv")).convert_dtypes()


def runs(datasets: tuple[str, ...]) -> pd.DataFrame:
    """Tables 2–5, a row for each run, with DS1–DS6 under these names and `paper_` before each measure."""
    fleets = pd.concat(table(name).assign(scenario=scenario) for scenario, name in TABLE_OF.items())
    frame = fleets.merge(table("table5"), on=RUN_KEY)
    frame["dataset"] = frame["dataset"].map(dict(zip(frame["dataset"].unique(), datasets, strict=True)))
    return frame.set_index(RUN_KEY).add_prefix("paper_").reset_index()
