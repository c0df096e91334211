"""The paper's equations as a notebook shows them, from the same catalogue that builds the model."""

from collections.abc import Mapping

import pandas as pd
from IPython.display import Markdown

from ebsp.core.instance import Instance
from ebsp.core.options import CHARGING_MODELS
from ebsp.milp.catalogue import AS_PRINTED, DOMAINS, FAMILIES
from ebsp.milp.sets import count_rows
from ebsp.network.builder import build_network


def equations(*numbers: int | str, as_printed: bool = False) -> Markdown:
    families = ((AS_PRINTED if as_printed else FAMILIES)[number] for number in numbers)
    parts = (f"**{f.label}** {f.summary} `{f.build.__name__}`\n\n$${f.latex}$$" for f in families)
    return Markdown("\n\n".join(parts))


def domains(*numbers: int) -> Markdown:
    return Markdown("\n".join(f"- **({number})** ${DOMAINS[number]}$" for number in numbers))


def size_table(instances: Mapping[str, Instance]) -> pd.DataFrame:
    """The rows that each model's arcs bring, which are nearly all of its rows."""
    networks = {name: build_network(instance) for name, instance in instances.items()}
    return pd.DataFrame(
        {
            "dataset": name,
            "trips": len(instances[name].trips),
            **{f"{model}_rows": count_rows(net, model == "discontinuous") for model in CHARGING_MODELS},
        }
        for name, net in networks.items()
    )
