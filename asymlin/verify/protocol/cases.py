"""The models that a solver is tested on: fixed ones that add one thing each, then random ones."""

import importlib.util
import os
import sys
import tempfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...models import Motive, SavingsProblem, Shock
from ...models.numbers import whole_number
from ...models.reduction import reduction
from ...proofs_checks import check_problem
from ...proofs_checks.reports import obstacle_to_solving
from ...utilities import CRRA, HARA, InputError
from ...utilities.errors import unknown
from ..policies.tables import budget
from .simplifying import without_shocks

DEFAULT_FEATURES = ("income_shock", "unequal_weights", "discount_shock", "previous_state")
# With these, assets before interest and income do not determine cash on hand.
_NEED_CASH_ON_HAND = ("income_shock", "previous_state")
_WHY_AFTER = (
    "assets before interest and income determine cash on hand only if R and Y depend on the "
    "current state alone"
)
_MOST_CASES = 10_000
# A short run has as many random cases as fixed ones, once it has this many.
_FEWEST_FIXED = 4

_TWO_STATES = {"P": [[0.9, 0.1], [0.4, 0.6]], "Y": [1.25, 0.5]}
_COIN = {"xi": Shock([-1, 1], [0.5, 0.5])}
_RUINOUS = {"utility": CRRA(3), "beta": 0.9, "shocks": {"zeta": Shock([-1, 1], [0.5, 0.5])}}


class _FirstCase(NamedTuple):
    """The first case of a regime, as changes to the simplest household."""

    name: str
    changes: dict[str, Any]
    name_in_theory: str


_SIMPLEST: dict[str, Any] = {"utility": CRRA(2), "beta": 0.95, "R": 1.03, "Y": 1}
_REGIMES = {
    "positive": _FirstCase("one state and no risk", {}, "positive"),
    "finite_horizon": _FirstCase("five periods and no risk", {"horizon": 4}, "finite horizon"),
    "zero": _FirstCase("a limit MPC of zero", _RUINOUS | {"R": "1.03 + 0.4 * zeta"}, "zero"),
    "reducible": _FirstCase(
        "a limit MPC of zero in one state",
        _RUINOUS
        | {"R": "1.03 + risk * zeta", "P": [[0.9, 0.1], [0, 1]], "parameters": {"risk": [0.4, 0]}},
        "mixed",
    ),
}
# The later cases, as changes to the first, each with the feature that it needs.
_LADDER: list[tuple[str, str | None, dict[str, Any]]] = [
    ("debt", "debt", {"borrowing_limit": 0.5}),
    ("income growth", "growth", {"growth": "log(1.02)"}),
    ("mortality", "survival", {"survival": 0.97}),
    ("income by age", "ages", {"Y": "profile", "ages": {"profile": [1, 1.5, 1.25, 0.5]}}),
    ("subsistence", "subsistence", {"utility": HARA(3, -0.25)}),
    ("tastes by state", "taste", {"P": _TWO_STATES["P"], "taste": [2, 1]}),
    ("utility by state", "utility_by_state", _TWO_STATES | {"utility": [HARA(3, 0.25), CRRA(3)]}),
    ("a bequest", "bequest", {"survival": 0.97, "bequest": Motive(HARA(3, 1), 10)}),
    ("utility from wealth", "wealth_utility", {"wealth_utility": Motive(HARA(3, 1), 0.2)}),
    ("two income states", None, _TWO_STATES),
    ("an income shock", "income_shock", {"Y": "1 + 0.5 * xi", "shocks": _COIN}),
    ("risky returns", None, {"R": "1.03 + 0.2 * xi", "shocks": _COIN}),
    (
        "a shock with unequal weights",
        "unequal_weights",
        {"Y": "xi", "shocks": {"xi": Shock([0.25, 1, 1.5], [0.1, 0.6, 0.3])}},
    ),
    ("log utility", None, {"utility": CRRA(1)}),
    ("a patient household", None, {"utility": CRRA(3), "beta": 0.98, "R": 1.015}),
    (
        "three income states",
        None,
        {"P": [[0.6, 0.4, 0], [0.1, 0.7, 0.2], [0.05, 0.15, 0.8]], "Y": [0.25, 1, 2]},
    ),
    ("returns by state", None, _TWO_STATES | {"R": [1.05, 0.95]}),
    ("a discount factor by state", None, _TWO_STATES | {"beta": [0.95, 0.85]}),
    (
        "a shock to the discount factor",
        "discount_shock",
        {"beta": "0.9 + 0.08 * xi", "shocks": _COIN},
    ),
    (
        "returns and income that depend on today's state",
        "previous_state",
        _TWO_STATES
        | {
            "R": "prev(rate)",
            "Y": "prev(pay)",
            "parameters": {"rate": [1.05, 0.95], "pay": [1, 0.5]},
        },
    ),
]
FEATURES = tuple(feature for _, feature, _ in _LADDER if feature)


class NamedProblem(NamedTuple):
    name: str
    problem: SavingsProblem


@dataclass(frozen=True)
class Selection:
    """The options of `asymlin test` that choose its cases."""

    cases: int = 30
    seed: int = 0
    features: Sequence[str] = ()
    without: Sequence[str] = ()
    regime: str | None = None
    utility: str = "crra"
    timing: str = "after"

    def chosen(self) -> tuple[list[NamedProblem], tuple[str, ...]]:
        """The cases, and notices on how they were chosen."""
        count = whole_number(self.cases, "--cases", 1, _MOST_CASES)
        fixed = list(self._fixed())
        if importlib.util.find_spec("hypothesis") is None:
            notice = (
                "only the fixed cases were used, since random ones need hypothesis; to get it, run "
                'pip install ".[testing]" in asymlin\'s repository'
            )
            return fixed[:count], (notice,)
        fixed = fixed[: min(count, max(count // 2, _FEWEST_FIXED))]
        drawn = self._drawn(count - len(fixed))
        cases = fixed + [NamedProblem(f"random model {n}", each) for n, each in enumerate(drawn, 1)]
        shortfall = f"only {len(cases)} different models could be drawn with these options"
        return cases, (shortfall,) * (len(cases) < count)

    @property
    def _features(self) -> set[str]:
        for name in (*self.features, *self.without):
            if name not in FEATURES:
                raise unknown("feature", name, FEATURES)
        features = {*DEFAULT_FEATURES, *self.features} - {*self.without}
        if self.timing == "after":
            return features
        for name in {*self.features} & {*_NEED_CASH_ON_HAND}:
            raise InputError(f"the feature {name} needs --timing after: {_WHY_AFTER}")
        return features - {*_NEED_CASH_ON_HAND}

    @property
    def _regimes(self) -> list[str]:
        has_ages = "ages" in self._features
        regime = self.regime or ("finite_horizon" if has_ages else "positive")
        if regime not in (*_REGIMES, "all"):
            raise unknown("regime", regime, (*_REGIMES, "all"))
        if has_ages and regime not in ("finite_horizon", "all"):
            raise InputError("the feature ages needs --regime finite_horizon or all")
        if self.timing == "before" and regime not in ("positive", "finite_horizon"):
            raise InputError(f"--regime {regime} needs --timing after: {_WHY_AFTER}")
        return list(_REGIMES) if regime == "all" else [regime]

    def _fixed(self) -> Iterator[NamedProblem]:
        regimes, features = self._regimes, self._features
        for regime in regimes:
            name, changes, _ = _REGIMES[regime]
            yield NamedProblem(name, SavingsProblem(**_SIMPLEST | changes))
        for name, feature, changes in _LADDER:
            if feature not in (None, *features):
                continue
            _, first, theory_name = _REGIMES["finite_horizon" if feature == "ages" else regimes[0]]
            arguments = _SIMPLEST | first | changes
            for table in ("shocks", "parameters"):
                arguments[table] = first.get(table, {}) | changes.get(table, {})
            try:
                problem = SavingsProblem(**arguments)
            except InputError:
                continue  # the change does not suit this regime's states
            if is_fair(problem, self.timing, {theory_name}):
                yield NamedProblem(name, problem)

    def _drawn(self, count: int) -> list[SavingsProblem]:
        found: list[SavingsProblem] = []
        with _scratch_storage():
            from hypothesis import HealthCheck, Phase, given, seed, settings

            from ..testing import problems

            regime = None if self.regime == "all" else self._regimes[0]

            @seed(self.seed)
            @settings(
                max_examples=count + count // 4 + 2,  # some draws are the same model
                database=None,
                deadline=None,
                phases=[Phase.generate],
                suppress_health_check=list(HealthCheck),
            )
            @given(problems(regime, utility=self.utility, features=self._features))
            def collect(problem: SavingsProblem) -> None:
                found.append(problem)

            collect()
        if self.timing == "before":
            riskless = (without_shocks(problem, {"zeta", "psi"}) for problem in found)
            regimes = {_REGIMES[self._regimes[0]].name_in_theory}
            found = [problem for problem in riskless if is_fair(problem, self.timing, regimes)]
        return list(dict.fromkeys(found))[:count]


@contextmanager
def _scratch_storage() -> Iterator[None]:
    """Keep hypothesis from leaving a folder of its own among the user's files."""
    name = "HYPOTHESIS_STORAGE_DIRECTORY"
    if name in os.environ or "hypothesis" in sys.modules:
        yield
        return
    with tempfile.TemporaryDirectory() as folder:
        os.environ[name] = folder
        try:
            yield
        finally:
            del os.environ[name]


def own_cases(models: Sequence[tuple[str, SavingsProblem]], timing: str) -> list[NamedProblem]:
    """The user's models, by name. One that no solver could pass is an error in the input."""
    for name, problem in models:
        if obstacle := obstacle_to_solving(check_problem(problem)):
            raise InputError(f"{name}: no solver can be tested on this model: {obstacle}")
        if not _suits(problem, timing):
            raise InputError(f"{name} needs --timing after: {_WHY_AFTER}")
    return [NamedProblem(*model) for model in models]


def is_fair(problem: SavingsProblem, timing: str, regimes: Collection[str | None]) -> bool:
    """Whether the problem is known to have a solution, in one of the theory's `regimes`."""
    theory = check_problem(problem)
    is_solvable = theory.checks["existence"].status == "holds" and not obstacle_to_solving(theory)
    return is_solvable and theory.regime in regimes and _suits(problem, timing)


def _suits(problem: SavingsProblem, timing: str) -> bool:
    ages = [0] if not problem.horizon else [age + 1 for age in reduction(problem).changes]
    budgets = (budget(problem, age) for age in ages)
    return timing == "after" or all(terms is not None and terms[0].all() for terms in budgets)
