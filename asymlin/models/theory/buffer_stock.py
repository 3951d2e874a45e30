"""Carroll's conditions for the buffer-stock model: CRRA utility, one state, constant β and R.

Permanent income grows by G ψ with E ψ = 1. β includes survival, Þ = (βR)^(1/γ) is the growth of
consumption under certainty, and p is the chance of zero income, net of debt at the limit.
"""

from typing import NamedTuple

import numpy as np

from ..problem import SavingsProblem
from ..reduction import reduction
from .budgets import budget_features

# β and R are recovered from their detrended values, which costs a few roundings.
_ROUNDING = 1e-12


class Condition(NamedTuple):
    """It holds if `factor`, the value of `formula`, is below 1; and then it `gives` that."""

    factor: float
    holds: bool
    formula: str
    gives: str


@np.errstate(all="ignore")
def buffer_stock(problem: SavingsProblem) -> dict[str, Condition] | None:
    gamma = problem.utility.crra_gamma if problem.has_one_utility else None
    if gamma is None or problem.n_states > 1 or problem.horizon is not None:
        return None
    if budget_features(problem):
        return None
    weights = problem.weights
    growth = np.broadcast_to(np.exp(np.ravel(problem.growth)), weights.shape)
    betas, returns = problem.beta.ravel() * growth ** (gamma - 1), problem.R.ravel() * growth
    if not all(np.ptp(values) < _ROUNDING * (1 + gamma) * values[0] for values in (betas, returns)):
        return None
    beta, R, G = betas[0], returns[0], weights @ growth
    patience = (beta * R) ** (1 / gamma)
    p = weights @ (reduction(problem).step().Y.ravel() == 0)
    # Below γ = 1 utility is unbounded above, and a return that is too high leaves no solution.
    needs = "FVAC" if gamma >= 1 else "FVAC and RIC"
    table = {
        "FHWC": (G / R, "G/R", "finite human wealth"),
        "AIC": (patience, "Þ", "falling consumption under certainty"),
        "RIC": (patience / R, "Þ/R", "a positive limit MPC, 1 - Þ/R"),
        "WRIC": (p ** (1 / gamma) * patience / R, "p^(1/γ) Þ/R", f"with {needs}, a solution"),
        "GIC": (patience / G, "Þ/G", "a wealth at which growth is balanced"),
        "GIC-Mod": (patience * (weights @ (1 / growth)), "Þ E[1/ψ]/G", "a target wealth"),
        "FVAC": (weights @ problem.beta.ravel(), "β E[(Gψ)^(1-γ)]", "a finite value of autarky"),
    }
    if not all(np.isfinite(factor) for factor, _, _ in table.values()):
        return None
    return {
        name: Condition(float(factor), bool(factor < 1 - _ROUNDING), formula, gives)
        for name, (factor, formula, gives) in table.items()
    }
