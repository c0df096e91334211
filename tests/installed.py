"""The package as a wheel installs it, away from the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

import ebsp

ROOT = Path(__file__).parents[1]


def files_in(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if "__pycache__" not in path.parts}


class Installed:
    def __init__(self, folder):
        self.site = folder / "site"
        [wheel] = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
        install = ["install", "--quiet", "--no-deps", "--no-index", "--target", self.site, wheel]
        subprocess.run([sys.executable, "-m", "pip", *install], check=True)
        self.kernels = folder / "kernels"
        self._copy_compiled_kernels()

    def _copy_compiled_kernels(self):
        """numba files a kernel under its source's path, so the copy would compile the same code again."""
        from numba.core.caching import UserProvidedCacheLocator
        from numba.core.dispatcher import Dispatcher

        ebsp.solve(ebsp.example("pause-saves-a-bus"))
        modules = [module for name, module in sys.modules.items() if name.startswith("ebsp.")]
        kernels = [
            each for module in modules for each in vars(module).values() if isinstance(each, Dispatcher)
        ]
        sources = {
            Path(k.stats.cache_path): k.py_func.__code__.co_filename for k in kernels if k.stats.cache_path
        }
        for compiled, source in sources.items():
            copy = self.site / Path(source).relative_to(Path(ebsp.__file__).parents[1])
            name = UserProvidedCacheLocator.get_suitable_cache_subpath(str(copy))
            shutil.copytree(compiled, self.kernels / compiled.parent.name / name, dirs_exist_ok=True)

    def python(self, cwd, *arguments):
        """Run Python on this copy, which must be left as it was, since its folder may be read-only."""
        before = files_in(self.site)
        environment = os.environ | {"PYTHONPATH": str(self.site), "NUMBA_CACHE_DIR": str(self.kernels)}
        done = subprocess.run(
            [sys.executable, *arguments], cwd=cwd, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        assert files_in(self.site) == before
        return done.stdout
