"""Whether the marginal value of wealth stays finite as the horizon grows.

Three spectral radii decide: those of K(0), of K(1-γ), and of Z, which is K(1-γ) over the outcomes
without income alone. Each is placed against 1 exactly. docs/background/proofs.md proves the rules
under "Existence".
"""

from typing import NamedTuple

import numpy as np
import sympy

from ...utilities import Utility
from ...utilities.arrays import Mask
from ...utilities.evaluation import precision
from ...utilities.formulas import CONSUMPTION, is_constant, sign_of
from ..numbers import exact
from ..problem import SavingsProblem
from ..reduction import reduction
from .budgets import is_curved, tax_convexities
from .curvatures import Curvatures, utilities_felt
from .moments import Outcomes, compact, links_of, radius_of
from .names import in_states, named_states
from .perron import can_reach
from .radii import ABOVE, BELOW, NOT_BELOW, class_sides, reaching_states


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
    def below_one(self) -> Mask:
        return ~(self.explosive | self.doubtful)

    @property
    def is_below_one(self) -> bool:
        return bool(self.below_one.all())

    def __str__(self) -> str:
        value = radius_of(self.problem, float(self.theta), self.outcomes)
        if value is None:
            return "over 1e308"
        text = f"{value:.6g}"
        return "just under 1" if text == "1" and self.is_below_one else text


def crra_existence(problem: SavingsProblem) -> Finding | None:
    """None unless the horizon is infinite, the budget linear, and utility over subsistence CRRA."""
    if problem.horizon is not None or not problem.has_one_utility or problem.labour:
        return None
    step = reduction(problem).step()
    if step.utility.crra_gamma is None or is_curved(step):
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
    unbounded = returns.explosive & discount.below_one & bool(excess < 0)
    if spells.explosive.any() or unbounded.any():
        # Infinite marginal utility passes to every state that can lead to it with βR > 0.
        zero = can_reach(links_of(step), spells.explosive | unbounded)
        bounded = (returns.below_one | discount.below_one & spells.below_one) & bool(excess > 0)
        undecided = ~(zero | bounded | returns.below_one & discount.below_one)
        causes = [f"{over_spells}, not below 1"] if spells.explosive.any() else []
        if (unbounded & ~spells.explosive).any():
            causes.append(f"utility is unbounded, with γ < 1 and r(K(1-γ)) = {returns} not below 1")
        where = in_states(step, zero)
        doubt = f"; it may in {named_states(step, undecided)} too" if undecided.any() else ""
        return Finding(
            False,
            f"{', and '.join(causes)}, so consumption{where} falls to zero as the horizon "
            f"grows{doubt}",
        )
    if discount.is_below_one and excess > 0 and spells.is_below_one:
        income = "income is never zero" if compact(step.Y).all() else over_spells
        return Finding(True, f"γ > 1, r(K(0)) = {discount} is below 1, and {income}")
    if discount.explosive.any():
        return Finding(None, f"r(K(0)) = {discount} is not below 1")
    return Finding(None, "a radius or γ cannot be told from 1 at the precision of the inputs")


class _Power(NamedTuple):
    """A term k (c + shift)^-γ of a marginal utility, with k > 0 and shift ≥ 0."""

    gamma: sympy.Expr
    has_shift: bool


def _power_terms(utility: Utility) -> list[_Power]:
    """Each term is a lower bound on u'. There are none unless u' is a sum of such terms alone."""
    if utility.marginal_expression is None or utility.free_parameters:
        return []
    powers = []
    for term in sympy.Add.make_args(utility.marginal_expression):
        scale, rest = term.as_independent(CONSUMPTION, as_Add=False)
        base, exponent = rest.as_base_exp()
        shift, multiple = base.as_independent(CONSUMPTION, as_Add=True)
        positive = (scale, multiple / CONSUMPTION, -exponent)
        if not all(is_constant(each) and sign_of(each) == 1 for each in positive):
            return []
        if sign_of(shift) not in (0, 1):
            return []
        powers.append(_Power(-exponent, sign_of(shift) == 1))
    return powers


def _lower_bounds(
    step: SavingsProblem, outcomes: Outcomes, curvatures: Curvatures | None
) -> dict[tuple[sympy.Expr, int], Mask]:
    """The states that feel a u' of at least a power -γ, by γ and the side that its radius needs."""
    felt: dict[tuple[sympy.Expr, int], Mask] = {}
    for utility, states in utilities_felt(step, outcomes):
        powers = _power_terms(utility)
        if outcomes == "without income":  # wealth can then be far below any shift
            powers = [power for power in powers if not power.has_shift]
            # With leisure or a curve, a lesser power bounds marginal value at only one end.
            if step.labour or is_curved(step):
                powers = [power for power in powers if sign_of(power.gamma - 1) == 1]
        # A curve lets wealth outgrow R, if only just, so the radius needs room.
        bounds = [(power.gamma, ABOVE if is_curved(step) else NOT_BELOW) for power in powers]
        if outcomes == "with a return" and curvatures is not None:
            # An asymptotic exponent bounds u' only by steeper powers, so the radius needs room.
            rank, _ = curvatures.of(utility)
            bounds.append((curvatures.levels[rank], ABOVE))
        for bound in bounds:
            felt[bound] = states | felt.get(bound, False)
    return felt


def _unbounded_saving(step: SavingsProblem, curvatures: Curvatures | None) -> str | None:
    """Each power γ that bounds a u' from below is tried on the classes that reach that utility."""
    is_impatient = class_sides(step, 0, "all") == BELOW
    zero, causes = np.zeros(step.n_states, dtype=bool), {}
    routes: dict[Outcomes, str] = {
        "without income": "over spells without income ",
        "with a return": "utility is unbounded: ",
    }
    for outcomes, when in routes.items():
        for (gamma, side), sources in _lower_bounds(step, outcomes, curvatures).items():
            found = can_reach(links_of(step, outcomes), sources)
            if outcomes == "with a return":  # income is no help only where utility is unbounded
                found = found & is_impatient & (sign_of(gamma - 1) == -1)
            elif is_curved(step):  # wealth must fall to where the first unit's return applies
                found = found & is_impatient
            if found.any():
                found = found & (class_sides(step, 1 - gamma, outcomes) >= side)
            if found.any():
                zero |= found
                causes[outcomes] = (
                    f"{when}the long-run mean of βR^(1-γ) is not below 1 at the curvature "
                    f"γ = {float(gamma):.6g}"
                )
    if not zero.any():
        return None
    zero = can_reach(links_of(step), zero)
    where = in_states(step, zero)
    cause = ", and ".join(causes.values())
    return f"{cause}, so consumption{where} falls to zero as the horizon grows"


def no_solution_reason(problem: SavingsProblem, curvatures: Curvatures | None = None) -> str | None:
    """Why the model has no solution, in some state at least; None unless that is proved.

    CRRA, HARA and sums of them are decided as written. Other formulas need proved `curvatures`.
    """
    if problem.horizon is not None:
        return None
    finding = crra_existence(problem)
    if finding is not None and finding.exists is not None:
        return None if finding.exists else finding.reason
    if "not convex" in tax_convexities(problem):
        return None
    return _unbounded_saving(reduction(problem).step(), curvatures)
