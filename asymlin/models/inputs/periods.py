"""The numbers of one step, from an age to the next, with growth and taste divided out.

Dividing wealth, income and consumption by permanent income, which grows by Γ, leaves a CRRA
problem with β Γ^(1-γ) and R/Γ. Dividing the value by today's taste multiplies β by next period's
taste over today's. Survival multiplies β too.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import sympy
from flint import fmpq

from ...utilities.errors import InputError, located, shown
from ...utilities.evaluation import precision
from ..curves import BudgetCurve
from ..numbers import ONE, ZERO, Exact, Factor, Numbers, Plain, exact, finite, first_entry, product
from .arguments import NATURAL, Arguments
from .evaluation import Process, deflated, joint_shocks
from .features import (
    SAVINGS,
    Budget,
    Surroundings,
    Term,
    Work,
    evaluate_work,
    require_domain,
    taxed,
    terms_of,
)
from .processes import Processes

_INVERSE = fmpq(-1)


@dataclass(frozen=True, eq=False)
class Period:
    """Arrays broadcast to [today, next, node].

    `discount` is β as stated, and `growth_factor` is Γ. A natural limit is not stated. `beta` and
    the terms' β are filled in by `discounted`. With a `curve`, R, Y and `R_debt` are a `Budget`'s.
    """

    R: Numbers
    Y: Numbers
    P: Numbers
    weights: Numbers
    returns: Process
    discount: Numbers = ZERO
    growth: Numbers = ZERO
    growth_factor: Numbers = ONE
    survival: Numbers = ONE
    taste: Numbers = ONE
    stated_limit: Numbers | None = ZERO
    terms: tuple[Term, ...] = ()
    beta: Numbers = ZERO
    R_debt: Numbers | None = None
    curve: BudgetCurve | None = None
    work: Work | None = None
    next_work: Work | None = None  # only in a reduced step

    @property
    def budget(self) -> Budget:
        return Budget(self.R, self.Y, self.R_debt or self.R, self.curve)

    def return_on_debt(self, term: Term) -> Numbers:
        """In a motive's argument."""
        return term.R if term.of == "savings" else self.budget.R_debt

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.P.floats), len(self.P.floats), len(self.weights.floats)


def evaluate_period(arguments: Arguments, entries: Mapping[str, Plain]) -> Period:
    """`entries` are the values that the names in ages have in this period."""
    process = Processes(arguments, entries)
    P, weights = process.transition(), joint_shocks(process.shocks).weights
    returns, trend = process("R", arguments.R), process("growth", arguments.growth)
    survival = (
        ONE if arguments.survival == 1 else _survival(process("survival", arguments.survival))
    )
    growth = trend.numbers(signed=True)
    growth_factor = trend.factors() if growth.floats.any() else ONE
    discount = process("beta", arguments.beta).numbers()
    R = returns.numbers() if growth_factor is ONE else deflated(returns.numbers(), growth_factor)
    R, Y = finite(R, "R net of growth", process.states), process("Y", arguments.Y).numbers()
    taste = _taste(process, arguments.taste)
    limit = _stated_limit(process, arguments.borrowing_limit)
    R_debt = curve = work = None
    if arguments.tax != 0 or arguments.R_debt is not None:
        R_debt = R
        if arguments.R_debt is not None:
            R_debt = deflated(process("R_debt", arguments.R_debt).numbers(), growth_factor)
        tax = Processes(arguments, {**entries, SAVINGS: 0})("tax", arguments.tax)
        R, Y, R_debt, curve = taxed(Budget(R, Y, R_debt), tax, limit)
    if arguments.labour:
        first, *others = arguments.distinct_utilities
        work = evaluate_work(arguments.labour, process, None if others else first, taste)
    terms: list[Term] = []
    for name, motive in arguments.motives.items():
        with located(name):
            terms += terms_of(name, motive, process, Surroundings(P, weights, survival, R, Y))
    for term in terms:
        require_domain(term, P)
    return Period(
        R=R,
        Y=Y,
        P=P,
        weights=weights,
        returns=returns,
        discount=discount,
        growth=growth,
        growth_factor=growth_factor,
        survival=survival,
        taste=taste,
        stated_limit=limit,
        terms=tuple(terms),
        R_debt=R_debt,
        curve=curve,
        work=work,
    )


class Discounting(NamedTuple):
    """What all periods share: the power 1 - γ of growth, and a β that replaces the stated one."""

    states: tuple[str, ...]
    exponent: Exact
    in_floats: bool
    discount: Numbers | None = None

    def discounted(self, period: Period, next_taste: Numbers) -> Period:
        """The period with its β and those of its motives."""
        discount = self.discount or period.discount
        waiting = [Factor(discount), Factor(period.growth_factor, self.exponent)]
        today = [] if period.taste is ONE else [Factor(period.taste.swapped, _INVERSE)]
        is_same = next_taste is period.taste and next_taste.floats.size == 1
        taste = [] if is_same else [Factor(next_taste), *today]
        terms = []
        for term in period.terms:
            factors = [Factor(term.weight), Factor(term.chance), *today]
            factors += [] if term.of == "savings" else waiting
            terms.append(term._replace(beta=self._product(factors, f"{term.name}: the weight")))
        beta = self._product([*waiting, Factor(period.survival), *taste], "beta")
        return replace(period, discount=discount, beta=beta, terms=tuple(terms))

    def last(self, period: Period) -> Period:
        """The period after which death is certain. It borrows the numbers of the one before."""
        terms = tuple(term.in_last_period() for term in period.terms)
        if terms:
            period = self.discounted(replace(period, terms=terms), period.taste)
        return replace(period, beta=ZERO, survival=ZERO)

    def _product(self, factors: list[Factor], name: str) -> Numbers:
        numbers = product(factors, self.in_floats)
        return finite(numbers, f"{name} net of growth, survival and taste", self.states)


def growth_exponent(arguments: Arguments, key: str, value: Plain) -> Exact:
    """1 - γ, for a model whose `key` = `value` makes it relative to permanent income."""
    if len(set(arguments.utilities_by_age)) > 1:
        raise InputError(
            f"{key} = {shown(value)} needs the same utility at every age, since only then can "
            "permanent income be divided out; put the growth into Y, or let `taste` vary with age"
        )
    for utility in arguments.distinct_utilities:
        if utility.crra_gamma is None:
            raise InputError(
                f"{key} = {shown(value)} needs CRRA utility, since only then can "
                f"permanent income be divided out; the utility is {utility}"
            )
    gamma, *others = {each.risk_aversion_expression for each in arguments.distinct_utilities}
    if others:
        raise InputError(
            f"{key} = {shown(value)} needs the same gamma in every state, since only then can "
            "permanent income be divided out; `taste` may vary by state"
        )
    labour = arguments.labour
    if labour and labour.consumption_share is None and gamma != 1:
        raise InputError(
            f"{key} = {shown(value)} would make hours trend, since with frisch and γ ≠ 1 they "
            "depend on the level of income; use logarithmic utility, or consumption_share"
        )
    with precision(exact.BITS):
        exponent = exact.from_expression(sympy.S.One - gamma)
        if labour and labour.consumption_share is not None:
            share = Processes(arguments, {})("consumption_share", labour.consumption_share)
            exponent *= share.values().flat[0]
        return exponent


def _survival(process: Process) -> Numbers:
    numbers = process.numbers(signed=True)
    if (outside := (numbers.floats < 0) | (numbers.floats > 1)).any():
        value, where = first_entry(numbers.floats, outside, process.states)
        raise InputError(f"survival = {value:.12g}{where} is a chance, and must lie in [0, 1]")
    return numbers


def _taste(process: Processes, taste: Plain) -> Numbers:
    if taste == 1:
        return ONE
    numbers = process.by_state("taste", taste, "the state in which one consumes")
    if (wrong := numbers.floats <= 0).any():
        value, where = first_entry(numbers.floats, wrong, process.states)
        raise InputError(f"taste = {value:g}{where} multiplies utility, and must be positive")
    return numbers.compacted


def _stated_limit(process: Processes, limit: Plain) -> Numbers | None:
    if limit in (0, NATURAL):
        return None if limit else ZERO
    numbers = process.by_state("borrowing_limit", limit, "the state in which one borrows")
    if (negative := numbers.floats < 0).any():
        value, where = first_entry(numbers.floats, negative, process.states)
        raise InputError(
            f"borrowing_limit = {value:g}{where} cannot be negative: it is the largest debt, so "
            f"savings of at least {value:g} are borrowing_limit = {-value:g}"
        )
    return numbers
