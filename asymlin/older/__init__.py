"""Import paths of earlier releases, which programs and pickles still name.

Such a path gives a module that takes each name from its new home.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

_COMMANDS = "audit check compare other_languages shipped solve sweep verify wealth"
# Old path to new path, within asymlin. What lies inside a package moves with it.
_MOVED = {
    "models.inputs.motive_terms": "models.inputs.features.motive_terms",
    "solvers.distribution.marginal": "solvers.distribution.cdf",
    "solvers.egm.marginal": "solvers.egm.choice",
    "solvers.egm.preferences": "solvers.egm.coordinates",
    "verify.cli": "cli",
    **{f"verify.cli.{name}": f"cli.commands.{name}" for name in _COMMANDS.split()},
    "verify.output": "results.output",
    "verify.policies": "tables",
    "verify.policies.tables": "tables.policies",
    "verify.sweep_result": "verify.sweeps.sweep_result",
    "verify.wealth": "households.wealth",
    "verify.wealth.levels": "households.wealth.sources",
    "verify.welfare": "households.welfare",
}
# Classes in those modules that changed their name, or that pickles hold in an older layout.
_RENAMED = {
    "solvers.distribution.marginal.Marginal": "solvers.distribution.cdf.Cdf",
    "solvers.egm.marginal.MarginalUtility": "solvers.egm.choice.PeriodChoice",
    "solvers.egm.preferences.Preferences": "solvers.egm.coordinates.Coordinates",
    "verify.wealth.levels.Levels": "older.results.StoredLevels",
    "verify.wealth.levels.LevelsSource": "households.wealth.sources.CountInLevels",
    "verify.wealth.statistics.Statistics": "older.results.StoredStatistics",
    "verify.wealth.result.WealthDistribution": "older.results.StoredDistribution",
    "verify.welfare.result.WelfareComparison": "older.results.StoredComparison",
}
_PREFIX = "asymlin."


def _new_path(old: str) -> str | None:
    parts = old.removeprefix(_PREFIX).split(".")
    for length in range(len(parts), 0, -1):
        if home := _MOVED.get(".".join(parts[:length])):
            return _PREFIX + ".".join([home, *parts[length:]])
    return None


class _OldPaths:
    """A finder and loader for the import system."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name.startswith(_PREFIX) and (new := _new_path(name)) and find_spec(new):
            return ModuleSpec(name, self, origin=new, is_package=True)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        """None asks for a plain module."""

    def exec_module(self, module: ModuleType) -> None:
        old, home = module.__name__, import_module(str(_new_path(module.__name__)))

        def attribute(name: str) -> Any:
            if renamed := _RENAMED.get(f"{old.removeprefix(_PREFIX)}.{name}"):
                path, _, name = renamed.rpartition(".")
                return getattr(import_module(_PREFIX + path), name)
            return getattr(home, name)

        vars(module).update(__getattr__=attribute, __doc__=home.__doc__)


def keep_old_paths() -> None:
    # First, since an updated clone may still have the old folders, with nothing but caches in them.
    sys.meta_path.insert(0, _OldPaths())
