"""What the theory must know of a budget that is not the paper's, a' = R s + Y with no hours."""

import numpy as np

from ...utilities.arrays import Array
from ..numbers import Convexity
from ..problem import SavingsProblem
from .curvatures import all_steps


def budget_features(problem: SavingsProblem) -> str:
    """What sets the budget apart from the paper's, as a phrase; empty if nothing does."""
    features = {"a tax or R_debt": problem.curve, "a choice of hours": problem.labour}
    return ", and ".join(name for name, feature in features.items() if feature)


def is_curved(step: SavingsProblem) -> bool:
    """False if next wealth is proved to be R s + Y at all savings, as under a flat tax."""
    return step.curve is not None and step.curve.convexity != "straight"


def tax_convexities(problem: SavingsProblem) -> set[Convexity]:
    """What is proved of the tax and the extra interest, at any age. Loading only samples them."""
    return {step.curve.convexity for step in all_steps(problem) if step.curve}


def excess_return(problem: SavingsProblem, savings: Array) -> Array:
    """At each level of savings, the most by which a marginal return is still above its limit."""
    excess = np.zeros(savings.shape)
    for step in all_steps(problem) if problem.curve else ():
        if step.curve:
            slopes = step.curve(savings, np.unique(step.curve.tariffs)[:, None]).slope
            excess = np.maximum(excess, slopes.max(axis=0))
    return excess
