"""The policy for the model as it was meant, at the stated chain's values."""

from contextlib import suppress
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from ..models import SavingsProblem
from ..models.reduction import conversion
from ..rendering.document import spread
from ..results.figures import Figure
from ..utilities import InputError
from ..utilities.arrays import Array
from .figures import Figures, Key, figure_of
from .finding import as_meant
from .result import Continuous
from .theory import rich_as_meant

if TYPE_CHECKING:
    from ..solvers import Solution

_TOLERANCE = 5e-5
_SLOPE_ERROR = 10  # times the error of consumption
_FLOOR = 1e-3  # times income: less consumption has the error of this much
_MOST_STATES = 3


def policy_as_meant(stated: "Solution", wealth: Array, age: int = 0) -> Continuous:
    """Consumption, the MPC and the value, as [state][wealth]."""
    from ..solvers import solve  # only here, so that `check` starts fast
    from ..solvers.arguments import typical_income

    problem = stated.problem
    names, shown = problem.state_names, spread(problem.n_states, _MOST_STATES)

    def measure(each: SavingsProblem) -> Figures:
        return _figures(solve(each, _TOLERANCE), wealth, age, len(names))

    def label(key: Key) -> str | None:
        match key:
            case ("consumption", int(z), int(i)) if z in shown:
                return f"c at wealth {wealth[i]:g}" + f" in state {names[z]}" * (len(names) > 1)
        return None

    floor = _FLOOR * typical_income(problem, age)
    figures = _figures(stated, wealth, age, len(names))
    found = as_meant(problem, measure, figures, label=label, floor=floor, keeps_states=True)
    with suppress(InputError):  # the utility may have no limit MPC
        if found.rungs and (rich := rich_as_meant(problem.at_age(age), advises=False)):
            for key in (("asymptotic_mpc", z) for z in range(len(names))):
                pair = rich.stated[key], rich.figures[key]
                found = found.with_figure(key, *pair, rich.labels.get(key))
    return found.with_keys(wealth=wealth.tolist())


def _figures(solution: "Solution", wealth: Array, age: int, states: int) -> Figures:
    problem, error = solution.problem, solution.error_estimate
    least, limits = conversion(problem, age).least_wealth, problem.limit_in_force(age)
    figures: dict[Key, Figure | str] = {}
    for z in range(states):
        figures["borrowing_limit", z] = Figure(float(limits[z]))
        for name, i in product(("consumption", "mpc", "value"), range(len(wealth))):
            figures[name, z, i] = "that wealth is below the borrowing limit"
        places = np.flatnonzero(wealth >= least[z]).tolist()
        levels = wealth[places]
        consumption, mpc = solution(levels, z, age), solution.mpc(levels, z, age)
        columns = {
            "consumption": (consumption, error * np.abs(consumption)),
            "mpc": (mpc, np.full_like(mpc, _SLOPE_ERROR * error)),
            "value": _values(solution, levels, z, age),
        }
        for name, column in columns.items():
            for i, value, doubt in zip(places, *column, strict=True):
                figures[name, z, i] = figure_of(value, doubt, "it is not finite, or not known")
    return figures


def _values(solution: "Solution", wealth: Array, state: int, age: int) -> tuple[Array, Array]:
    try:
        values = solution.value(wealth, state, age)
        return values, np.abs(values) * solution.value_function.relative_error(wealth, state, age)
    except InputError:
        return wealth * np.nan, wealth * np.nan
