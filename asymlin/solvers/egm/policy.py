"""Consumption functions through endogenous nodes: straight lines, or cubics in logs."""

import sys
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...models.reduction import of_states
from ...utilities.arrays import Array, Indices, Mask
from ...utilities.renamed import state_setter
from ..mesh import Mesh, Spline
from .choice import Allocation, PeriodChoice
from .coordinates import Coordinates
from .rules import Rule
from .step import EulerEquation

_ROUNDING = 1e-12
# Slopes of neighbouring cells that differ by this factor may have a jump between them.
_ABRUPT = 1.5
# Relative to a kink of the budget: a node this near may be on either side, and nodes further apart
# than the second do not show who rests on it.
_BESIDE_A_KINK, _WIDEST_KINK = 1e-12, 1e-2


class LinearPolicy(Rule):
    """c = a up to the first node, straight lines between nodes, and the last line beyond."""

    def __init__(self, choice: PeriodChoice, wealth: Array, consumption: Array) -> None:
        self.choice, self.wealth, self.consumption = choice, wealth, consumption
        self.is_kink = np.ones(wealth.shape[1], dtype=bool)
        # Nodes at the origin and at the largest float leave nothing to extrapolate.
        self._wealth, self._consumption = np.zeros((2, len(wealth), wealth.shape[1] + 2))
        self._wealth[:, 1:-1], self._consumption[:, 1:-1] = wealth, consumption
        rise, run = consumption[:, -1] - consumption[:, -2], wealth[:, -1] - wealth[:, -2]
        slope = np.minimum(rise / np.maximum(run, 1e-300), 1)
        self._wealth[:, -1] = sys.float_info.max
        self._consumption[:, -1] = consumption[:, -1] + slope * sys.float_info.max

    @staticmethod
    def spending_all(choice: PeriodChoice, nodes: Array) -> "LinearPolicy":
        """c = a: the last period of a household without a bequest or a love of wealth."""
        wealth = np.tile(nodes, (len(choice.utilities), 1))
        return LinearPolicy(choice, wealth, wealth)

    def __call__(self, wealth: Array, state: int) -> Array:
        return np.interp(wealth, self._wealth[state], self._consumption[state])

    def mpc(self, wealth: Array, state: int) -> Array:
        nodes, values = self._wealth[state], self._consumption[state]
        end = np.minimum(np.searchsorted(nodes, wealth, side="right"), nodes.size - 1)
        return (values[end] - values[end - 1]) / np.maximum(nodes[end] - nodes[end - 1], 1e-300)


class Nodes(NamedTuple):
    """The transformed marginal value, and the consumption that goes with it, [state, savings]."""

    transformed: Array
    consumption: Array


class Lookup(NamedTuple):
    """Where wealth falls among a policy's nodes or `below` them, and the policy's value there.

    Where it `is_pinned`, that value is u' of what given savings leave, and not the spline's.
    """

    cell: Indices
    distance: Array
    transformed: Array
    below: Mask
    is_pinned: Mask

    def select(self, outcomes: Any) -> "Lookup":
        return Lookup(*(part[outcomes] for part in self))


class CubicPolicy:
    """The transformed marginal value as a spline in log wealth.

    Below the first node a fixed share of wealth is spent: all of it where the borrowing
    constraint binds. If that node consumes nothing, the spline goes on instead.
    """

    __setstate__ = state_setter(preferences="coordinates")

    def __init__(
        self, equation: EulerEquation, coordinates: Coordinates, mesh: Mesh, nodes: Nodes
    ) -> None:
        self.equation, self.coordinates, self.mesh = equation, coordinates, mesh
        self.transformed = np.maximum.accumulate(nodes.transformed, axis=1)
        self.consumption = np.maximum.accumulate(nodes.consumption, axis=1)
        self.wealth = equation.choice.wealth(mesh.savings, self.consumption)
        self.knots = coordinates.position(self.wealth)
        self.first_wealth = np.where(equation.spends_all, np.inf, self.wealth[:, 0])
        self.first_share = np.ones(equation.n_states)
        if mesh.savings[0] > 0:
            saves = equation.always_saves & (self.wealth[:, 0] > 0)
            spending = equation.choice.spending(self.consumption[:, :1])
            self.first_share[saves] = spending[saves, 0] / self.wealth[saves, 0]
        if coordinates.has_corner:
            starves = self.consumption[:, 0] == 0
            self.first_wealth[starves], self.first_share[starves] = -np.inf, 0

    @cached_property
    def spline(self) -> Spline:
        """Many policies are replaced before anything is looked up in them."""
        return Spline(self.knots, self.transformed, self.breaks)

    @cached_property
    def breaks(self) -> Mask:
        """The mesh's, and the nodes beside a jump, across which a cubic would overshoot."""
        if not self.coordinates.has_jumps:
            return self.mesh.breaks
        is_abrupt, rise = np.zeros(self.wealth.shape, dtype=bool), np.diff(self.transformed)
        for positions in (self.knots, self.mesh.positions):
            slope = rise / np.maximum(np.diff(positions), _ROUNDING)
            left, right = slope[:, :-1], slope[:, 1:]
            is_abrupt[:, 1:-1] |= np.maximum(left, right) > _ABRUPT * np.minimum(left, right)
        return self.mesh.breaks | is_abrupt

    @property
    def nodes(self) -> Nodes:
        return Nodes(self.transformed, self.consumption)

    def marginal_value(self, wealth: Array) -> Array:
        """log M(a, z), at wealth whose first axis is the state."""
        return self.coordinates.log_marginal(self.lookup(wealth).transformed)

    def lookup(self, wealth: Array) -> Lookup:
        coordinates = self.coordinates
        cell, distance = self.spline.locate(coordinates.position(wealth))
        transformed = self.spline.value(cell, distance)
        below = wealth <= of_states(self.first_wealth, None, wealth)
        if (places := below.ravel().nonzero()[0]).size:
            state = places // wealth[0].size
            spending = wealth.take(places) * self.first_share.take(state)
            consumption = coordinates.choice.consumption_for(spending, state)
            transformed.put(places, coordinates.transformed_of(consumption, state))
        if not coordinates.has_jumps:
            return Lookup(cell, distance, transformed, below, below)
        # If the first node lies on a jump, u' there is ambiguous, and must not pass the node's.
        # Where all wealth is spent, the nodes are only placeholders.
        first = np.where(self.equation.spends_all, np.inf, self.transformed[:, 0])
        constrained = np.minimum(transformed, of_states(first, None, wealth))
        bracketed = np.where(below, constrained, self.bracketed(wealth, cell, transformed))
        return Lookup(cell, distance, bracketed, below, below | (bracketed != transformed))

    def bracketed(self, wealth: Array, cell: Indices, transformed: Array) -> Array:
        """Values for which savings lie between those at the two ends of the cell.

        Where the Euler equation jumps, a cell is narrow in savings and wide in wealth. There this
        gives the policy to within the cell's savings, whatever the spline does.
        """
        state, node = np.divmod(cell, self.mesh.size)
        savings, coordinates = np.append(self.mesh.savings, np.inf), self.coordinates
        # Rounding must not put a node that consumes exactly the jump's amount on one side of it.
        rounding, choice = _ROUNDING * np.abs(wealth), coordinates.choice
        most = choice.consumption_for(wealth + rounding - savings[node], state)
        least = choice.consumption_for(wealth - rounding - savings[node + 1], state)
        highest = np.where(most > 0, coordinates.transformed_of(most, state), np.inf)
        lowest = np.where(least > 0, coordinates.transformed_of(least, state), -np.inf)
        return np.fmin(np.fmax(transformed, lowest), highest)

    @cached_property
    def by_savings(self) -> Spline:
        """Against the mesh's positions: each state's values, and then each state's knots."""
        values = np.concatenate([self.transformed, self.knots])
        breaks = self.breaks
        if len(breaks) > 1:
            breaks = np.concatenate([breaks, breaks])
        return Spline(self.mesh.positions + np.zeros(values.shape), values, breaks)

    def transformed_at(self, savings: Array) -> Array:
        """Between the nodes, [state, savings]."""
        cell, distance = self.by_savings.locate(np.log(savings + self.mesh.offset), 0)
        rows = self.mesh.size * np.arange(len(self.transformed))[:, None]
        return self.by_savings.value(cell + rows, distance)

    @cached_property
    def leeway(self) -> Array:
        """The derivative of c with respect to the value. On a flat, it is that at the edge."""
        leeway = self.coordinates.leeway(self.transformed, self.consumption)
        leeway[self.equation.spends_all] = 0
        return leeway

    @cached_property
    def spending_leeway(self) -> Array:
        choice = self.equation.choice
        return (
            self.leeway * choice.spending_slope(self.consumption)
            if choice.has_hours
            else self.leeway
        )

    @cached_property
    def response(self) -> Array:
        """The derivative of spending, and so of wealth, with respect to the value at each node."""
        if not self.coordinates.has_flats:
            return self.spending_leeway
        return self.spending_leeway * ~self.equation.choice.is_flat(self.consumption)

    @cached_property
    def error_unit(self) -> Array:
        """What errors are relative to: consumption, or a floor beside a corner."""
        if not self.coordinates.has_corner:
            return self.consumption
        corner = np.where(self.consumption == 0, self.mesh.savings, 0).max(axis=1)
        return np.maximum(self.consumption, self.coordinates.error_floor(corner)[:, None])

    @cached_property
    def sensitivity(self) -> Array:
        """The relative error in consumption that a unit error in the value at each node causes."""
        return self.leeway / self.error_unit


class FinishedPolicy(Rule):
    """A cubic policy made safe at any wealth: increasing, feasible, and a power law at the top.

    If the user gave a `grid` of savings, only those nodes are shown.
    """

    def __init__(
        self, policy: CubicPolicy, grid: Array | None, linear_tail: Array | None = None
    ) -> None:
        self.cubic, self.choice, mesh = policy, policy.equation.choice, policy.mesh
        shown = slice(None) if grid is None else np.searchsorted(mesh.savings[:-1], grid)
        self.consumption = policy.consumption[:, shown].copy()
        savings = mesh.savings[shown] * ~policy.equation.spends_all[:, None]
        self.wealth = self.choice.wealth(savings, self.consumption)
        self.is_kink = mesh.is_break[shown]
        self.is_kink[0] |= (policy.first_share == 1).any()
        policy.spline.make_increasing()
        with np.errstate(all="ignore"):
            rise = np.log(policy.consumption[:, -1] / policy.consumption[:, -2])
            run = np.log(policy.wealth[:, -1] / policy.wealth[:, -2])
            self._elasticity = np.fmin(np.fmax(rise / run, 0), 1)
        if linear_tail is not None:
            self._elasticity[linear_tail > 0] = 1

    def __call__(self, wealth: Array, state: int) -> Array:
        return self._evaluate(wealth, state, with_slope=False)[0]

    def mpc(self, wealth: Array, state: int) -> Array:
        return self._evaluate(wealth, state, with_slope=True)[1]

    @np.errstate(all="ignore")
    def log_marginal_value(self, wealth: Array, state: int) -> Array:
        consumption, policy = self(wealth, state), self.cubic
        values = self.choice.log_marginal(consumption, state)
        if policy.coordinates.has_flats:
            saves = wealth > policy.first_wealth[state]
            flat = self.choice.is_flat(consumption, state) & saves
            transformed = self._lookup(wealth[flat], state).transformed
            values[flat] = policy.coordinates.log_marginal(transformed)
        return values

    @cached_property
    def resting_ranges(self) -> tuple[Array, Array, Array]:
        """Between the nodes on the two sides of each kink, if they are close enough to count."""
        policy, kinks = self.cubic, self.cubic.equation.kinks
        savings = policy.mesh.savings
        margin = _BESIDE_A_KINK * (kinks + policy.mesh.offset)
        below = (savings.searchsorted(kinks - margin) - 1).clip(0)
        above = savings.searchsorted(kinks + margin).clip(max=savings.size - 1)
        # Moving along the policy to the kink itself would change wealth by at least this much.
        low = policy.wealth[:, below] + (kinks - savings[below])
        high = policy.wealth[:, above] - (savings[above] - kinks)
        is_close = savings[above] - savings[below] < _WIDEST_KINK * (kinks + policy.mesh.offset)
        return kinks[is_close], low[:, is_close], high[:, is_close]

    def _kink_at(self, wealth: Array, state: int) -> tuple[Array, Mask]:
        """The nearest kink of the budget, and whether savings rest on it."""
        kinks, low, high = self.resting_ranges
        place = low[state].searchsorted(wealth, side="right") - 1
        return np.append(kinks, 0)[place], wealth <= np.append(high[state], -np.inf)[place]

    def allocation(self, wealth: Array, state: int) -> Allocation:
        chosen = super().allocation(wealth, state)
        if not self.cubic.coordinates.has_kinked_budget:
            return chosen
        kink, is_on_it = self._kink_at(wealth, state)
        return chosen._replace(savings=np.where(is_on_it, kink, chosen.savings))

    def _lookup(self, wealth: Array, state: int) -> Lookup:
        policy, coordinates = self.cubic, self.cubic.coordinates
        inside = np.clip(wealth, policy.wealth[state, 0], policy.wealth[state, -1])
        cell, distance = policy.spline.locate(coordinates.position(inside, state), state)
        transformed, below = (
            policy.spline.value(cell, distance),
            wealth <= policy.first_wealth[state],
        )
        if not coordinates.has_jumps:
            return Lookup(cell, distance, transformed, below, below)
        bracketed = policy.bracketed(inside, cell, transformed)
        return Lookup(cell, distance, bracketed, below, below | (bracketed != transformed))

    @np.errstate(all="ignore")
    def _evaluate(self, wealth: Array, state: int, with_slope: bool) -> tuple[Array, Array]:
        policy, coordinates = self.cubic, self.cubic.coordinates
        cell, distance, transformed, below, is_pinned = self._lookup(wealth, state)
        consumption, top = (
            coordinates.consumption(transformed, state=state),
            policy.wealth[state, -1],
        )
        beyond = wealth > top
        consumption[beyond] *= (wealth[beyond] / top) ** self._elasticity[state]
        if not self.choice.has_hours:
            np.minimum(consumption, wealth, out=consumption)
        spent = policy.first_share[state] * wealth[below]
        consumption[below] = self.choice.consumption_for(spent, state)
        if policy.coordinates.has_kinked_budget:
            kink, is_on_it = self._kink_at(wealth, state)
            consumption[is_on_it] = self.choice.consumption_for((wealth - kink)[is_on_it], state)
            is_pinned = is_pinned | is_on_it
        if not with_slope:
            return consumption, consumption
        slope = coordinates.leeway(transformed, consumption, state)
        slope *= policy.spline.slope(cell, distance) / coordinates.width(wealth, state)
        all_spent = 1 / self.choice.spending_slope(consumption, state)
        slope = np.where(is_pinned, all_spent, np.clip(slope, 0, all_spent))
        slope[self.choice.is_flat(consumption, state) & ~below] = 0
        slope[beyond] = self._elasticity[state] * consumption[beyond] / wealth[beyond]
        slope[below] *= policy.first_share[state]
        return consumption, slope
