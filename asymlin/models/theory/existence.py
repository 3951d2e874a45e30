"""Whether the finite-horizon solutions of a CRRA problem fall to a positive limit, or to zero.

Three spectral radii decide: those of K(0), of K(1-γ), and of Z, which is K(1-γ) over the outcomes
without income alone. Each is placed against 1 exactly. docs/proofs.md proves the four routes.
"""

from typing import NamedTuple

import sympy

from ...utilities.arrays import Mask
from ...utilities.evaluation import precision
from ..numbers import exact
from ..problem import SavingsProblem
from ..reduction import reduction
from .moments import Outcomes, compact, radius_of
from .radii import reaching_states

_MOST_NAMED_STATES = 4


class Finding(NamedTuple):
    """`exists` is None where no route applies. `reason` has no full stop."""

    exists: bool | None
    reason: str


class _Radius(NamedTuple):
    """One matrix, with the states that reach a class of radius ≥ 1 or too close to call."""

    problem: SavingsProblem
    theta: sympy.Expr
    outcomes: Outcomes
    explosive: Mask
    doubtful: Mask

    @staticmethod
    def of(problem: SavingsProblem, theta: sympy.Expr, outcomes: Outcomes) -> "_Radius":
        return _Radius(problem, theta, outcomes, *reaching_states(problem, theta, outcomes))

    @property
    def is_below_one(self) -> bool:
        return not (self.explosive.any() or self.doubtful.any())

    def __str__(self) -> str:
        value = radius_of(self.problem, float(self.theta), self.outcomes)
        if value is None:
            return "over 1e308"
        text = f"{value:.6g}"
        return "just under 1" if text == "1" and self.is_below_one else text

    @property
    def where(self) -> str:
        names = [self.problem.state_names[z] for z in self.explosive.nonzero()[0]]
        if self.explosive.all():
            return ""
        if len(names) > _MOST_NAMED_STATES:
            return f" in {len(names)} states"
        return f" in state{'s' * (len(names) > 1)} {', '.join(names)}"


def crra_existence(problem: SavingsProblem) -> Finding | None:
    """None unless the horizon is infinite and utility, above subsistence, is CRRA."""
    if problem.horizon is not None:
        return None
    step = reduction(problem).step()
    if step.utility.crra_gamma is None:
        return None
    gamma: sympy.Expr = step.utility.risk_aversion_expression
    with precision(exact.BITS):
        excess = exact.from_expression(gamma - 1)
    returns = _Radius.of(step, 1 - gamma, "with a return")
    if returns.is_below_one and excess > 0:
        return Finding(True, f"r(K(1-γ)) = {returns} is below 1, with CRRA utility")
    discount = _Radius.of(step, sympy.S.Zero, "all")
    if returns.is_below_one and discount.is_below_one:
        both = f"r(K(0)) = {discount} and r(K(1-γ)) = {returns}"
        return Finding(True, f"{both} are below 1, with CRRA utility")
    spells = _Radius.of(step, 1 - gamma, "without income")
    over_spells = f"over spells without income the long-run mean of βR^(1-γ) is {spells}"
    if spells.explosive.any():
        return Finding(
            False,
            f"{over_spells}, not below 1, so consumption{spells.where} falls to zero as the "
            "horizon grows",
        )
    if discount.is_below_one and excess < 0 and returns.explosive.any():
        return Finding(
            False,
            f"γ < 1 and r(K(1-γ)) = {returns} is not below 1, so utility is unbounded and "
            f"consumption{returns.where} falls to zero as the horizon grows",
        )
    if discount.is_below_one and excess > 0 and spells.is_below_one:
        income = "income is never zero" if compact(step.Y).all() else over_spells
        return Finding(True, f"γ > 1, r(K(0)) = {discount} is below 1, and {income}")
    if discount.explosive.any():
        return Finding(None, f"r(K(0)) = {discount} is not below 1")
    return Finding(None, "a radius or γ cannot be told from 1 at the precision of the inputs")


def no_solution_reason(problem: SavingsProblem) -> str | None:
    """Only where that is proved."""
    finding = crra_existence(problem)
    return finding.reason if finding is not None and finding.exists is False else None
