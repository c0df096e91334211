"""How the kernels are compiled and cached. `NUMBA_DISABLE_JIT=1` runs them as plain Python."""

import hashlib
import os
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba as typed_numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.extending import register_jitable
from platformdirs import user_cache_path

numba: Any = typed_numba  # Its type stubs leave out the settings that we use.
Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from ebsp\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
# With no allocation there are no reference counts, and a tuple of arrays costs nothing to pass.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It may not allocate."""
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)  # Compiled code does not warn either.
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    folder, usual_folder = _cache_folder(Path(function.__code__.co_filename)), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        # With no folder to write in, each process compiles for itself.
        with suppress(RuntimeError, OSError):
            store = _OptionalCache(function)
            if Path(store.cache_path).is_relative_to(folder):
                compiled._cache = store
    finally:
        numba.config.CACHE_DIR = usual_folder
    return cast(Function, compiled)


def kernel_part(function: Function) -> Function:
    """Compile a function into the kernels that call it."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**_OPTIONS, **options)(function))


def rule(function: Function) -> Function:
    """Leave a function to Python as it is, and also compile it into the kernels that call it."""
    return cast(Function, cast(Any, register_jitable)(forceinline=True, **_OPTIONS)(function))


def record(whole: tuple[str, ...], real: tuple[str, ...]) -> np.dtype[Any]:
    """The type of an array's rows, whose fields read as attributes in kernels and in plain Python alike."""
    fields = [(name, np.float64) for name in real] + [(name, np.int32) for name in whole]
    return np.dtype((np.record, np.dtype(fields, align=True)))


def must_compile(compiled: Any) -> bool:
    """Whether the first call of a kernel will find nothing in the cache."""
    if numba.config.DISABLE_JIT:
        return False
    folder = compiled.stats.cache_path
    return not (folder and any(Path(folder).glob(f"*.{compiled.__name__}-*.nbc")))


class _OptionalCache(FunctionCache):
    """A full disk, a read-only folder or a damaged file costs a compilation, and not the solve."""

    def load_overload(self, *arguments: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(*arguments)
        with suppress(OSError):
            self.flush()
        return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


@cache
def _cache_folder(source: Path) -> Path:
    """numba notices a change only in a kernel's own file, so the folder is named after its imports too."""
    root = os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("ebsp") / "kernels"
    return Path(root).absolute() / source_digest(source)


def source_digest(source: Path, package: Path = _PACKAGE) -> str:
    """A digest of a module, and of each module of the package that it imports, however indirectly."""
    texts: dict[Path, bytes] = {}
    waiting = [source]
    while waiting:
        if (path := waiting.pop()) not in texts and path.is_file():
            texts[path] = path.read_bytes()
            for module, names in _IMPORT.findall(texts[path]):
                stem = package.joinpath(*module.decode().split("."))
                waiting.append(stem.with_suffix(".py"))
                waiting += [
                    stem / f"{name}.py" for name in re.findall(r"\w+", names.decode()) if stem.is_dir()
                ]
    return hashlib.sha256(b"".join(texts[path] for path in sorted(texts))).hexdigest()[:16]
