"""Consumption functions through endogenous nodes: straight lines, or cubics in logs."""

import sys
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...utilities.arrays import Array, Indices, Mask
from ...utilities.renamed import state_setter
from ..mesh import Mesh, Spline
from .choice import Allocation, PeriodChoice, of_states
from .coordinates import Coordinates
from .step import EulerEquation


class Rule(ABC):
    """A policy in the paper's terms, read at wealth ≥ 0 in one state. A call gives consumption.

    `wealth` and `consumption` are its nodes, [state, point]; `is_kink` is by point.
    """

    choice: PeriodChoice
    wealth: Array
    consumption: Array
    is_kink: Mask

    @abstractmethod
    def __call__(self, wealth: Array, state: int) -> Array: ...

    @abstractmethod
    def mpc(self, wealth: Array, state: int) -> Array: ...

    def allocation(self, wealth: Array, state: int) -> Allocation:
        return self.choice.allocation(wealth, self(wealth, state), state)

    def log_marginal_value(self, wealth: Array, state: int) -> Array:
        return self.choice.log_marginal(self(wealth, state), state)

    @property
    def savings(self) -> Array:
        """At the nodes."""
        return self.choice.allocation(self.wealth, self.consumption).savings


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
    """Transformed marginal utility, and the consumption that goes with it, [state, savings]."""

    transformed: Array
    consumption: Array


class Lookup(NamedTuple):
    """Where wealth falls among a policy's nodes or `below` them, and the spline's value there."""

    cell: Indices
    distance: Array
    transformed: Array
    below: Mask

    def select(self, outcomes: Any) -> "Lookup":
        return Lookup(*(part[outcomes] for part in self))


class CubicPolicy:
    """Transformed marginal utility as a spline in log wealth.

    Below the first node a fixed share of wealth is consumed: all of it where the borrowing
    constraint binds.
    """

    __setstate__ = state_setter(preferences="coordinates")

    def __init__(
        self, equation: EulerEquation, coordinates: Coordinates, mesh: Mesh, nodes: Nodes
    ) -> None:
        self.equation, self.coordinates, self.mesh = equation, coordinates, mesh
        self.transformed = np.maximum.accumulate(nodes.transformed, axis=1)
        self.consumption = np.maximum.accumulate(nodes.consumption, axis=1)
        self.wealth = equation.choice.wealth(mesh.savings, self.consumption)
        self.knots = np.log(coordinates.shifted(self.wealth))
        self.first_wealth = np.where(equation.spends_all, np.inf, self.wealth[:, 0])
        self.first_share = np.ones(equation.n_states)
        if mesh.savings[0] > 0:
            saves = equation.always_saves & (self.consumption[:, 0] > 0)
            self.first_share[saves] = self.consumption[saves, 0] / self.wealth[saves, 0]

    @cached_property
    def spline(self) -> Spline:
        """Many policies are replaced before anything is looked up in them."""
        return Spline(self.knots, self.transformed, self.mesh.breaks)

    @property
    def nodes(self) -> Nodes:
        return Nodes(self.transformed, self.consumption)

    def marginal_value(self, wealth: Array) -> Array:
        """log u'(c(a, z), z), at wealth whose first axis is the state."""
        return self.log_marginal(self.lookup(wealth))

    def lookup(self, wealth: Array) -> Lookup:
        coordinates = self.coordinates
        cell, distance = self.spline.locate(np.log(coordinates.shifted(wealth)))
        transformed = self.spline.value(cell, distance)
        below = wealth <= of_states(self.first_wealth, None, wealth)
        if (places := below.ravel().nonzero()[0]).size:
            state = places // wealth[0].size
            consumption = wealth.take(places) * self.first_share.take(state)
            transformed.put(places, coordinates.transformed_of(consumption, state))
        return Lookup(cell, distance, transformed, below)

    def log_marginal(self, lookup: Lookup) -> Array:
        coordinates = self.coordinates
        values = coordinates.log_marginal(lookup.transformed)
        if coordinates.has_corner:
            np.minimum(values, of_states(coordinates.choice.at_zero, None, values), out=values)
        return values

    @cached_property
    def by_savings(self) -> Spline:
        """Against the mesh's positions: each state's values, and then each state's knots."""
        values = np.concatenate([self.transformed, self.knots])
        breaks = self.mesh.breaks
        if len(breaks) > 1:
            breaks = np.concatenate([breaks, breaks])
        return Spline(self.mesh.positions + np.zeros(values.shape), values, breaks)

    def transformed_at(self, savings: Array) -> Array:
        """Between the nodes, [state, savings]."""
        cell, distance = self.by_savings.locate(np.log(savings + self.mesh.offset), 0)
        rows = self.mesh.size * np.arange(len(self.transformed))[:, None]
        return self.by_savings.value(cell + rows, distance)

    @cached_property
    def response(self) -> Array:
        """The derivative of consumption at each node with respect to the value there."""
        response = self.coordinates.response(self.transformed, self.consumption)
        response[self.equation.spends_all] = 0
        return response

    @cached_property
    def error_floor(self) -> Array:
        """Errors are relative to consumption, or to this beside a zero-consumption corner."""
        corner = np.where(self.consumption <= 0, self.mesh.savings, 0).max(axis=1)
        return 0.01 * (corner + self.coordinates.scale) * self.equation.can_starve

    @cached_property
    def sensitivity(self) -> Array:
        """The relative error in consumption that a unit error in the value at each node causes."""
        if not self.coordinates.has_corner:
            return self.response / self.consumption
        sensitivity = self.response / np.maximum(self.consumption, self.error_floor[:, None])
        # Deep in the corner nothing responds, which must not hide the cell that leaves it.
        is_before_exit = (self.consumption[:, :-1] <= 0) & (self.consumption[:, 1:] > 0)
        at_exit = np.maximum(sensitivity[:, :-1], sensitivity[:, 1:])
        sensitivity[:, :-1][is_before_exit] = at_exit[is_before_exit]
        return sensitivity


class FinishedPolicy(Rule):
    """A cubic policy made safe at any wealth: increasing, feasible, and a power law at the top.

    If the user gave a `grid` of savings, only those nodes are shown.
    """

    def __init__(
        self, policy: CubicPolicy, grid: Array | None, linear_tail: Array | None = None
    ) -> None:
        self.cubic, self.choice, mesh = policy, policy.equation.choice, policy.mesh
        shown = slice(None) if grid is None else np.searchsorted(mesh.savings[:-1], grid)
        self.consumption = np.maximum(policy.consumption[:, shown], 0)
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
    def _evaluate(self, wealth: Array, state: int, with_slope: bool) -> tuple[Array, Array]:
        policy, coordinates = self.cubic, self.cubic.coordinates
        top = policy.wealth[state, -1]
        shifted = coordinates.shifted(np.clip(wealth, policy.wealth[state, 0], top), state)
        cell, distance = policy.spline.locate(np.log(shifted), state)
        transformed = policy.spline.value(cell, distance)
        consumption = np.maximum(coordinates.consumption(transformed, state=state), 0)
        beyond, below = wealth > top, wealth <= policy.first_wealth[state]
        consumption[beyond] *= (wealth[beyond] / top) ** self._elasticity[state]
        np.minimum(consumption, wealth, out=consumption)
        consumption[below] = policy.first_share[state] * wealth[below]
        if not with_slope:
            return consumption, consumption
        slope = coordinates.response(transformed, consumption, state)
        slope *= policy.spline.slope(cell, distance)
        slope = np.where(consumption > 0, np.clip(slope / shifted, 0, 1), 0)
        slope[beyond] = self._elasticity[state] * consumption[beyond] / wealth[beyond]
        slope[below] = policy.first_share[state]
        return consumption, slope
