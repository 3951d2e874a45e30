"""The numbers of one step, from an age to the next, with growth divided out.

Dividing wealth, income and consumption by permanent income, which grows by Γ, leaves a CRRA
problem with β Γ^(1-γ) and R/Γ. Survival multiplies β.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy

from ...utilities.errors import InputError, located, shown
from ...utilities.evaluation import precision
from ..numbers import Plain, Scope, exact
from ..shocks import names_in_shock, with_values
from .ages import entry_named
from .arguments import NATURAL, Arguments, check_size, transition_matrix
from .evaluation import (
    Factor,
    Numbers,
    Process,
    Shocks,
    first_entry,
    joint_shocks,
    transition_numbers,
    used_by,
)

PROCESSES = ("beta", "R", "Y")
DEFAULTS = {"growth": 0, "survival": 1, "borrowing_limit": 0}


@dataclass(frozen=True, eq=False)
class Period:
    """Arrays broadcast to [today, next, node]. A natural limit is not stated."""

    beta: Numbers
    R: Numbers
    Y: Numbers
    P: Numbers
    weights: Numbers
    growth: Numbers
    survival: Numbers
    stated_limit: Numbers | None
    returns: Process

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.P.floats), len(self.P.floats), len(self.weights.floats)


def evaluate_period(arguments: Arguments, entries: Mapping[str, Plain]) -> Period:
    """`entries` are the values that the names in ages have in this period."""
    states = arguments.state_names
    # Formulas may also use beta, R and Y, unless another name hides them.
    names = {name: getattr(arguments, name) for name in PROCESSES}
    names |= {**arguments.parameters, **entries}
    P, shocks = _transition(arguments, names, entries), _shocks(arguments, names, entries)
    check_size(len(states), [shock for _, shock in shocks.named])

    def process(name: str, value: Plain) -> Process:
        used = used_by(value, name, names, arguments.shocks.keys())
        return Process(name, value, used, shocks, states)

    processes = {
        name: process(name, getattr(arguments, name))
        for name in (*PROCESSES, *DEFAULTS)
        if (name, getattr(arguments, name)) != ("borrowing_limit", NATURAL)
    }
    survival, growth = _survival(processes["survival"]), processes["growth"].numbers(signed=True)
    discounts = [Factor(processes["survival"])] if arguments.survival != 1 else []
    deflators = []
    if growth.floats.any():
        discounts.append(Factor(processes["growth"], 1 - _risk_aversion(arguments)))
        deflators.append(Factor(processes["growth"], sympy.S.NegativeOne))
    period = Period(
        beta=processes["beta"].numbers(*discounts),
        R=processes["R"].numbers(*deflators),
        Y=processes["Y"].numbers(),
        P=P,
        weights=joint_shocks(shocks).weights,
        growth=growth,
        survival=survival,
        stated_limit=_stated_limit(processes.get("borrowing_limit")),
        returns=processes["R"],
    )
    used = {name for each in processes.values() for name, _ in each.parameters}
    with precision(exact.BITS):
        for name in sorted(arguments.parameters.keys() - used):
            process(name, names[name]).values()
    return period


def _transition(
    arguments: Arguments, names: Mapping[str, Plain], entries: Mapping[str, Plain]
) -> Numbers:
    transition = arguments.P
    if isinstance(transition, str):
        transition = transition_matrix(entry_named(transition, entries))
        if len(transition) != len(arguments.state_names):
            raise InputError(
                f"transition has {len(transition)} states, but {len(arguments.state_names)} at "
                "age 0; every age needs the same states"
            )
    return transition_numbers(transition, used_by(transition, "transition", names, set()))


def _shocks(
    arguments: Arguments, names: Mapping[str, Plain], entries: Mapping[str, Plain]
) -> Shocks:
    named, count = dict(arguments.shocks), len(arguments.state_names)
    used: dict[str, Plain] = {}
    for name, shock in named.items():
        if names_in_shock(shock):
            with located(f"shocks.{name}"):
                named[name] = with_values(shock, Scope((count, count, 1), names), entries)
            needed = tuple(names_in_shock(named[name]))
            used |= used_by(needed, f"shocks.{name}", names, set())
    return Shocks(tuple(named.items()), tuple(sorted(used.items())), count)


def _risk_aversion(arguments: Arguments) -> sympy.Expr:
    utility = arguments.utility
    if utility.crra_gamma is None:
        raise InputError(
            f"growth = {shown(arguments.growth)} needs CRRA utility, since only then can "
            f"permanent income be divided out; the utility is {utility}"
        )
    return utility.risk_aversion_expression


def _survival(process: Process) -> Numbers:
    numbers = process.numbers(signed=True)
    if (outside := (numbers.floats < 0) | (numbers.floats > 1)).any():
        value, where = first_entry(numbers.floats, outside, process.states)
        raise InputError(f"survival = {value:.12g}{where} is a chance, and must lie in [0, 1]")
    return numbers


def _stated_limit(process: Process | None) -> Numbers | None:
    if process is None:
        return None
    numbers = process.numbers(signed=True)
    if numbers.floats.size != max(numbers.floats.shape[:2]):
        raise InputError(
            f"borrowing_limit = {shown(process.value)} may depend only on the state in which "
            "one borrows, not on shocks or on two states"
        )
    if (negative := numbers.floats < 0).any():
        value, where = first_entry(numbers.floats, negative, process.states)
        raise InputError(
            f"borrowing_limit = {value:g}{where} cannot be negative: it is the largest debt, so "
            f"savings of at least {value:g} are borrowing_limit = {-value:g}"
        )
    return numbers
