"""How the kernels are compiled and cached."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba as typed_numba
from platformdirs import user_cache_path

numba: Any = typed_numba  # Its type stubs leave out the settings that we use.
Function = TypeVar("Function", bound=Callable[..., Any])


def _cache_folder(function: Callable[..., Any]) -> Path:
    """A folder named after all the source that a kernel can be built from.

    numba notices a change only in a kernel's own file, and would keep stale copies of its callees.
    """
    here = Path(__file__)
    sources = [here, here.with_name("arrays.py"), here.with_name("departures.py")]
    sources += sorted(Path(function.__code__.co_filename).parent.glob("*.py"))
    texts = (path.read_bytes() for path in sources)
    digest = hashlib.sha256(b"".join(text for text in texts if b"@kernel" in text or b"Tuple)" in text))
    root = os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("ebsp") / "kernels"
    return Path(root) / digest.hexdigest()[:16]


def _compile(function: Function, **options: bool) -> Function:
    usual_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_folder(function))
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    try:
        compiled.enable_caching()
    except RuntimeError:
        pass  # With no folder to write in, each process compiles for itself.
    finally:
        numba.config.CACHE_DIR = usual_folder
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It may not allocate, which spares it reference counts."""
    return _compile(function, _nrt=False)


def kernel_part(function: Function) -> Function:
    """Compile a function into the kernels that call it, so that its tuples of arrays cost nothing."""
    options = {"_nrt": False, "forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


def is_cached(compiled: Any) -> bool:
    return any(Path(compiled.stats.cache_path or "").glob(f"*.{compiled.__name__}-*.nbc"))
