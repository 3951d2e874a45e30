"""What the theory and the policy's reach say about the long run, before any grid is laid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...models import SavingsProblem
from ...models.theory import (
    ClassTail,
    budget_features,
    class_tails,
    closed_classes,
    named_states,
    oldest_age,
    state_shares,
)
from ...proofs_checks import ProblemReport
from ...proofs_checks.reports import obstacle_to_formula
from ...solvers.distribution import Setting
from ...utilities.arrays import Array, Indices

_ROUNDING = 1e-14  # of βR, where R was typed as 1/β
_MOST_STATES_NAMED, _MOST_CLASSES_NAMED = 5, 8


@dataclass(frozen=True, eq=False)
class Prospect:
    """One class of households, with the formula's `tail` if there is a formula."""

    theory: ProblemReport
    setting: Setting
    tail: ClassTail | None

    @property
    def exponent(self) -> float | None:
        """The formula applies only if large wealth is reached."""
        return None if self.tail is None or self.setting.reach.is_bounded else self.tail.exponent

    @property
    def divergence(self) -> str | None:
        """Why wealth has no stationary distribution here, if that is known."""
        problem, outcomes = self.theory.problem, self.setting.outcomes
        # A tax may set in beyond the savings that are tried.
        if not (outcomes.Y.any() or problem.curve) and self._grows_without_income:
            return "there is no income above the bare minimum, and any savings grow for ever"
        if self.setting.reach.is_bounded:
            return None
        if self._drifts_up:
            return "large wealth tends to grow, and households do become rich"
        can_occur = problem.P[outcomes.states, :, None] * problem.weights > 0
        patience = (problem.beta * problem.return_at_infinity)[outcomes.states][can_occur]
        # Leisure or a tax can take all risk from the rich, who then stop saving if βR = 1.
        least = 1 + _ROUNDING if budget_features(problem) else 1 - _ROUNDING
        if self.setting.born is None and patience.min() > least:
            # Marginal utility is then a supermartingale, so it converges; only zero is left.
            return "βR is never below 1, so households go on saving for ever"
        return None

    @property
    def _grows_without_income(self) -> bool:
        """Whether log savings rise on average, from small to large."""
        paths, outcomes = self.setting.paths, self.setting.outcomes
        savings = paths.scale * np.logspace(-6, 6, 5)
        wealth = outcomes.next_wealth(savings)
        later = paths.policy.allocation(wealth, outcomes.next_states).savings
        chances = outcomes.chance * (outcomes.mixing @ self.setting.shares)[outcomes.source]
        error = paths.policy.error_up_to(wealth.max(axis=0))
        with np.errstate(divide="ignore"):
            return bool((chances @ np.log(later / savings) > error).all())

    @property
    def _drifts_up(self) -> bool:
        return self.tail is not None and self.tail.compounds and self.tail.exponent is None

    @property
    def means_exist(self) -> tuple[bool, bool]:
        """Of assets and consumption. With a limit MPC of zero, only the grid can tell."""
        if self.exponent is None or self.exponent > 1 + 1e-9:
            return True, True
        mpc = self.theory.asymptotic_mpc
        return False, mpc is not None and not mpc[self.setting.outcomes.states].any()

    @property
    def depends_on_start(self) -> bool:
        return self._drifts_up or self.setting.depends_on_start

    @property
    def place(self) -> str:
        """Names the class, unless it is the only one."""
        if self.setting.shares.sum() > 1 - 1e-12:
            return ""
        return f" in {_named(self.theory.problem, self.setting.outcomes.states)}"

    def largest_assets(self) -> tuple[float, float]:
        """The bound, which may be infinite, and its error."""
        setting = self.setting
        if not setting.reach.is_bounded:
            return math.inf, math.inf
        bound, other = (
            float((reach.most - setting.limit).max())
            for reach in (setting.reach, setting.perturbed_reach)
        )
        # The bound rests on the policy at a few points, where its error does not average out.
        return bound, 2 * abs(bound - other) + 1e-9 * setting.paths.scale


def prospects(theory: ProblemReport, classes: Sequence[Setting]) -> list[Prospect]:
    tails: Sequence[ClassTail | None] = [None] * len(classes)
    if obstacle_to_formula(theory) is None:
        tails = class_tails(theory.problem, theory.asymptotic_mpc)
    return [Prospect(theory, *pair) for pair in zip(classes, tails, strict=True)]


def birth_notices(problem: SavingsProblem) -> list[str]:
    """Where the newborns' states were left to a default that may not be what was meant."""
    is_cohort, population = oldest_age(problem) is not None, problem.population
    is_mortal = is_cohort or (problem.survival < 1).any()
    if not is_mortal or (population and population.states is not None):
        return []
    shares, classes = state_shares(problem.P), closed_classes(problem.P)
    rule = "the newborn take the states in the chain's stationary shares"
    advice = "to say who is born, give `states` in [population]"
    notices = []
    if not shares.all():
        empty, full = (named_states(problem, mask) for mask in (shares == 0, shares > 0))
        notices.append(f"{rule}, so nobody is born in {empty}, and all in {full}; {advice}")
    if is_cohort and len(classes) > 1:
        parts = [f"{shares[each].sum():.4g} in {_named(problem, each)}" for each in classes]
        listed = _first_few(parts, _MOST_CLASSES_NAMED, "; ")
        notices.append(
            f"the chain has {len(classes)} closed classes, and the cohort is born in the shares "
            f"that they reach from equal shares of all states ({listed}); {advice}"
        )
    return notices


def _named(problem: SavingsProblem, states: Indices) -> str:
    names = [repr(problem.state_names[state]) for state in states]
    noun = "states" if len(states) > 1 else "state"
    return f"{noun} {_first_few(names, _MOST_STATES_NAMED)}"


def _first_few(items: list[str], most: int, separator: str = ", ") -> str:
    return separator.join(items if len(items) <= most else [*items[:most], "..."])


def long_run_notices(problem: SavingsProblem, found: Sequence[Prospect]) -> list[str]:
    """Says which start was used, where it matters, and what the figures average over."""
    notices, is_stated = [], problem.population and problem.population.states is not None
    if len(found) > 1 and not is_stated:
        shares = [f"{each.setting.shares.sum():.4g}" for each in found]
        notices.append(
            f"the chain has {len(found)} closed classes, so there are several stationary "
            "distributions; this one starts from equal shares of all states, which gives the "
            f"classes the shares {_first_few(shares, _MOST_CLASSES_NAMED)}"
        )
    if any(each.depends_on_start for each in found):
        cash = found[0].setting.cash
        notices.append(
            "the long run depends on the wealth at the start; this is that of households who "
            f"start with {'no savings' if cash is None else f'cash on hand {cash:g}'}"
        )
    notices += [
        f"there is no income above the bare minimum{each.place}, so savings only run down or stay"
        for each in found
        if not (each.setting.outcomes.Y.any() or problem.curve)
    ]
    chains = [
        each.setting.staying.states for each in found if not (is_stated and each.setting.born)
    ]
    periods = {_period(problem.P[np.ix_(states, states)]) for states in chains}
    if (period := math.lcm(*periods)) > 1:
        notices.append(
            f"the chain moves in a cycle of {period} periods; the overall figures average over it"
        )
    return notices


def _period(P: Array) -> int:
    """Of an irreducible chain: the common divisor of all detours from the shortest paths."""
    links, distance = P > 0, np.full(len(P), -1)
    front = np.arange(len(P)) == 0
    while front.any():
        distance[front] = distance.max() + 1
        front = links[front].any(axis=0) & (distance < 0)
    today, later = np.nonzero(links)
    return int(np.gcd.reduce(distance[today] + 1 - distance[later]))
