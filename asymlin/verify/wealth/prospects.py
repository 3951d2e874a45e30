"""What the theory and the policy's reach say about the long run, before any grid is laid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...models import SavingsProblem
from ...models.theory import ClassTail, class_tails, compact
from ...proofs_checks import ProblemReport
from ...solvers.distribution import Setting
from ...utilities.arrays import Array
from ..measurements import obstacle_to_formula

_ROUNDING = 1e-14  # of βR, where R was typed as 1/β
_MOST_STATES_NAMED = 5


@dataclass(frozen=True, eq=False)
class Prospect:
    """One closed class of states, with the formula's `tail` if there is a formula."""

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
        problem, moves = self.theory.problem, self.setting.moves
        if not moves.Y.any() and self._grows_without_income:
            return "there is no income above the bare minimum, and any savings grow for ever"
        if self.setting.reach.is_bounded:
            return None
        if self._drifts_up:
            return "large wealth tends to grow, and households do become rich"
        can_occur = problem.P[moves.states, :, None] * problem.weights > 0
        patience = (problem.beta[moves.states] * problem.R[moves.states])[can_occur]
        if (compact(problem.survival) == 1).all() and patience.min() > 1 - _ROUNDING:
            # Marginal utility is then a supermartingale, so it converges; only zero is left.
            return "βR is never below 1, so households go on saving for ever"
        return None

    @property
    def _grows_without_income(self) -> bool:
        """Whether log savings rise on average, from small to large."""
        paths, moves = self.setting.paths, self.setting.moves
        savings = paths.scale * np.logspace(-6, 6, 5)
        wealth = moves.R[:, None] * savings
        later = wealth - paths.policy.consume_each(wealth, moves.arrivals)
        chances = moves.chance * (moves.mixing @ self.setting.shares)[moves.source]
        with np.errstate(divide="ignore"):
            return bool((chances @ np.log(later / savings) > paths.policy.error).all())

    @property
    def _drifts_up(self) -> bool:
        return self.tail is not None and self.tail.compounds and self.tail.exponent is None

    @property
    def means_exist(self) -> tuple[bool, bool]:
        """Of assets and consumption. With a limit MPC of zero, only the grid can tell."""
        if self.exponent is None or self.exponent > 1 + 1e-9:
            return True, True
        mpc = self.theory.asymptotic_mpc
        return False, mpc is not None and not mpc[self.setting.moves.states].any()

    @property
    def depends_on_start(self) -> bool:
        return self._drifts_up or self.setting.depends_on_start

    @property
    def place(self) -> str:
        """Names the class, unless it is the only one."""
        problem, states = self.theory.problem, self.setting.moves.states
        if self.setting.shares.sum() > 1 - 1e-12:
            return ""
        names = [problem.state_names[state] for state in states[:_MOST_STATES_NAMED]]
        more = ", ..." * (len(states) > len(names))
        return f" in state{'s' * (len(states) > 1)} {', '.join(map(repr, names))}{more}"

    def largest_assets(self) -> tuple[float, float]:
        """The bound, which may be infinite, and its error."""
        setting = self.setting
        if not setting.reach.is_bounded:
            return math.inf, math.inf
        shaken = replace(setting.paths, policy=setting.paths.policy.shaken())
        bound, other = (
            float((most - setting.limit).max())
            for most in (setting.reach.most, shaken.most_from(setting.reach.most))
        )
        # The bound rests on the policy at a few points, where its error does not average out.
        return bound, 2 * abs(bound - other) + 1e-9 * setting.paths.scale


def prospects(theory: ProblemReport, classes: Sequence[Setting]) -> list[Prospect]:
    tails: Sequence[ClassTail | None] = [None] * len(classes)
    if obstacle_to_formula(theory) is None:
        tails = class_tails(theory.problem, theory.asymptotic_mpc)
    return [Prospect(theory, *pair) for pair in zip(classes, tails, strict=True)]


def long_run_notices(
    problem: SavingsProblem, found: Sequence[Prospect], cash: float | None
) -> list[str]:
    """Says which start was used, where it matters, and what the figures average over."""
    notices = []
    if len(found) > 1:
        shares = ", ".join(f"{each.setting.shares.sum():.4g}" for each in found[:8])
        notices.append(
            f"the chain has {len(found)} closed classes, so there are several stationary "
            "distributions; this one starts from equal shares of all states, which gives the "
            f"classes the shares {shares}{', ...' * (len(found) > 8)}"
        )
    if any(each.depends_on_start for each in found):
        notices.append(
            "the long run depends on the wealth at the start; this is that of households who "
            f"start with {'no savings' if cash is None else f'cash on hand {cash:g}'}"
        )
    notices += [
        f"there is no income above the bare minimum{each.place}, so savings only run down or stay"
        for each in found
        if not each.setting.moves.Y.any()
    ]
    P = problem.P
    periods = {_period(P[np.ix_(*[each.setting.moves.states] * 2)]) for each in found}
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
