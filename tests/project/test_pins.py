"""pyproject.toml, requirements.txt and environment.yml say the same."""

import ast
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

import ebsp

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]


def pins():
    lines = (ROOT / "requirements.txt").read_text(encoding="utf-8").splitlines()
    return [Requirement(line) for line in lines if line and not line.lstrip().startswith("#")]


def test_every_dependency_is_pinned_within_its_range():
    assert all(str(pin.specifier).startswith("==") and not pin.url for pin in pins())
    for text in [*PROJECT["dependencies"], *(text for extra in EXTRAS.values() for text in extra)]:
        wanted = Requirement(text)
        versions = [str(pin.specifier)[2:] for pin in pins() if pin.name == canonicalize_name(wanted.name)]
        assert versions, f"{wanted.name} is not pinned"
        assert all(version in wanted.specifier for version in versions), text


def test_the_conda_environment_installs_the_pins():
    python, pip, through_pip = yaml.safe_load((ROOT / "environment.yml").read_text(encoding="utf-8"))[
        "dependencies"
    ]
    assert (pip, through_pip) == ("pip", {"pip": ["-r requirements.txt", "-e ."]})
    assert set(SpecifierSet(PROJECT["requires-python"])) <= set(Requirement(python).specifier)


def test_every_imported_library_is_declared():
    declared = {
        canonicalize_name(Requirement(text).name) for text in PROJECT["dependencies"] + EXTRAS["cluster"]
    }
    nodes = [
        node for path in (ROOT / "ebsp").rglob("*.py") for node in ast.walk(ast.parse(path.read_bytes()))
    ]
    modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    modules += [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    owners = metadata.packages_distributions()
    for name in {module.split(".")[0] for module in modules} - {"ebsp", *sys.stdlib_module_names}:
        assert declared & {canonicalize_name(owner) for owner in owners[name]}, name


def test_the_citation_has_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))["version"] == ebsp.__version__
