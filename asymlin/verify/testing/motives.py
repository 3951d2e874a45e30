"""Give a drawn problem tastes, a utility for each state or a motive to save, and keep its regime.

A curvature below that of consumption makes a limit MPC zero. So it is drawn only where the regime
allows that, and elsewhere utilities differ by a shift, which the rich do not notice.
"""

from typing import Any

from hypothesis import strategies as st

from ...models import Motive, SavingsProblem
from ...utilities import CRRA, HARA, Utility
from .numbers import tidy

MOTIVES = ("taste", "utility_by_state", "bequest", "wealth_utility")
# Above the largest debt that is stated, so that a debtor's wealth stays in the domain of v.
_SHIFT_FOR_DEBT = 4


@st.composite
def with_motives(
    draw: st.DrawFn, problem: SavingsProblem, features: frozenset[str], gamma: float, regime: str
) -> SavingsProblem:
    """`gamma` is the curvature of the problem's utility. The last state is left as it is."""
    changes: dict[str, Any] = {}
    others = range(problem.n_states - 1)
    if "taste" in features:
        changes["taste"] = [*(draw(st.sampled_from([2, 0.5, 1.25])) for _ in others), 1]
    if "utility_by_state" in features:
        steps = [draw(st.sampled_from([1, 0.5])) for _ in others]
        is_by_curvature = regime in ("reducible", "finite_horizon")
        varied = [CRRA(tidy(gamma + x)) if is_by_curvature else HARA(gamma, x / 4) for x in steps]
        changes["utility"] = [*varied, problem.utility]
    factors = [1, 1.5] + [0.5, 0.75] * (regime in ("zero", "finite_horizon"))
    for name, weights in (("bequest", [2, 0.5, 10]), ("wealth_utility", [0.1, 0.02, 0.5])):
        if name in features:
            curvature = tidy(gamma * draw(st.sampled_from(factors)))
            shift = _SHIFT_FOR_DEBT if "debt" in features else draw(st.sampled_from([0, 1]))
            utility: Utility = HARA(curvature, shift) if shift else CRRA(curvature)
            measure = draw(st.sampled_from(["savings", "estate", "cash"]))
            changes[name] = Motive(utility, draw(st.sampled_from(weights)), measure)
    return problem.replace(**changes)
