"""The optimal savings problem.

    maximise E Σ_t (β_1 ⋯ β_t) u(c_t)   subject to   a' = R'(a - c) + Y',   a - c >= -b.

β, R and Y depend on today's state, the next state, an i.i.d. shock and age. Wealth a includes this
period's income. With no debt b and nothing that varies with age, this is the paper's model;
`reduction` takes every other problem to that one.
"""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, NoReturn

import numpy as np

from ..utilities import InputError, Utility
from ..utilities.arrays import Array
from ..utilities.errors import shown, unknown
from .inputs import (
    DEFAULTS,
    PROCESSES,
    Arguments,
    Period,
    Schedule,
    checked_arguments,
    comes_down_to_zero,
    evaluate_schedule,
)
from .motion import LawOfMotion
from .numbers import ExactArray, whole_number
from .shocks import Shock


class ExactData(NamedTuple):
    """A problem's arrays as rationals or balls; β, R and Y in compact shapes that broadcast."""

    beta: ExactArray
    R: ExactArray
    Y: ExactArray
    P: ExactArray
    weights: ExactArray


class SavingsProblem(LawOfMotion):
    """A savings problem, validated and immutable.

    Each of beta, R, Y, `growth` and `survival` is a number, a list read at the next state, an array
    [today][next] or [today][next][node], or a formula in `parameters`, `shocks` and `ages`. Rows of
    P are today's state. `growth` is the log growth of permanent income, `borrowing_limit` the
    largest debt or "natural", and `horizon` the number of periods after this one (None for
    infinitely many). Each list in `ages` has an entry for every one of those steps.

    The attributes beta, R and Y are read-only arrays [today, next, node] for the step from age 0,
    relative to permanent income and with survival in beta. `weights` are the nodes' chances.
    """

    _arguments: Arguments
    _schedule: Schedule
    _document: dict[str, Any] | None = None

    def __init__(
        self,
        utility: Utility,
        beta: Any,
        R: Any,
        Y: Any,
        P: Any = None,
        *,
        shocks: Mapping[str, Shock] | None = None,
        parameters: Mapping[str, Any] | None = None,
        growth: Any = 0,
        survival: Any = 1,
        borrowing_limit: Any = 0,
        ages: Mapping[str, Any] | None = None,
        horizon: int | None = None,
        state_names: Sequence[str] | None = None,
    ) -> None:
        arguments = checked_arguments(
            utility,
            P,
            shocks,
            parameters,
            ages,
            horizon,
            state_names,
            beta=beta,
            R=R,
            Y=Y,
            growth=growth,
            survival=survival,
            borrowing_limit=borrowing_limit,
        )
        self._fill(arguments, evaluate_schedule(arguments))

    def _fill(self, arguments: Arguments, schedule: Schedule) -> None:
        object.__setattr__(self, "_arguments", arguments)
        object.__setattr__(self, "_schedule", schedule)

    @cached_property
    def _period(self) -> Period:
        return self._schedule.periods[0]

    @cached_property
    def _derived(self) -> dict[Any, Any]:
        """What other modules compute from the problem, and would otherwise compute again."""
        return {}

    @property
    def utility(self) -> Utility:
        return self._arguments.utility

    @property
    def utilities(self) -> tuple[Utility, ...]:
        """The utility of consumption in each state."""
        return (self.utility,) * self.n_states

    @property
    def motive_terms(self) -> tuple["SavingsProblem", ...]:
        """What bequests and utility from wealth add to the Euler equation."""
        return ()

    @property
    def has_one_utility(self) -> bool:
        """Whether the utility is the same in every state, and only consumption gives any."""
        return True

    @property
    def horizon(self) -> int | None:
        return self._arguments.horizon

    @property
    def state_names(self) -> tuple[str, ...]:
        return self._arguments.state_names

    @property
    def n_states(self) -> int:
        return len(self.state_names)

    @property
    def notices(self) -> tuple[str, ...]:
        return self._schedule.notices

    @cached_property
    def beta(self) -> Array:
        return np.broadcast_to(self._period.beta.floats, self._period.shape)

    @cached_property
    def R(self) -> Array:
        return np.broadcast_to(self._period.R.floats, self._period.shape)

    @cached_property
    def Y(self) -> Array:
        return np.broadcast_to(self._period.Y.floats, self._period.shape)

    @property
    def P(self) -> Array:
        return self._period.P.floats

    @property
    def weights(self) -> Array:
        return self._period.weights.floats

    @property
    def survival(self) -> Array:
        return np.broadcast_to(self._period.survival.floats, self._period.shape)

    @property
    def growth(self) -> float | Array:
        """A number, or an array [today, next, node] if it depends on states or shocks."""
        floats = self._period.growth.floats
        return floats.item() if floats.size == 1 else np.broadcast_to(floats, self._period.shape)

    @property
    def is_relative_to_permanent_income(self) -> bool:
        return any(period.growth.floats.any() for period in set(self._schedule.periods))

    @cached_property
    def exact(self) -> ExactData:
        return ExactData._make(getattr(self._period, name).exact for name in ExactData._fields)

    @property
    def continuous_returns_reach_zero(self) -> bool:
        """Whether R would not be bounded away from zero if its shocks were not discretised."""
        returns = self._period.returns
        is_listed = self.exact.R.shape[2] == 1 or any(
            np.ndim(value) == 3 for _, value in [("R", returns.value), *returns.parameters]
        )
        return not is_listed and comes_down_to_zero(returns)

    def limit_in_force(self, age: int = 0) -> Array:
        """By state, the largest debt up to the stated one that can be honoured whatever happens."""
        return np.broadcast_to(self._schedule.limits[checked_age(self, age)].floats, self.n_states)

    def at_age(self, age: int) -> "SavingsProblem":
        """The problem that is left at this age, with its ages counted from there."""
        if (age := checked_age(self, age)) == 0:
            return self
        arguments, schedule = self._arguments, self._schedule
        left = len(schedule.periods) - age
        steps = slice(-max(left, 1), None)
        ages = {name: entries[steps] for name, entries in schedule.ages.items()}
        problem = object.__new__(SavingsProblem)
        problem._fill(
            replace(arguments, ages=ages, horizon=left),
            replace(
                schedule, periods=schedule.periods[steps], limits=schedule.limits[age:], ages=ages
            ),
        )
        return problem

    def replace(self, **changes: Any) -> "SavingsProblem":
        """A copy with some of the constructor's arguments changed."""
        arguments = arguments_of(self)
        for name in changes.keys() - arguments.keys():
            raise unknown("argument", name, arguments)
        if not self._arguments.has_own_state_names:
            arguments["state_names"] = None
        return SavingsProblem(**{**arguments, **changes})

    @property
    def definition(self) -> dict[str, Any]:
        """The tables of a model file that describes this problem."""
        if self._document is not None:
            return copy.deepcopy(self._document)
        arguments = self._arguments
        states = {} if self.n_states == 1 else {"transition": arguments.P}
        if arguments.has_own_state_names:
            states = {"names": self.state_names, "transition": arguments.P}
        values = {name: getattr(arguments, name) for name in (*PROCESSES, *DEFAULTS, "horizon")}
        tables = {
            "utility": dict(self.utility.definition),
            "states": states,
            "shocks": {name: shock.definition for name, shock in arguments.shocks.items()},
            "parameters": dict(arguments.parameters),
            "ages": dict(arguments.ages),
            "problem": {key: value for key, value in values.items() if value != DEFAULTS.get(key)},
        }
        return {"format": 1} | {name: table for name, table in tables.items() if table}

    def to_toml(self) -> str:
        """The text of a model file that `load` reads back."""
        import tomlkit  # only here, to keep start-up fast

        if not self.utility.definition:
            raise InputError("a utility given as a Python function cannot be written to a file")
        return tomlkit.dumps(self.definition)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a SavingsProblem is immutable; use replace()")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SavingsProblem) and self._arguments == other._arguments

    def __hash__(self) -> int:
        return hash(tuple(getattr(self._arguments, name) for name in ("utility", "P", *PROCESSES)))

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuilt, (arguments_of(self), self._document)

    def __repr__(self) -> str:
        omitted = {"P": ((1,),), **DEFAULTS}
        if not self._arguments.has_own_state_names:
            omitted["state_names"] = self.state_names
        arguments = [
            f"{name}={shown(value, 200)}"
            for name, value in arguments_of(self).items()
            if value not in (None, {}, omitted.get(name))
        ]
        return f"SavingsProblem({', '.join(arguments)})"


def arguments_of(problem: SavingsProblem) -> dict[str, Any]:
    """As the constructor and `replace` take them."""
    return dict(vars(problem._arguments))


def checked_age(problem: SavingsProblem, age: object) -> int:
    if type(age) is int and 0 <= age <= (problem.horizon or 0):
        return age
    number = whole_number(age, "age", 0, 10**9)
    if problem.horizon is None and number:
        raise InputError(f"age = {number} needs a finite horizon; this model has only age 0")
    if number > (problem.horizon or 0):
        raise InputError(f"age = {number} is past the last age, {problem.horizon}")
    return number


def rebuilt(
    arguments: Mapping[str, Any], document: dict[str, Any] | None, notices: tuple[str, ...] = ()
) -> SavingsProblem:
    """A problem that remembers its model file, in which the numbers may refer to one another.

    Stored pickles call this function by its name.
    """
    problem = SavingsProblem(**arguments)
    schedule = problem._schedule
    problem._fill(problem._arguments, replace(schedule, notices=schedule.notices + notices))
    object.__setattr__(problem, "_document", document)
    return problem
