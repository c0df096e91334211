"""The instances of the experiments: Žilina's DS1–DS10, or the stand-in's S1–S10."""

import os

from ebsp.core.errors import InputError
from ebsp.core.instance import Instance
from ebsp.core.options import require_choice
from ebsp.core.records import BusType, Charger
from ebsp.paper import stand_in
from ebsp.paper.assumptions import SCENARIOS, AssumptionsLike, read_assumptions
from ebsp.sources import zilina
from ebsp.sources.timetable import RANGE_ENDS

DATASETS = (*zilina.DATASETS, *stand_in.DATASETS)
SETS_IN_PAPER = 6

DataFolder = str | os.PathLike[str] | None


def available(data: DataFolder = None) -> tuple[str, ...]:
    """DS1–DS10 if the Žilina files are at hand, else S1–S10. The first six are the paper's."""
    return zilina.DATASETS if zilina.find_folder(data) else stand_in.DATASETS


def is_stand_in(dataset: str) -> bool:
    return dataset in stand_in.DATASETS


def load_dataset(
    dataset: str, scenario: str, *, data: DataFolder = None, assumptions: AssumptionsLike = None
) -> Instance:
    """A data set in one scenario. `data` is the Žilina folder, by default EBSP_DATA or the fetched copy."""
    require_choice("dataset", dataset, DATASETS)
    require_choice("scenario", scenario, SCENARIOS)
    chosen = read_assumptions(assumptions)
    require_choice("deadhead_km", chosen.deadhead_km, RANGE_ENDS)
    name = f"{dataset} {scenario}"
    sites = {
        "depot": (str(chosen.depot_charger_stop), chosen.depot_charger_plugs),
        "centre": (str(chosen.centre_charger_stop), chosen.centre_charger_plugs),
    }
    if is_stand_in(dataset):
        name += " (stand-in)"
        timetable = stand_in.timetable(dataset, chosen.deadhead_km)
        sites = {site: (stand_in.COUNTERPARTS.get(stop, stop), n) for site, (stop, n) in sites.items()}
    elif folder := zilina.find_folder(data):
        timetable = zilina.read_timetable(folder, dataset, chosen.deadhead_km)
    else:
        raise InputError(
            f"{dataset} needs the Žilina files: run `ebsp fetch`, or use the stand-in {dataset[1:]}"
        )
    for site, (stop, _) in sites.items():
        if stop not in timetable.deadheads.stops:
            raise InputError(f"{site}_charger_stop: the data of {name} list no moves to a stop {stop!r}")
    chargers = [Charger(site, stop, chosen.power_kw, plugs) for site, (stop, plugs) in sites.items() if plugs]
    season = chosen.scenarios[scenario]
    bus = BusType("electric", season.battery_kwh, chosen.reserve_kwh, season.kwh_per_km)
    return timetable.instance(name, chargers, bus)
