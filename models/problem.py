"""The optimal savings problem.

    maximise E Σ_t (β_1 ⋯ β_t) u(c_t)   subject to   a' = R'(a - c) + Y',   0 <= c <= a.

β, R and Y depend on today's state, the next state and an i.i.d. shock. Wealth a includes this
period's income.
"""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, NoReturn

import numpy as np
import sympy

from ..utilities import InputError, Utility
from ..utilities.arrays import Array
from ..utilities.errors import shown, unknown
from ..utilities.evaluation import precision
from .inputs import (
    Process,
    Trend,
    by_name,
    check_size,
    checked_horizon,
    checked_names,
    comes_down_to_zero,
    joint_shocks,
    transition_matrix,
    transition_numbers,
)
from .numbers import ExactArray, constant, exact, plain
from .shocks import Shock

_PROCESSES = ("beta", "R", "Y")


class ExactData(NamedTuple):
    """A problem's arrays as rationals or balls; β, R and Y in compact shapes that broadcast."""

    beta: ExactArray
    R: ExactArray
    Y: ExactArray
    P: ExactArray
    weights: ExactArray


class SavingsProblem:
    """A savings problem, validated and immutable.

    Each of beta, R and Y is a number, a list read at the next state, an array
    [today][next] or [today][next][node], or a formula in `parameters` and `shocks`. Rows of P are
    today's state. `growth` is the log trend of income, and `horizon` the number of periods after
    this one (None for infinitely many).

    The attributes beta, R and Y are read-only arrays [today, next, node] from which the trend has
    been removed, and `weights` holds the nodes' probabilities.
    """

    utility: Utility
    beta: Array
    R: Array
    Y: Array
    P: Array
    weights: Array
    growth: float
    horizon: int | None
    state_names: tuple[str, ...]
    notices: tuple[str, ...]
    exact: ExactData
    _inputs: dict[str, Any]
    _returns: Process
    _log_moments: dict[float | None, Array]
    _document: dict[str, Any] | None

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
        growth: float | str = 0,
        horizon: int | None = None,
        state_names: Sequence[str] | None = None,
    ) -> None:
        if not isinstance(utility, Utility):
            raise InputError(f"utility = {shown(utility)} must be a Utility, such as CRRA(2)")
        utility.require_values()
        transition = transition_matrix(P)
        inputs = {
            "utility": utility,
            "P": transition,
            "shocks": by_name(shocks, "shocks"),
            "parameters": {
                name: plain(value, name)
                for name, value in by_name(parameters, "parameters").items()
            },
            **{
                name: plain(value, name)
                for name, value in zip(_PROCESSES, (beta, R, Y), strict=True)
            },
            "growth": plain(growth, "growth", depth=0),
            "horizon": checked_horizon(horizon),
            "state_names": checked_names(state_names, len(transition)),
        }
        self.__dict__.update(
            _inputs=inputs,
            _document=None,
            _log_moments={},
            utility=utility,
            growth=constant(inputs["growth"], "growth"),
            horizon=inputs["horizon"],
            state_names=inputs["state_names"],
        )
        self._evaluate()

    def _evaluate(self) -> None:
        inputs, states = self._inputs, self.state_names
        parameters, shocks = inputs["parameters"], tuple(inputs["shocks"].items())
        check_size(self.n_states, inputs["shocks"])
        for name in inputs["shocks"].keys() & parameters.keys():
            raise InputError(f"{name!r} is both a shock and a parameter")
        # Formulas may also use beta, R and Y, unless a parameter or a shock hides them.
        names = {name: inputs[name] for name in _PROCESSES} | parameters
        P, weights, trends = (
            transition_numbers(inputs["P"]),
            joint_shocks(shocks)[1],
            self._trends(),
        )
        processes = {
            name: Process.within(names, name, inputs[name], shocks, states, trends.get(name))
            for name in _PROCESSES
        }
        numbers = {name: process.numbers() for name, process in processes.items()}
        used = {name for process in processes.values() for name, _ in process.parameters}
        with precision(exact.BITS):
            for name in sorted(parameters.keys() - used):
                Process.within(names, name, parameters[name], shocks, states).values()
        shape = (self.n_states, self.n_states, len(weights.floats))
        self.__dict__.update(
            {name: np.broadcast_to(numbers[name].floats, shape) for name in _PROCESSES},
            P=P.floats,
            weights=weights.floats,
            exact=ExactData._make(part.exact for part in (*numbers.values(), P, weights)),
            notices=P.notices + weights.notices,
            _returns=replace(processes["R"], trend=None),
        )

    def _trends(self) -> dict[str, Trend]:
        if self.growth == 0:
            return {}
        if self.utility.crra_gamma is None:
            raise InputError(
                f"growth = {self.growth:g} needs CRRA utility, since only then can the trend be "
                f"divided out; the utility is {self.utility}"
            )
        exponents = {
            "beta": sympy.S.One - self.utility.risk_aversion_expression,
            "R": sympy.S.NegativeOne,
        }
        growth = self._inputs["growth"]
        return {
            name: Trend(growth, exponent) for name, exponent in exponents.items() if exponent != 0
        }

    @property
    def n_states(self) -> int:
        return len(self.state_names)

    @property
    def continuous_returns_reach_zero(self) -> bool:
        """Whether R would not be bounded away from zero if its shocks were not discretised."""
        is_listed = self.exact.R.shape[2] == 1 or any(
            np.ndim(value) == 3
            for _, value in [("R", self._returns.value), *self._returns.parameters]
        )
        return not is_listed and comes_down_to_zero(self._returns)

    def replace(self, **changes: Any) -> "SavingsProblem":
        """A copy with some of the constructor's arguments changed."""
        for name in changes.keys() - self._inputs.keys():
            raise unknown("argument", name, self._inputs)
        inputs = dict(self._inputs)
        if self.state_names == checked_names(None, self.n_states):
            inputs["state_names"] = None
        return SavingsProblem(**{**inputs, **changes})

    @property
    def definition(self) -> dict[str, Any]:
        """The tables of a model file that describes this problem."""
        if self._document is not None:
            return copy.deepcopy(self._document)
        inputs = self._inputs
        states = {} if self.n_states == 1 else {"transition": inputs["P"]}
        if self.state_names != checked_names(None, self.n_states):
            states = {"names": self.state_names, "transition": inputs["P"]}
        optional = {"growth": inputs["growth"] or None, "horizon": self.horizon}
        tables = {
            "utility": dict(self.utility.definition),
            "states": states,
            "shocks": {name: shock.definition for name, shock in inputs["shocks"].items()},
            "parameters": dict(inputs["parameters"]),
            "problem": {name: inputs[name] for name in _PROCESSES}
            | {key: value for key, value in optional.items() if value is not None},
        }
        return {"format": 1} | {name: table for name, table in tables.items() if table}

    def to_toml(self) -> str:
        """The text of a model file that `load` reads back."""
        from .writing import toml_text

        if not self.utility.definition:
            raise InputError("a utility given as a Python function cannot be written to a file")
        return toml_text(self.definition)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a SavingsProblem is immutable; use replace()")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SavingsProblem) and self._inputs == other._inputs

    def __hash__(self) -> int:
        return hash(tuple(self._inputs[name] for name in ("utility", "P", *_PROCESSES)))

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuilt, (self._inputs, self._document)

    def __repr__(self) -> str:
        defaults = {"P": ((1,),), "state_names": checked_names(None, self.n_states), "growth": 0}
        arguments = [
            f"{name}={shown(value, 200)}"
            for name, value in self._inputs.items()
            if value not in (None, {}, defaults.get(name))
        ]
        return f"SavingsProblem({', '.join(arguments)})"


def rebuilt(inputs: Mapping[str, Any], document: dict[str, Any] | None) -> SavingsProblem:
    """A problem that remembers its model file, in which the numbers may refer to one another."""
    problem = SavingsProblem(**inputs)
    problem.__dict__["_document"] = document
    return problem
