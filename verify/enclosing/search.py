"""`enclose`: propose bounds, tighten them until they are narrow enough, and have them checked."""

import math
import numbers
from dataclasses import replace

import numpy as np

from ...models import SavingsProblem
from ...models.reduction import reduction
from ...proofs_checks import check_problem
from ...proofs_checks.arithmetic import Undecided
from ...proofs_checks.enclosures import SIDES, SPENDING_ALL, Bounds, Stage, require_inada
from ...utilities import InputError, progress
from ...utilities.arrays import Array
from ...utilities.errors import shown
from .backward import earlier
from .enclosure import Enclosure
from .marginal import TableMarginal
from .plans import Outline, Plan, plan_for
from .stationary import allowances, self_supporting
from .stepping import Step

DEFAULT_TOL, DEFAULT_TABLE_TOL = 1e-4, 1e-3
_LEAST_TOL, _MOST_TOL = 1e-10, 0.1
# The share of the tolerance that the first attempt aims at, so that one attempt is usually enough.
_AIM = 0.75
_ATTEMPTS = 3
# The share of a cell's allowance that the table of u' may take.
_TABLE_SHARE = 0.1
# Limits on one bound, in interpolations a step and in nodes times states: about 1 GB of memory.
_MOST_WORK, _MOST_VALUES = 6e6, 1e6
# The same for all ages together: a few minutes, and a file that can be read again.
_MOST_LIFETIME_WORK, _MOST_LIFETIME_VALUES = 2e8, 7e6
# With more like ages than this, the bounds of the infinite horizon serve all the early ones.
_LONG_LIFE = 500
_MOST_AGES = 5000
_SHARE_BEFORE_JOINING = 0.15


def enclose(problem: SavingsProblem, tol: float | None = None) -> Enclosure:
    """Proved bounds on consumption at every wealth, state and age, within ±`tol` relatively.

    The default is 1e-4 under CRRA and 1e-3 for other formulas. If that is not reached, the result
    has the width that was proved. If nothing was, its verdict is `unknown` and says why.
    """
    if not isinstance(problem, SavingsProblem):
        raise InputError(f"expected a SavingsProblem, got {shown(problem)}")
    utility = reduction(problem).step().utility
    if tol is None:
        tol = DEFAULT_TABLE_TOL if utility.crra_gamma is None else DEFAULT_TOL
    if not (isinstance(tol, numbers.Real) and _LEAST_TOL <= tol <= _MOST_TOL):
        raise InputError(f"tol must be from {_LEAST_TOL:g} to {_MOST_TOL:g}, got {shown(tol)}")
    try:
        require_inada(utility)
        with np.errstate(all="ignore"), progress.task("Proving bounds"):
            return _narrowest(problem, float(tol))
    except (Undecided, InputError) as obstacle:
        return Enclosure(problem, None, tol, f"No bounds were found: {str(obstacle).rstrip('.')}")


def _narrowest(problem: SavingsProblem, tol: float) -> Enclosure:
    if problem.horizon == 0:
        is_crra = reduction(problem).step().utility.crra_gamma is not None
        knots = np.empty(0) if is_crra else np.array([1.0, 2.0])
        return Enclosure(problem, Bounds((), np.empty(0, np.intp), knots, 0.0, math.inf), tol)
    if problem.horizon is None:
        existence = check_problem(problem).checks["existence"]
        if existence.status == "fails":
            raise Undecided(f"the model has no solution. {existence.detail}")
    endless = _endless(problem)
    plan = plan_for(endless or problem, tol)
    if (
        problem.horizon is None
        and plan.outline.starves
        and isinstance(plan.marginal, TableMarginal)
    ):
        raise Undecided(
            "zero income over an infinite horizon needs CRRA utility, or a finite u'(0)"
        )
    aim, best = _AIM * tol, None
    for _ in range(_ATTEMPTS):
        if problem.horizon is None:
            bounds = _stationary(plan, aim)
        elif endless is None:
            bounds = _finite(plan, aim)
        else:
            joined = _stationary(plan, aim)
            bounds = _finite(replace(plan, outline=Outline(problem)), aim, joined)
        found = Enclosure(problem, bounds, tol, "the grid is at its limit of size or of rounding")
        if best is not None and not (found.width or math.inf) < 0.9 * (best.width or math.inf):
            break
        best = found
        if found.width is not None and found.width <= tol:
            break
        aim *= 0.3 if found.width is None else max(_AIM * tol / found.width, 0.03)
    assert best is not None
    return best


def _endless(problem: SavingsProblem) -> SavingsProblem | None:
    """The infinite horizon that the first ages of a long life are like."""
    reduced = reduction(problem)
    if min((*reduced.changes[1:], problem.horizon or 0)) <= _LONG_LIFE:
        return None
    endless = reduced.step().replace(horizon=None)
    return endless if check_problem(endless).checks["existence"].status == "holds" else None


def _most_nodes(step: Step, ages: int = 1) -> int:
    states = len(step.outcomes.saves)
    work = min(_MOST_WORK, _MOST_LIFETIME_WORK / ages) / step.work
    return int(min(work, min(_MOST_VALUES, _MOST_LIFETIME_VALUES / ages) / states))


def _bounds(plan: Plan, stages: list[Stage], stage_of_age: Array) -> Bounds:
    table = plan.marginal.gauge if isinstance(plan.marginal, TableMarginal) else None
    knots, offset = (table.knots, table.offset) if table else (np.empty(0), 0.0)
    return Bounds(tuple(stages), stage_of_age.astype(np.intp), knots, float(offset), plan.range)


def _stationary(plan: Plan, width: float) -> Bounds:
    rough, leeway = plan.rough, plan.leeway(plan.savings)
    allowed = {side: allowances(plan.step(side), rough[side], leeway, width) for side in SIDES}
    plan = plan.with_table(_TABLE_SHARE * min(each.min() for each in allowed.values()))
    stage = {}
    for side in SIDES:
        step = plan.step(side)
        stage[side] = self_supporting(step, rough[side], allowed[side], _most_nodes(step))
    return _bounds(plan, [stage], np.zeros(1))


def _finite(plan: Plan, width: float, joined: Bounds | None = None) -> Bounds:
    """`joined` are stationary bounds, which take over as soon as they may."""
    problem = plan.outline.problem
    horizon = problem.horizon or 0
    if joined is None and horizon > _MOST_AGES:
        raise Undecided(f"more than {_MOST_AGES:,} ages would need bounds of their own")
    ages = horizon if joined is None else _LONG_LIFE
    width *= 1 if joined is None else _SHARE_BEFORE_JOINING
    if joined is None:
        plan = plan.with_table(_TABLE_SHARE * width / min(ages, 50))
    else:
        plan = plan.with_knots(joined)

    def allowance(savings: Array, mpc: Array) -> Array:
        """An error fades at the rate of the MPC, or lasts to the first age."""
        return width * plan.leeway(savings) * np.maximum(mpc, 1 / horizon)

    following = dict.fromkeys(SIDES, [SPENDING_ALL] * problem.n_states)
    grids, stages = dict.fromkeys(SIDES, plan.savings), []
    first_change = min((*reduction(problem).changes[1:], horizon))
    with progress.task("Bounding each age", horizon) as task:
        for task.done, steps in enumerate(zip(*map(plan.steps_backwards, SIDES), strict=True)):
            if joined and horizon - task.done <= first_change and task.done % 20 == 0:
                pairs = [(step, joined.stages[0][step.side]) for step in steps]
                if not any(
                    s.broken(s.limits(following[s.side], b.savings), b).any() for s, b in pairs
                ):
                    stages.append(joined.stages[0])
                    break
            if task.done == _MOST_AGES:
                raise Undecided(f"more than {_MOST_AGES:,} ages would need bounds of their own")
            stages.append({})
            for step in steps:
                side, most = step.side, _most_nodes(step, ages)
                bound, grids[side] = earlier(step, following[side], grids[side], allowance, most)
                stages[-1][side], following[side] = bound, bound.curves
    return _bounds(plan, stages, np.minimum(np.arange(horizon)[::-1], len(stages) - 1))
