"""The EGM step between cubic policies, and its derivative for Newton's method.

With y the transformed marginal value at the nodes, the step is a map y ↦ T(y), and the policy of
an infinite horizon is its fixed point.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...models import SavingsProblem
from ...models.reduction import reduction
from ...utilities.arrays import Array, Indices
from ...utilities.renamed import state_setter
from ..mesh import Derivatives, Mesh
from .coordinates import Coordinates
from .jacobian import FactoredJacobian, Jacobian, ListedJacobian
from .outcomes import Expectation, Outcomes
from .policy import CubicPolicy, Lookup, Nodes
from .step import EulerEquation

# Past this size the derivative, though never the step itself, leaves out the least likely outcomes.
_MOST_LISTED = 10_000_000
# An outcome with a smaller share changes nothing in a Newton step.
_LEAST_SHARE = 1e-9
# With more, the derivative merges neighbouring shock nodes; it is then right to a few percent.
_MOST_SHOCK_NODES = 128
# A node that consumes this many times its savings lies on the line c = a, to rounding.
_MOST_CONSUMPTION = 1e14


class CubicEuler:
    """The Euler equation of one period, in the unknowns of the default solver."""

    __setstate__ = state_setter(preferences="coordinates")

    def __init__(self, equation: EulerEquation, coordinates: Coordinates) -> None:
        self.equation, self.outcomes, self.coordinates = equation, equation.outcomes, coordinates
        self._has_spenders = bool(equation.spends_all.any())

    @property
    def needs_positive_savings(self) -> bool:
        """Whether M may be infinite at zero wealth, so that no mesh can begin there."""
        is_unshifted = self.coordinates.has_corner and not self.coordinates.has_shift
        return is_unshifted or self.equation.needs_positive_savings

    @property
    def has_movable_kinks(self) -> bool:
        """Whether every kink follows a parent through a linear budget, as a kept mesh assumes."""
        coordinates = self.coordinates
        return not (coordinates.has_flats or coordinates.choice.has_hours or self.outcomes.curve)

    @cached_property
    def simplified(self) -> "CubicEuler":
        """With few enough shock nodes to hold a derivative for each; itself, as a rule."""
        if self.outcomes.outcome_shape[2] <= _MOST_SHOCK_NODES:
            return self
        merged = self.equation.with_merged_shocks(_MOST_SHOCK_NODES // 2)
        return CubicEuler(merged, self.coordinates)

    def policy(self, mesh: Mesh, transformed: Array, guess: Array | None = None) -> CubicPolicy:
        """With these values at the nodes. `guess` is roughly the consumption there."""
        consumption = self.coordinates.consumption(transformed, guess)
        return self.through(mesh, Nodes(transformed, consumption))

    def through(self, mesh: Mesh, nodes: Nodes) -> CubicPolicy:
        return CubicPolicy(self.equation, self.coordinates, mesh, nodes)

    def step(
        self, following: CubicPolicy | None, savings: Array, guess: Array | None = None
    ) -> Nodes:
        """Today's nodes, given next period's policy; None consumes everything."""
        coordinates = self.coordinates
        spending_all = self.equation.next_choice.log_marginal_if_all_is_spent
        marginal_value = spending_all if following is None else following.marginal_value
        log_marginal, consumption = self.equation.step(marginal_value, savings, guess)
        nodes = Nodes(coordinates.transform(log_marginal), consumption)
        if (ceiling := self._ceiling(savings)) is None:
            return nodes
        return Nodes(*map(np.minimum, nodes, ceiling))

    def expectation(self, policy: CubicPolicy, savings: Array) -> Expectation:
        """With every outcome's share, which takes memory: for few savings only."""
        return self._traced(self.outcomes, policy, savings, self._motives(savings))[0]

    def linearise(self, policy: CubicPolicy) -> tuple[Array, Jacobian]:
        """T(y) on the policy's own mesh, and its derivative."""
        savings = policy.mesh.savings
        if self.simplified is not self:
            stepped = self.step(policy, savings, policy.consumption)
            return stepped.transformed, self.simplified.linearise(policy)[1]
        knot_shift = policy.response / self.coordinates.width(policy.wealth)
        derivatives = Derivatives(policy.spline, knot_shift)
        if self.outcomes.outcome_shape[1] > 1:
            return self._linearise_by_state(policy, derivatives)
        runs = [run for (_, run), _, _ in self.outcomes.batches(savings)]
        parts = (self._factored(policy, derivatives, run) for run in runs)
        jacobian = next(parts) if len(runs) == 1 else FactoredJacobian.joined(parts, savings.size)
        transformed, row_scale = self._rows(jacobian.expectation.log_value, savings)
        return transformed, replace(jacobian, row_scale=row_scale)

    def _factored(
        self, policy: CubicPolicy, derivatives: Derivatives, run: slice
    ) -> FactoredJacobian:
        """The derivative of the right side's log, at a run of nodes."""
        savings = policy.mesh.savings[run]
        expectation, lookup = self._traced(self.outcomes, policy, savings, self._motives(savings))
        inner, lookup = expectation.inner[:, 0], lookup.select(np.s_[:, 0])
        weights, shares, travel = self._weights(policy, derivatives, lookup, inner, run)
        mass = shares.sum(axis=1)
        return FactoredJacobian(
            weights, lookup.cell, expectation, travel.sum(axis=1), mass, np.ones(mass.shape)
        )

    def _linearise_by_state(
        self, policy: CubicPolicy, derivatives: Derivatives
    ) -> tuple[Array, Jacobian]:
        savings, shape = policy.mesh.savings, policy.transformed.shape
        expected, cells_moved = np.empty(shape), np.empty(shape)
        all_weights: list[Array] = []
        cells: list[Indices] = []
        most = max(20, _MOST_LISTED // policy.transformed.size)
        is_large = self.outcomes.n_outcomes * savings.size > _MOST_LISTED / 4
        motives = self._motives(savings)
        for today, outcomes in self.outcomes.parts(savings.size):
            own_motives = None if motives is None else motives[today]
            expectation, lookup = self._traced(outcomes, policy, savings, own_motives)
            expected[today] = expectation.log_value
            all_shares = expectation.shares()
            for column, state in enumerate(range(shape[0])[today]):
                likelihood = all_shares[:, column].max(axis=2)
                ranked = np.argsort(-likelihood, axis=None)[:most]
                ranked = ranked[: max(1, np.count_nonzero(likelihood > _LEAST_SHARE))]
                following, node = np.divmod(ranked, likelihood.shape[1])
                kept = lookup.select((following, column, node))
                # The outcomes that are kept stand in for those left out.
                shares = all_shares[following, column, node]
                shares *= all_shares[:, column].sum(axis=(0, 1)) / (shares.sum(axis=0) + 1e-300)
                weights, _, travel = self._weights(policy, derivatives, kept, shares)
                cells_moved[state] = travel.sum(axis=0)
                all_weights.append(weights.astype(np.float32) if is_large else weights)
                cells.append(kept.cell.astype(np.int32) if is_large else kept.cell)
        transformed, row_scale = self._rows(expected, savings)
        for weights, scale in zip(all_weights, row_scale, strict=True):
            weights *= scale
        return transformed, ListedJacobian(all_weights, cells, cells_moved)

    def _motives(self, savings: Array) -> Array | None:
        """The log of their part of the right side, which no policy changes."""
        if not self.equation.motives:
            return None
        nothing = np.full((self.equation.n_states, savings.size), -np.inf)
        return self.equation.with_motives(nothing, savings)

    @staticmethod
    def _traced(
        outcomes: Outcomes, policy: CubicPolicy, savings: Array, motives: Array | None
    ) -> tuple[Expectation, Lookup]:
        """The right side with each outcome's share and cell, which a derivative needs."""
        lookup = policy.lookup(outcomes.next_wealth(savings))
        expectation = outcomes.expect(policy.coordinates.log_marginal(lookup.transformed), savings)
        if motives is not None:
            expectation = expectation.within(np.logaddexp(expectation.log_value, motives))
        return expectation, lookup

    def _weights(
        self,
        policy: CubicPolicy,
        derivatives: Derivatives,
        lookup: Lookup,
        shares: Array,
        run: slice = slice(None),
    ) -> tuple[Array, Array, Array]:
        """By outcome: derivatives of today's log u', their common factor, and cells travelled."""
        coordinates, mesh, passed_on = self.coordinates, policy.mesh, shares
        if coordinates.is_steep:
            passed_on = passed_on * coordinates.steepness(lookup.transformed)
        weights, position = derivatives(lookup.cell, lookup.distance, passed_on * ~lookup.is_pinned)
        if mesh.savings[0] > 0:
            state = lookup.cell[lookup.below] // mesh.size
            weights[1][lookup.below] = passed_on[lookup.below] * (1 - policy.first_share[state])
        position -= np.arange(mesh.size)[run]
        return weights, passed_on, np.abs(position, out=position) * shares

    def _rows(self, log_marginal: Array, savings: Array) -> tuple[Array, Array]:
        """T(y), and its derivative with respect to -log u'."""
        transformed = self.coordinates.transform(log_marginal)
        is_free = np.ones((self.equation.n_states, 1), dtype=bool)
        if (ceiling := self._ceiling(savings)) is not None:
            is_free = transformed < ceiling.transformed
            transformed = np.minimum(transformed, ceiling.transformed)
        return transformed, is_free / self.coordinates.steepness(transformed)

    def _ceiling(self, savings: Array) -> Nodes | None:
        """Well-formed nodes for states that save nothing, or too little for floats to show.

        The second happens where u' falls more slowly than whatever the savings are for.
        """
        equation, coordinates = self.equation, self.coordinates
        if equation.has_one_utility and not self._has_spenders:
            return None
        factor = np.where(equation.spends_all, 1, _MOST_CONSUMPTION)
        consumption = factor[:, None] * (savings + coordinates.scale)
        transformed = coordinates.transformed_of(consumption)
        return Nodes(np.fmin(transformed, np.inf), consumption)


def euler_by_age(problem: SavingsProblem) -> list[CubicEuler]:
    """One for each age with something to save for, or a single one for an infinite horizon."""
    reduced, equations = reduction(problem), list[EulerEquation]()
    end = 1 if problem.horizon is None else problem.horizon
    for start, stop in zip(reduced.changes, (*reduced.changes[1:], end), strict=True):
        equations += [EulerEquation.of(problem, start)] * (stop - start)
    is_last_simple = problem.horizon and reduced.ends_with_nothing and problem.labour is None
    if problem.horizon is not None and not is_last_simple:
        equations.append(EulerEquation.of(problem, problem.horizon))
    distinct = list(dict.fromkeys(equations))
    coordinates = Coordinates(distinct)
    cubic = {each: CubicEuler(each, coordinates.of_choice(each.choice)) for each in distinct}
    return [cubic[equation] for equation in equations]


def ages_alike(equations: list[CubicEuler]) -> int:
    """How many ages, from 0 on, have the same equation."""
    others = (age for age, euler in enumerate(equations) if euler is not equations[0])
    return next(others, len(equations))
