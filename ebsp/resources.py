"""Find the notebooks and data that ship with the package, in a wheel or in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent


def bundled(relative_path: str) -> Path:
    """The shipped file or folder that has this path in the repository."""
    in_wheel = _PACKAGE / "_bundled"
    return (in_wheel if in_wheel.is_dir() else _PACKAGE.parent) / relative_path
