"""The rules of the layout that import-linter cannot state."""

import ast
import importlib
import importlib.util
from pathlib import Path

ROOT = Path(__file__).parents[1]
MODULES = sorted((ROOT / "asymlin").rglob("*.py"))
MOST_MODULES = 15


def package_of(path):
    return ".".join(path.parent.relative_to(ROOT).parts)


PACKAGES = {package_of(path) for path in MODULES}
SUB_PACKAGES = {name for name in PACKAGES if name.count(".") >= 2}


def test_no_folder_is_crowded():
    counts = {name: sum(package_of(path) == name for path in MODULES) for name in PACKAGES}
    assert {name: count for name, count in counts.items() if count > MOST_MODULES} == {}


def test_others_import_only_what_a_sub_package_exports():
    intrusions = []
    for path in MODULES:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if not (isinstance(node, ast.ImportFrom) and node.level):
                continue
            written = "." * node.level + (node.module or "")
            source = importlib.util.resolve_name(written, package_of(path))
            owner = source if source in PACKAGES else source.rpartition(".")[0]
            if owner in SUB_PACKAGES and not f"{package_of(path)}.".startswith(f"{owner}."):
                exported = importlib.import_module(owner).__all__ if source == owner else ()
                intrusions += [
                    f"{path.relative_to(ROOT)}: {source}.{alias.name}"
                    for alias in node.names
                    if alias.name not in exported and f"{source}.{alias.name}" not in PACKAGES
                ]
    assert intrusions == []


def members_of(definition):
    """The names that a class defines in its body, or sets on `self`."""
    names = {node.name for node in definition.body if isinstance(node, ast.FunctionDef)}
    for node in definition.body:
        if isinstance(node, ast.AnnAssign):
            names.add(node.target.id)
        elif isinstance(node, ast.Assign):
            names.update(map(ast.unparse, node.targets))
    for node in ast.walk(definition):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            names.add(node.attr)
    return names


def overridden_members(classes):
    """Those that a subclass defines again: they are meant to be shared."""
    shared = set()
    for child in classes:
        bases = set(map(ast.unparse, child.bases))
        for parent in classes:
            if parent.name in bases:
                shared |= members_of(parent) & members_of(child)
    return shared


def classes_in(tree):
    return [node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)]


def private_uses(sources):
    """The private names that each of these modules takes from another of them."""
    trees = {name: ast.parse(source) for name, source in sources.items()}
    classes = [each for tree in trees.values() for each in classes_in(tree)]
    members = set().union(*map(members_of, classes)) - overridden_members(classes)
    uses = set()
    for module, tree in trees.items():
        foreign = members.difference(*map(members_of, classes_in(tree)))
        modules = set()
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.level:
                uses.update((module, alias.name) for alias in node.names)
                modules.update(alias.asname or alias.name for alias in node.names)
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute) and node.attr.startswith("_"):
                owner = ast.unparse(node.value)
                is_inherited = owner in ("self", "cls", "super()")
                if not is_inherited and (node.attr in foreign or owner in modules):
                    uses.add((module, node.attr))
    named_tuples = {"_replace", "_make", "_fields", "_asdict"}
    return {
        (module, name)
        for module, name in uses
        if name.startswith("_") and not name.endswith("__") and name not in named_tuples
    }


def test_private_names_are_found():
    owner = "class A:\n  _kept: int\n  def _hook(self): ...\nclass B(A):\n  def _hook(self): ..."
    user = "from .a import _f\nfrom . import a\na._g, x._kept, x._hook(), x._replace(), os._exit"
    assert private_uses({"a": owner, "b": user}) == {("b", "_f"), ("b", "_g"), ("b", "_kept")}


def test_no_module_uses_the_private_names_of_another():
    sources = {path.relative_to(ROOT).as_posix(): path.read_text("utf-8") for path in MODULES}
    assert private_uses(sources) == set()
