"""Describe what a release offers to programs: signatures, fields, flags and notebook parameters."""

import argparse
import dataclasses
import inspect
import json
import pkgutil
import re
from functools import cached_property
from importlib import import_module

import ebsp
from ebsp import cli
from ebsp.resources import bundled

REQUIRED = "<required>"


def public_names():
    """All of `ebsp`, what the course's notebooks import, and the helpers that the docs name."""
    names = {f"ebsp.{name}" for name in ebsp.__all__ if name != "__version__"}
    texts = [page.read_text(encoding="utf-8") for page in bundled("docs").glob("*.md")]
    for text in texts:
        names.update(re.findall(r"`(ebsp(?:\.\w+){3})\b", text))
    texts += [code for path in bundled("notebooks/course").rglob("*.ipynb") for code, _ in _code_cells(path)]
    for module, imported in re.findall(r"^from (ebsp\S*) import (.+)", "\n".join(texts), re.MULTILINE):
        names.update(f"{module}.{name}" for name in imported.split(", "))
    return sorted(names)


def describe(name):
    """A function's parameters, or those of a class with its fields and its public members."""
    thing = pkgutil.resolve_name(name)
    if inspect.isfunction(inspect.unwrap(thing)):
        return {"parameters": _parameters(thing)}
    if not inspect.isclass(thing):
        return {}
    ours = [base for base in thing.__mro__ if base.__module__.startswith("ebsp")]
    members = {key: value for base in reversed(ours) for key, value in vars(base).items() if key[0] != "_"}
    fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    return {
        "parameters": _parameters(thing.__new__ if issubclass(thing, tuple) else thing.__init__),
        "fields": fields or list(getattr(thing, "_fields", ())),
        "properties": sorted(k for k, v in members.items() if isinstance(v, property | cached_property)),
        "methods": {
            k: _parameters(getattr(thing, k))
            for k in members
            if inspect.isroutine(getattr(thing, k)) and callable(getattr(thing, k))
        },
    }


def arguments_of(command):
    """Each argument of a command, by its flag, or by its position if it has none."""
    parser = argparse.ArgumentParser(add_help=False)
    import_module(f"ebsp.cli.{command.replace('-', '_')}").add_arguments(parser)
    positionals = [action for action in parser._actions if not action.option_strings]
    return {
        flag: {
            "default": REQUIRED if action.required else repr(action.default),
            "values": str(action.nargs),
            "choices": list(action.choices or ()),
        }
        for action in parser._actions
        for flag in action.option_strings or [str(positionals.index(action))]
    }


def parameters_of(notebook):
    """The defaults in the cell that papermill overrides."""
    values = {}
    for code, tags in _code_cells(bundled("notebooks") / notebook):
        if "parameters" in tags:
            exec(code, {}, values)
    return {name: repr(value) for name, value in values.items()}


def surface():
    notebooks = sorted(
        path.relative_to(bundled("notebooks")).as_posix() for path in bundled("notebooks").rglob("*.ipynb")
    )
    return {
        "names": {name: describe(name) for name in public_names()},
        "commands": {command: arguments_of(command) for command in cli.COMMANDS},
        "notebooks": {notebook: parameters_of(notebook) for notebook in notebooks},
    }


def _parameters(function):
    """Each as `name kind default`, in order."""
    return [
        f"{p.name} {p.kind.name} {REQUIRED if p.default is p.empty else repr(p.default)}"
        for p in inspect.signature(function).parameters.values()
    ]


def _code_cells(path):
    cells = json.loads(path.read_bytes())["cells"]
    return [("".join(c["source"]), c["metadata"].get("tags", ())) for c in cells if c["cell_type"] == "code"]
