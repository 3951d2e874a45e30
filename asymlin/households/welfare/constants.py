"""What the arbitrary constants in u and v add to the value.

Choices reveal each function of utility only up to a constant. Adding 1 to a function that is felt
with the weight w adds x(z) = w(z) + E_z β x(z') to the value: the discounted time spent with it.
"""

from typing import NamedTuple

import numpy as np

from ...models import SavingsProblem
from ...models.motives import MOTIVES, by_state
from ...models.problem import kept_with_problem
from ...models.reduction import reduction
from ...models.theory import compact
from ...solvers.value import geometric_sum
from ...utilities import Utility
from ...utilities.arrays import Array, Mask
from .incomes import income_power

_ROUNDING = 1e-12


class Constant(NamedTuple):
    """The constant in the motive `name`, or in the "utility", in the states `where`.

    For a utility that varies with age, `where` is [age, state].

    It `is_relative` if v is a function of wealth over permanent income p that cannot be written
    without p. It is then scaled by p^(1-γ), like the rest of v.
    """

    name: str
    where: Mask
    is_relative: bool = False

    @property
    def scope(self) -> str:
        """Words for `where`, to follow the name."""
        if self.where.ndim > 1:
            return " at some ages"
        return "" if self.where.all() else " in some states"

    def worth(self, problem: SavingsProblem) -> Array:
        """As [age, state], per unit of today's taste and at a permanent income of 1."""
        ages = range((problem.horizon or 0) + 1)
        flows = [self._flow(problem, age) for age in ages]
        steps = _moves(problem, True) if self.is_relative else _plain_moves(problem)
        if problem.horizon is None:
            return geometric_sum(steps[0], flows[0])[None]
        for age in reversed(ages[:-1]):
            flows[age] = flows[age] + steps[age] @ flows[age + 1]
        return np.array(flows)

    def _flow(self, problem: SavingsProblem, age: int) -> Array:
        if self.name == "utility":
            return (self.where[age] if self.where.ndim > 1 else self.where).astype(float)
        # Weighting by v'(1) makes it the same whether a factor is in the weight or in v.
        weights = motive_weights(problem, self.name, age, self.is_relative)
        slopes = [v.marginal(1.0) for v in motive_utilities(problem, self.name)]
        felt = weights * where_felt(problem, self.name, np.where(self.where, slopes, 0))
        return np.asarray((reduction(problem).period(age).P * felt).sum(axis=1))


def constants_of(a: SavingsProblem, b: SavingsProblem) -> list[Constant]:
    """One for each distinct function, in two models with the same preferences."""
    if a.utility_varies_with_age:
        utilities = tuple(u for age in range((a.horizon or 0) + 1) for u in a.utilities_at(age))
        places = [where.reshape(-1, a.n_states) for _, where in _distinct(utilities)]
    else:
        places = [where for _, where in _distinct(a.utilities)]
    found = [Constant("utility", where) for where in places]
    power = income_power(a) or income_power(b)
    for name in MOTIVES:
        if getattr(a, name) and getattr(b, name):
            for v, where in _distinct(motive_utilities(a, name)):
                found.append(Constant(name, where, bool(power) and not _is_power(v, power)))
    return found


def _moves(problem: SavingsProblem, is_relative: bool = False) -> list[Array]:
    """By age, the chance of each move times its discount."""
    period, ages = reduction(problem).period, range((problem.horizon or 0) + 1)
    return [period(age).P * discounts(problem, age, is_relative) for age in ages]


_plain_moves = kept_with_problem(_moves)


def discounts(problem: SavingsProblem, age: int, is_relative: bool = False) -> Array:
    """β times survival and the change in taste, as [today, next]."""
    return _over_nodes(problem, age, reduction(problem).period(age).beta, not is_relative)


def motive_weights(
    problem: SavingsProblem, name: str, age: int, is_relative: bool = False
) -> Array:
    """The factor on v as [today, next], with any chance of death and any discounting."""
    weights = np.zeros((problem.n_states, problem.n_states))
    for term in reduction(problem).period(age).motive_terms:
        if term.name == name:
            has_growth = term.of != "savings"
            weights += _over_nodes(problem, age, term.beta, has_growth and not is_relative)
    return weights


def motive_utilities(problem: SavingsProblem, name: str) -> tuple[Utility, ...]:
    return by_state(getattr(problem, name).utility, problem.n_states)


def where_felt(problem: SavingsProblem, name: str, values: Array) -> Array:
    """Puts the first axis of `values`, which is by state, on today's or the next state."""
    return values[:, None] if getattr(problem, name).of == "savings" else values[None]


def _over_nodes(problem: SavingsProblem, age: int, beta: Array, without_growth: bool) -> Array:
    reduced, beta = reduction(problem), compact(beta)
    if without_growth:
        beta = beta * np.exp(-income_power(problem) * compact(reduced.growth(age)))
    return mean_of_nodes(reduced.period(age), beta)


def mean_of_nodes(step: SavingsProblem, values: Array) -> Array:
    """From [today, next, node], in any shape that broadcasts, to [today, next]."""
    means = values @ step.weights if values.shape[2] > 1 else values[:, :, 0]
    return np.broadcast_to(means, step.P.shape)


def _distinct(utilities: tuple[Utility, ...]) -> list[tuple[Utility, Mask]]:
    return [
        (utility, np.array([each is utility for each in utilities]))
        for utility in {id(each): each for each in utilities}.values()
    ]


def _is_power(v: Utility, power: float) -> bool:
    """Whether v is a multiple of x^power, so that p^power v(x / p) = v(x)."""
    if v.crra_gamma is None or not np.isclose(1 - v.crra_gamma, power, rtol=_ROUNDING, atol=0):
        return False
    return bool(np.isclose(power * v.level(1.0), v.marginal(1.0), rtol=_ROUNDING, atol=0))
