"""A formula in a household's variables and the model's names. It is parsed, and never executed."""

import math
import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from ....models import SavingsProblem
from ....models.inputs import AGE, Processes, entries_by_age, with_age
from ....models.problem import checked_arguments_of
from ....models.reduction import reduction
from ....models.theory import compact
from ....utilities.arrays import Array
from ....utilities.errors import InputError, shown, unknown
from ....utilities.formulas import Formula, parse
from .variables import Households, VariableName, variables_of

_CONSTANTS = {"e": math.e, "pi": math.pi}
_WITH_KINKS = ("abs", "min", "max")
_MOST_AGES = 5000


def _folded(function: Callable[[Array, Array], Array]) -> Callable[..., Array]:
    return lambda *parts: reduce(function, parts)


def _special(name: str, values: Array) -> Array:
    from scipy import special  # slow to import, and seldom needed

    return np.asarray(special.erf(values) if name == "erf" else special.sici(values)[0])


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "number": lambda value: np.float64(value if abs(value) < 1e300 else math.inf),
    "sum": _folded(operator.add),
    "product": _folded(operator.mul),
    "min": _folded(np.minimum),
    "max": _folded(np.maximum),
    "erf": partial(_special, "erf"),
    "Si": partial(_special, "Si"),
    "atan": np.arctan,
    **{name: getattr(np, name) for name in ("negative", "reciprocal", "power", "abs", "cbrt")},
    **{name: getattr(np, name) for name in ("exp", "log", "sin", "cos", "tan", "tanh")},
}


class HouseholdFormula:
    """The `text`, checked against the `problem`. It is read `in_levels` or in the model's units.

    A name that changes with age has the entry that set today's income: that of the step which led
    to this age, and at birth the first.
    """

    def __init__(self, problem: SavingsProblem, text: str, in_levels: bool = False) -> None:
        if not isinstance(text, str):
            raise InputError(f"the formula must be text, such as 'assets^2', got {shown(text)}")
        self._problem, self._tree, self._in_levels = problem, parse(text), in_levels
        self._arguments = arguments = checked_arguments_of(problem)
        ages = arguments.ages
        if problem.horizon is not None and problem.horizon <= _MOST_AGES:
            ages = with_age(ages, problem.horizon)
        self._entries = entries_by_age(ages) or [{}]
        self._constants: dict[int, dict[str, Array]] = {}
        self._readers = variables_of(problem)
        self.variables = self._tree.names() & self._readers.keys()
        self._names = sorted(self._tree.names() - self.variables)
        if not isinstance(text, VariableName):
            self._check_names()
        has_kinked_tax = "tax" in self.variables and problem.curve and problem.kinks.size
        self.has_kinks = bool(has_kinked_tax) or _has_kinks(self._tree, self.variables)
        self.degree = self._checked_degree() if in_levels else 0
        # These refuse what cannot be averaged.
        _ = self._by_state(0) if self.variables else self._averaged(0)

    @np.errstate(all="ignore")
    def values(self, households: Households) -> Array:
        """As [outcome, point]."""
        age, states = households.age, households.states
        if not self.variables:
            return np.broadcast_to(self._averaged(age)[states], households.chosen.savings.shape)
        known = {name: values[states[:, 0]] for name, values in self._by_state(age).items()}
        known |= {name: self._readers[name].read(households) for name in self.variables}
        return _evaluated(self._tree, known)

    def _check_names(self) -> None:
        arguments = self._arguments
        own = {*Processes(arguments, self._entries[0]).names, *arguments.shocks}
        for name in sorted(self.variables & own - {"tax"}):
            raise InputError(f"{name!r} is also a name in the model; give that one another")
        if AGE in self._names and AGE not in {*arguments.ages, *arguments.parameters}:
            raise InputError("'age' cannot be used here; list the values by age in [ages]")
        for name in sorted(set(self._names) - own):
            raise unknown("name", name, {*own, *self._readers})

    def _by_state(self, age: int) -> dict[str, Array]:
        """The model's names as [state, shock node]; the last axis may have one entry."""
        step = min(max(age - 1, 0), len(self._entries) - 1)
        if step not in self._constants:
            process, found = Processes(self._arguments, self._entries[step]), {}
            for name in self._names:
                values = compact(process(name, name).numbers(signed=True).floats)
                if len(values) > 1:
                    raise InputError(f"{name} depends on last period's state, which is not kept")
                if values.shape[2] > 1 and self.variables:
                    raise InputError(
                        f"{name} depends on a shock, so it cannot be in one formula with "
                        f"{min(self.variables)}; take their means separately"
                    )
                found[name] = np.broadcast_to(values[0], (self._problem.n_states, values.shape[2]))
            self._constants[step] = found
        return self._constants[step]

    @np.errstate(all="ignore")
    def _averaged(self, age: int) -> Array:
        """By state, the mean over the shocks of a formula that has no variables."""
        values = _evaluated(self._tree, self._by_state(age)) * np.ones((self._problem.n_states, 1))
        if values.shape[1] == 1:
            return values[:, 0]
        step = max(age - 1, 0)
        weights, reduced = self._problem.at_age(step).weights, reduction(self._problem)
        means = values @ weights
        counted = compact(reduced.survival(step) * np.exp(self.degree * reduced.growth(step)))
        covariance = (counted * (values - means[:, None])) @ weights
        if (np.abs(covariance) > 1e-10 * np.abs(values).max()).any():
            raise InputError("a shock that also moves survival or growth cannot be averaged here")
        return means

    def _checked_degree(self) -> int:
        degree = self._degree(self._tree)
        if degree is not None and not (math.isclose(degree, 1) or abs(degree) < 1e-12):
            raise InputError(
                "in levels, a formula must be proportional to permanent income, as "
                "'max(assets, 0)' is, or free of it, as 'consumption / wealth' is"
            )
        return round(degree or 0)

    def _degree(self, part: Formula) -> float | None:
        """The power of permanent income in it: None for zero, which has any, and NaN for none."""
        if part.operation == "number" and part.value == 0:
            return None
        if part.operation == "name" and part.value in self.variables:
            return self._readers[part.value].degree
        if part.operation == "name":
            return int(part.value == "Y" and "Y" not in self._arguments.parameters)
        degrees = [each for each in map(self._degree, part.operands) if each is not None]
        if not any(degrees):
            return 0
        if part.operation == "product":
            return sum(degrees)
        if part.operation == "reciprocal":
            return -degrees[0]
        if part.operation == "power" and not part.operands[1].names():
            return degrees[0] * float(_evaluated(part.operands[1], {}))
        if part.operation in ("sum", "negative", *_WITH_KINKS) and np.allclose(degrees, degrees[0]):
            return degrees[0]
        return math.nan


def _evaluated(formula: Formula, known: dict[str, Array]) -> Array:
    return np.asarray(formula.evaluate(_OPERATIONS | {"name": (_CONSTANTS | known).__getitem__}))


def _has_kinks(formula: Formula, variables: set[str]) -> bool:
    is_kink = formula.operation in _WITH_KINKS and formula.names() & variables
    return bool(is_kink) or any(_has_kinks(each, variables) for each in formula.operands)
