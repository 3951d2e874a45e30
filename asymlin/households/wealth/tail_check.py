"""The Pareto exponent by the formula, the one measured without it, and whether they agree."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...models import SavingsProblem
from ...models.theory import excess_return, levels_tail, no_long_run
from ...proofs_checks import ProblemReport, Verdict, check_problem
from ...proofs_checks.reports import obstacle_to_formula
from ...proofs_checks.verdict import fails, holds, unknown
from ...results.figures import percent
from ...solvers import measure_tail
from ...solvers.distribution import MeasuredTail, Policy, Setting, measure_exponent
from ...utilities import InputError
from ...utilities.progress import task
from .prospects import Prospect, prospects

AGREEMENT = 0.01
# A slope that is less certain than this, relatively, is not taken for a Pareto exponent.
_VAGUEST = 0.2
# Beyond this exponent, the mass may underflow before wealth is large enough for a straight line.
_THINNEST = 20
# In units of income: a slope below this wealth may belong to the body, and not to the tail.
_LEAST_TAIL_WEALTH = 1e4
# A marginal return this close to its limit moves no exponent by a measurable amount.
_SETTLED_RETURN = 1e-7
# The second is for so many outcomes that the grid's step limits the measurement in any case.
_POLICY_TOLERANCE, _LOOSER_TOLERANCE, _MANY_OUTCOMES = 1e-5, 1e-4, 1000


@dataclass(frozen=True, eq=False)
class TailCheck:
    """Where there are several classes, the fattest tail is that of the whole.

    A cohort has no `classes`. The theory is consulted on first use, unless it is `known`.
    """

    problem: SavingsProblem
    classes: Sequence[Setting] = ()
    known: ProblemReport | None = None

    @cached_property
    def theory(self) -> ProblemReport:
        return self.known or check_problem(self.problem)

    @cached_property
    def prospects(self) -> list[Prospect]:
        return prospects(self.theory, self.classes) if self.classes else []

    @cached_property
    def bound(self) -> tuple[float, float]:
        """The most that anyone saves, which may be infinite, and its error."""
        return max((each.largest_assets() for each in self.prospects), default=(math.inf, math.inf))

    @property
    def in_levels(self) -> tuple[float | None, str]:
        """The exponent of assets times permanent income, and its reason."""
        if not self.classes:
            return None, self.reason
        if self.bound[0] <= 0:
            return None, "nobody holds positive assets"
        return levels_tail(self.problem, self.exponent, self.theory.asymptotic_mpc)

    @property
    def exponent(self) -> float | None:
        return min((each.exponent for each in self.prospects if each.exponent), default=None)

    @property
    def reason(self) -> str:
        if not self.classes:
            return no_long_run(self.problem)
        unbounded = [each for each in self.prospects if not each.setting.reach.is_bounded]
        if not unbounded:
            return "wealth is bounded"
        fattest = min(unbounded, key=lambda each: each.exponent or math.inf)
        if fattest.tail is None:
            return obstacle_to_formula(fattest.theory) or ""
        reason = fattest.tail.reason + fattest.place
        if fattest.theory.checks["asymptotic_linearity"].status != "holds":
            reason += ", provided that c(a)/a tends to the formula's MPCs"
        return reason

    @cached_property
    def _fattest(self) -> tuple[Prospect, MeasuredTail] | None:
        # Where large wealth cannot compound there is no straight line to look for.
        candidates = [
            each
            for each in self.prospects
            if not each.setting.reach.is_bounded and (each.tail is None or each.tail.compounds)
        ]
        if not candidates:
            return None
        is_large = max(each.setting.outcomes.n_outcomes for each in candidates) > _MANY_OUTCOMES
        tol = _LOOSER_TOLERANCE if is_large else _POLICY_TOLERANCE
        with task("Measuring the tail"):
            try:
                # The usual solver starts from the limit MPCs, so its tail would agree by design.
                witness = measure_tail(self.problem, tol).solution
            except InputError:
                return None
            assert witness is not None
            policy = Policy(witness)
            found = [(each, measure_exponent(each.setting, policy)) for each in candidates]
        # Without a formula, a slope that keeps changing belongs to a tail that is not Pareto.
        sloped = [
            (each, tail) for each, tail in found if tail and (each.exponent or _is_clear(tail))
        ]
        return min(sloped, key=lambda pair: pair[1].exponent, default=None)

    @property
    def measured(self) -> MeasuredTail | None:
        return self._fattest[1] if self._fattest and _is_clear(self._fattest[1]) else None

    @property
    def measured_share(self) -> float:
        """Of all households, those in the class that was measured."""
        return float(self._fattest[0].setting.shares.sum()) if self._fattest else 0.0

    @property
    def is_too_thin(self) -> bool:
        return self.exponent is not None and self.exponent > _THINNEST

    @cached_property
    def verdict(self) -> Verdict | None:
        """None where the formula gives nothing to compare with."""
        if (formula := self.exponent) is None:
            return None
        if self._fattest is None:
            cause = "it is too thin for floats" if self.is_too_thin else "its slope did not settle"
            return unknown(f"The tail could not be measured: {cause}.")
        prospect, tail = self._fattest
        gap, doubt = abs(tail.exponent / formula - 1), tail.uncertainty / formula
        seen = (
            f"From assets of {tail.stretch[0]:.0e} to {tail.stretch[1]:.0e} the tail has the "
            f"exponent {tail.exponent:.6g} ± {tail.uncertainty:.1g}, and the formula gives "
            f"{formula:.6g}: a gap of {percent(gap)}"
        )
        if gap > AGREEMENT + 2 * doubt:
            is_far_out = tail.stretch[0] > _LEAST_TAIL_WEALTH * prospect.setting.scale
            if self.is_too_thin and not (is_far_out and _is_clear(tail)):
                return unknown("The tail could not be measured: it is too thin for floats.")
            lag = excess_return(self.problem, np.array(tail.stretch[:1])).item()
            if lag > _SETTLED_RETURN:
                return unknown(
                    f"{seen}. But the marginal return there is still {lag:.2g} above its limit, "
                    "so the approach is too slow to see."
                )
            return fails(f"{seen}, where {percent(AGREEMENT)} is allowed.", "numerical")
        if max(gap, doubt) <= AGREEMENT:
            return holds(f"{seen}.", "numerical")
        return unknown(f"{seen}. That is too uncertain for a test to {percent(AGREEMENT)}.")


def _is_clear(tail: MeasuredTail) -> bool:
    return tail.uncertainty < _VAGUEST * tail.exponent
