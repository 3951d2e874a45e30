"""What the rich consume, when utility may depend on state and age, and wealth has its own value.

Let u'(c, z) ~ k(z) c^-γ(z). Then the marginal value of wealth is about x(z) a^-θ(z), and c
grows like a^(θ/γ). A motive counts as an outcome with the θ = γ and x = k of its utility. Let θ⁺
be the least θ among next period's outcomes, and m = E βR^(1-θ⁺) x over those that attain it. Then

    θ⁺ > γ:   θ = γ,    x = k,                        MPC → 1;
    θ⁺ = γ:   θ = γ,    x = (k^(1/γ) + m^(1/γ))^γ,    MPC → (k/x)^(1/γ);
    θ⁺ < γ:   θ = θ⁺,   x = m,                        MPC → 0.

With an infinite horizon x is the fixed point. Where there is none, the MPC tends to 0, and θ falls
to the root of r(K(1-θ)) = 1. docs/background/proofs.md proves this. Compare Ma and Toda (2025,
arXiv:2509.12195), and Ma, Song and Toda (2025, arXiv:2511.03142).
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import sympy

from ...utilities.arrays import Array, Indices, Mask
from ..problem import SavingsProblem, kept_with_problem
from ..reduction import reduction
from .curvatures import Curvatures, curvatures_of
from .moments import compact, links_of, log_expectation, log_moment_matrix, log_return_powers
from .perron import can_reach, communicating_classes, log_class_radius, log_sum_exp
from .radii import ABOVE, BELOW, NOT_BELOW, class_sides
from .recursion import MOST_NEWTON_STEPS, fixed_point, log_map

_ROOT_PRECISION = 1e-9  # relative; two exponents closer than this are not told apart
_ROOT_DIGITS = 1e-7  # relative; a root is given only if it is confirmed to within this
_CLEAR_OF_ROUNDING = 1e-12  # of log r


@dataclass(frozen=True, eq=False)
class RichLimits:
    """θ, log x, the limit MPC and the elasticity θ/γ, each as a read-only array [age][state].

    An infinite horizon has one row. NaN stands where the formula gives no number. The last three
    fields are by state, at age 0: `rank` is that of the least curvature within reach,
    `is_doubtful` marks a limit that depends on a radius that cannot be told from 1, and
    `has_zero_limit` one that is exactly 0. A positive limit can underflow in `mpc`.
    """

    exponent: Array
    log_scale: Array
    mpc: Array
    elasticity: Array
    curvatures: Curvatures
    rank: Indices
    is_doubtful: Mask
    has_zero_limit: Mask


class Sources:
    """Where marginal value comes from in one step: today's consumption, and the motives."""

    def __init__(self, step: SavingsProblem, curvatures: Curvatures) -> None:
        self.step, self.gammas = step, curvatures.values
        self.links = links_of(step)
        self.own_rank, self._own_scale = curvatures.of_states(step)
        self.least_rank = self.own_rank
        self._inflows: dict[int, Array] = {}
        for term in step.motive_terms:
            rank, log_scale = curvatures.of(term.utility)
            weight = log_sum_exp(log_moment_matrix(term, 1 - self.gammas[rank]))
            is_felt = weight > -np.inf
            self.least_rank = np.where(is_felt, np.minimum(self.least_rank, rank), self.least_rank)
            inflow = np.where(is_felt, weight + log_scale, -np.inf)
            self._inflows[rank] = np.logaddexp(self.inflow(rank), inflow)
        self.log_K = cache(lambda rank: log_moment_matrix(step, 1 - float(self.gammas[rank])))

    def own(self, rank: int) -> Array:
        """log(k)/γ in the states whose utility has this curvature, and -inf in the others."""
        return np.where(self.own_rank == rank, self._own_scale / self.gammas[rank], -np.inf)

    def inflow(self, rank: int) -> Array:
        """log E βR^(1-γ) k over the motives of this curvature."""
        return self._inflows.get(rank, np.full(len(self.links), -np.inf))

    def least_within_reach(self) -> Indices:
        """By state, the least rank that an infinite horizon can ever meet."""
        ranks = self.least_rank
        while (ranks != (lower := self.least_with(ranks))).any():
            ranks = lower
        return ranks

    def least_with(self, following: Indices) -> Indices:
        """By state, the least of its own ranks and those of the states that can follow it."""
        reached = np.where(self.links, following, self.least_rank[:, None])
        return np.minimum(self.least_rank, reached.min(axis=1))


@kept_with_problem
def _own_limits(problem: SavingsProblem) -> RichLimits:
    return rich_limits(problem, curvatures_of(problem))


def rich_limits(problem: SavingsProblem, curvatures: Curvatures | None = None) -> RichLimits:
    """The formula alone, for any model. `check_problem` says whether it is the limit."""
    if curvatures is None:
        return _own_limits(problem)
    step, gammas = reduction(problem).step(), curvatures.values
    own_rank, own_scale = curvatures.of_states(step)
    if problem.utility_varies_with_age:
        steps = map(reduction(problem).period, range((problem.horizon or 0) + 1))
        own_rank, own_scale = map(np.array, zip(*map(curvatures.of_states, steps), strict=True))
    with np.errstate(invalid="ignore"):
        if problem.horizon is None:
            rank, t, exponent, is_doubtful = _stationary(Sources(step, curvatures), curvatures)
            ranks, t, exponent = rank[None], t[None], exponent[None]
        else:
            ranks, t = _backward(problem, curvatures)
            exponent, is_doubtful = gammas[ranks], np.zeros(problem.n_states, dtype=bool)
        mpc = np.where(ranks == own_rank, np.exp(own_scale / gammas[ranks] - t), 0)
    log_scale = np.where(np.isinf(t), np.nan, gammas[ranks] * t)
    arrays = (exponent, log_scale, mpc, exponent / gammas[own_rank])
    for array in arrays:
        array.flags.writeable = False
    has_zero_limit = (ranks != own_rank)[0] | (t[0] == np.inf)
    return RichLimits(*arrays, curvatures, ranks[0], is_doubtful, has_zero_limit)


def _backward(problem: SavingsProblem, curvatures: Curvatures) -> tuple[Indices, Array]:
    """The rank of θ and t = log(x)/θ, as [age][state]."""
    reduced, last = reduction(problem), problem.horizon or 0
    ranks = np.zeros((last + 2, problem.n_states), dtype=int)
    t, end = np.zeros(ranks.shape), last + 1
    for start in sorted({*reduced.changes, last}, reverse=True):
        sources = Sources(reduced.period(start), curvatures)
        for age in reversed(range(start, end)):
            ranks[age] = sources.least_with(ranks[age + 1])
            for rank in np.unique(ranks[age]).tolist():
                states = ranks[age] == rank
                t[age, states] = _earlier(sources, rank, ranks[age + 1], t[age + 1])[states]
            if (t[age] == t[age + 1]).all() and (ranks[age] == ranks[age + 1]).all():
                ranks[start:age], t[start:age] = ranks[age], t[age]
                break
        end = start
    return ranks[:-1], t[:-1]


def _earlier(sources: Sources, rank: int, next_ranks: Indices, next_t: Array) -> Array:
    """One period earlier, counting only what has this rank. An unknown scale stays unknown."""
    counts, is_unknown = next_ranks == rank, np.isnan(next_t)
    known = np.where(counts & ~is_unknown, next_t, -np.inf)
    t = log_map(
        sources.log_K(rank), sources.gammas[rank], known, sources.own(rank), sources.inflow(rank)
    )
    return np.where(sources.links @ (counts & is_unknown), np.nan, t)


def _stationary(sources: Sources, curvatures: Curvatures) -> tuple[Indices, Array, Array, Mask]:
    """By state: the least rank within reach, t = log(x)/γ there, θ, and whether in doubt."""
    step, links, ranks = sources.step, sources.links, sources.least_within_reach()
    sides = {rank: class_sides(step, 1 - curvatures.levels[rank]) for rank in set(ranks.tolist())}
    classes, class_exponent = communicating_classes(links), sources.gammas[ranks]
    for members in classes:
        if sides[ranks[members[0]]][members[0]] != BELOW:
            class_exponent[members] = _upper_root(step, members, class_exponent[members[0]])
    t, is_doubtful = np.full(len(links), np.inf), np.zeros(len(links), dtype=bool)
    for rank, side in sides.items():
        gamma = curvatures.levels[rank]
        matters = side != BELOW
        for members in classes:
            first = members[0]
            if matters[first] and ranks[first] > rank:
                is_settled = sides[ranks[first]][first] == BELOW
                fades = is_settled or _root_is_above(step, members, class_exponent[first], gamma)
                matters[members] = not fades
        may_diverge = can_reach(links, matters)
        # At a radius of exactly 1, x diverges only if a utility with a known k keeps adding to it.
        are_comparable = not np.isnan(curvatures.log_scales[curvatures.ranks == rank]).any()
        is_fed = (ranks == rank) & are_comparable
        diverges = matters & (side >= np.where(is_fed, NOT_BELOW, ABOVE))
        is_least = (ranks == rank) & (sources.own_rank == rank)
        is_doubtful |= is_least & may_diverge & ~can_reach(links, diverges)
        if (states := (ranks == rank) & ~may_diverge).any():
            t[states] = _fixed_scale(sources, rank, gamma, states)
    return ranks, t, _least_exponent(sources, class_exponent), is_doubtful


def _root_is_above(step: SavingsProblem, members: Indices, root: float, gamma: sympy.Expr) -> bool:
    """Whether r(K(1-θ)) < 1 at some θ above γ. The root in floats only says where to look."""
    theta = root * (1 - _ROOT_DIGITS)
    if not theta > float(gamma) * (1 + _ROOT_DIGITS):
        return False
    return _side_at(step, members, theta) == BELOW


def _least_exponent(sources: Sources, class_exponent: Array) -> Array:
    """By state, the least θ among the classes within reach; NaN if one of them has none."""
    links, exponent = sources.links, class_exponent.copy()
    has_none = np.isnan(class_exponent)
    for value in np.unique(class_exponent[~has_none])[::-1]:
        exponent[can_reach(links, class_exponent == value)] = value
    # A very patient class can have a radius above 1 again at the lower θ that it inherits.
    for members in communicating_classes(links):
        if (theta := exponent[members[0]]) < class_exponent[members[0]] * (1 - _ROOT_PRECISION):
            has_none[members] = _log_radius(sources.step, members, theta) >= 0
    return np.where(can_reach(links, has_none), np.nan, exponent)


def _fixed_scale(sources: Sources, rank: int, exact_gamma: sympy.Expr, states: Mask) -> Array:
    """The fixed point on states that can lead only to one another, or to higher curvatures."""
    log_K, gamma = sources.log_K(rank)[states][:, states], sources.gammas[rank]
    own, inflow = sources.own(rank)[states], sources.inflow(rank)[states]
    known = ~can_reach(log_K > -np.inf, np.isnan(own + inflow))
    log_K, own, inflow = log_K[known][:, known], own[known], inflow[known]
    result, t = np.full(len(known), np.nan), np.full(len(own), -np.inf)
    if known.any():
        while np.isinf(t).any():  # each of these states reaches a source of this rank
            t = log_map(log_K, gamma, t, own, inflow)
        solved = np.flatnonzero(states)[known]
        result[known] = fixed_point(sources.step, solved, exact_gamma, t, own, inflow)
    return result


def _log_radius(step: SavingsProblem, members: Indices, theta: float) -> float:
    with np.errstate(divide="ignore"):
        terms = np.log(compact(step.beta)) + log_return_powers(step, 1 - theta)
    return log_class_radius(log_expectation(step, terms)[members][:, members])


def _upper_root(step: SavingsProblem, members: Indices, gamma: float) -> float:
    """The θ in (0, γ] at which r(K(1-θ)) rises through 1 on a class, or NaN.

    log r is convex in θ, so secants from the right fall monotonically to that root.
    """
    right, theta = gamma * (1 + 1e-4), gamma
    at_right = _log_radius(step, members, right)
    for count in range(MOST_NEWTON_STEPS):
        value = _log_radius(step, members, theta)
        slope = (at_right - value) / (right - theta)
        if count and value < 1e-14:
            break
        if not slope > 0:
            return math.nan
        right, at_right, theta = theta, value, theta - max(value, 0) / slope
        if not theta > 0:
            return math.nan
        if right - theta < 1e-14 * theta:
            break
    return theta if _is_root(step, members, theta) else math.nan


def _is_root(step: SavingsProblem, members: Indices, theta: float) -> bool:
    """Where log r is nearly flat, its rounding moves the root far, so exact radii confirm it."""
    left, right = theta * (1 - _ROOT_DIGITS), theta * (1 + _ROOT_DIGITS)
    clearance = min(-_log_radius(step, members, left), _log_radius(step, members, right))
    if clearance > _CLEAR_OF_ROUNDING:
        return True
    return _side_at(step, members, left) == BELOW and _side_at(step, members, right) == ABOVE


def _side_at(step: SavingsProblem, members: Indices, theta: float) -> int:
    return int(class_sides(step, 1 - sympy.Rational(theta))[members[0]])
