"""One step's outcomes as floats that err to one side, and expectations over them, in logs."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import arb

from ...models import SavingsProblem
from ...models.numbers import ExactArray, exact
from ...models.reduction import reduction
from ...utilities import Utility
from ...utilities.arrays import Array, Mask
from ...utilities.evaluation import precision
from ..arithmetic import Undecided
from .polylines import LARGEST, LOWER, ROUNDING, SMALLEST, UPPER, BoundCurve, outward
from .scales import Scale

# With these limits a product of β, R and a shock's chance neither underflows nor overflows.
_RANGES = {
    "beta": ("a discount factor", 1e-60, 1e60),
    "R": ("a return", SMALLEST**0.25, LARGEST**0.25),
    "Y": ("an income", SMALLEST, LARGEST),
    "P": ("a transition's chance", 1e-307, 2),
    "weights": ("a shock's chance", 1e-220, 2),
}


def step_from(problem: SavingsProblem, age: int) -> SavingsProblem:
    reduced = reduction(problem)
    return reduced.last_period if age == problem.horizon else reduced.step(age)


def utilities_of(problem: SavingsProblem) -> list[Utility]:
    """Those with different u', by age and then by state, and then those of the motives."""
    reduced = reduction(problem)
    ages = reduced.changes if reduced.ends_with_nothing else (*reduced.changes, problem.horizon)
    terms = (m for age in ages if age is not None for m in step_from(problem, age).motive_terms)
    steps = map(reduced.step, reduced.changes)
    own = (utility for step in steps for utility in (*step.utilities, *step.next_utilities))
    found = (*own, *(term.utility for term in terms))
    return list({utility.marginal_expression: utility for utility in found}.values())


def indices_of(some: Sequence[Utility], utilities: Sequence[Utility]) -> tuple[int, ...]:
    formulas = [utility.marginal_expression for utility in utilities]
    return tuple(formulas.index(utility.marginal_expression) for utility in some)


@dataclass(frozen=True)
class OutcomeGroup:
    """Outcomes with βR > 0 that lead to one state, which has the utility of this index.

    A motive leads to the state None, in which all is consumed at once.
    """

    state: int | None
    utility: int
    R: Array
    Y: Array
    log_weights: Array

    def next_wealth(self, savings: Array) -> Array:
        """R s + Y as [outcome, node]. The rounding of R and Y covers that of the sum."""
        return self.R[:, None] * savings + self.Y[:, None]

    def policy(self, following: Sequence[BoundCurve], scale: Scale, side: int) -> BoundCurve:
        return scale.spending_all(side) if self.state is None else following[self.state]


@dataclass(frozen=True)
class RoundedOutcomes:
    """E_z βR f = Σ_groups exp(log_mixing[z, group]) Σ_outcomes exp(log_weights) f.

    Today's states share a group unless its outcomes depend on them. For the lower side, weights
    are rounded up and R and Y down, since each of those lowers consumption.
    """

    side: int
    groups: tuple[OutcomeGroup, ...]
    log_mixing: Array
    utility_of_state: tuple[int, ...]

    @staticmethod
    def of(step: SavingsProblem, side: int, utilities: Sequence[Utility]) -> "RoundedOutcomes":
        """Indices of utilities count in `utilities`."""
        next_states = list(enumerate(indices_of(step.next_utilities, utilities)))
        found = list(_groups(step, side, next_states))
        for term in step.motive_terms:
            target = None, indices_of([term.utility], utilities)[0]
            found += _groups(term, side, [target] * step.n_states)
        of_state = indices_of(step.utilities, utilities)
        mixing = np.reshape([column for _, column in found], (-1, step.n_states)).T
        return RoundedOutcomes(side, tuple(group for group, _ in found), mixing, of_state)

    @cached_property
    def saves(self) -> Mask:
        """The states in which saving has any return."""
        return np.asarray((self.log_mixing > -np.inf).any(axis=1))

    def log_expectation(self, logs: Iterable[Array], points: int, side: int) -> Array:
        """A bound on log E_z βR f, as [today, point], from log f by group as [outcome, point]."""
        sums = np.empty((len(self.groups), points))
        for index, (group, terms) in enumerate(zip(self.groups, logs, strict=True)):
            sums[index] = _log_sum_exp(terms + group.log_weights[:, None])
        rows = zip(self.log_mixing, self.log_mixing > -np.inf, strict=True)
        totals = np.array([_log_sum_exp(sums[live] + row[live, None]) for row, live in rows])
        # A term errs in proportion to its size, and far smaller terms have a far smaller share.
        return outward(totals, side, self._size)

    @cached_property
    def _size(self) -> float:
        mixing = np.abs(self.log_mixing[self.log_mixing > -np.inf]).max(initial=0)
        within = max((g.R.size + np.abs(g.log_weights).max() for g in self.groups), default=0)
        return float(len(self.groups) + mixing + within)


def _log_sum_exp(terms: Array) -> Array:
    if len(terms) == 1:
        return terms[0]
    peak = terms.max(axis=0, initial=-np.inf)
    peak[np.isinf(peak)] = 0
    return np.log(np.exp(terms - peak).sum(axis=0)) + peak


def _groups(
    step: SavingsProblem, side: int, targets: Sequence[tuple[int | None, int]]
) -> Iterator[tuple[OutcomeGroup, Array]]:
    """Each with its column of `log_mixing`. `targets` has its state and utility by next state."""
    count = step.n_states
    R, Y = (_rounded(step, name, side) for name in ("R", "Y"))
    beta, payoff, P, chances = (_rounded(step, n, -side) for n in ("beta", "R", "P", "weights"))
    log_P = outward(np.log(P), -side)
    if beta.shape[2] == 1:
        log_P = outward(log_P + outward(np.log(beta[:, :, 0]), -side), -side)
        beta = np.ones((1, 1, 1))
    R, Y, weights = np.broadcast_arrays(R, Y, beta * payoff * chances * np.ones((count, 1)))
    for today, state in np.ndindex(R.shape[:2]):
        column = np.where((len(R) == 1) | (np.arange(count) == today), log_P[:, state], -np.inf)
        if (live := weights[today, state] > 0).any() and column.max() > -np.inf:
            pairs = np.stack([R[today, state], Y[today, state]])
            merged = _merged(pairs[:, live], weights[today, state, live], side)
            yield OutcomeGroup(*targets[state], *merged), column


def _merged(pairs: Array, weights: Array, side: int) -> tuple[Array, Array, Array]:
    """R, Y and log weights, where outcomes with the same R and Y have become one."""
    (R, Y), places = np.unique(pairs, axis=1, return_inverse=True)
    sums = np.bincount(places.ravel(), weights) * (
        1 - side * ROUNDING * np.bincount(places.ravel())
    )
    return R, Y, outward(np.log(sums), -side)


def _rounded(step: SavingsProblem, name: str, side: int) -> Array:
    """Exact zeros stay zero. The margin also covers the rounding of R s + Y and of the nodes."""
    values: ExactArray = getattr(step.exact, name)
    what, least, most = _RANGES[name]
    with precision(exact.BITS):
        balls = [arb(value) for value in values.flat]
        ends = {
            LOWER: np.array([float(ball.lower()) for ball in balls]),
            UPPER: np.array([float(ball.upper()) for ball in balls]),
        }
    is_zero = np.array([ball.is_zero() for ball in balls])
    if not (is_zero | ((ends[LOWER] >= least) & (ends[UPPER] <= most))).all():
        raise Undecided(f"{what} is neither 0 nor between {least:g} and {most:g}")
    return outward(ends[side], side).reshape(values.shape)
