"""Turn a policy, in whichever form it is handed over, into a table over cash on hand."""

import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...models import SavingsProblem
from ...models.theory import compact
from ...solvers.egm import Branches
from ...utilities.arrays import Array
from ...utilities.errors import InputError, shown, unknown
from .arrays import from_arrays
from .policy_files import read_policy
from .policy_table import PolicyTable, real_array
from .variables import from_variables

TIMINGS = ("after", "before")
Rule = Callable[[Array, int], Array]


def money_scale(problem: SavingsProblem) -> float:
    """A typical income, which sets the unit of wealth."""
    return float(Branches(problem).scale)


def default_wealth(problem: SavingsProblem) -> Array:
    return money_scale(problem) * np.logspace(-1, 6, 211)


def as_table(problem: SavingsProblem, policy: Any, wealth: ArrayLike | None = None) -> PolicyTable:
    names = problem.state_names
    if callable(policy) and not isinstance(policy, PolicyTable):
        grid = default_wealth(problem) if wealth is None else real_array(wealth, "wealth")
        grids = from_arrays(
            grid, np.zeros((len(names), grid.shape[-1] if grid.ndim else 1)), problem
        ).wealth
        rule = vectorised(policy)
        return PolicyTable(grids, tuple(rule(points, z) for z, points in enumerate(grids)))
    if wealth is not None:
        return from_arrays(wealth, policy, problem)
    if isinstance(policy, PolicyTable):
        if len(policy.wealth) != len(names):
            raise InputError(
                f"the table has {len(policy.wealth)} states and the model {len(names)}"
            )
        return policy
    if isinstance(policy, str | os.PathLike):
        return read_policy(policy, problem)
    if isinstance(policy, Mapping) or hasattr(policy, "columns"):
        return from_variables(policy, problem)
    if isinstance(policy, tuple | list) and len(policy) == 2:
        return from_arrays(policy[0], policy[1], problem)
    if isinstance(policy, np.ndarray | list) and np.ndim(real_array(policy, "the policy")) == 2:
        return from_variables({"array": policy}, problem)
    raise InputError(
        f"the policy {shown(policy)} must be a function c(a, z), a pair (wealth, consumption) "
        "of arrays, or the path of a table"
    )


def vectorised(policy: Callable[..., Any]) -> Rule:
    """The user's c(a, z) on arrays, even if it was written for one wealth at a time."""

    def rule(wealth: Array, state: int) -> Array:
        try:
            values = np.asarray(policy(wealth.copy(), state), dtype=float)
            if values.shape == wealth.shape:
                return values
        except (TypeError, ValueError):
            pass
        try:
            return np.array(
                [np.asarray(policy(a, state), dtype=float).item() for a in wealth.tolist()]
            )
        except (TypeError, ValueError) as error:
            raise InputError(
                f"the policy must be a function c(a, z) giving a number: {error}"
            ) from error

    return rule


def budget(problem: SavingsProblem) -> tuple[Array, Array] | None:
    """(R, Y) for each state, if the state alone determines them."""
    arrays = [compact(problem.R), compact(problem.Y)]
    if any((array != array[:1, :, :1]).any() for array in arrays):
        return None
    return problem.R[0, :, 0], problem.Y[0, :, 0]


def with_timing(problem: SavingsProblem, table: PolicyTable, timing: str) -> PolicyTable:
    """With timing "before", wealth k is measured before interest and income: a = R k + Y."""
    if timing not in TIMINGS:
        raise unknown("timing", str(timing), TIMINGS)
    if timing == "after":
        return table
    terms = budget(problem)
    if terms is None or not terms[0].all():
        raise InputError(
            "timing 'before' needs R > 0 and Y to depend on the current state alone, since "
            "otherwise earlier wealth does not determine cash on hand; tabulate against R*k + Y"
        )
    wealth = tuple(R * assets + Y for R, Y, assets in zip(*terms, table.wealth, strict=True))
    return PolicyTable(wealth, table.consumption, table.notices)
