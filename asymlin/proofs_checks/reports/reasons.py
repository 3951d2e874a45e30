"""Why the rich consume what they do, in an economist's words."""

import numpy as np

from ...models.theory import RichLimits, all_steps, named_states
from ...utilities.arrays import Array, Mask
from .theory import ProblemTheory

_MOTIVES = {"bequest": "Bequests are", "wealth_utility": "Wealth for its own sake is"}
_BAD_RETURNS = "the rich save against a long run of low returns"


def reasons(theory: ProblemTheory) -> list[str]:
    """Whole sentences, for a model whose limits hold. None for the paper's usual case."""
    zero, elasticity = theory.has_zero_limit, theory.asymptotic_elasticity
    if zero is None or elasticity is None:
        return []
    if (limits := theory.rich_limits) is None:
        is_risk, sentences = zero, []
    else:
        least = limits.curvatures.values[limits.rank]
        is_risk = zero & (np.isnan(limits.log_scale[0]) | (limits.exponent[0] < least))
        sentences = _on_motives(theory, limits, ~is_risk) + _on_states(theory, limits, ~is_risk)
    if is_risk.any():
        where = "" if is_risk.all() else f" in {named_states(theory.problem, is_risk)}"
        sentences.append(f"The limit is zero{where} because {_BAD_RETURNS}.")
    return [*sentences, _on_growth(elasticity[zero], bool(zero.all()))] if zero.any() else sentences


def _on_motives(theory: ProblemTheory, limits: RichLimits, counted: Mask) -> list[str]:
    curvatures, steps = limits.curvatures, all_steps(theory.problem)
    own = curvatures.of_states(steps[0])[0]
    sentences = []
    for name, subject in _MOTIVES.items():
        terms = [term for step in steps for term in step.motive_terms if term.name == name]
        ranks = [curvatures.of(term.utility)[0] for term in terms]
        rules = counted & np.isin(limits.rank, ranks)
        if (luxury := rules & (limits.rank < own)).any():
            where = "" if luxury.all() else f" in {named_states(theory.problem, luxury)}"
            sentences.append(
                f"{subject} a luxury, with less curvature than consumption, so the MPC of the "
                f"rich tends to zero{where}."
            )
        elif rules.any():
            sentences.append(
                f"{subject} as curved as consumption, so the rich set aside a fixed share of "
                "wealth for that, which lowers their MPC."
            )
        elif ranks and min(ranks) > own.max():
            sentences.append(
                f"{subject} a necessity, with more curvature than consumption, so that motive "
                "fades for the rich and leaves their MPC as it is."
            )
    return sentences


def _on_states(theory: ProblemTheory, limits: RichLimits, counted: Mask) -> list[str]:
    steps = all_steps(theory.problem)
    own = limits.curvatures.of_states(steps[0])[0]
    motives = [limits.curvatures.of(m.utility)[0] for step in steps for m in step.motive_terms]
    waits = counted & (limits.rank < own) & ~np.isin(limits.rank, motives)
    if not waits.any():
        return []
    return [
        f"In {named_states(theory.problem, waits)} the household may later become less risk "
        "averse. Large sums are worth more to it then, so the rich save for that day and their "
        "MPC tends to zero."
    ]


def _on_growth(elasticity: Array, is_everywhere: bool) -> str:
    subject = "Their consumption" if is_everywhere else "Where the limit is zero, consumption"
    low, high = f"{elasticity.min():.6g}", f"{elasticity.max():.6g}"
    if low == "1":
        return f"{subject} grows almost in proportion to wealth."
    power = f"the power {low}" if low == high else f"a power from {low} to {high}"
    return f"{subject} grows like wealth to {power}."
