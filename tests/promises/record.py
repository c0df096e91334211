"""Store what a release writes and offers, so that later ones are tested against it.

    PYTHONPATH=CHECKOUT_OF_THE_RELEASE python tests/promises/record.py tests/promises/COMMIT

A recorded folder is never edited or recorded again. All its data is invented.
"""

import json
import os
import sys
from dataclasses import replace
from pathlib import Path

from surface import surface

import ebsp

GRID = "folder: five-trips\ncharging: [continuous, discontinuous]\n"


def town():
    """Every column of the first format, with ids that a spreadsheet would spoil."""
    example = ebsp.example("town")
    first, second, *rest = example.trips[:4]
    return example.replace(
        trips=[
            replace(first, trip_id="007", block="-A"),
            replace(second, trip_id="=č", departure_min=1480, arrival_min=1510.5),
            *rest,
        ],
        bus_types=[ebsp.BusType("short", 45, 10, 1.2), ebsp.BusType("long, heavy", 55, 10, 1.5, 1)],
    )


def lighten(path):
    """Take the pictures and this computer's paths out of an executed notebook."""
    notebook = json.loads(path.read_bytes())
    notebook["metadata"]["papermill"] |= {"input_path": "03_solve.ipynb", "output_path": path.name}
    for cell in notebook["cells"]:
        for output in cell.get("outputs", ()):
            output.get("data", {}).pop("image/png", None)
    path.write_text(json.dumps(notebook) + "\n")


def record(folder):
    folder.mkdir()
    os.chdir(folder)
    Path("surface.json").write_text(json.dumps(surface(), indent=1) + "\n")
    ebsp.write_instance(town(), "town")
    ebsp.write_instance(town(), "town.xlsx")
    ebsp.write_result(ebsp.solve(town(), engine="milp", objective="deadhead"), "result")
    ebsp.write_instance(ebsp.example("pause-saves-a-bus"), "five-trips")
    Path("grid.yaml").write_text(GRID)
    ebsp.run_batch("grid.yaml", "batch", workers=1)
    for notebook in Path("batch").rglob("*.ipynb"):
        lighten(notebook)


if __name__ == "__main__":
    record(Path(sys.argv[1]))
