"""Trials of a model's unknowns: the distribution at each, and the two sides of its conditions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...models import SavingsProblem
from ...models.files import parameter_value, with_unknowns
from ...models.inputs import Condition, condition_of, unknowns_in
from ...models.numbers import Scope
from ...models.problem import checked_arguments_of
from ...utilities.arrays import Array
from ...utilities.errors import InputError, located, shown, unknown
from ...utilities.progress import task
from ..wealth import (
    STATISTIC_NAMES,
    WealthDistribution,
    check_statistic,
    statistic,
    wealth_distribution,
)

_ROUGH_TOLERANCE = 0.01
_KEPT_WITHIN = 0.05  # grids are kept within this share of the ranges from where they were laid


@dataclass(frozen=True, eq=False)
class Trial:
    """The unknowns at a `point`. Where the conditions have no value, `reason` says why.

    `values` holds the names in the conditions' formulas that have one, and `statistics` the text
    of each that is a statistic. The grids were laid at the point `laid_at`.
    """

    point: Array
    conditions: tuple[Condition, ...]
    laid_at: Array
    distribution: WealthDistribution | None = None
    statistics: Mapping[str, str] = field(default_factory=dict)
    values: Mapping[str, float] = field(default_factory=dict)
    reason: str = ""

    @cached_property
    def sides(self) -> Array:
        """[condition, 2], with NaN for a side that has no value."""
        return self._sides_with({})

    @property
    def residuals(self) -> Array:
        return self.sides[:, 0] - self.sides[:, 1]

    @property
    def is_defined(self) -> bool:
        return bool(np.isfinite(self.sides).all())

    @cached_property
    def side_errors(self) -> Array:
        """What the statistics' errors can do to each side."""
        errors = np.zeros_like(self.sides)
        for name, text in self.statistics.items():
            if self.distribution and (error := statistic(self.distribution, text).error):
                ends = (self.values[name] + way * error for way in (1, -1))
                moved = np.array([self._sides_with({name: end}) for end in ends])
                errors += np.fmax(*np.abs(moved - self.sides))
        return np.nan_to_num(errors, nan=np.inf)

    @property
    def errors(self) -> Array:
        """Of the residuals."""
        return self.side_errors.sum(axis=1)

    def _sides_with(self, changes: Mapping[str, float]) -> Array:
        values = {**self.values, **changes}
        scope = Scope(parameters={name: _as_typed(value) for name, value in values.items()})
        return np.array([[_value(scope, x) for x in each.formulas] for each in self.conditions])


def _as_typed(number: float) -> float:
    """Formulas take a short decimal as exact, and refuse a long one where terms cancel."""
    return float(f"{number:.12g}")


def _value(scope: Scope, formula: str) -> float:
    try:
        return scope.number(formula, "a side")
    except InputError:  # a statistic that does not exist, the log of a negative one, and the like
        return np.nan


class Economy:
    """A problem's unknowns and conditions, and the trials that were made of them.

    `variant` turns the problem at each trial into the one whose households are counted, and `guess`
    stands in for the problem's first guess.
    """

    def __init__(
        self,
        problem: SavingsProblem,
        tol: float,
        variant: Callable[[SavingsProblem], SavingsProblem] | None = None,
        guess: Array | None = None,
    ) -> None:
        if (table := problem.equilibrium) is None:
            raise InputError(
                "the model has no table [equilibrium]; `asymlin example aiyagari_economy` shows one"
            )
        self.problem, self.tol, self._variant = problem, tol, variant
        unknowns = unknowns_in(table, checked_arguments_of(problem).parameters)
        self.names = tuple(unknowns)
        self.guess, self.lows, self.highs = np.array(list(unknowns.values())).T
        self.guess = self.guess if guess is None else guess
        self.widths = self.highs - self.lows
        self.conditions = tuple(map(condition_of, table["conditions"]))
        self.statistics: dict[str, str] = {}
        self._parameters: set[str] = set()
        self._rough: dict[tuple[float, ...], Trial] = {}
        with located("[equilibrium]"):
            self._read_names(self._problem_at(self.guess))

    @property
    def rough_trials(self) -> list[Trial]:
        return list(self._rough.values())

    def contains(self, point: Array) -> bool:
        return bool(((self.lows <= point) & (point <= self.highs)).all())

    def named(self, numbers: Array) -> dict[str, float]:
        return dict(zip(self.names, numbers.tolist(), strict=True))

    def rough(self, point: Array, like: Trial | None = None) -> Trial:
        """To two digits or so. It keeps the grids of `like`, or those of a trial nearby."""
        point = self._admissible(point)
        if (key := tuple(point.tolist())) not in self._rough:
            defined = (each for each in self._rough.values() if each.is_defined)
            start = like or min(defined, key=lambda x: self._apart(x.point, point), default=None)
            keeps = bool(like or (start and self._apart(start.laid_at, point) < _KEPT_WITHIN))
            self._rough[key] = self._trial(point, max(self.tol, _ROUGH_TOLERANCE), start, keeps)
        return self._rough[key]

    def precise(self, point: Array, start: Trial) -> Trial:
        """To the full tolerance, on the grids of `start` if they are good enough."""
        point = self._admissible(point)
        if start.distribution and start.distribution.tol <= self.tol:
            trial = self._trial(point, self.tol, start, keeps_grids=True)
            if trial.distribution and trial.distribution.means_converged:
                return trial
        return self._trial(point, self.tol, start, keeps_grids=False)

    def _admissible(self, point: Array) -> Array:
        return np.array([_as_typed(value) for value in np.clip(point, self.lows, self.highs)])

    def _apart(self, one: Array, other: Array) -> float:
        return float((np.abs(one - other) / self.widths).max())

    def _problem_at(self, point: Array) -> SavingsProblem:
        problem = with_unknowns(self.problem, self.named(point))
        return self._variant(problem) if self._variant else problem

    def _trial(self, point: Array, tol: float, start: Trial | None, keeps_grids: bool) -> Trial:
        laid_at = start.laid_at if start and keeps_grids else point
        similar = start.distribution if start else None
        try:
            problem = self._problem_at(point)
            values = {name: parameter_value(problem, name) for name in self._parameters}
            with task(f"Trying {listed(self.named(point))}"):
                found = wealth_distribution(problem, tol=tol, start=similar, refine=not keeps_grids)
                for name, text in self.statistics.items():
                    if (value := statistic(found, text).value) is not None:
                        values[name] = float(value)
        except InputError as error:
            return Trial(point, self.conditions, point, reason=f"invalid: {error}")
        missing = [text for name, text in self.statistics.items() if name not in values]
        reason = _why_missing(found, missing[0]) if missing else ""
        return Trial(point, self.conditions, laid_at, found, self.statistics, values, reason)

    def _read_names(self, first: SavingsProblem) -> None:
        """Sort the names in the conditions into parameters and statistics, and check them."""
        parameters = checked_arguments_of(first).parameters
        for name in self.names:
            if name in self.problem.unused_names:
                raise InputError(
                    f"nothing uses the unknown {name!r}, so no value of it can meet a condition; "
                    "use it in a formula of the model, or remove it"
                )
            if name in STATISTIC_NAMES:
                raise InputError(f"the unknown {name!r} has the name of a statistic; rename it")
        for number, condition in enumerate(self.conditions):
            with located(f"the condition {shown(str(condition))}"):
                if not condition.names:
                    raise InputError("it has no unknown and no statistic")
                if condition in self.conditions[:number]:
                    raise InputError("it is given twice")
                for name in sorted(condition.names):
                    if name in parameters and name in STATISTIC_NAMES:
                        raise InputError(f"{name} is a statistic; rename the one in [parameters]")
                    if name in parameters:
                        parameter_value(first, name)
                        self._parameters.add(name)
                    else:
                        self.statistics[name] = _checked(first, condition.calls.get(name, name))


def _checked(problem: SavingsProblem, text: str) -> str:
    if text.isidentifier() and text not in STATISTIC_NAMES:
        names = {*STATISTIC_NAMES, *checked_arguments_of(problem).parameters}
        raise unknown("statistic or parameter", text, names)
    check_statistic(problem, text)
    return text


def _why_missing(found: WealthDistribution, text: str) -> str:
    if found.by_state is None and found.by_age is None:
        return "no distribution" if found.status == "fails" else "no distribution was found"
    return f"{text} does not exist"


def listed(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.6g}" for name, value in values.items())
