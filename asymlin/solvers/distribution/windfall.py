"""How a one-off payment X is spent.

Let C_t(a, z) be the consumption t periods from now that a household with wealth a expects, in
units of today's permanent income, with none after death. The share that is spent in period t is

    the mean over households of [C_t(a + X, z) - C_t(a, z)] / X.

C_0 is the policy, and C_t(a, z) = E_z survival · G · C_{t-1}(R s + Y, z'), where s is savings and G
the growth of permanent income. These are the expectation functions of Auclert, Bardóczy, Rognlie
and Straub (2021). Going backwards serves every group of households at once.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from ...models.reduction import conversion
from ...models.theory import oldest_age, usual_income
from ...utilities import InputError
from ...utilities.arrays import Array, Indices
from ...utilities.progress import task
from .census import Census, Tally
from .flow import Arrivals, Flow, Sparse
from .grid import LogGrid
from .life import Life
from .outcomes import OutcomeList, survivors
from .policy import Policy
from .trials import Estimate

FIFTHS = 5
# The coarser of two grids for C has a step in log savings within these, and about so many products
# in all. Few outcomes leave sharp kinks in C, which need a short step, and also make it cheap.
_STEPS, _WORK = (0.002, 0.04), 5e6
# The grids reach this factor beyond the wealth that only this share of households exceeds.
_HEADROOM, _NEGLIGIBLE = 1e4, 1e-8
_BIN, _MOST_BINS = 1e-3, 60_000  # in asinh(wealth / income), on either side of zero
_SHORTEST_CHORD = 1e-7  # relatively; over less, a difference of consumption is mostly rounding
_TIE = 1e-9  # relatively: closer levels of wealth are the same
_MOST_AGES = 2000
# A relative error in the policy moves a share by up to this many times as much.
_POLICY_EFFECT = 5
_CAUTION_FOR_FIFTHS = 2.5  # a threshold cuts through cells, so their errors fall erratically


def spending(
    census: Census, amount: float, periods: int, age: int | None
) -> tuple[Estimate, Array]:
    """The shares spent, and the four levels of wealth that part the fifths.

    The shares are [group, period, k]. The groups are everyone and then the fifths, from the
    poorest. k = 0 is the period's own share, and k = 1 the sum so far.
    """
    solution, income = census.solution, usual_income(census.solution.problem)
    recipients = census.sharpest[0].map(
        lambda tally: _Recipients(_by_age(tally, age), income, periods)
    )
    coarse = LogGrid.between(0, _HEADROOM * (recipients.best.richest + amount), income)
    ages, problem = sorted(recipients.best.people), solution.problem
    steps = max(len(ages), min(periods, problem.horizon or 0))
    work = steps * periods * (survivors(problem).n_outcomes + problem.n_states**2 / 10)
    coarse = coarse.with_step(np.clip(coarse.span * work / _WORK, *_STEPS), 16)
    fine = coarse.refined(2)
    outlooks = (_expected_by_age(Policy(solution), g, ages, periods) for g in (fine, coarse))
    first, weights = coarse.cubic_lottery(fine.nodes)
    with task("Following the windfall", len(ages)) as progress:
        for (current, sharp), (_, rough) in zip(*outlooks, strict=True):
            rough = np.einsum("kn,zknt->znt", weights, rough[:, first + np.arange(4)[:, None]])
            recipients.map(
                partial(_Recipients.add, age=current, amount=amount, grid=fine, C=(sharp, rough))
            )
            progress.done += 1
    found = recipients.estimate(lambda each: each.shares()[0])
    grid_error = found.grid_error + np.abs(np.diff(recipients.best.shares(), axis=0)[0])
    grid_error[1:] *= _CAUTION_FOR_FIFTHS
    slope_error = _POLICY_EFFECT * census.policy.error_up_to(fine.nodes[-1])
    policy_error = found.policy_error + np.where(found.value != 0, slope_error, 0)
    return Estimate(found.value, grid_error, policy_error), recipients.best.thresholds


def _by_age(tally: Tally, age: int | None) -> dict[int, Sequence[Arrivals]]:
    """Who gets the payment. Without a last age, age does not matter."""
    if not isinstance(tally, Life) or age is not None:
        return {age or 0: tally.shape(age).arrivals}
    shares = tally.age_shares
    if (ages := np.flatnonzero(shares > _NEGLIGIBLE / len(shares))).size > _MOST_AGES:
        raise InputError(
            f"a windfall for more than {_MOST_AGES:,} ages takes too long; give an age"
        )
    return {t: [each.scaled(shares[t]) for each in tally.shape(t).arrivals] for t in ages.tolist()}


def _expected_by_age(
    policy: Policy, grid: LogGrid, ages: Sequence[int], periods: int
) -> Iterator[tuple[int, Array]]:
    """C_1, C_2, ... as functions of savings, [state, node, period], from the oldest age down."""
    problem = policy.solution.problem
    oldest = oldest_age(problem)
    expected = np.zeros((problem.n_states, grid.cells + 1, periods - 1))
    if problem.horizon is None:
        spent, earlier = _one_period(survivors(problem), policy, grid)
        for t in range(periods - 1):
            expected[..., t : t + 1] = earlier(expected[..., t - 1 : t]) if t else spent
        for age in reversed(ages):
            is_alive = True if oldest is None else age + np.arange(1, periods) <= oldest
            yield age, expected * is_alive
        return
    last = min(ages[-1] + periods - 1, problem.horizon)
    for age in range(last, ages[0] - 1, -1):
        if age < last and periods > 1:
            spent, earlier = _one_period(survivors(problem, age), policy.at_age(age + 1), grid)
            expected = np.concatenate([spent, earlier(expected[..., :-1])], axis=2)
        if age in ages:
            yield age, expected


def _one_period(
    outcomes: OutcomeList, policy: Policy, grid: LogGrid
) -> tuple[Array, Callable[[Array], Array]]:
    """C_1, and the map from each C to the next. Both are on [state, node, k]."""
    outcomes, size = outcomes.by_income(), grid.cells + 1
    sources, states = outcomes.mixing.shape
    if not outcomes.n_outcomes:
        return np.zeros((states, size, 1)), np.zeros_like
    flow, by_source = Flow(outcomes, policy, grid.nodes), np.zeros((sources, size))
    np.add.at(by_source, outcomes.source, outcomes.chance[:, None] * flow.spent())
    transport: Sparse = flow.transport(grid.cubic_lottery, size).T

    def earlier(later: Array) -> Array:
        moved = transport @ later.reshape(states * size, later.shape[2])
        return np.asarray(outcomes.mixing.T @ moved.reshape(sources, -1)).reshape(later.shape)

    return (outcomes.mixing.T @ by_source)[..., None], earlier


def _cash(arrivals: Arrivals) -> Array:
    """Wealth in the user's terms, as [outcome, point]."""
    convert = conversion(arrivals.policy.solution.problem, arrivals.age)
    return convert.user_wealth(arrivals.wealth, arrivals.states[:, None])


def _quantiles(people: Sequence[Arrivals], shares: Array, income: float) -> Array:
    """Of cash on hand. A histogram comes first, so that few points need to be sorted."""

    def bins(cash: Array) -> Indices:
        position = np.clip(np.arcsinh(cash / income) / _BIN, -_MOST_BINS, _MOST_BINS)
        return (position + _MOST_BINS).astype(np.intp)

    def reached(mass: Array) -> Indices:
        return np.searchsorted(np.maximum.accumulate(mass.cumsum() / mass.sum()), shares)

    counts = np.zeros(2 * _MOST_BINS + 1)
    for each in people:
        counts += np.bincount(bins(_cash(each)).ravel(), each.mass.ravel(), counts.size)
    is_split = np.zeros(counts.size, dtype=bool)
    is_split[reached(counts)] = True
    whole = np.flatnonzero(counts * ~is_split)
    parts = [np.stack([income * np.sinh(_BIN * (whole - _MOST_BINS + 0.5)), counts[whole]])]
    for each in people:
        cash = _cash(each)
        parts.append(np.stack([cash, each.mass])[:, is_split[bins(cash)]])
    cash, mass = np.hstack(parts)
    order = np.argsort(cash)
    return cash[order][reached(mass[order])]


class _Recipients:
    """Adds up the spending of some `people`, in nine groups by cash on hand.

    Many may have the very wealth that parts two fifths. They are the odd groups, and are shared.
    """

    def __init__(self, people: dict[int, Sequence[Arrivals]], income: float, periods: int) -> None:
        self.people, self._income = people, income
        shares = np.append(np.arange(1, FIFTHS) / FIFTHS, 1 - _NEGLIGIBLE)
        levels = _quantiles([each for aged in people.values() for each in aged], shares, income)
        self.thresholds, self.richest = levels[:-1], income + np.abs(levels).max()
        tie = _TIE * (income + np.abs(self.thresholds))
        self._edges = np.sort(np.concatenate([self.thresholds - tie, self.thresholds + tie]))
        self._mass = np.zeros(2 * FIFTHS - 1)
        self._spent = np.zeros((2, 2 * FIFTHS - 1, periods))

    def add(self, age: int, amount: float, grid: LogGrid, C: Sequence[Array]) -> None:
        """Those of one age, for each version of C."""
        groups, states = len(self._mass), len(C[0])
        for each in self.people.get(age, ()):
            wealth, mass = each.wealth, each.mass
            # The MPC jumps at kinks, so over a cell it is the slope of a chord.
            run = np.maximum(amount, _SHORTEST_CHORD * (wealth + self._income))
            if not each.are_atoms:
                run[:, 1:-1] = np.maximum(run[:, 1:-1], (wealth[:, 2:] - wealth[:, :-2]) / 2)
            low = np.maximum(wealth + (amount - run) / 2, 0)
            group = np.searchsorted(self._edges, _cash(each))
            self._mass += np.bincount(group.ravel(), mass.ravel(), groups)
            # Both ends of the chord, with opposite signs.
            cash, weight = np.hstack([low + run, low]), np.hstack([mass / run, -mass / run]).ravel()
            group = np.tile(group, 2)
            _, spent, savings = each.policy.allocation(cash, each.states)
            self._spent[..., 0] += np.bincount(group.ravel(), weight * spent.ravel(), groups)
            rows = (group * states + each.states[:, None]).ravel()
            saved = grid.gathered(savings.reshape(-1, 1), weight, rows, groups * states)
            for total, later in zip(self._spent, C, strict=True):
                total[:, 1:] += np.tensordot(saved.reshape(groups, states, -1), later)

    def shares(self) -> Array:
        """[version of C, group, period, k], as `spending` gives them."""
        mass = self._mass / self._mass.sum()
        bounds = np.arange(FIFTHS + 1)[:, None] / FIFTHS
        within = np.diff(np.clip(np.append(0, mass.cumsum()), bounds[:-1], bounds[1:]))
        parts = FIFTHS * np.divide(within, mass, out=np.zeros(within.shape), where=mass != 0)
        spent = np.vstack([np.ones(len(mass)), parts]) @ self._spent / self._mass.sum()
        return np.stack([spent, spent.cumsum(axis=-1)], axis=-1)
