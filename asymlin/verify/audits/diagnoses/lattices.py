"""Reproduce a table of round numbers as a search among the multiples of one step.

    V(a, z) = max over those savings s of u(a - s) + E_z β V(R s + Y, ẑ)

Such a table is a digit or so off, as a rounded one is. Only a replay tells them apart.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import count

import numpy as np

from ....models import SavingsProblem
from ....models.reduction import reduction
from ....utilities.arrays import Array
from ..comparisons import Comparison, TableCurve
from .grid_advice import grid_advice
from .grid_faults import SEARCH
from .suspects import Allowance, AllowanceSpentError, Fault
from .visible_grids import savings_of, searched_grid

# A longer lattice is cut here, and only the points of its lower half are compared.
_MOST_POINTS = 600
# In steps, how far from a multiple a number may be; and relative to V, what counts as a tie.
_ON_A_MULTIPLE, _TIE = 1e-6, 1e-12
# An infinite horizon has converged once no rise in V changes by this share.
_SETTLED = 1e-9
# Stands for the utility of consuming nothing, and can still be added and interpolated.
_RUIN = -1e250


def search_on_a_lattice(
    comparison: Comparison, for_replay: Allowance, for_advice: Allowance
) -> Fault | None:
    """The fault, if the search would choose the table's savings wherever the table fails."""
    if comparison.error.value <= comparison.tol or not comparison.problem.has_one_utility:
        return None
    if (step := _step_of(comparison)) is None or searched_grid(comparison) is not None:
        return None
    top = max(curve.surplus[-1] for curve in comparison.curves)
    size = round(top / step) + 1
    reach = top if size <= _MOST_POINTS else step * _MOST_POINTS / 2
    pairs = zip(comparison.curves, comparison.errors, strict=True)
    failing = [
        curve.at((np.abs(e) > comparison.tol) & (curve.surplus <= reach)) for curve, e in pairs
    ]
    failing = [curve for curve in failing if len(curve.wealth)]
    lattice = step * np.arange(min(size, _MOST_POINTS))
    with suppress(AllowanceSpentError):
        for age, objective in _objectives(comparison.problem, lattice, for_replay):
            curves = (curve for curve in failing if curve.age == age)
            if not all(_is_best(comparison, curve, objective, step) for curve in curves):
                return None
        if failing:
            advice = grid_advice(comparison, top, False, for_advice)
            return SEARCH._replace(advice=f"Let savings fall between the points. {advice}")
    return None


def _step_of(comparison: Comparison) -> float | None:
    """The least gap in wealth, if all wealth and all savings are multiples of it."""
    curves = comparison.curves
    step = float(min(np.diff(curve.surplus).min(initial=np.inf) for curve in curves))
    for curve in curves:
        steps = np.array([curve.surplus, savings_of(comparison, curve)]) / step
        if not np.allclose(steps, steps.round(), rtol=0, atol=_ON_A_MULTIPLE):
            return None
    return step if np.isfinite(step) else None


def _is_best(comparison: Comparison, curve: TableCurve, objective: Array, step: float) -> bool:
    wealth = np.rint(curve.surplus / step).astype(int)
    saved = np.rint(savings_of(comparison, curve) / step).astype(int)
    if (saved < 0).any() or (saved > wealth).any():
        return False
    best = objective[curve.state, wealth].max(axis=1)
    return bool((objective[curve.state, wealth, saved] >= best - _TIE * np.abs(best)).all())


def _objectives(
    problem: SavingsProblem, lattice: Array, allowance: Allowance
) -> Iterator[tuple[int, Array]]:
    """From the last age to the first, what is maximised, as [state, wealth, savings]."""
    reduced, horizon = reduction(problem), problem.horizon
    utility = np.nan_to_num(reduced.step(0).utility.level(lattice), nan=_RUIN, neginf=_RUIN)
    spent = np.subtract.outer(np.arange(len(lattice)), np.arange(len(lattice)))
    rewards = np.where(spent >= 0, utility[np.abs(spent)], -np.inf)
    value = np.zeros((problem.n_states, len(lattice)))
    for age in count() if horizon is None else reversed(range(horizon + 1)):
        allowance.check()
        allowance.work.add_points(value.size * len(lattice) // 4, calls=value.shape[0] ** 2)
        step = reduced.step(0 if horizon is None else max(min(age, horizon - 1), 0))
        objective = rewards + _continuation(step, lattice, value)[:, None]
        before, value = value, np.maximum(objective.max(axis=2), _RUIN)
        if horizon is not None:
            yield age, objective
        elif np.allclose(np.diff(value), np.diff(before), rtol=_SETTLED, atol=0):
            yield 0, objective
            return


def _continuation(step: SavingsProblem, lattice: Array, value: Array) -> Array:
    """E_z β V(R s + Y) as [state, savings], with straight lines between the points."""
    weights, expected = step.P[:, :, None] * step.weights * step.beta, np.zeros(value.shape)
    spacing = lattice[1]
    for later, values in enumerate(value):
        places = step.next_wealth(lattice, np.s_[:, later, :, None]) / spacing
        # Rounding must not mix the ruin at one point into the next.
        reached = np.interp(places.round(9), np.arange(len(lattice)), values)
        expected += (weights[:, later, :, None] * reached).sum(axis=1)
    return expected
