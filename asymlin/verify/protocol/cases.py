"""The models that a solver is tested on: fixed ones that add one thing each, then random ones."""

import importlib.util
import os
import sys
import tempfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from ...models import SavingsProblem
from ...models.numbers import whole_number
from ...models.reduction import reduction
from ...proofs_checks import check_problem
from ...proofs_checks.reports import obstacle_to_solving
from ...tables.policies import budget
from ...utilities import InputError
from ...utilities.errors import unknown
from .fixed_cases import FEATURES, NamedProblem, fixed_cases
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

# Each regime, with its name in the theory's report.
_REGIMES = {
    "positive": "positive",
    "finite_horizon": "finite horizon",
    "zero": "zero",
    "reducible": "mixed",
}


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
        candidates = fixed_cases(self._regimes, self._features)
        fixed = [case for case in candidates if self._is_wanted(case.problem)]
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

    def _is_wanted(self, problem: SavingsProblem) -> bool:
        return is_fair(problem, self.timing, [_REGIMES[regime] for regime in self._regimes])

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

            if count:
                collect()
        if self.timing == "before":
            riskless = (without_shocks(problem, {"zeta", "psi"}) for problem in found)
            found = list(filter(self._is_wanted, riskless))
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
    return timing == "after" or all(budget(problem, age) for age in ages)
