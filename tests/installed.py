"""The package as a wheel installs it, away from the checkout."""

import os
import subprocess
import sys
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[1]


def files_in(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if "__pycache__" not in path.parts}


class Installed:
    def __init__(self, folder):
        self.site = folder / "site"
        [wheel] = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
        install = ["install", "--quiet", "--no-deps", "--no-index", "--target", self.site, wheel]
        subprocess.run([sys.executable, "-m", "pip", *install], check=True)

    def python(self, cwd, *arguments):
        """Run Python on this copy, which must be left as it was, since its folder may be read-only."""
        before, environment = files_in(self.site), {**os.environ, "PYTHONPATH": str(self.site)}
        done = subprocess.run(
            [sys.executable, *arguments], cwd=cwd, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        assert files_in(self.site) == before
        return done.stdout
