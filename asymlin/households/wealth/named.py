"""Any statistic of a distribution by its name, such as "gini" or "top_share(0.05)".

A statistic is in levels with `growth`, and over all ages with a horizon unless the distribution was
asked for one age. Nothing is computed that it does not need.
"""

import re
from collections.abc import Callable
from functools import cached_property

from ...models import SavingsProblem
from ...models.numbers import constant
from ...solvers.distribution import HouseholdFormula
from ...utilities.errors import InputError, located, shown, unknown
from .result import WealthDistribution, shown_group, tail_of
from .spread import checked_shares, existing
from .statistics import Levels, Statistics, income_of

_MEANS = ("mean_assets", "mean_consumption")
_OF_INCOME = ("mean_income", "assets_to_income")
_OF_BEHAVIOUR = ("mean_mpc", "constrained_share")
_OF_RATIOS = ("measured_pareto_exponent", "largest_assets")
_OF_THE_TAIL = ("pareto_exponent", *_OF_RATIOS)
STATISTIC_NAMES = (*_MEANS, *_OF_INCOME, *_OF_BEHAVIOUR, "gini", *_OF_THE_TAIL)
STATISTIC_FUNCTIONS = ("top_share", "lorenz", "quantile", "mean")
_CALL = re.compile(r"\s*(\w+)\s*(?:\((.*)\))?\s*", re.DOTALL)


class Measured:
    """A `value`, or None if it does not exist. Its absolute `error` is found when first read."""

    def __init__(self, value: float | None, error: Callable[[], float] = float) -> None:
        self.value, self._error = None if value is None else existing(value), error

    @cached_property
    def error(self) -> float | None:
        return None if self.value is None else float(self._error())

    def __repr__(self) -> str:
        return f"Measured({self.value}, error={self.error})"


def check_statistic(problem: SavingsProblem, text: str) -> None:
    """Raise InputError unless `text` names a statistic of such a model. It solves nothing."""
    _read(problem, text)


def statistic(found: WealthDistribution, text: str) -> Measured:
    """One of `STATISTIC_NAMES`, or one of `STATISTIC_FUNCTIONS` with its argument."""
    name, argument = _read(found.problem, text)
    if (group := shown_group(found)) is None:
        return Measured(None)
    with located(text.strip()):
        if name in _OF_THE_TAIL:
            return _of_tail(found, name)
        if name in _OF_BEHAVIOUR:
            return Measured(getattr(group, name), lambda: group.behaviour_errors[name])
        return _of_amounts(group.levels or group, name, argument)


def _of_amounts(group: Statistics, name: str, argument: str) -> Measured:
    if name in _MEANS:
        return Measured(getattr(group, name), lambda: group.mean_errors[_MEANS.index(name)])
    if name == "mean_income":
        return Measured(income_of(group))
    if name == "assets_to_income":
        if isinstance(group, Levels):
            return Measured(group.assets_to_income, lambda: group.assets_to_income_error)
        assets, income = group.mean_assets, income_of(group)
        if assets is None or not income:
            return Measured(None)
        return Measured(assets / income, lambda: group.mean_errors[0] / income)
    if name == "gini":
        return Measured(group.gini, lambda: group.gini_error)
    point = argument if name == "mean" else constant(argument, "the share")
    return Measured(getattr(group, name)(point), lambda: getattr(group, f"{name}_error")(point))


def _of_tail(found: WealthDistribution, name: str) -> Measured:
    tail = tail_of(found)
    if name == "largest_assets":
        return Measured(found.largest_assets, lambda: tail.bound[1])
    if name == "pareto_exponent":
        return Measured((found.levels or found).pareto_exponent)
    measured = tail.measured
    return Measured(measured.exponent, lambda: measured.uncertainty) if measured else Measured(None)


def _read(problem: SavingsProblem, text: str) -> tuple[str, str]:
    """The name, and what stands in brackets."""
    if not (isinstance(text, str) and (call := _CALL.fullmatch(text))):
        raise InputError(f"{shown(text)} is not a statistic, such as gini or top_share(0.05)")
    name, argument, has_growth = call[1], call[2], problem.is_relative_to_permanent_income
    if name not in (*STATISTIC_NAMES, *STATISTIC_FUNCTIONS):
        raise unknown("statistic", name, (*STATISTIC_NAMES, *STATISTIC_FUNCTIONS))
    if name in STATISTIC_NAMES and argument is not None:
        raise InputError(f"{name} takes no argument")
    if name in STATISTIC_FUNCTIONS and not argument:
        example = "consumption" if name == "mean" else "0.1"
        raise InputError(f"{name} needs an argument, as in {name}({example})")
    if name in _OF_THE_TAIL and problem.horizon is not None:
        raise InputError(f"a model with a finite horizon has no {name}")
    if name in _OF_RATIOS and has_growth:
        raise InputError(f"a model with growth has no {name} in levels")
    with located(text.strip()):
        if name == "mean":
            HouseholdFormula(problem, argument, has_growth)
        elif argument:
            checked_shares("the share", constant(argument, "the share"))
    return name, argument or ""
