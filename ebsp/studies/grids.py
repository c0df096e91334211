"""The studies' grids, from grids/, on the data and under the assumptions of an experiment."""

import os
from dataclasses import replace
from pathlib import Path

from ebsp.batch.grid import read_grid
from ebsp.batch.point import Point
from ebsp.core.instance import Instance
from ebsp.paper import datasets
from ebsp.resources import bundled
from ebsp.sources import zilina
from ebsp.studies.bounds import cell_of


def read_cells(
    name: str, data: datasets.DataFolder = None, assumptions: str | os.PathLike[str] | None = None
) -> dict[Point, Instance]:
    """A grid's points, one for both charging models. Without the Žilina files, S1 stands in for DS1."""
    at_hand = dict(zip(zilina.DATASETS, datasets.available(data), strict=True))
    settings = str(Path(assumptions).absolute()) if assumptions else None

    def complete(point: Point) -> Point:
        dataset = at_hand.get(str(point.dataset), point.dataset)
        return cell_of(replace(point, dataset=dataset, assumptions=settings))

    return read_grid(bundled(f"grids/{name}.yaml"), data, complete)
