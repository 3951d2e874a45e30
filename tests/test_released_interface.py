"""Programs written against a release must keep working.

Each `interface.json` under `cases/stored/` is the output of `public_interface()` at a release.
Later releases may add names, keys, options and optional arguments, but change nothing there.
"""

import functools
import importlib
import inspect
import json
from pathlib import Path

import pytest
import typer.main
from typer.testing import CliRunner

from asymlin.cli import app

CASES = Path(__file__).parent / "cases"
RELEASES = {"0.1.0": "stored", "0.2.0": "stored/0.2.0", "0.3.0": "stored/0.3.0"}
PACKAGES = ("utilities", "models", "solvers", "proofs_checks", "verify", "verify.testing")
RUNS = {
    "check utility": ["check", "--marginal", "c^-2"],
    "check": ["check", "needs_certificate"],
    "solve": ["solve", "stochastic_returns"],
    "verify": ["verify", "stochastic_returns"],
    "audit": ["audit", "stochastic_returns", str(CASES / "policies/accurate.csv")],
    "check life cycle": ["check", "finite_horizon", "--age", "1"],
    "check buffer stock": ["check", "buffer_stock"],
    "solve with bounds": ["solve", "huggett", "--prove", "--tol", "1e-2"],
    "wealth": ["wealth", "perpetual_youth", "--tol", "1e-2"],
    "wealth by age": ["wealth", str(CASES / "stored/0.2.0/model.toml"), "--tol", "1e-2"],
    "wealth in levels": ["wealth", str(CASES / "stored/0.3.0/levels.toml"), "--tol", "1e-2"],
    "windfall": ["wealth", "huggett", "--tol", "1e-2", "--windfall", "0.1", "--grid-top", "5"],
    "check motives": ["check", str(CASES / "stored/0.3.0/motives.toml")],
    "compare": ["compare", "huggett", "huggett"],
    "failed audit": ["audit", "stochastic_returns", str(CASES / "policies/wrong_beta.csv")],
    "test": ["test", "--grade", str(CASES / "stored/0.3.0/prepared")],
}
# Results that users get from public functions, though 0.2.0 did not export their classes.
RESULTS = (
    "verify.wealth.WealthDistribution",
    "verify.wealth.GridTop",
    "solvers.distribution.Panel",
)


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
    exported = [
        f"{package}.{name}"
        for package in PACKAGES
        for name in importlib.import_module(f"asymlin.{package}").__all__
    ]
    found = {}
    for path in (*exported, *RESULTS):
        package, _, name = path.rpartition(".")
        value = getattr(importlib.import_module(f"asymlin.{package}"), name)
        is_error = inspect.isclass(value) and issubclass(value, Exception)
        found[path] = None if is_error or path in RESULTS else arguments(value)
        for member in members(value) if inspect.isclass(value) and not is_error else ():
            method = getattr(value, member, None)
            found[f"{path}.{member}"] = arguments(method) if inspect.isfunction(method) else None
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
    elif isinstance(value, list):
        for entry in value:
            yield from key_paths(entry, path)


@functools.cache
def json_keys(run):
    printed = CliRunner().invoke(app, [*RUNS[run], "--json"]).stdout
    return sorted(set(key_paths(json.loads(printed))))


def public_interface():
    return {
        "names": public_names(),
        "options": options(),
        "json": {run: json_keys(run) for run in RUNS},
    }


@pytest.fixture(scope="module", params=RELEASES)
def released(request):
    return json.loads((CASES / RELEASES[request.param] / "interface.json").read_text())


def test_names_keep_their_arguments(released):
    current = public_names()
    assert not released["names"].keys() - current.keys()
    for name, old in released["names"].items():
        if old is None:
            continue
        # An argument that was required may gain a default.
        required = {each[0] for each in old if each[2] is None}
        new = [[*each[:2], None] if each[0] in required else each for each in current[name]]
        positional = [each for each in old if each[1].startswith("POSITIONAL")]
        assert new[: len(positional)] == positional, name
        assert all(each in new for each in old), name
        added = [each for each in new if each not in old]
        assert all(default or kind.startswith("VAR") for _, kind, default in added), name


def test_commands_keep_their_options(released):
    current = options()
    for command, flags in released["options"].items():
        assert set(flags) <= set(current[command]), command


def test_json_keeps_its_keys(released):
    for run, keys in released["json"].items():
        assert set(keys) <= set(json_keys(run)), run


def test_the_entry_point_stays():
    assert callable(importlib.import_module("asymlin.verify.cli").main)
