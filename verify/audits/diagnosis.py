"""Say what is likely wrong with a policy, by solving the model as each fault would have."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ...models import SavingsProblem
from ...solvers import Solution, solve
from ...utilities import InputError
from ...utilities.arrays import Array
from ..reports import Diagnosis
from ..tables import budget
from . import mistaken_models as rivals
from .policy_checks import Comparison, percent, relative_gaps
from .truncation import grid_end_needed, last_bend, truncated_solution

# A fault explains the table if it leaves at most this share of the error.
_EXPLAINED = 0.2
_LOOSEST_FIT = 0.05
_LONGEST_RUN = 2048
_RIVALS: list[tuple[Callable[[SavingsProblem], Iterable[SavingsProblem]], Diagnosis]] = [
    (
        rivals.transposed,
        Diagnosis(
            "transposed_transition",
            "P transposed",
            "Rows of P are today's state: use P[z, z'] in the expectation.",
        ),
    ),
    (
        rivals.mistimed_discount,
        Diagnosis(
            "discount_timing",
            "β read at the wrong one of today's and the next state",
            "Check which state's β multiplies the expectation; prev(name) reads today's.",
        ),
    ),
    (
        rivals.without_return,
        Diagnosis(
            "missing_return",
            "R left out of the Euler equation",
            "The expectation is of β R u'(c'), with R inside it.",
        ),
    ),
]


_CONSTRAINT = Diagnosis(
    "constraint",
    "Consumption leaves [0, a], so a constraint is not imposed.",
    "Set c = a where the Euler equation asks for more, and c = 0 where it asks for less.",
)


class _Fit(NamedTuple):
    """A fault, whose detail completes "the table fits ...", and the error that it leaves."""

    remaining: float
    fault: Diagnosis


def diagnose(comparison: Comparison, timing: str) -> list[Diagnosis]:
    """The likely causes of a failed audit, the most likely first."""
    if not math.isfinite(comparison.error.value):
        advice = "Look for overflow, or a power or logarithm of a negative number."
        return [Diagnosis("not_a_number", "The policy is not a finite number everywhere.", advice)]
    flat = _flat_tail(comparison)
    fits = (
        [] if flat or comparison.error.value <= comparison.tol else _best_fits(comparison, timing)
    )
    found = flat + [
        fault._replace(detail=f"The table fits {fault.detail}, to within {percent(remaining)}.")
        for remaining, fault in fits
    ]
    if comparison.feasibility().status == "fails" and "timing" not in [
        fault.name for fault in found
    ]:
        found.append(_CONSTRAINT)
    kink = [] if fits else _missed_constraint(comparison)
    if not found and not (kink and comparison.error.wealth < 10 * comparison.scale):
        found.append(_from_the_pattern(comparison))
    return found + kink


def _flat_tail(comparison: Comparison) -> list[Diagnosis]:
    for state, (wealth, consumption) in enumerate(comparison.usable):
        slopes, true_slopes = (
            np.diff(c) for c in (consumption, comparison.reference(wealth, state))
        )
        is_flat = (np.abs(slopes) < 0.02 * true_slopes)[::-1]
        start = len(wealth) - 1 - int(np.logical_and.accumulate(is_flat).sum())
        truth = comparison.reference(wealth[[start, -1]], state)
        if truth[1] > (1 + comparison.tol) * truth[0]:
            detail = (
                f"The tail is flat: beyond {comparison.place(wealth[start], state)} consumption "
                f"stays at {consumption[-1]:.4g}, where it should reach {truth[1]:.4g}."
            )
            advice = (
                "Extrapolate linearly past the last grid point (np.interp holds the last value). "
                + grid_end_needed(comparison, wealth[start])
            )
            return [Diagnosis("flat_tail", detail, advice)]
    return []


def _missed_constraint(comparison: Comparison) -> list[Diagnosis]:
    for state, (wealth, consumption) in enumerate(comparison.usable):
        saves_needlessly = (comparison.reference(wealth, state) == wealth) & (
            consumption < (1 - comparison.tol) * wealth
        )
        if saves_needlessly.any():
            place = comparison.place(wealth[saves_needlessly][-1], state)
            detail = f"The policy saves up to {place}, where the borrowing constraint should bind."
            advice = "Put zero savings on the grid, and set c = a below the wealth that it gives."
            return [Diagnosis("missed_kink", detail, advice)]
    return []


def _best_fits(comparison: Comparison, timing: str) -> list[_Fit]:
    """Cheap explanations are tried first, and a convincing one ends the search."""
    enough = max(min(_EXPLAINED * comparison.error.value, _LOOSEST_FIT), comparison.tol / 2)
    fits: list[_Fit] = []
    for search in (
        lambda: _other_timing(comparison, timing),
        lambda: _relabelled(comparison),
        lambda: _rival_problems(comparison),
        lambda: _short_grid(comparison),
        lambda: _other_parameters(comparison),
        lambda: _early_stop(comparison),
    ):
        fits += [fit for fit in search() if fit.remaining <= enough]
        if any(
            fit.remaining < min(comparison.tol / 2, comparison.error.value / 50) for fit in fits
        ):
            break
    fits.sort(key=lambda fit: fit.remaining)
    return [fit for fit in fits[:3] if fit.remaining <= 2 * fits[0].remaining]


def _gaps(comparison: Comparison, build: Callable[..., Any], *arguments: Any) -> Array:
    """The table's relative gaps from a rival's solution; infinite if it has none."""
    try:
        rival = build(*arguments)
        solution = (
            rival
            if isinstance(rival, Solution)
            else solve(rival, max(1e-6, min(1e-3, comparison.tol / 20)))
        )
    except (InputError, OverflowError):
        return np.array([np.inf])
    return np.concatenate(comparison.gaps_from(solution))


def _largest(gaps: Array) -> float:
    return float(np.abs(gaps).max())


def _other_timing(comparison: Comparison, timing: str) -> Iterator[_Fit]:
    problem = comparison.problem
    # With i.i.d. shocks the other timing is defined only on average, but can still be recognised.
    chances = problem.P[:, :, None] * problem.weights
    mass = np.maximum(chances.sum(axis=(0, 2)), 1e-300)
    R, Y = budget(problem) or [
        (chances * x).sum(axis=(0, 2)) / mass for x in (problem.R, problem.Y)
    ]
    if not R.all():
        return
    gaps = []
    for z, (wealth, consumption) in enumerate(comparison.usable):
        cash = (
            R[z] * wealth + Y[z] if timing == "after" else np.maximum(wealth - Y[z], 1e-300) / R[z]
        )
        truth = comparison.reference(cash, z)
        gaps.append(
            relative_gaps(problem, comparison.scale, cash, consumption, truth)[
                cash > 1e-6 * comparison.scale
            ]
        )
    if timing == "before":
        fault = Diagnosis(
            "timing",
            "wealth that already includes income and interest",
            "Audit it without --timing before.",
        )
    else:
        advice = (
            "Audit it with --timing before"
            if budget(problem)
            else "Tabulate it against cash on hand, R*k + Y"
        )
        fault = Diagnosis("timing", "wealth measured before income and interest", f"{advice}.")
    if (every := np.concatenate(gaps)).size:
        yield _Fit(_largest(every), fault)


def _relabelled(comparison: Comparison) -> Iterator[_Fit]:
    from scipy.optimize import linear_sum_assignment

    problem, names = comparison.problem, comparison.problem.state_names
    thinned = [(a[:: 1 + len(a) // 50], c[:: 1 + len(a) // 50]) for a, c in comparison.usable]
    costs = np.array(
        [
            [
                _largest(relative_gaps(problem, comparison.scale, a, c, comparison.reference(a, z)))
                for z in range(len(names))
            ]
            for a, c in thinned
        ]
    )
    rows, states = linear_sum_assignment(np.minimum(costs, 1e9))
    if (rows != states).any():
        order = ", ".join(names[z] for z in states)
        fault = Diagnosis(
            "state_order",
            f"the states in the order {order}",
            "Label or order them as the model does.",
        )
        yield _Fit(float(costs[rows, states].max()), fault)


def _rival_problems(comparison: Comparison) -> Iterator[_Fit]:
    for problems, fault in _RIVALS:
        errors = [
            _largest(_gaps(comparison, lambda p: p, rival))
            for rival in problems(comparison.problem)
        ]
        if errors:
            yield _Fit(min(errors), fault)


def _short_grid(comparison: Comparison) -> Iterator[_Fit]:
    end = last_bend(comparison)
    remaining = _largest(_gaps(comparison, truncated_solution, comparison, end))
    if remaining < comparison.error.value / 2:
        detail = (
            f"a grid that ends too early, near savings of {end:.3g}, with a straight line beyond"
        )
        yield _Fit(remaining, Diagnosis("short_grid", detail, grid_end_needed(comparison, end)))


def _early_stop(comparison: Comparison) -> Iterator[_Fit]:
    """n iterations from c = a give the n-period policy, which falls as n grows."""
    problem = comparison.problem
    low, high, best = 0, problem.horizon or _LONGEST_RUN, (math.inf, 0)
    if np.concatenate(comparison.gaps_from(comparison.reference)).mean() < 0:
        return
    while high - low > 1 + low // 100:
        periods = min(4 * low + 4, (low + high) // 2)
        gaps = _gaps(comparison, lambda n: problem.replace(horizon=n), periods)
        best = min(best, (_largest(gaps), periods))
        low, high = (periods, high) if gaps.mean() < 0 else (low, periods)
    detail = f"iteration stopped early, after about {best[1]} steps from c = a"
    yield _Fit(best[0], Diagnosis("early_stop", detail, _stopping_advice(comparison)))


def _stopping_advice(comparison: Comparison) -> str:
    if comparison.problem.horizon is not None:
        return f"The model's horizon needs {comparison.problem.horizon} steps."
    step = comparison.tol * comparison.residual.value / comparison.error.value / 10
    return (
        f"A small step is not a small error: iterate until the relative step is below {step:.0e}."
    )


def _other_parameters(comparison: Comparison) -> Iterator[_Fit]:
    start = np.concatenate(comparison.gaps_from(comparison.reference))
    for family in rivals.one_number_families(comparison.problem):
        remaining, shift = _fit_shift(comparison, family, start)
        advice = f"Check {family.name} in your code against the model file."
        yield _Fit(
            remaining,
            Diagnosis("other_parameters", f"other parameters: {family.describe(shift)}", advice),
        )


def _fit_shift(comparison: Comparison, family: rivals.Family, start: Array) -> tuple[float, float]:
    """Secant steps on the least-squares distance, in logarithms of consumption."""

    def logs(gaps: Array) -> Array:
        return np.log(np.maximum(1 + gaps, 0.01))

    best, last, last_gaps = (_largest(start), 0.0), 0.0, start
    shift = -0.003
    for _ in range(7):
        gaps = _gaps(comparison, family.build, shift)
        if not np.isfinite(gaps).all():
            shift = (shift + last) / 2
            continue
        best = min(best, (_largest(gaps), shift))
        direction = (logs(gaps) - logs(last_gaps)) / (shift - last)
        step = -float(direction @ logs(gaps)) / (float(direction @ direction) or 1)
        leftover = _largest(logs(gaps) + step * direction)
        if abs(step) <= 1e-3 * abs(shift) or (last and leftover > 0.6 * _largest(logs(start))):
            break
        last, last_gaps, shift = shift, gaps, shift + float(np.clip(step, -1, 1))
    return best


def _from_the_pattern(comparison: Comparison) -> Diagnosis:
    """When no single fault reproduces the table, the shape of the error still points somewhere."""
    error, residual = comparison.error, comparison.residual
    if error.value <= comparison.tol:
        return Diagnosis(
            "unexplained",
            "The table is close to the solution but breaks a rule that the solution obeys.",
            "Look at the interpolation near the place named above.",
        )
    if comparison.problem.horizon is None and comparison.straight_residual < residual.value / 5:
        detail = "The table solves the Euler equation on straight lines between too few points."
        factor = math.ceil(1.2 * math.sqrt(error.value / comparison.tol))
        advice = f"Use about {factor} times as many points, or cubic interpolation."
        return Diagnosis("coarse_grid", detail, advice)
    if error.value > 5 * residual.value:
        detail = (
            f"Residuals of {percent(residual.value)} add up to an error of {percent(error.value)}, "
            "as when iteration stops early or the grid is coarse."
        )
        return Diagnosis("early_stop", detail, f"{_stopping_advice(comparison)} Then add points.")
    place = comparison.place(residual.wealth, residual.state)
    return Diagnosis(
        "unexplained",
        f"No single common fault reproduces the table. Its Euler residual is worst at {place}.",
        "Add grid points there, and compare the shocks' discretisation with the model file.",
    )
