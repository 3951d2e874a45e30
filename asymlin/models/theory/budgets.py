"""What the theory must know of a budget that is not the paper's, a' = R s + Y with no hours."""

from ..problem import SavingsProblem


def budget_features(problem: SavingsProblem) -> str:
    """What sets the budget apart from the paper's, as a phrase; empty if nothing does."""
    features = {"a tax or R_debt": problem.curve, "a choice of hours": problem.labour}
    return ", and ".join(name for name, feature in features.items() if feature)
