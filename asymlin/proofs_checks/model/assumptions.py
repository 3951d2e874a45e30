"""The standing assumptions on β, R and Y. Transitions of probability zero never count."""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from flint import arb

from ...models import SavingsProblem, spectral_radii
from ...models.numbers import Exact, ExactArray
from ...models.reduction import reduction
from ...models.theory import compact, named_utilities, reaching_states
from ...utilities.arrays import Array, Mask
from ...utilities.errors import InputError, shown
from ...utilities.evaluation import enclose, precision
from ..reports import UtilityReport
from ..utility import BITS, check_utility
from ..verdict import Evidence, Verdict, beside, fails, holds, unknown, weakest
from .existence import check_existence, has_finite_marginal_at_zero
from .several_utilities import joint_checks

PREMISES = {
    "inada": "the Inada assumption",
    "existence": "the existence of a solution",
    "regular_variation": "regular variation",
    "returns_bounded_below": "the lower bound on returns",
}


@dataclass(frozen=True)
class Least:
    """The least value of R or Y, and the exact entries that floats cannot tell from it."""

    value: float
    candidates: tuple[Exact, ...]

    def at_least(self, bound: int) -> bool:
        return all(entry >= bound for entry in self.candidates)

    def above(self, bound: int) -> bool:
        return all(entry > bound for entry in self.candidates)

    def ball(self) -> arb:
        return functools.reduce(arb.min, map(arb, self.candidates))


def reachable(problem: SavingsProblem, values: Array, states: Mask | None = None) -> Mask:
    """Which entries of a compact array can occur, starting from these states."""
    if states is None and problem.P.all():
        return np.ones(values.shape, dtype=bool)
    possible = problem.P > 0 if states is None else (problem.P > 0) & states[:, None]
    constant_axes = tuple(axis for axis in (0, 1) if values.shape[axis] == 1)
    return np.broadcast_to(possible[..., None].any(axis=constant_axes, keepdims=True), values.shape)


def _least(floats: Array, exact: ExactArray, counted: Mask) -> Least:
    value = float(floats.min(where=counted, initial=math.inf))
    close = counted & (floats <= value * (1 + 1e-8))
    return Least(value, tuple(np.broadcast_to(exact, floats.shape)[close]))


def least_return(problem: SavingsProblem, states: Mask | None = None) -> Least:
    """δ, the least positive return; infinite if R is always 0."""
    R = compact(problem.R)
    return _least(R, problem.exact.R, reachable(problem, R, states) & (R > 0))


def least_income(problem: SavingsProblem, states: Mask | None = None) -> Least:
    Y = compact(problem.Y)
    return _least(Y, problem.exact.Y, reachable(problem, Y, states))


def radius_text(name: str, radius: float | None, is_below_one: bool = False) -> str:
    if is_below_one and radius is not None and radius > 1 - 1e-13:
        return f"r({name}) = 1 - (less than 1e-13)"
    return f"r({name}) " + ("> 1e308" if radius is None else f"= {beside(radius)}")


def check_spectral(problem: SavingsProblem, radii: dict[str, float | None]) -> Verdict:
    if problem.horizon is not None:
        return holds("K(0) and K(1) are finite; a finite horizon needs no bound on their radii.")
    texts, doubt = [], None
    for theta in (0, 1):
        explosive, doubtful = reaching_states(problem, theta, "with a return" if theta else "all")
        texts.append(radius_text(f"K({theta})", radii[f"K({theta})"], not explosive.any()))
        if explosive.any():
            mean = f"the long-run mean of {'βR' if theta else 'β'}"
            return fails(f"The paper assumes that {mean} is below 1, but {texts[-1]}.")
        if doubtful.any():
            doubt = unknown(
                f"r(K({theta})) cannot be told from 1 at the precision of the inputs; "
                "short decimals and fractions such as '1/1.02' are decided exactly."
            )
    return doubt or holds(f"{texts[0]} and {texts[1]} are below 1.")


def check_returns(problem: SavingsProblem) -> Verdict:
    delta = least_return(problem).value
    if delta == math.inf:
        return holds("R is always 0, so any δ will do.")
    R = compact(problem.R)
    ruin = "R = 0 or " if (reachable(problem, R) & (R == 0)).any() else ""
    if problem.continuous_returns_reach_zero:
        return holds(
            f"{ruin}R ≥ δ = {delta:.6g} on the shock's nodes. Without that discretisation R "
            "would come arbitrarily near 0, and this would fail."
        )
    return holds(f"{ruin}R ≥ δ = {delta:.6g}.")


def check_income(problem: SavingsProblem, inada: Verdict, net_of: str = "") -> Verdict:
    """With finitely many outcomes, the moments are finite if u'(Y) is finite at each."""
    lowest, utilities = least_income(problem).value, problem.next_utilities
    is_formula = all(each.marginal_expression is not None for each in utilities)
    evidence: Evidence = "proved" if is_formula else "numerical"
    if lowest == 0:
        entered = ((problem.Y == 0).any(axis=2) & (problem.P > 0)).any(axis=0)
        finite = {has_finite_marginal_at_zero(utilities[z]) for z in entered.nonzero()[0]}
        if False in finite:
            return fails(
                f"Income{net_of} is 0 with positive probability and u'(0) = ∞, so E u'(Y) = ∞.",
                evidence,
            )
        if None in finite:
            return unknown("Income can be 0, and whether u'(0) is finite was not decided.")
    reason = f"Y{net_of} ≥ {lowest:.6g}" if lowest else "u'(0) is finite"
    detail = f"E Y, E u'(Y) and E βR u'(Y) are finite: {reason}, with finitely many outcomes."
    if inada.status == "holds":
        return holds(detail, weakest(inada))
    if any(each is not problem.utilities[0] for each in (*problem.utilities, *utilities)):
        return unknown("u'(Y) is not known to be a finite number at every income.")
    return _finite_at_each_income(problem) or holds(detail, evidence)


def _finite_at_each_income(problem: SavingsProblem) -> Verdict | None:
    Y, marginal = compact(problem.Y), problem.utility.marginal_expression
    counted = reachable(problem, Y) & (Y > 0)
    exact = np.broadcast_to(problem.exact.Y, Y.shape)[counted]
    with precision(BITS):
        for income, value in zip(Y[counted], exact, strict=True):
            if marginal is None:
                is_finite = math.isfinite(problem.utility.marginal(income))
            else:
                is_finite = enclose(marginal, arb(value)).is_finite()
            if not is_finite:
                return unknown(f"u'(Y) is not known to be a finite number at Y = {income:.6g}.")
    return None


def _at_worst(
    steps: list[SavingsProblem],
    least: Callable[[SavingsProblem], Least],
    check: Callable[[SavingsProblem], Verdict],
) -> Verdict:
    """The first verdict that does not hold, or else that of the age with the least value."""
    if len(steps) == 1:
        return check(steps[0])
    verdicts = [check(step) for step in sorted(steps, key=lambda step: least(step).value)]
    return next((verdict for verdict in verdicts if verdict.status != "holds"), verdicts[0])


def checked_problem(problem: object) -> SavingsProblem:
    if not isinstance(problem, SavingsProblem):
        raise InputError(f"expected a SavingsProblem, got {shown(problem)}")
    return problem


class Assumptions(NamedTuple):
    """`reports` has one entry for each utility, and `checks` every check but the conclusion."""

    reports: dict[str, UtilityReport]
    gamma: float | None
    radii: dict[str, float | None]
    checks: dict[str, Verdict]

    @property
    def report(self) -> UtilityReport:
        """On the utility of consumption, in the first state and at age 0 if it differs."""
        return next(iter(self.reports.values()))


def standing_assumptions(problem: SavingsProblem, work_limit: float) -> Assumptions:
    reports = {
        use: check_utility(utility, budget=work_limit)
        for use, utility in named_utilities(checked_problem(problem)).items()
    }
    of_utility = reports["consumption"].checks if problem.has_one_utility else joint_checks(reports)
    gammas = {report.gamma for use, report in reports.items() if use.startswith("consumption")}
    gamma = gammas.pop() if len(gammas) == 1 else None
    radii, reduced = spectral_radii(problem, gamma), reduction(problem)
    steps = [reduced.step(age) for age in reduced.changes]
    net_of = (
        " net of debt and subsistence"
        if any(reduced.shift(t).any() for t in reduced.changes)
        else ""
    )
    checks = {
        **of_utility,
        "spectral": check_spectral(problem, radii),
        "income_moments": _at_worst(
            steps, least_income, lambda step: check_income(step, of_utility["inada"], net_of)
        ),
        "returns_bounded_below": _at_worst(steps, least_return, check_returns),
    }
    checks["existence"] = check_existence(problem, checks, work_limit)
    return Assumptions(reports, gamma, radii, checks)


def premises(checks: Mapping[str, Verdict]) -> list[Verdict]:
    return [checks[name] for name in PREMISES]


def unmet_premise(checks: Mapping[str, Verdict]) -> Verdict | None:
    if checks["existence"].status == "fails":
        return unknown("There is no solution whose limit could be taken.")
    for status, wording in (("fails", "does not hold"), ("unknown", "is undecided")):
        for name, title in PREMISES.items():
            if checks[name].status == status:
                return unknown(
                    f"The theorem does not apply, since {title} {wording}. Nothing is disproved."
                )
    return None
