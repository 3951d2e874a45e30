"""Any statistic of a distribution by its name, such as "gini" or "top_share(0.05, income)".

A statistic is in levels with `growth`, and over all ages with a horizon unless the distribution was
asked for one age. Nothing is computed that it does not need.
"""

import re
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from ...models import SavingsProblem
from ...models.numbers import constant
from ...results.figures import Figure
from ...solvers.distribution import HouseholdFormula
from ...utilities.errors import InputError, located, shown, unknown
from .spread import checked_shares, existing
from .statistics import (
    OPTIONAL_MEANS,
    Levels,
    Statistics,
    checked_quantity,
    income_of,
    optional_means_of,
    variable_in,
)
from .tail_check import TailCheck

_MEANS = ("mean_assets", "mean_consumption")
_OF_INCOME = ("mean_income", "assets_to_income")
_OF_BEHAVIOUR = ("mean_mpc", "constrained_share")
_OF_RATIOS = ("measured_pareto_exponent", "largest_assets")
_OF_THE_TAIL = ("pareto_exponent", *_OF_RATIOS)
STATISTIC_NAMES = (*_MEANS, *OPTIONAL_MEANS, *_OF_INCOME, *_OF_BEHAVIOUR, "gini", *_OF_THE_TAIL)
STATISTIC_FUNCTIONS = ("gini", "top_share", "lorenz", "quantile", "mean")
_TITLES = {
    "assets_to_income": "assets over income",
    "constrained_share": "share at the borrowing limit",
    "mean_mpc": "mean MPC",
    "pareto_exponent": "Pareto exponent",
    "measured_pareto_exponent": "measured Pareto exponent",
}
_CALL = re.compile(r"\s*(\w+)\s*(?:\((.*)\))?\s*", re.DOTALL)


class Measured:
    """A `value`, or None if it does not exist. Its absolute `error` is found when first read."""

    def __init__(self, value: float | None, error: Callable[[], float] = float) -> None:
        self.value, self._error = None if value is None else existing(value), error

    @cached_property
    def error(self) -> float | None:
        return None if self.value is None else float(self._error())

    @property
    def figure(self) -> Figure:
        return Figure(self.value, self.error or 0)

    def __repr__(self) -> str:
        return f"Measured({self.value}, error={self.error})"


class _Request(NamedTuple):
    """`argument` is a share or a formula, and `quantity` is what it is a statistic of."""

    name: str
    argument: str = ""
    quantity: str = "assets"


def check_statistic(problem: SavingsProblem, text: str) -> None:
    """Raise InputError unless `text` names a statistic of such a model. It solves nothing."""
    (name, argument, quantity), has_growth = _read(text), problem.is_relative_to_permanent_income
    if name in _OF_THE_TAIL and problem.horizon is not None:
        raise InputError(f"a model with a finite horizon has no {name}")
    if name in _OF_RATIOS and has_growth:
        raise InputError(f"a model with growth has no {name} in levels")
    if name in OPTIONAL_MEANS and name not in optional_means_of(problem):
        cause = "a tax" if name == "mean_tax" else "[labour]"
        raise InputError(f"a model without {cause} has no {name}")
    if name == "assets_to_income" and problem.labour:
        raise InputError(
            "assets_to_income leaves out earnings; with a choice of hours, divide mean_assets by "
            "mean_earnings + mean_income"
        )
    if quantity != "assets":
        checked_quantity(quantity, problem)
    if name == "mean":
        with located(text.strip()):
            HouseholdFormula(problem, argument, has_growth)


def has_statistic(problem: SavingsProblem, text: str) -> bool:
    try:
        check_statistic(problem, text)
    except InputError:
        return False
    return True


def measure(group: Statistics | None, tail: TailCheck, text: str) -> Measured:
    """For a `group` in the model's own units, or None if there is no distribution."""
    check_statistic(tail.problem, text)
    name, argument, quantity = _read(text)
    if group is None:
        return Measured(None)
    if name in _OF_THE_TAIL:
        return _of_tail(group, tail, name)
    if name in _OF_BEHAVIOUR:
        return Measured(getattr(group, name), lambda: group.behaviour_errors[name])
    amounts = group.levels or group
    if name in (*_MEANS, *_OF_INCOME):
        return _of_means(amounts, name)
    if name in OPTIONAL_MEANS:
        return Measured(getattr(amounts, name), lambda: amounts.mean_error(variable_in(name)) or 0)
    spread = amounts if quantity == "assets" else amounts.of(quantity)
    if name == "gini":
        return Measured(spread.gini, lambda: spread.gini_error)
    point = argument if name == "mean" else constant(argument, "the share")
    with located(text.strip()):
        value = getattr(spread, name)(point)
    return Measured(value, lambda: getattr(spread, f"{name}_error")(point))


def title_of(text: str) -> str:
    """The statistic in words, for a table."""
    name, argument, quantity = _read(text)
    what = "cash on hand" if quantity == "wealth" else quantity
    if name == "mean":
        return "mean cash on hand" if argument == "wealth" else f"mean of {argument}"
    if name == "gini":
        return f"Gini of {what}"
    if not argument:
        return _TITLES.get(name, name.replace("_", " "))
    part = f"{100 * constant(argument, 'the share'):.6g}%"
    if name == "quantile":
        return f"median {what}" if part == "50%" else f"{part} quantile of {what}"
    return f"{'top' if name == 'top_share' else 'bottom'} {part} share of {what}"


def statistics_of(quantity: str) -> list[str]:
    """The usual ones for a quantity other than assets."""
    calls = (
        "mean({})",
        "quantile(0.5, {})",
        "gini({})",
        "top_share(0.1, {})",
        "top_share(0.01, {})",
    )
    return [each.format(checked_quantity(quantity)) for each in calls]


def _of_means(group: Statistics, name: str) -> Measured:
    if name in _MEANS:
        return Measured(getattr(group, name), lambda: group.mean_errors[_MEANS.index(name)])
    if name == "mean_income":
        return Measured(income_of(group))
    if isinstance(group, Levels):
        return Measured(group.assets_to_income, lambda: group.assets_to_income_error)
    assets, income = group.mean_assets, income_of(group)
    if assets is None or not income:
        return Measured(None)
    return Measured(assets / income, lambda: group.mean_errors[0] / income)


def _of_tail(group: Statistics, tail: TailCheck, name: str) -> Measured:
    if name == "largest_assets":
        return Measured(tail.bound[0], lambda: tail.bound[1])
    if name == "pareto_exponent":
        return Measured(group.levels.pareto_exponent if group.levels else tail.exponent)
    measured = tail.measured
    return Measured(measured.exponent, lambda: measured.uncertainty) if measured else Measured(None)


def _read(text: str) -> _Request:
    if not (isinstance(text, str) and (call := _CALL.fullmatch(text))):
        raise InputError(f"{shown(text)} is not a statistic, such as gini or top_share(0.05)")
    name, argument = call[1], (call[2] or "").strip()
    if name not in (*STATISTIC_NAMES, *STATISTIC_FUNCTIONS):
        raise unknown("statistic", name, {*STATISTIC_NAMES, *STATISTIC_FUNCTIONS})
    if not argument:
        if name not in STATISTIC_NAMES:
            example = "consumption" if name == "mean" else "0.1"
            raise InputError(f"{name} needs an argument, as in {name}({example})")
        return _Request(name)
    if name not in STATISTIC_FUNCTIONS:
        raise InputError(f"{name} takes no argument")
    if name == "mean":
        is_total = argument in ("assets", "consumption", "income")
        return _Request(f"mean_{argument}") if is_total else _Request(name, argument)
    with located(text.strip()):
        share, _, quantity = ("", "", argument) if name == "gini" else argument.partition(",")
        if name != "gini":
            checked_shares("the share", constant(share, "the share"))
        quantity = quantity.strip() or "assets"
        return _Request(
            name, share, quantity if quantity == "assets" else checked_quantity(quantity)
        )
