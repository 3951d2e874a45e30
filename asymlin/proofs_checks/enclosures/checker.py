"""Whether some bounds are a proof for a problem, and how wide they are."""

import itertools
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, runtime_checkable

import numpy as np

from ...models import SavingsProblem
from ...models.reduction import reduction
from ...models.theory import budget_features
from ...utilities import InputError, Utility, progress
from ...utilities.errors import shown
from ...utilities.rounding import rounded_down, rounded_up
from ..arithmetic import Undecided
from ..utility import check_utility
from ..verdict import Verdict, fails, holds, unknown
from .archive import read_bounds
from .bounds import Bound, Bounds
from .gauges import Gauge, PowerGauge, TableGauge
from .inequalities import image, violations
from .library import require_accurate_library
from .outcomes import RoundedOutcomes, indices_of, step_from, utilities_of
from .polylines import LOWER, ROUNDING, SIDES, UPPER
from .readings import as_float, counted, half_widths, papers_wealth

_AT_A_CORNER = (
    "Households can arrive at a wealth of which they consume nothing. These bounds carry no "
    "marginal value, so like the paper's Euler equation they value it at u'(0), though it may be "
    "worth more. Prove bounds anew to enclose the optimum."
)


@runtime_checkable
class Claim(Protocol):
    """Bounds with the problem in whose terms they are read, such as an `Enclosure`."""

    @property
    def problem(self) -> SavingsProblem: ...

    @property
    def bounds(self) -> Bounds | None: ...


@dataclass(frozen=True)
class CheckedBounds:
    """If the verdict holds: the width, the largest floor under it or 0, and both in words.

    With `has_corner` they bound the paper's Euler equation, and only the upper one the optimum.
    That needs bounds without levels, as releases up to 0.3 wrote them for a model with a corner.
    """

    verdict: Verdict
    width: float | None = None
    floor: float = 0.0
    accuracy: str = ""
    has_corner: bool = False


def check_enclosure(
    problem: SavingsProblem, enclosure_or_path: Claim | str | os.PathLike[str]
) -> Verdict:
    """Check anew, without any solver, that some bounds on consumption are proved for a model.

    Parameters
    ----------
    problem
        The model. It need not be the one that the bounds were found for.
    enclosure_or_path
        An ``Enclosure``, or a file that one saved. Nothing in it is trusted.

    Returns
    -------
    Verdict
        ``fails`` says that the bounds are no proof. They may be true all the same.
    """
    claim = enclosure_or_path
    if not isinstance(problem, SavingsProblem):
        raise InputError(f"expected a SavingsProblem, got {shown(problem)}")
    if isinstance(claim, str | os.PathLike):
        return judge(problem, read_bounds(Path(claim))).verdict
    if not isinstance(claim, Claim):
        raise InputError(f"expected an Enclosure or the path of one, got {shown(claim)}")
    if claim.bounds is None:
        return unknown("This enclosure has no bounds to check.")
    is_foreign = claim.problem != problem and not _has_same_terms(claim.problem, problem)
    if is_foreign and not budget_features(problem):
        return _refusal("they are for other states, ages, borrowing limits or subsistence")
    return judge(problem, claim.bounds).verdict


@np.errstate(all="ignore")
def judge(problem: SavingsProblem, bounds: Bounds) -> CheckedBounds:
    try:
        require_plain_budget(problem)
        if reason := _objection(problem, bounds):
            return CheckedBounds(_refusal(reason))
    except Undecided as obstacle:
        return CheckedBounds(unknown(f"The bounds cannot be checked: {obstacle}."))
    has_corner = reaches_a_corner(problem, bounds)
    if has_corner and not problem.has_one_utility:
        return CheckedBounds(unknown(f"No bounds on the optimum are proved. {_AT_A_CORNER}"))
    width, floor = width_of(problem, bounds)
    if width == math.inf:
        return CheckedBounds(
            unknown("The inequalities are met, but the bounds have no finite width.")
        )
    reach = "at every wealth"
    if bounds.range < math.inf:
        reach = f"up to wealth {rounded_down(bounds.range, 2):g}"
    accuracy = f"within a relative ±{rounded_up(width, 2):g} {reach}."
    if floor:
        accuracy += (
            f" Near zero consumption the width is relative to a floor of at most "
            f"{rounded_up(floor, 2):g}: 1% of income plus the wealth at the corner."
        )
    if has_corner:
        accuracy += f" This c solves the paper's equation and may not be optimal. {_AT_A_CORNER}"
    verdict = holds(f"lower ≤ c ≤ upper everywhere, {accuracy}")
    return CheckedBounds(verdict, width, floor, accuracy, has_corner)


def require_plain_budget(problem: SavingsProblem) -> None:
    if features := budget_features(problem):
        raise Undecided(f"the checker knows only the budget R s + Y, and this model has {features}")


def require_inada(utility: Utility) -> None:
    if utility.marginal_expression is None:
        raise Undecided("u' is a Python function, which can be sampled but not enclosed")
    inada = check_utility(utility).checks["inada"]
    if (inada.status, inada.evidence) != ("holds", "proved"):
        raise Undecided("u' is not proved to be positive and to fall strictly to zero")


def is_one_crra(utilities: Sequence[Utility]) -> bool:
    """Whether the Euler equation is homogeneous in wealth and income together."""
    return len(utilities) == 1 and utilities[0].crra_gamma is not None


def _objection(problem: SavingsProblem, bounds: Bounds) -> str | None:
    """Why the bounds are no proof, or None if they are one. Raises Undecided if it cannot tell."""
    ages_claimed = bounds.stage_of_age.size - bounds.has_last_age
    is_endless = problem.horizon is None
    if ages_claimed != (1 if is_endless else problem.horizon) or (
        is_endless and bounds.has_last_age
    ):
        return "they are for another horizon"
    if not (is_endless or bounds.has_last_age or reduction(problem).ends_with_nothing):
        return (
            "they say that nothing is left at the last age, where this model has a motive to save"
        )
    if reason := bounds.defect(problem.n_states):
        return reason
    for utility in (utilities := utilities_of(problem)):
        require_inada(utility)
    if not bounds.stage_of_age.size:
        return None
    if bounds.is_crra and not is_one_crra(utilities):
        return "they are for CRRA utility, the same in every state and motive"
    if not bounds.is_crra and len(bounds.tables) != len(utilities):
        return (
            f"the model has {len(utilities)} different u', and they tabulate {len(bounds.tables)}"
        )
    require_accurate_library()
    gauges: Sequence[Gauge] = (
        [PowerGauge.of(utilities[0])]
        if bounds.is_crra
        else TableGauge.for_each(utilities, bounds.tables)
    )
    ages, step = _distinct_ages(problem, bounds), None
    with progress.task("Checking the bounds", 2 * len(ages)) as task:
        for age, side in itertools.product(ages, SIDES):
            if step_from(problem, age) is not step:
                step = step_from(problem, age)
                scales = [gauges[i].scale for i in indices_of(step.next_utilities, utilities)]
                by_side = {each: RoundedOutcomes.of(step, each, utilities) for each in SIDES}
            next_age = 0 if is_endless else age + 1
            following = [bounds.curve(side, z, next_age, scale) for z, scale in enumerate(scales)]
            bound = bounds.stages[bounds.stage_of_age[age]][side]
            outcomes = by_side[side]
            limits = image(outcomes, gauges, following, bound.savings, bound.exponent)
            if (broken := violations(outcomes, gauges, limits, bound)).any():
                return _place(problem, bound, age, side, *np.argwhere(broken)[0])
            task.done += 1
    return None


def reaches_a_corner(problem: SavingsProblem, bounds: Bounds) -> bool:
    """Whether some outcome may bring positive wealth, none of it consumed, and valued at u'(0).

    Levels undervalue no wealth. Nor do knots that start above 0, which take u'(0) to be infinite.
    """
    if bounds.has_levels:
        return False
    pairs = zip(utilities_of(problem), bounds.tables, strict=False)
    finite = {utility.marginal_expression for utility, table in pairs if table.points[0] == 0}
    for age in _distinct_ages(problem, bounds) if finite else ():
        step = step_from(problem, age)
        least = np.where(counted(step), step.Y, np.inf).min(axis=(0, 2)) * (1 - ROUNDING)
        for z in np.flatnonzero(least < np.inf).tolist():
            curve = bounds.curve(LOWER, z, 0 if problem.horizon is None else age + 1)
            starved = curve.wealth[curve.consumption == 0]
            corner = starved.max() if curve.consumption[-1] > 0 else math.inf
            if step.next_utilities[z].marginal_expression in finite and 0 < corner >= least[z]:
                return True
    return False


def _distinct_ages(problem: SavingsProblem, bounds: Bounds) -> list[int]:
    """All but those with the same step, stage and next stage as the age before.

    The last with a stage is always among them.
    """
    stages = np.append(bounds.stage_of_age, -1)
    is_new = (stages[:-1] != stages[1:]) | (stages[:-1] != np.roll(stages, 1)[:-1])
    changes = (age for age in reduction(problem).changes if age < is_new.size)
    return sorted({*changes, *is_new.nonzero()[0].tolist()})


@np.errstate(all="ignore")
def width_of(problem: SavingsProblem, bounds: Bounds) -> tuple[float, float]:
    """The half-width over all ages and states, and the largest floor or 0. No proof."""
    width, floor, top = 8 * ROUNDING, 0.0, np.array(bounds.range)
    for age in _distinct_ages(problem, bounds):
        tops = [papers_wealth(problem, top, z, age, UPPER) for z in range(problem.n_states)]
        widths, floors = half_widths(problem, bounds, age, np.array(tops))
        width, floor = max(width, float(widths.max())), max(floor, float(floors.max()))
    return width, floor


def _has_same_terms(first: SavingsProblem, second: SavingsProblem) -> bool:
    """Whether both turn the user's wealth and consumption into the paper's by the same floats."""
    if (first.horizon, first.n_states) != (second.horizon, second.n_states):
        return False
    both = reduction(first), reduction(second)
    ages = {first.horizon or 0, *both[0].changes, *both[1].changes}
    numbers = (
        [*r.exact_subsistence_by_state, *(x for t in ages for x in r.exact_shift(t))] for r in both
    )
    pairs = zip(*numbers, strict=True)
    return all(as_float(x, side) == as_float(y, side) for x, y in pairs for side in SIDES)


def _refusal(reason: str) -> Verdict:
    return fails(f"The bounds are no proof for this model: {reason}.")


def _place(problem: SavingsProblem, bound: Bound, age: int, side: int, z: int, node: int) -> str:
    savings = bound.savings[node] - reduction(problem).limit(age)[z]
    return (
        f"the inequality of the {'lower' if side == LOWER else 'upper'} bound is not met "
        f"{'at or beyond' if node == bound.savings.size - 1 else 'near'} savings of {savings:.6g}"
        + (f" in state {problem.state_names[z]!r}" if problem.n_states > 1 else "")
        + (f" at age {age}" if problem.horizon else "")
    )
