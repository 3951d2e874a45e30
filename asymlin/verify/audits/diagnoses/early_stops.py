"""Reproduce a table as an iteration that had not converged."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from ....models.reduction import reduction
from ....results.figures import percent
from ....solvers.egm import EulerEquation
from ....tables.policies import Budget
from ..comparisons import Comparison, Reduced
from .grid_advice import ACCURACY, ample_scheme, error_of
from .grid_faults import faults_of_grid, visible_schemes
from .suspects import Allowance, Fault, Fit, reproducing_distance
from .textbook_solver import Scheme, TextbookSolver
from .visible_grids import savings_of

# In typical incomes: far enough for c(a)/a to be near its limit.
_VERY_RICH = 1e12
# An iterate has passed the table once it keeps less than this share of the table's error.
_PASSED = 0.5
# Iterates are compared with the table whenever their count has grown by this share.
_LOOK_EVERY = 0.004
# The advice aims at this share of the tolerance.
_AIM = 0.5
# A table whose last savings are within this factor of the grid's end does not go past it.
_SAME_END = 1.001


def _first_guesses(comparison: Comparison) -> dict[str, Reduced]:
    step = reduction(comparison.problem).step(0)
    terms = Budget.on_average(step)
    rich = np.array([_VERY_RICH * comparison.scale])
    limit = [comparison.truth(rich, z, 0)[0] / rich[0] for z in range(step.n_states)]
    with np.errstate(all="ignore"):
        kink = EulerEquation.of_period(step).consumption(lambda a, z: a, np.zeros(1))[:, 0]
    guesses: dict[str, Reduced] = {
        "c = a": lambda a, z, age: a,
        "the paper's first guess": lambda a, z, age: np.fmin(
            a, limit[z] * a + (1 - limit[z]) * kink[z]
        ),
        "c = a / 10": lambda a, z, age: a / 10,
        "c = a / 2": lambda a, z, age: a / 2,
    }
    if (terms.return_at_infinity >= 1).all():
        guesses["income and interest"] = lambda a, z, age: np.minimum(
            a, a - terms.savings_for(a, z)
        )
    return guesses


def early_stops(comparison: Comparison, allowance: Allowance) -> Iterator[Fit]:
    if comparison.problem.horizon is not None:
        return
    *shown, _ = (scheme.with_true_kinks() for scheme in visible_schemes(comparison, "line"))
    for name, start in _first_guesses(comparison).items():
        for scheme in (ample_scheme(comparison), *shown):
            count, policy = _closest_iterate(comparison, scheme, start, allowance)
            steps = "one step" if count == 1 else f"about {count:,} steps"
            what = f"iteration stopped early, after {steps} from {name}"
            in_short = Fault(
                "early_stop", what, "Iterate on; the audit did not get to test how far."
            )
            faults = partial(_faults, comparison, scheme, start, what)
            remaining = comparison.distance(policy, comparison.curves)
            yield Fit(remaining, faults, [in_short], is_fitted=True)
            # No grid is blamed if a sound one will do.
            if remaining <= min(_AIM * comparison.tol, reproducing_distance(comparison, True)):
                break


def _closest_iterate(
    comparison: Comparison, scheme: Scheme, start: Reduced, allowance: Allowance
) -> tuple[int, Reduced]:
    ours = [comparison.values(comparison.truth, curve) for curve in comparison.sample]
    errors, truth = comparison.sampled_gaps(comparison.truth), np.concatenate(ours)
    theirs = np.concatenate([curve.consumption for curve in comparison.sample])
    size = np.maximum(truth, np.concatenate(list(map(comparison.floor, comparison.sample))))
    best, next_look = (math.inf, 0, start), 1.0
    iterates = TextbookSolver(comparison.problem, scheme, allowance).iterates(start)
    for count, (policy, _, error) in enumerate(iterates, 1):
        if count < next_look:
            continue
        next_look = count * (1 + _LOOK_EVERY)
        values = np.concatenate([comparison.values(policy, curve) for curve in comparison.sample])
        if (distance := float(np.abs((values - theirs) / size).max())) < best[0]:
            best = (distance, count, policy)
        # An iterate that is nearly converged cannot be a table that is wrong for stopping early.
        is_settled = error <= _PASSED * comparison.tol
        if is_settled or (values - truth) / size @ errors < _PASSED * (errors @ errors):
            break
    return best[1:]


def _faults(
    comparison: Comparison, scheme: Scheme, start: Reduced, what: str, allowance: Allowance
) -> list[Fault]:
    """Go on iterating, to see at which step the table would have passed."""
    solver, tol = TextbookSolver(comparison.problem, scheme, allowance), comparison.tol
    if (limit := solver.solve(comparison.truth, ACCURACY * tol)) is None:
        return []
    ours = comparison.sample
    if savings_of(comparison, ours[0])[-1] <= _SAME_END * scheme.grid_at(0).end:
        # The top of an endogenous grid moves down as consumption falls.
        saved = (savings_of(comparison, curve) for curve in comparison.redrawn(limit, ours))
        ours = [curve.at(s <= scheme.grid_at(0).end) for curve, s in zip(ours, saved, strict=True)]
    of_grid = error_of(comparison, limit, ours)
    is_grid_sound = of_grid <= tol
    others = [] if is_grid_sound else faults_of_grid(comparison, scheme, limit, allowance)
    converged, threshold = comparison.redrawn(limit, ours), 1.0
    # What the table lacks of the grid's own limit is all that more steps can mend.
    if comparison.distance(limit, ours) <= _AIM * tol and others:
        return others
    for count, (policy, step, error) in enumerate(solver.iterates(start), 1):
        if step < threshold:
            left = comparison.distance(policy, converged)
            if left <= _AIM * (tol - of_grid * is_grid_sound) or error <= ACCURACY * tol:
                outcome = (
                    f"left an error of {percent(error_of(comparison, policy, ours))}"
                    if is_grid_sound
                    else f"came within {percent(left)} of the best that this grid allows"
                )
                advice = (
                    "A small step is not a small error: iterate until the relative step is below "
                    f"{threshold:.0e}. That took {count:,} steps, and {outcome}."
                )
                return [Fault("early_stop", what, advice), *others]
            threshold /= 10
    return []
