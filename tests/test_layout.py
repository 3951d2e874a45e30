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
