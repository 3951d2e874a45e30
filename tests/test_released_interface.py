"""Programs written against a release must keep working.

`cases/stored/interface.json` is the output of `public_interface()` at release 0.1.0. Later releases
may add names, keys, options and optional arguments, and may not change what is there.
"""

import importlib
import inspect
import json
from pathlib import Path

import pytest
import typer.main
from typer.testing import CliRunner

from asymlin.verify.cli import app

CASES = Path(__file__).parent / "cases"
PACKAGES = ("utilities", "models", "solvers", "proofs_checks", "verify", "verify.testing")
RUNS = {
    "check utility": ["check", "--marginal", "c^-2"],
    "check": ["check", "needs_certificate"],
    "solve": ["solve", "stochastic_returns"],
    "verify": ["verify", "stochastic_returns"],
    "audit": ["audit", "stochastic_returns", str(CASES / "policies/accurate.csv")],
}


def arguments(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
        if not each.name.startswith("_")
    ]


def members(cls):
    names = set(dir(cls)) | {name for base in cls.__mro__ for name in inspect.get_annotations(base)}
    return [name for name in sorted(names) if name == "__call__" or not name.startswith("_")]


def public_names():
    """Name -> arguments, or None for what is not called."""
    found = {}
    for package in PACKAGES:
        module = importlib.import_module(f"asymlin.{package}")
        for name in module.__all__:
            value, path = getattr(module, name), f"{package}.{name}"
            is_error = inspect.isclass(value) and issubclass(value, Exception)
            found[path] = None if is_error else arguments(value)
            for member in members(value) if inspect.isclass(value) and not is_error else ():
                method = getattr(value, member, None)
                found[f"{path}.{member}"] = (
                    arguments(method) if inspect.isfunction(method) else None
                )
    return found


def options():
    return {
        name: sorted(flag for each in command.params for flag in each.opts if flag[0] == "-")
        for name, command in typer.main.get_command(app).commands.items()
    }


def key_paths(value, path=""):
    if isinstance(value, dict):
        for key, entry in value.items():
            yield f"{path}{key}"
            yield from key_paths(entry, f"{path}{key}.")


def json_keys(run):
    return sorted(key_paths(json.loads(CliRunner().invoke(app, [*RUNS[run], "--json"]).stdout)))


def public_interface():
    return {
        "names": public_names(),
        "options": options(),
        "json": {run: json_keys(run) for run in RUNS},
    }


@pytest.fixture(scope="module")
def released():
    return json.loads((CASES / "stored/interface.json").read_text())


def test_names_keep_their_arguments(released):
    current = public_names()
    assert not released["names"].keys() - current.keys()
    for name, old in released["names"].items():
        if old is None:
            continue
        new = current[name]
        positional = [each for each in old if each[1].startswith("POSITIONAL")]
        assert new[: len(positional)] == positional, name
        assert all(each in new for each in old), name
        added = [each for each in new if each not in old]
        assert all(default or kind.startswith("VAR") for _, kind, default in added), name


def test_commands_keep_their_options(released):
    current = options()
    for command, flags in released["options"].items():
        assert set(flags) <= set(current[command]), command


@pytest.mark.parametrize("run", RUNS)
def test_json_keeps_its_keys(released, run):
    assert set(released["json"][run]) <= set(json_keys(run))


def test_the_entry_point_stays():
    assert callable(importlib.import_module("asymlin.verify.cli").main)
