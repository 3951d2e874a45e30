"""`enclose`: propose bounds, tighten them until they are narrow enough, and have them checked."""

import math
import numbers
from dataclasses import replace

import numpy as np

from ...models import SavingsProblem
from ...models.reduction import reduction
from ...proofs_checks import check_problem
from ...proofs_checks.arithmetic import Undecided
from ...proofs_checks.enclosures import (
    Bounds,
    reaches_a_corner,
    require_inada,
    require_plain_budget,
    width_of,
)
from ...utilities import InputError, progress
from ...utilities.errors import shown
from .backward import LONG_LIFE, MOST_AGES, TOO_MANY_AGES, by_age, like_ages, until_stationary
from .enclosure import Enclosure
from .outline import Outline
from .plans import SearchPlan, plan_for
from .stationary import stationary

DEFAULT_TOL, DEFAULT_TABLE_TOL = 1e-4, 1e-3
_LEAST_TOL, _MOST_TOL = 1e-10, 0.1
# The share of the tolerance that the first attempt aims at, so that one attempt is usually enough.
_AIM = 0.75
_ATTEMPTS = 3
# Wealth that is out of reach of the tails of the longest grid.
_BEFORE_THE_END = 1e60
_AT_LIMIT = "the grid is at its limit of size or of rounding"


def enclose(problem: SavingsProblem, tol: float | None = None) -> Enclosure:
    """Prove bounds lower ≤ c ≤ upper on consumption, at every wealth, state and age.

    Parameters
    ----------
    problem
        The model. Its utilities must be families or formulas.
    tol
        The relative half-width to aim at, from 1e-10 to 0.1. The default is 1e-4 under CRRA, and
        1e-3 for other formulas.

    Returns
    -------
    Enclosure
        If ``tol`` was not reached, it has the width that was proved. If nothing was proved, its
        verdict is ``unknown`` and says why.

    Examples
    --------
    With log utility and no income, consumption is (1 - β) times wealth.

    >>> import asymlin
    >>> bounds = asymlin.enclose(asymlin.SavingsProblem(asymlin.CRRA(1), beta=0.95, R=1.03, Y=0))
    >>> print(bounds.verdict.status, bounds.lower(100) < 5 < bounds.upper(100), bounds.width < 1e-4)
    holds True True
    """
    if not isinstance(problem, SavingsProblem):
        raise InputError(f"expected a SavingsProblem, got {shown(problem)}")
    outline = Outline(problem)
    if tol is None:
        is_crra = all(utility.crra_gamma is not None for utility in outline.utilities)
        tol = DEFAULT_TOL if is_crra else DEFAULT_TABLE_TOL
    if not (isinstance(tol, numbers.Real) and _LEAST_TOL <= tol <= _MOST_TOL):
        raise InputError(f"tol must be from {_LEAST_TOL:g} to {_MOST_TOL:g}, got {shown(tol)}")
    try:
        require_plain_budget(problem)
        for utility in outline.utilities:
            require_inada(utility)
        with np.errstate(all="ignore"), progress.task("Proving bounds"):
            found = _narrowest(replace(outline, tol=float(tol)))
            if found.bounds is None or not reaches_a_corner(problem, found.bounds):
                return found
            # The pilot saw no corner, but the lower bound touches zero.
            return _narrowest(replace(outline, tol=float(tol), needs_levels=True))
    except (Undecided, InputError) as obstacle:
        return Enclosure(problem, None, tol, f"No bounds were found: {str(obstacle).rstrip('.')}")


def _narrowest(outline: Outline) -> Enclosure:
    problem, tol = outline.problem, outline.tol
    if outline.ages == 0:
        return Enclosure(problem, Bounds((), np.empty(0, np.intp), (), math.inf), tol)
    plan, aim = plan_for(_endless_twin(outline) or _covered(outline), tol), _AIM * tol
    best = _judged(problem, _proposal(outline, plan, aim), tol)
    for _ in range(_ATTEMPTS - 1):
        if best.width is not None and best.width <= tol:
            break
        aim *= 0.3 if best.width is None else max(_AIM * tol / best.width, 0.03)
        found = _judged(problem, _proposal(outline, plan, aim), tol)
        if (found.width or math.inf) < 0.9 * (best.width or math.inf):
            best = found
        elif not outline.has_levels:  # at a corner, one cell that is still tolerated can decide
            break
    return best


def _judged(problem: SavingsProblem, bounds: Bounds, tol: float) -> Enclosure:
    """If c(a)/a is still off its limit where the grid ends, the width can hold only before that."""
    whole = Enclosure(problem, bounds, tol, _AT_LIMIT)
    if bounds.range == math.inf and (whole.width or 0) > tol:
        shorter = replace(bounds, range=_BEFORE_THE_END)
        if width_of(problem, shorter)[0] <= tol and Outline(problem).range <= _BEFORE_THE_END:
            return replace(whole, bounds=shorter)
    return whole


def _endless_twin(outline: Outline) -> Outline | None:
    """For a long life, the infinite horizon that its first ages are like."""
    problem = outline.problem
    if like_ages(problem) <= LONG_LIFE:
        return None
    first = reduction(problem).step() if problem.has_one_utility else problem
    try:
        twin = replace(outline, problem=first.replace(horizon=None))
    except InputError:  # several utilities with lists by age, or a bequest where nobody dies
        return None
    has_solution = check_problem(twin.problem).checks["existence"].status == "holds"
    return twin if has_solution and twin.utilities == outline.utilities else None


def _covered(outline: Outline) -> Outline:
    """Raises Undecided for a model that the method does not reach."""
    if outline.ages is not None:
        if outline.ages > MOST_AGES:
            raise Undecided(TOO_MANY_AGES)
        return outline
    existence = check_problem(outline.problem).checks["existence"]
    if existence.status == "fails":
        raise Undecided(f"the model has no solution. {existence.detail}")
    if outline.gamma is None:
        needed = "CRRA utility" + " with one γ" * (len(outline.utilities) > 1)
        if outline.risks_starving and not outline.outgrows_starving:
            raise Undecided(
                f"zero income for ever needs {needed}, or a finite marginal value at zero wealth, "
                "or else R > 1 in those outcomes and some income in others"
            )
        if outline.patience >= 1:
            raise Undecided(f"r(K(1)) is not below 1, which needs {needed}")
    return outline


def _proposal(outline: Outline, plan: SearchPlan, width: float) -> Bounds:
    if plan.outline.ages:
        plan, stages = by_age(plan, width)
    else:
        plan, stage = stationary(plan, width)
        stages = until_stationary(outline, plan, stage, width) if outline.ages else [stage]
    stage_of_age = np.minimum(np.arange(outline.ages or 1)[::-1], len(stages) - 1)
    tables = plan.marginal.tables
    return Bounds(tuple(stages), stage_of_age, tables, plan.range, outline.has_last_age)
