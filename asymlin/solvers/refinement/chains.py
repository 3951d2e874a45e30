"""Long chains of kinks, which arise where the next period is nearly certain.

A household that will hit its limit in exactly n periods sits on a kink. With little risk, hundreds
of these are strong, and a policy that does not yet resolve them cannot say where they are. But
along the likeliest outcome the Euler equation and the budget are linear recurrences,

    u'(cₙ) = βR p u'(cₙ₋₁) + restₙ,        sₙ = (sₙ₋₁ + cₙ₋₁ - Y)/R,

which need the policy only for the small rest that the other outcomes contribute.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...utilities.arrays import Array, Indices, Mask
from ..egm import NEARLY_CERTAIN, CubicEuler, CubicPolicy

# The rest is evaluated for this many links at once, then twice as many, and so on.
_FIRST_STRETCH = 32
# Both the recurrences and the plans settle within three or four.
_MOST_REPETITIONS = 8
# All states share each kink's node, so the kinks of one chain get this many unknowns at most.
_MOST_UNKNOWNS = 150_000
# Enough for a yearly model in which βR is within 1e-4 of one.
_LONGEST = 12_000
# Savings, relative to the mesh's offset, that show the slope at zero.
_NUDGE = 1e-7
# A kink gets a node if it is this many tolerances deep, or this many for each state of its cycle:
# every state then has nodes for all the others' kinks, which resolve the shallow ones anyway.
_LEAST_DEPTH, _DEPTH_PER_STATE = 0.3, 0.1


@dataclass(frozen=True)
class Links:
    """Kinks in the order of a chain. `periods` is 1/MPC just below each, and then just above.

    Over that many periods the household spreads extra wealth.
    """

    state: Indices
    savings: Array
    consumption: Array
    log_marginal: Array
    tolerance: Array  # -dc / d log u'
    periods: Array
    fading: Array  # the product of the likeliest outcome's shares so far

    def __getitem__(self, links: slice | Mask) -> "Links":
        return Links(*(values[..., links] for values in vars(self).values()))

    @staticmethod
    def joined(parts: list["Links"]) -> "Links":
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return Links(*(np.concatenate(column, axis=-1) for column in columns))

    @property
    def wealth(self) -> Array:
        return self.savings + self.consumption

    @property
    def mpc_drop(self) -> Array:
        return self.fading * (1 / self.periods[0] - 1 / self.periods[1])


class Chains:
    """`tol` decides how far each is followed."""

    def __init__(self, euler: CubicEuler, policy: CubicPolicy, tol: float) -> None:
        self._euler, self._policy, self._tol = euler, policy, tol
        self._likeliest = likeliest = euler.outcomes.likeliest
        # The state from which each state is nearly certain to be reached, or -1.
        self.earlier = np.full(euler.outcomes.n_states, -1)
        today = np.argsort(likeliest.part)
        today = today[likeliest.part[today] >= NEARLY_CERTAIN]
        self.earlier[likeliest.following[today]] = today

    def starting_in(self, states: Indices) -> Links:
        """The chains that begin where the borrowing limit lets go in these states."""
        sources = self._sources(states)
        return Links.joined([self._chain(sources[i : i + 1]) for i in range(states.size)])

    def _sources(self, state: Indices) -> Links:
        coordinates, nudge = self._euler.coordinates, _NUDGE * self._policy.mesh.offset
        transformed, consumption = self._euler.step(self._policy, np.array([0, nudge]))
        rise = consumption[state, 1] - consumption[state, 0]
        log_marginal = coordinates.log_marginal(transformed[state, 0])
        above = 1 + nudge / np.maximum(rise, nudge / _LONGEST)
        if self._likeliest.part.min() == 1 and not self._euler.equation.motives:
            binds, *foreseen = self._foreseen(state, log_marginal)
            log_marginal, above = np.where(binds, foreseen, [log_marginal, above])
        wealth, tolerance = self._consumption(log_marginal, state)
        ones = np.ones(state.size)
        return Links(
            state, 0 * ones, wealth, log_marginal, tolerance, np.array([ones, above]), ones
        )

    def _foreseen(self, first: Indices, log_marginal: Array) -> tuple[Mask, Array, Array]:
        """Whether the limit binds again within a cycle; if so, log u' and 1/MPC at zero savings.

        Under perfect foresight that needs no policy. Each horizon has a plan that ends with
        nothing saved, and the thriftiest of them is the one that never borrows.
        """
        likeliest, path = self._likeliest, [first]
        while len(path) < 2 * self.earlier.size:
            path.append(likeliest.following[path[-1]])
        today, columns = np.array(path), np.arange(first.size)
        following = likeliest.following[today]
        discount = 1 / np.cumprod(likeliest.marginal_return(0, today), axis=0)
        log_growth = np.cumsum(np.log(likeliest.weight[today]), axis=0)
        for _ in range(_MOST_REPETITIONS):
            consumption, tolerance = self._consumption(log_marginal - log_growth, following)
            debt = np.cumsum(discount * (consumption - likeliest.Y[today]), axis=0)
            response = np.cumsum(discount * tolerance, axis=0)
            horizon = (debt / response).argmax(axis=0)
            correction = (debt / response)[horizon, columns]
            log_marginal = log_marginal + correction
            if np.abs(correction).max() < 1e-3 * self._tol:
                break
        above = 1 + response[horizon, columns] / self._consumption(log_marginal, first)[1]
        return horizon < self.earlier.size, log_marginal, above

    def _consumption(self, log_marginal: Array, state: Indices) -> tuple[Array, Array]:
        """With its risk tolerance."""
        choice = self._euler.equation.choice
        consumption = choice.consumption(log_marginal, state=state)
        return consumption, choice.risk_tolerance(consumption, state)

    def _chain(self, source: Links) -> Links:
        states = self._states(int(source.state[0]))
        chain, stretch, cycle = source, _FIRST_STRETCH, self._cycle(states)
        if not source.wealth[0] > self._likeliest.Y[states[1:2]].min(initial=np.inf):
            return chain
        while (known := chain.state.size) < states.size:
            links = self._continued(chain[-1:], states[known : known + stretch])
            saves = (links.savings > 0) & (links.savings < self._policy.mesh.savings[-1])
            chain = Links.joined([chain, links[np.logical_and.accumulate(saves)]])
            if not (saves.size and saves.all()):
                break
            if (strong := self._count_strong(chain, cycle)) <= chain.state.size - 2 * cycle:
                return chain[: max(strong, 1)]
            stretch = 2 * saves.size
        return chain

    def _states(self, first: int) -> Indices:
        earlier, states = self.earlier.tolist(), [first]
        while earlier[states[-1]] not in (-1, first):
            states.append(earlier[states[-1]])
        if earlier[states[-1]] == -1:
            return np.array(states)
        longest = min(_LONGEST, _MOST_UNKNOWNS // len(earlier))
        return np.tile(states, 1 + longest // len(states))

    @staticmethod
    def _cycle(states: Indices) -> int:
        return int(np.append(np.flatnonzero(states == states[0]), states.size)[1])

    def _count_strong(self, chain: Links, cycle: int) -> int:
        """Up to the last kink that stands out from a smooth curve through its neighbours."""
        spacing = np.abs(chain.wealth[cycle:] - chain.wealth[:-cycle])
        depth = (chain.mpc_drop / chain.consumption)[:-cycle] * spacing / 8
        strong = np.flatnonzero(depth > self._tol * max(_LEAST_DEPTH, _DEPTH_PER_STATE * cycle))
        return int(strong[-1]) + 1 if strong.size else 0

    def _continued(self, last: Links, state: Indices) -> Links:
        """The next links, as far as repeating the two recurrences settles them."""
        likeliest = self._likeliest
        R, share = likeliest.marginal_return(last.savings, state), likeliest.part[state]
        log_weight = np.log(likeliest.weight[state])
        log_marginal = last.log_marginal + np.cumsum(log_weight - np.log(share))
        settled = state.size
        for repetition in range(_MOST_REPETITIONS + 1):
            consumption, tolerance = self._consumption(log_marginal, state)
            before = np.append(last.consumption, consumption[:-1])
            savings = _recurrence(last.savings, 1 / R, likeliest.savings_for(before, state))
            is_certain = share.min() == 1 and not self._euler.equation.motives
            if is_certain or repetition == _MOST_REPETITIONS:
                break
            if repetition and settled == state.size:
                break
            expectation = self._euler.expectation(self._policy, np.fmax(savings, 0))
            own = expectation.share_of(likeliest.following[state], state, likeliest.node[state])
            total = expectation.log_value[state, np.arange(state.size)]
            rest = np.maximum(1 - own, 0) * np.exp(total - log_marginal)
            share = np.exp(
                log_weight + np.append(last.log_marginal, log_marginal[:-1]) - log_marginal
            )
            correction = np.log(_recurrence(np.ones(1), share, rest))
            log_marginal = log_marginal + correction
            settled = int(np.logical_and.accumulate(np.abs(correction) < self._tol).sum())
        growth = np.append(last.tolerance, tolerance[:-1]) / tolerance
        periods = np.array(
            [_recurrence(first, growth / R, np.ones(state.size)) for first in last.periods]
        )
        fading = last.fading * np.cumprod(np.minimum(share, 1))
        links = Links(state, savings, consumption, log_marginal, tolerance, periods, fading)
        return links[:settled]


def through_links(euler: CubicEuler, policy: CubicPolicy, links: Links, tol: float) -> CubicPolicy:
    """With straight lines from link to link, in the states where the policy is far from them."""
    savings, consumption = policy.mesh.savings, policy.consumption.copy()
    for state in np.unique(links.state):
        own = links[links.state == state]
        order = np.argsort(own.savings)
        known, exact = own.savings[order], own.consumption[order]
        ratio = exact / np.interp(known, savings, consumption[state])
        if known.size > 1 and np.abs(ratio - 1).max() > math.sqrt(tol):
            end = np.searchsorted(savings, known[-1], side="right")
            consumption[state, :end] = np.interp(savings[:end], known, exact)
            consumption[state, end:] += exact[-1] * (1 - 1 / ratio[-1])
    if np.array_equal(consumption, policy.consumption):
        return policy
    return euler.policy(policy.mesh, euler.coordinates.transformed_of(consumption), consumption)


def _recurrence(first: Array, factor: Array, term: Array) -> Array:
    """x[n] = factor[n] x[n - 1] + term[n], where x[-1] is `first`."""
    from scipy.linalg.blas import dtbsv

    band = np.ones((2, term.size), order="F")
    band[1, :-1] = -factor[1:]
    right = term.copy()
    right[:1] += factor[:1] * first
    return dtbsv(1, band, right, lower=1, diag=1, overwrite_x=1)
