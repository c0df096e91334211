import nbformat
import papermill
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from ebsp.jobs.parameters import reject_unknown_parameters
from ebsp.resources import bundled

GUARD = "from ebsp.jobs.parameters import reject_unknown_parameters\n\nreject_unknown_parameters()"
NOTEBOOKS = sorted(p for p in bundled("notebooks").rglob("*.ipynb") if ".ipynb_checkpoints" not in p.parts)


def run_with_plain_papermill(folder, **parameters):
    cells = [
        new_code_cell("seed = 0  # a comment\ntime_limit: float = 60", metadata={"tags": ["parameters"]}),
        new_code_cell(GUARD),
        new_code_cell("print(seed, time_limit)"),
    ]
    kernel = {"name": "python3", "language": "python", "display_name": "Python 3"}
    nbformat.write(new_notebook(cells=cells, metadata={"kernelspec": kernel}), folder / "in.ipynb")
    executed = papermill.execute_notebook(folder / "in.ipynb", None, parameters, progress_bar=False)
    return executed.cells[-1].outputs[0].text


def test_known_parameters_pass(tmp_path):
    assert run_with_plain_papermill(tmp_path, seed=3, time_limit=5) == "3 5\n"


def test_every_unknown_parameter_is_named(tmp_path):
    with pytest.raises(papermill.PapermillExecutionError) as failure:
        run_with_plain_papermill(tmp_path, seed=3, timelimit=5, colour="red")
    assert failure.value.evalue.splitlines() == [
        "unknown parameter 'timelimit'; did you mean 'time_limit'?",
        "unknown parameter 'colour'; choose from seed, time_limit",
    ]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_every_notebook_guards_its_parameters_before_any_work(path):
    code = [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code"]
    (position,) = (i for i, cell in enumerate(code) if "parameters" in cell.metadata.get("tags", []))
    assert f"{reject_unknown_parameters.__name__}()" in code[position + 1].source
    # The guard would take such a cell for the one that papermill adds.
    assert not code[position].source.startswith("# Parameters\n")
