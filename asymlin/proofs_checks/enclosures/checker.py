"""Whether some bounds are a proof for a problem, and how wide they are."""

import itertools
import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, runtime_checkable

import numpy as np

from ...models import SavingsProblem
from ...models.reduction import reduction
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
from .outcomes import RoundedOutcomes
from .polylines import LOWER, ROUNDING, SIDES, UPPER
from .readings import as_float, half_widths, papers_wealth, typical_income


@runtime_checkable
class Claim(Protocol):
    """Bounds with the problem in whose terms they are read, such as an `Enclosure`."""

    @property
    def problem(self) -> SavingsProblem: ...

    @property
    def bounds(self) -> Bounds | None: ...


@dataclass(frozen=True)
class Judgement:
    """If the verdict holds: the width, the largest floor under it or 0, and both in words."""

    verdict: Verdict
    width: float | None = None
    floor: float = 0.0
    accuracy: str = ""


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
    if claim.problem != problem and not _has_same_terms(claim.problem, problem):
        return _refusal("they are for other states, ages, borrowing limits or subsistence")
    return judge(problem, claim.bounds).verdict


@np.errstate(all="ignore")
def judge(problem: SavingsProblem, bounds: Bounds) -> Judgement:
    try:
        if reason := _objection(problem, bounds):
            return Judgement(_refusal(reason))
    except Undecided as obstacle:
        return Judgement(unknown(f"The bounds cannot be checked: {obstacle}."))
    width, floor = width_of(problem, bounds)
    if width == math.inf:
        return Judgement(unknown("The inequalities are met, but the bounds have no finite width."))
    reach = "at every wealth"
    if bounds.range < math.inf:
        reach = f"up to wealth {rounded_down(bounds.range, 2):g}"
    accuracy = f"within a relative ±{rounded_up(width, 2):g} {reach}."
    if floor:
        accuracy += (
            f" Near zero consumption the width is relative to a floor of at most "
            f"{rounded_up(floor, 2):g}: 1% of income plus the wealth at the corner."
        )
    return Judgement(holds(f"lower ≤ c ≤ upper everywhere, {accuracy}"), width, floor, accuracy)


def require_inada(utility: Utility) -> None:
    if utility.marginal_expression is None:
        raise Undecided("u' is a Python function, which can be sampled but not enclosed")
    inada = check_utility(utility).checks["inada"]
    if (inada.status, inada.evidence) != ("holds", "proved"):
        raise Undecided("u' is not proved to be positive and to fall strictly to zero")


def _objection(problem: SavingsProblem, bounds: Bounds) -> str | None:
    """Why the bounds are no proof, or None if they are one. Raises Undecided if it cannot tell."""
    if not problem.has_one_utility:
        raise Undecided("motives and utility by state are not covered")
    reduced = reduction(problem)
    utility = reduced.step().utility
    if bounds.stage_of_age.shape != (1 if problem.horizon is None else problem.horizon,):
        return "they are for another horizon"
    if reason := bounds.defect(problem.n_states):
        return reason
    require_inada(utility)
    if problem.horizon == 0:
        return None
    if bounds.is_crra and utility.crra_gamma is None:
        return "they are for CRRA utility"
    gauge: Gauge = (
        PowerGauge.of(utility)
        if bounds.is_crra
        else TableGauge.of(utility, bounds.knots, bounds.offset)
    )
    ages, step = _distinct_ages(problem, bounds), None
    with progress.task("Checking the bounds", 2 * len(ages)) as task:
        for age, side in itertools.product(ages, SIDES):
            if reduced.step(age) is not step:
                step = reduced.step(age)
                by_side = {each: RoundedOutcomes.of(step, each) for each in SIDES}
            next_age = 0 if problem.horizon is None else age + 1
            following = [bounds.curve(side, z, next_age) for z in range(problem.n_states)]
            bound = bounds.stages[bounds.stage_of_age[age]][side]
            outcomes = by_side[side]
            limits = image(outcomes, gauge, following, bound.savings, bound.exponent)
            if (broken := violations(outcomes, gauge, limits, bound)).any():
                return _place(problem, bound, age, side, *np.argwhere(broken)[0])
            task.done += 1
    return None


def _distinct_ages(problem: SavingsProblem, bounds: Bounds) -> list[int]:
    """All but those with the same step, stage and next stage as the age before."""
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
        income = typical_income(reduction(problem).step(age))
        widths, floors = half_widths(
            bounds.stages[bounds.stage_of_age[age]], np.array(tops), income
        )
        width, floor = max(width, float(widths.max())), max(floor, float(floors.max()))
    return width, floor


def _has_same_terms(first: SavingsProblem, second: SavingsProblem) -> bool:
    """Whether both turn the user's wealth and consumption into the paper's by the same floats."""
    if (first.horizon, first.n_states) != (second.horizon, second.n_states):
        return False
    both = reduction(first), reduction(second)
    ages = {first.horizon or 0, *both[0].changes, *both[1].changes}
    numbers = ([r.exact_subsistence, *(x for t in ages for x in r.exact_shift(t))] for r in both)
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
