"""The models that a solver is tested on: fixed ones that add one thing each, then random ones."""

import importlib.util
import math
import os
import sys
import tempfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

from ...models import SavingsProblem
from ...models.numbers import whole_number
from ...models.reduction import reduction
from ...proofs_checks import check_problem
from ...proofs_checks.reports import obstacle_to_solving
from ...tables.policies import budget
from ...utilities import InputError
from ...utilities.errors import located, unknown
from ..features import FEATURES, feature_names
from ..textbook import textbook_terms
from .fixed_cases import NamedProblem, fixed_cases, fixed_textbook_cases
from .simplifying import without_shocks

# With these, assets before interest and income do not determine cash on hand.
_NEED_CASH_ON_HAND = ("income_shock", "previous_state", "correlated_returns")
_WHY_AFTER = (
    "assets before interest and income determine cash on hand only if R and Y depend on the "
    "current state alone"
)
_MOST_CASES = 10_000
# At most this share of the cases are fixed ones, once there are this many.
_SHARE_FIXED, _FEWEST_FIXED = 0.6, 4

# Each regime, with its name in the theory's report.
_REGIMES = {
    "positive": "positive",
    "finite_horizon": "finite horizon",
    "zero": "zero",
    "reducible": "mixed",
}
# Those that need no risky returns.
_SAFE_REGIMES = ("positive", "finite_horizon")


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
    textbook: bool = False

    def chosen(self) -> tuple[list[NamedProblem], tuple[str, ...]]:
        """The cases, and notices on how they were chosen."""
        count = whole_number(self.cases, "--cases", 1, _MOST_CASES)
        features, regimes = self._features, self._regimes
        if self.textbook:
            candidates = fixed_textbook_cases(regimes == ["finite_horizon"], features)
        else:
            candidates = fixed_cases(regimes, features)
        fixed = [case for case in candidates if self._is_wanted(case.problem)]
        if importlib.util.find_spec("hypothesis") is None:
            notice = (
                "only the fixed cases were used, since random ones need hypothesis; to get it, run "
                'pip install ".[testing]" in asymlin\'s repository'
            )
            if not fixed:
                raise InputError(f"no fixed case suits these options: {notice.partition(', ')[2]}")
            return fixed[:count], (notice,)
        fixed = fixed[: min(count, max(int(count * _SHARE_FIXED), _FEWEST_FIXED))]
        drawn = self._drawn(count - len(fixed))
        cases = fixed + [NamedProblem(f"random model {n}", each) for n, each in enumerate(drawn, 1)]
        if not cases:
            raise InputError("no model could be drawn with these options")
        shortfall = f"only {len(cases)} different models could be drawn with these options"
        return cases, (shortfall,) * (len(cases) < count)

    @cached_property
    def _features(self) -> set[str]:
        """Those that the cases may have."""
        asked, left_out = feature_names(self.features), {*feature_names(self.without)}
        for name, feature in FEATURES.items():
            if self.textbook and not feature.is_textbook:
                obstacle = f"is not in the textbook model: leave out --textbook to have {name}"
            elif self.timing == "before" and name in _NEED_CASH_ON_HAND:
                obstacle = f"needs --timing after: {_WHY_AFTER}"
            elif lacking := left_out.intersection(feature.needs):
                obstacle = f"needs {min(lacking)}, which is left out"
            elif rivals := (asked - left_out).intersection(feature.excludes):
                obstacle = f"is not drawn together with {min(rivals)}"
            else:
                continue
            if name in asked - left_out:
                raise InputError(f"the feature {name} {obstacle}")
            left_out.add(name)
        usual = {name for name, feature in FEATURES.items() if feature.drawn != "on request"}
        return (usual | asked) - left_out

    @property
    def _regimes(self) -> list[str]:
        has_ages = "ages" in self._features
        regime = self.regime or ("finite_horizon" if has_ages else "positive")
        if regime not in (*_REGIMES, "all"):
            raise unknown("regime", regime, (*_REGIMES, "all"))
        if has_ages and regime not in ("finite_horizon", "all"):
            raise InputError("the feature ages needs --regime finite_horizon or all")
        if self.textbook and (regime not in _SAFE_REGIMES or self.utility != "crra"):
            raise InputError(
                "--textbook has CRRA utility, and the regime positive or finite_horizon"
            )
        if self.timing == "before" and regime not in _SAFE_REGIMES:
            raise InputError(f"--regime {regime} needs --timing after: {_WHY_AFTER}")
        return list(_REGIMES) if regime == "all" else [regime]

    def _is_wanted(self, problem: SavingsProblem) -> bool:
        regimes = [_REGIMES[regime] for regime in self._regimes]
        return self._lacks_what_is_left_out(problem) and is_fair(problem, self.timing, regimes)

    def _lacks_what_is_left_out(self, problem: SavingsProblem) -> bool:
        return not any(FEATURES[name].is_in(problem) for name in self.without)

    def _feature_sets(self) -> list[set[str]]:
        """Each random model has one of these."""
        kinds = {name: FEATURES[name].drawn for name in FEATURES if name in self._features}
        common = {name for name, kind in kinds.items() if kind in ("always", "on request")}
        rare = [name for name, kind in kinds.items() if kind == "sometimes"]
        common |= {*rare} & {*self.features}
        if self.utility != "crra" or not {*self._regimes} & {*_SAFE_REGIMES}:
            rare = [name for name in rare if name != "zero_income"]
        return [common, *(common | {name} for name in rare if name not in common)]

    def _drawn(self, count: int) -> list[SavingsProblem]:
        """The sets of features take turns."""
        sets = self._feature_sets() if count else []
        with _scratch_storage():
            groups = [self._drawn_with(each, math.ceil(count / len(sets))) for each in sets]
        found = [problem for turn in zip_longest(*groups) for problem in turn if problem]
        return list(dict.fromkeys(found))[:count]

    def _drawn_with(self, features: set[str], count: int) -> list[SavingsProblem]:
        from hypothesis import HealthCheck, Phase, given, seed, settings

        from ..testing import problems

        found: list[SavingsProblem] = []
        strategy = problems(
            None if self.regime == "all" else self._regimes[0],
            utility=self.utility,
            features=features,
            without=FEATURES.keys() - self._features,
            textbook=self.textbook,
        )

        @seed(self.seed)
        @settings(
            max_examples=count + count // 4 + 3,  # some draws are the same model
            database=None,
            deadline=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        )
        @given(strategy)
        def collect(problem: SavingsProblem) -> None:
            found.append(problem)

        collect()
        # The first draw is the simplest model, whatever the seed.
        found = list(filter(self._lacks_what_is_left_out, [*found[1:], found[0]]))
        if self.timing == "before" and not self.textbook:
            riskless = (without_shocks(problem, {"zeta", "psi"}) for problem in found)
            found = list(filter(self._is_wanted, riskless))
        return list(dict.fromkeys(found))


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


def own_cases(
    models: Sequence[tuple[str, SavingsProblem]], timing: str, textbook: bool = False
) -> list[NamedProblem]:
    """The user's models, by name. One that no solver could pass is an error in the input."""
    for name, problem in models:
        if obstacle := obstacle_to_solving(check_problem(problem)):
            raise InputError(f"{name}: no solver can be tested on this model: {obstacle}")
        if textbook:
            with located(name):
                textbook_terms(problem)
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
