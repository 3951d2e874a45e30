"""`import asymlin`: its names, their docstrings, and the examples in those."""

import ast
import doctest
import importlib
import inspect
import subprocess
import sys
from functools import cached_property
from pathlib import Path

import pytest

import asymlin

SOURCE = Path(asymlin.__file__).parent
LAYERS = ("utilities", "models", "solvers", "proofs_checks", "verify", "verify.testing")
PUBLIC = {
    f"{layer}.{name}": getattr(module, name)
    for layer in LAYERS
    for module in [importlib.import_module(f"asymlin.{layer}")]
    for name in module.__all__
}
WITH_EXAMPLES = sorted(
    ".".join(path.relative_to(SOURCE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in SOURCE.rglob("*.py")
    if ">>> " in path.read_text(encoding="utf-8")
)


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True)


def test_importing_loads_no_library():
    loaded = python("-c", "import asymlin, sys; print(*sys.modules)").stdout.split()
    assert not {"numpy", "sympy", "asymlin.models"} & set(loaded)


def test_the_package_runs_as_the_command():
    assert python("-m", "asymlin", "--version").stdout.split() == ["asymlin", asymlin.__version__]


@pytest.mark.parametrize("package", ["asymlin", "asymlin.verify"])
def test_editors_see_the_names_that_are_loaded(package):
    module = importlib.import_module(package)
    tree = ast.parse(inspect.getsource(module))
    block = next(node for node in tree.body if isinstance(node, ast.If))
    imported = {"__name__": package, "__package__": package}
    exec(compile(ast.Module(block.body, []), package, "exec"), imported)
    assert {name for name in imported if not name.startswith("__")} == set(module.__all__)
    assert all(getattr(module, name) is imported[name] for name in module.__all__)
    with pytest.raises(AttributeError, match="slove"):
        _ = module.slove


def undocumented(path, value):
    """The name itself, its arguments and its members, wherever the docstrings omit them."""
    text = inspect.getdoc(value) or ""
    if not text or text.startswith(f"{getattr(value, '__name__', '')}("):
        yield path
    if inspect.isfunction(value):
        names = [name for name in inspect.signature(value).parameters if name[0] != "_"]
        yield from (f"{path}({name})" for name in names if name not in f"self cls {text}")
    if inspect.isclass(value):
        for name, member in inspect.getmembers(value):
            is_ours = inspect.isfunction(member) or isinstance(member, property | cached_property)
            if is_ours and name[0] != "_" and name not in text:
                yield from undocumented(f"{path}.{name}", member)


def test_every_public_name_is_documented():
    assert [gap for path, value in PUBLIC.items() for gap in undocumented(path, value)] == []


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_examples_in_docstrings(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    result = doctest.testmod(importlib.import_module(module), optionflags=flags, verbose=False)
    assert result.attempted and not result.failed
