"""One step of the endogenous grid method, and its derivative.

For savings s the Euler equation gives today's marginal utility, E_z βR u'(c(Rs + Y, z')), and
so consumption c and wealth s + c, without a search.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...models import SavingsProblem
from ...models.reduction import reduction
from ...utilities.arrays import Array, Indices, Mask
from ..mesh import Derivatives, Mesh
from .branches import Branches, Expectation
from .jacobian import FactoredJacobian, Jacobian, ListedJacobian
from .policy import CubicPolicy
from .preferences import Preferences

# Past this size the derivative, though never the step itself, leaves out the least likely branches.
_MOST_LISTED = 10_000_000
# A branch with a smaller share changes nothing in a Newton step.
_LEAST_SHARE = 1e-9
# With more, the derivative merges neighbouring shock nodes; it is then right to a few percent.
_MOST_SHOCK_NODES = 128


class _Lookup(NamedTuple):
    """Where next period's wealth falls among the nodes, and the height there."""

    cell: Indices
    distance: Array
    height: Array
    below: Mask

    def select(self, branches: Any) -> "_Lookup":
        return _Lookup(*(part[branches] for part in self))


class Euler:
    """The Euler equation of one period."""

    def __init__(self, branches: Branches, preferences: Preferences) -> None:
        self.branches, self.preferences = branches, preferences
        self._has_spenders = bool(self.branches.spends_all.any())

    @cached_property
    def simplified(self) -> "Euler":
        """With few enough shock nodes to hold a derivative for each; itself, as a rule."""
        if self.branches.R.shape[2] <= _MOST_SHOCK_NODES:
            return self
        return Euler(self.branches.merged(_MOST_SHOCK_NODES // 2), self.preferences)

    def policy(self, mesh: Mesh, height: Array, guess: Array | None = None) -> CubicPolicy:
        return CubicPolicy(self.branches, self.preferences, mesh, height, guess)

    def step(self, policy: CubicPolicy | None, savings: Array) -> Array:
        """Today's heights, given tomorrow's policy; None consumes everything."""
        expected = np.empty((self.branches.n_states, savings.size))
        for today, points, branches in self.branches.batches(savings.size):
            if policy is None:
                log_marginal = self._log_marginal(branches.next_wealth(savings[points]))
                expectation = branches.expect(log_marginal)
            else:
                expectation = self._expect(branches, policy, savings[points])[0]
            expected[today, points] = expectation.log_value
        return self._heights(expected, savings)

    def expectation(self, policy: CubicPolicy, savings: Array) -> Expectation:
        """With every branch's share, which takes memory: for few savings only."""
        return self._expect(self.branches, policy, savings)[0]

    def linearise(self, policy: CubicPolicy) -> tuple[Array, Jacobian]:
        """The step on the policy's own mesh, with its derivative."""
        if self.simplified is not self:
            return self.step(policy, policy.mesh.savings), self.simplified.linearise(policy)[1]
        knot_shift = policy.response / (policy.wealth + self.preferences.shift)
        derivatives, savings = Derivatives(policy.spline, knot_shift), policy.mesh.savings
        if self.branches.R.shape[1] > 1:
            return self._linearise_by_state(policy, derivatives)
        expectation, lookup = self._expect(self.branches, policy, savings)
        height = self._heights(expectation.log_value, savings)
        inner, lookup = expectation.inner[:, 0], lookup.select(np.s_[:, 0])
        shares = self._passed_on(inner, lookup.height)
        weights, moves = _weights(policy, derivatives, lookup, shares)
        moves *= inner
        return height, FactoredJacobian(
            weights,
            lookup.cell,
            expectation,
            moves.sum(axis=1),
            shares.sum(axis=1),
            self._row_scale(height),
        )

    def _linearise_by_state(
        self, policy: CubicPolicy, derivatives: Derivatives
    ) -> tuple[Array, Jacobian]:
        savings, shape = policy.mesh.savings, policy.height.shape
        expected, cells_moved = np.empty(shape), np.empty(shape)
        all_weights: list[Array] = []
        cells: list[Indices] = []
        most = max(20, _MOST_LISTED // policy.height.size)
        is_large = self.branches.R.size * savings.size > _MOST_LISTED / 4
        for today, branches in self.branches.parts(savings.size):
            expectation, lookup = self._expect(branches, policy, savings)
            expected[today] = expectation.log_value
            all_shares = expectation.shares()
            for column, state in enumerate(range(shape[0])[today]):
                likelihood = all_shares[:, column].max(axis=2)
                ranked = np.argsort(-likelihood, axis=None)[:most]
                ranked = ranked[: max(1, np.count_nonzero(likelihood > _LEAST_SHARE))]
                following, node = np.divmod(ranked, likelihood.shape[1])
                kept = lookup.select((following, column, node))
                shares = all_shares[following, column, node]
                shares /= shares.sum(axis=0) + 1e-300
                weights, moves = _weights(
                    policy, derivatives, kept, self._passed_on(shares, kept.height)
                )
                cells_moved[state] = (moves * shares).sum(axis=0)
                all_weights.append(weights.astype(np.float32) if is_large else weights)
                cells.append(kept.cell.astype(np.int32) if is_large else kept.cell)
        height = self._heights(expected, savings)
        for weights, scale in zip(all_weights, self._row_scale(height), strict=True):
            weights *= scale
        return height, ListedJacobian(all_weights, cells, cells_moved)

    def _passed_on(self, shares: Array, height: Array) -> Array:
        """How much of a change in tomorrow's height reaches today's log marginal utility."""
        preferences = self.preferences
        if preferences.is_steep:
            shares = shares * preferences.steepness(height)
        if preferences.has_corner:
            shares = shares * (preferences.log_marginal(height) < preferences.at_zero)
        return shares

    def _row_scale(self, height: Array) -> Array:
        return ~self.branches.spends_all[:, None] / self.preferences.steepness(height)

    def _expect(
        self, branches: Branches, policy: CubicPolicy, savings: Array
    ) -> tuple[Expectation, _Lookup]:
        preferences, wealth = self.preferences, branches.next_wealth(savings)
        cell, distance = policy.spline.locate(
            np.log(wealth + preferences.shift if preferences.shift else wealth)
        )
        height = policy.spline.value(cell, distance)
        below = wealth <= policy.first_wealth[:, None, None, None]
        if policy.mesh.savings[0] > 0:
            wealth *= policy.first_share[:, None, None, None]
        height[below] = preferences.height(self._log_marginal(wealth[below]))
        log_marginal = preferences.log_marginal(height)
        if preferences.has_corner:
            np.minimum(log_marginal, preferences.at_zero, out=log_marginal)
        return branches.expect(log_marginal), _Lookup(cell, distance, height, below)

    def _log_marginal(self, consumption: Array) -> Array:
        values = self.preferences.utility.in_logs.log_marginal(np.log(consumption), consumption)
        if self.preferences.shift:
            values[consumption == 0] = self.preferences.at_zero
        return values

    def _heights(self, expected: Array, savings: Array) -> Array:
        height = self.preferences.height(expected)
        if self._has_spenders:
            # Such a state never uses its nodes; they only have to be well formed.
            placeholder = self.preferences.height_of(savings + self.preferences.scale)
            height[self.branches.spends_all] = placeholder
        return height


def euler_by_age(problem: SavingsProblem) -> list[Euler]:
    """The equation of each age of the reduced model, or only one if all ages are alike."""
    reduced = reduction(problem)
    ages = range(problem.horizon or 1) if reduced.varies_with_age else [0]
    steps = [reduced.step(age) for age in ages]
    distinct = {id(step): step for step in steps}
    branches = {key: Branches(step) for key, step in distinct.items()}
    preferences = Preferences(steps[0].utility, list(branches.values()))
    equations = {key: Euler(outcomes, preferences) for key, outcomes in branches.items()}
    return [equations[id(step)] for step in steps]


def ages_alike(equations: list[Euler], horizon: int) -> int:
    """How many ages, from 0 on, have the same equation."""
    return next((age for age, euler in enumerate(equations) if euler is not equations[0]), horizon)


def _weights(
    policy: CubicPolicy, derivatives: Derivatives, lookup: _Lookup, shares: Array
) -> tuple[Array, Array]:
    """Each branch's derivatives times its share, and the number of cells that it moves."""
    weights, position = derivatives(lookup.cell, lookup.distance, shares * ~lookup.below)
    if policy.mesh.savings[0] > 0:
        state = lookup.cell[lookup.below] // policy.mesh.size
        weights[1][lookup.below] = shares[lookup.below] * (1 - policy.first_share[state])
    position -= np.arange(policy.mesh.size)
    return weights, np.abs(position, out=position)
