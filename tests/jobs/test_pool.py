import math
import subprocess
import sys

import nbformat
import pytest

from ebsp.jobs.notebooks import NotebookError, execute
from ebsp.jobs.pool import run_jobs


@pytest.mark.parametrize("threads", [False, True])
def test_each_job_comes_with_its_answer(threads):
    assert dict(run_jobs(math.sqrt, [9, 4, 1], workers=2, threads=threads)) == {9: 3, 4: 2, 1: 1}


def test_a_failed_job_raises():
    with pytest.raises(ValueError):
        list(run_jobs(math.sqrt, [-1], workers=1))


def test_workers_do_not_outlive_a_killed_parent():
    job = "import time; print('working', flush=True); time.sleep(120)"
    script = f"from ebsp.jobs.pool import run_jobs; list(run_jobs(exec, [{job!r}], workers=1))"
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as parent:
        assert parent.stdout.readline().strip() == b"working"
        parent.kill()
        # The pipe ends only when the worker, which shares it, has ended too.
        assert parent.communicate(timeout=60)[0] == b""


def test_a_notebook_gets_its_parameters_and_its_error_is_named(tmp_path):
    cells = [nbformat.v4.new_code_cell(code) for code in ("n = 1", "print(n, folder)", "1 / n")]
    cells[0].metadata.tags = ["parameters"]
    metadata = {"kernelspec": {"name": "python3", "display_name": "Python", "language": "python"}}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=metadata), tmp_path / "in.ipynb")
    with pytest.raises(NotebookError, match=r"in\.ipynb failed: ZeroDivisionError"):
        execute(tmp_path / "in.ipynb", tmp_path / "out/in.ipynb", {"n": 0, "folder": tmp_path})
    outputs = [
        out for cell in nbformat.read(tmp_path / "out/in.ipynb", 4).cells for out in cell.get("outputs", [])
    ]
    assert outputs[0].text == f"0 {tmp_path}\n"
