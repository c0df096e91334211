"""Build the wheel, install it away from the checkout, and use it without writing to its folder."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[2]


def files_in(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if "__pycache__" not in path.parts}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    [wheel] = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    install = ["install", "--quiet", "--no-deps", "--no-index", "--target", folder / "site", wheel]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    return folder / "site"


def test_the_wheel_has_the_package_the_notebooks_and_no_real_data(site):
    shipped = {path.relative_to(site / "ebsp").as_posix() for path in files_in(site / "ebsp")}
    assert {path.relative_to(ROOT / "ebsp").as_posix() for path in files_in(ROOT / "ebsp")} <= shipped
    for notebook in (ROOT / "notebooks").glob("*.ipynb"):
        assert f"_bundled/notebooks/{notebook.name}" in shipped
    assert not [name for name in shipped if "spoje" in name or "processed" in name]


def test_the_installed_copy_solves_and_reproduces(site, tmp_path):
    def run(*arguments):
        environment = {**os.environ, "PYTHONPATH": str(site)}
        done = subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    before = files_in(site)
    assert run("-c", "import ebsp; print(ebsp.__file__)").startswith(str(site))
    shutil.copytree(ROOT / "tests/cases/pause-saves-a-bus", tmp_path / "case")
    run("-m", "ebsp", "solve", "case", "--out", "plan")
    assert json.loads((tmp_path / "plan/result.json").read_text(encoding="utf-8"))["buses"] == 4
    run("-m", "ebsp", "reproduce", "--data", "stand-in", "--milp-time-limit", "1")
    assert "stand-in" in (tmp_path / "reports/index.html").read_text(encoding="utf-8")
    assert files_in(site) == before
