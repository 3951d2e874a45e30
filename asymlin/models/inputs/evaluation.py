"""From a problem's inputs to its arrays.

Each piece is a function of only what it depends on, and small ones are remembered, because a sweep
builds thousands of problems that differ in one or two numbers.
"""

from collections.abc import Mapping, Set
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from flint import arb, fmpq

from ...utilities.arrays import Mask
from ...utilities.errors import InputError, located, unknown
from ...utilities.evaluation import precision
from ...utilities.formulas import parse
from ..numbers import (
    ExactArray,
    Factor,
    Numbers,
    Plain,
    Scope,
    exact,
    finite,
    first_entry,
    long_run_mean,
    names_in,
    normalised,
    numbers_of,
    product,
)
from ..shocks import Shock, extremes_of

Named = tuple[tuple[str, Plain], ...]
# Larger arrays would fill memory, and take longer to use than to evaluate.
_LARGEST_REMEMBERED = 2000


def used_by(value: Plain, place: str, names: Mapping[str, Plain], shocks: Set[str]) -> Named:
    """The names that the value needs, directly or through one another."""
    used: dict[str, Plain] = {}
    waiting = [(place, value)]
    while waiting:
        place, entry = waiting.pop()
        with located(place):
            for found in sorted(names_in(entry).difference(used, shocks)):
                if found not in names:
                    raise unknown("name", found, {*names, *shocks})
                used[found] = names[found]
                waiting.append((found, names[found]))
    return tuple(used.items())


@lru_cache(maxsize=4)
def transition_numbers(transition: Plain, parameters: Named) -> Numbers:
    scope = Scope((len(transition), len(transition), 1), dict(parameters))
    with precision(exact.BITS):
        P, notices = normalised(scope.table(transition, "transition"), "transition")
        return numbers_of(P, tuple(notices))


class Shocks(NamedTuple):
    """Independent shocks by name, with the parameters that their lists use."""

    named: tuple[tuple[str, Shock], ...]
    parameters: Named = ()
    n_states: int = 1


class JointShocks(NamedTuple):
    """Only the joint nodes that can occur; `possible` marks them among all that were listed."""

    values: dict[str, ExactArray]
    weights: Numbers
    possible: Mask


@lru_cache(maxsize=128)
def joint_shocks(shocks: Shocks) -> JointShocks:
    """Each shock's value at every joint node, and the weights. The last shock varies fastest."""
    values: dict[str, ExactArray] = {}
    weights, notices = exact.scalar(fmpq(1)).ravel(), []
    scope = Scope((shocks.n_states, shocks.n_states, 1), dict(shocks.parameters))
    with precision(exact.BITS):
        for name, shock in shocks.named:
            place = f"shocks.{name}.probabilities"
            chances, renormalised = normalised(scope.table(shock.probabilities, place), place)
            notices += renormalised
            outcomes = scope.table(shock.values, f"shocks.{name}.values")
            values = {key: np.repeat(earlier, len(outcomes)) for key, earlier in values.items()}
            values[name] = np.tile(outcomes, len(weights))
            weights = np.outer(weights, chances).ravel()
        possible = np.array([weight > 0 for weight in weights])
        numbers = numbers_of(weights[possible], tuple(notices))
    if not np.isfinite(numbers.floats).all():
        raise InputError("some joint probabilities of the shocks are below 1e-308")
    nodes = {name: each[possible].reshape(1, 1, -1) for name, each in values.items()}
    return JointShocks(nodes, numbers, possible)


@dataclass(frozen=True)
class Process:
    """A number, list or formula of the model, with just the parameters that it uses.

    It has the transition matrix `P` only if it takes a mean.
    """

    name: str
    value: Plain
    parameters: Named
    shocks: Shocks
    states: tuple[str, ...]
    P: Numbers | None = None

    def scope(self) -> Scope:
        shocks, weights, possible = joint_shocks(self.shocks)
        shape = (len(self.states), len(self.states), len(weights.floats))
        mean = partial(long_run_mean, P=self.P, weights=weights) if self.P else None
        return Scope(shape, dict(self.parameters), shocks, possible, mean)

    def values(self) -> ExactArray:
        """The caller sets the precision."""
        return self.scope().array(self.value, self.name)

    def exponential(self) -> ExactArray:
        """exp of the values; exactly, if they are written as a logarithm."""
        if isinstance(self.value, str) and (formula := parse(self.value)).operation == "log":
            return self.scope().evaluate(formula.operands[0])
        return exact.OPERATIONS["exp"](self.values())

    @property
    def is_small(self) -> bool:
        size = len(self.states) ** 2 * len(joint_shocks(self.shocks).weights.floats)
        return size <= _LARGEST_REMEMBERED or not (self.parameters or self.shocks.named)

    def numbers(self, signed: bool = False) -> Numbers:
        """Checked to be finite and, unless signed, nonnegative."""
        return (_evaluate if self.is_small else _evaluate.__wrapped__)(self, signed)

    def factors(self) -> Numbers:
        """exp of the numbers."""
        return (_factors if self.is_small else _factors.__wrapped__)(self)


@lru_cache(maxsize=512)
def _evaluate(process: Process, signed: bool) -> Numbers:
    with precision(exact.BITS):
        numbers = finite(numbers_of(process.values()), process.name, process.states)
    if not signed and (negative := numbers.floats < 0).any():
        value, where = first_entry(numbers.floats, negative, process.states)
        raise InputError(f"{process.name} = {value:g}{where} cannot be negative")
    return numbers


@lru_cache(maxsize=256)
def _factors(growth: Process) -> Numbers:
    with precision(exact.BITS):
        return finite(numbers_of(growth.exponential()), "the growth factor", growth.states)


@lru_cache(maxsize=16)
def deflated(returns: Numbers, growth_factor: Numbers) -> Numbers:
    return product([Factor(returns), Factor(growth_factor, fmpq(-1))])


@lru_cache(maxsize=512)
def comes_down_to_zero(process: Process) -> bool:
    """Whether the process, tried far into the tails of its shocks, nears or passes zero."""

    def lowest(reach: int) -> arb:
        extremes = tuple((name, extremes_of(shock, reach)) for name, shock in process.shocks.named)
        values = replace(process, shocks=process.shocks._replace(named=extremes)).values()
        return min((arb(value).mid() for value in values.flat if value != 0), default=arb(1))

    with precision(exact.BITS):
        farther = lowest(10**8)
        return bool(farther < 0 or (farther < 1e-6 and 2 * farther < lowest(10**4)))
