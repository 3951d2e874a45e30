"""Follow the kinks that a binding constraint sends up the wealth axis.

If tomorrow's policy has a kink at wealth a, today's has one at each savings s with Rs + Y = a,
weakened by that outcome's share of expected marginal utility. A node on each strong kink, with
no polynomial across it, saves the many nodes that closing in on it would take.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...utilities.arrays import Array, Indices, Mask
from ..egm import CubicEuler, CubicPolicy, Outcomes
from ..mesh import Mesh
from .chains import Chains, through_links
from .meshing import moved

# Beyond these, following kinks costs more than refining the cells that hold them.
_MOST_KINKS, _MOST_OUTCOMES = 1500, 200_000
# Kinks look too strong on a mesh that does not resolve them, so they are added by stages: this
# many at first, and then this many more for each one that the policy already has.
_FIRST_KINKS, _MORE_KINKS = 250, 8
# Below a jump in elasticity of this times tol^(2/3), an ordinary mesh resolves the kink.
_WEAKEST = 7
# Kinks that no risk blends form a sawtooth, which a coarse mesh would hide from view. A tooth has
# at least this log share, and counts from this many tolerances of jump times relative spacing.
_LOG_SHARE_OF_TOOTH, _LEAST_TOOTH, _WIDEST_TOOTH = -0.2, 1.5, 0.06
# Kinks closer than this part of the tolerance share a node.
_SAME_PLACE = 0.03
# A node within this part of a cell from a kink gives way to it.
_CROWDED = 0.3
# Any further kinks of the budget are left to the cutting of cells.
_MOST_BUDGET_KINKS = 200
_SHORT_REST = 0.05  # relative to wealth
# In tolerances. The nodes on the two sides of a jump are then too far apart to be merged.
_AROUND_A_SPLICE = 0.05
# An edge is sought among this many savings, and then so many times more between two of them.
_SAMPLES, _NARROWINGS = 17, 3


class Origins(NamedTuple):
    """For each kink at `savings`, the `outcome` that leads to its `parent` a period later."""

    savings: Array
    outcome: tuple[Indices, Indices, Indices]
    parent: Indices


@dataclass(frozen=True)
class Kinks:
    state: Indices
    wealth: Array
    log_marginal: Array
    jump: Array  # in the derivative of log M with respect to wealth

    def __getitem__(self, kinks: Mask) -> "Kinks":
        return Kinks(*(values[kinks] for values in vars(self).values()))

    def joined(self, other: "Kinks") -> "Kinks":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Kinks(*map(np.concatenate, pairs))


class Today(NamedTuple):
    """Today's policy at some savings, [state, savings], and the flat `cell` that holds them."""

    cell: Indices
    wealth: Array
    width: Array  # the wealth per unit of the coordinates' position
    log_marginal: Array
    sensitivity: Array  # of log consumption to log marginal value


class KinkTracker:
    def __init__(self, policy: CubicPolicy, tol: float) -> None:
        self._policy, self._tol = policy, tol
        # The share of extra wealth that is saved, averaged over both sides of any kink.
        nodes = np.arange(policy.mesh.size)
        low, high = np.maximum(nodes - 2, 0), np.minimum(nodes + 3, nodes.size - 1)
        run = policy.wealth.take(high, axis=1) - policy.wealth.take(low, axis=1)
        self._saved = np.fmin((policy.mesh.savings[high] - policy.mesh.savings[low]) / run, 1)
        steepness = policy.coordinates.steepness(policy.transformed)
        self._sensitivity = policy.sensitivity / steepness
        self._leeway = policy.spending_leeway / steepness
        self._values_and_knots = np.array([0, policy.transformed.size])[:, None, None]

    def sources(self) -> Kinks:
        """Where the borrowing constraint stops binding."""
        policy = self._policy
        is_active = ~policy.equation.spends_all
        state = np.flatnonzero(is_active & (policy.first_share == 1) & (policy.wealth[:, 0] > 0))
        return Kinks(
            state,
            policy.wealth[state, 0],
            policy.coordinates.log_marginal(policy.transformed[state, 0]),
            self._saved[state, 0] / self._leeway[state, 0],
        )

    def preimages(self, kinks: Kinks, chained: Indices | None = None) -> tuple[Origins, Kinks]:
        """The strong kinks that these kinks of tomorrow's policy cause in this one.

        `chained` gives, by tomorrow's state, the state whose likeliest outcome is left out.
        """
        policy = self._policy
        outcomes, nodes = policy.equation.outcomes, policy.mesh.savings
        origins, found, cell = passed_back(kinks, outcomes, nodes, self._at, self._tol, chained)
        return origins, replace(found, jump=found.jump * self._saved.take(cell) ** 2)

    def _at(self, state: Indices, savings: Array, later: Array) -> Today:
        policy, mesh = self._policy, self._policy.mesh
        position = np.log(savings + mesh.offset)
        cell = mesh.positions[1:].searchsorted(position)
        distance = position - mesh.positions[cell]
        cell = cell + mesh.size * state
        transformed, knot = policy.by_savings.value(cell + self._values_and_knots, distance)
        wealth = policy.coordinates.wealth_at(knot, state)
        width = policy.coordinates.width(wealth, state)
        log_marginal = policy.coordinates.log_marginal(transformed)
        return Today(cell, wealth, width, log_marginal, self._sensitivity.take(cell))


def passed_back(
    kinks: Kinks,
    outcomes: Outcomes,
    nodes: Array,
    today_at: Callable[[Indices, Array, Array], Today],
    tol: float,
    chained: Indices | None = None,
) -> tuple[Origins, Kinks, Indices]:
    """The strong kinks that these kinks of tomorrow cause within today's `nodes`, and their cells.

    `today_at(state, savings, later)` describes today's policy at the savings that lead to a kink
    with the log marginal value `later`. The jumps returned are with respect to savings.
    """
    savings = outcomes.savings_for(kinks.wealth[:, None, None], kinks.state)
    inside = kink, source, node = ((savings > nodes[0]) & (savings < nodes[-1])).nonzero()
    savings, following, later = savings[inside], kinks.state[kink], kinks.log_marginal[kink]
    outcome, is_shared = (following, source, node), outcomes.outcome_shape[1] == 1
    state = np.arange(outcomes.n_states)[:, None] if is_shared else source[None]
    today = today_at(state, savings, later)
    log_share = outcomes.log_weights(savings, outcome) + later
    log_share = log_share + outcomes.log_outer[following, state] - today.log_marginal
    steeper = outcomes.marginal_return(savings, outcome) * kinks.jump[kink]
    jump = np.exp(np.minimum(log_share, 0)) * steeper
    if chained is not None:
        jump *= (state != chained[following]) | (node != outcomes.likeliest.node[state])
    spacing = np.abs(today.wealth - kinks.wealth[kink]) / today.width
    strong = _strongest(jump * today.sensitivity * today.width, log_share, spacing, outcomes, tol)
    row, which = np.divmod(strong, max(savings.size, 1))
    origins = Origins(savings[which], (following[which], source[which], node[which]), kink[which])
    found = (each.take(strong) for each in (today.wealth, today.log_marginal, jump))
    return origins, Kinks(row if is_shared else source[which], *found), today.cell.take(strong)


def _strongest(
    strength: Array, log_share: Array, spacing: Array, outcomes: Outcomes, tol: float
) -> Indices:
    """The flat places of the kinks that deserve a node.

    `strength` is the jump in the elasticity of consumption, and `spacing` the relative distance
    to the kink that causes it.
    """
    depth = strength * np.minimum(spacing, _WIDEST_TOOTH)
    is_tooth = (log_share > _LOG_SHARE_OF_TOOTH) & (depth > _LEAST_TOOTH * tol)
    strong = ((strength > _WEAKEST * tol ** (2 / 3)) | is_tooth).ravel().nonzero()[0]
    most = min(_MOST_KINKS, _MOST_OUTCOMES // (outcomes.n_states * outcomes.outcome_shape[2]))
    if strong.size > most:
        return strong[np.argsort(strength.take(strong))[strong.size - most :]]
    return strong


def _edges_passed(
    policy: CubicPolicy, transformed_at: Callable[[Array], Array]
) -> tuple[Array, Kinks]:
    """The savings at which c leaves zero, or reaches or leaves a splice; and the kinks there.

    `transformed_at` gives the policy between its nodes, as [state, savings].
    """
    coordinates, mesh = policy.coordinates, policy.mesh
    choice, splices = coordinates.choice, coordinates.choice.splices
    states, jumps = np.arange(len(choice.at_zero)), splices.jumps
    state = np.concatenate([states, splices.state, jumps.state])
    consumption = np.concatenate([0.0 * states, splices.consumption, jumps.consumption])
    log_marginal = np.concatenate([choice.at_zero, splices.after, jumps.before])
    target = coordinates.transform(log_marginal)
    node = (policy.transformed[state] < target[:, None]).sum(axis=1) - 1
    passed = (node >= 0) & (node < mesh.size - 1) & ~policy.equation.spends_all[state]
    state, node, target = state[passed], node[passed], target[passed]
    low, high = mesh.savings[node], mesh.savings[node + 1]
    savings = _crossings(transformed_at, state, target, low, high)
    cell = node + mesh.size * state
    rise = (policy.transformed.take(cell + 1) - policy.transformed.take(cell)) / (high - low)
    # On a flat all extra wealth is saved, and M falls this fast. Off it, more slowly.
    slope, spent = rise * coordinates.steepness(target), rise * policy.spending_leeway.take(cell)
    wealth = choice.wealth(savings, consumption[passed], state)
    return savings, Kinks(state, wealth, log_marginal[passed], slope * spent / (1 + spent))


def _crossings(
    transformed_at: Callable[[Array], Array], state: Indices, target: Array, low: Array, high: Array
) -> Array:
    """The savings from `low` to `high` at which each state reaches its `target`."""
    edge = np.arange(state.size)
    if not edge.size:
        return low
    for _ in range(_NARROWINGS):
        savings = np.linspace(low, high, _SAMPLES, axis=1)
        values = transformed_at(savings.ravel()).reshape(-1, *savings.shape)[state, edge]
        last = np.clip((values < target[:, None]).sum(axis=1) - 1, 0, _SAMPLES - 2)
        low, high = savings[edge, last], savings[edge, last + 1]
    along = (target - values[edge, last]) / (values[edge, last + 1] - values[edge, last])
    return low + (high - low) * np.fmin(np.fmax(along, 0), 1)


def _own_kinks(
    policy: CubicPolicy, transformed_at: Callable[[Array], Array], tol: float
) -> tuple[Array, Kinks]:
    """Those of `_edges_passed`, and in each state one on either side of each kink of the budget."""
    savings, edges = _edges_passed(policy, transformed_at)
    coordinates, kinks = policy.coordinates, policy.equation.kinks[:_MOST_BUDGET_KINKS]
    if not kinks.size:
        return savings, edges
    gap = _AROUND_A_SPLICE * tol * (kinks + policy.mesh.offset)
    beside = np.append(kinks - gap, kinks + gap).clip(policy.mesh.savings[0])
    transformed = transformed_at(beside)
    consumption = coordinates.consumption(transformed)
    state = np.arange(len(consumption)).repeat(beside.size)
    wealth = coordinates.choice.wealth(beside, consumption)
    tolerance = coordinates.choice.risk_tolerance(consumption)
    jump = 1 / (tolerance * coordinates.choice.spending_slope(consumption))
    # The two kinks around a short rest all but cancel.
    rest = np.tile(wealth[:, kinks.size :] - wealth[:, : kinks.size], 2)
    jump *= np.minimum(rest / coordinates.width(wealth) / _SHORT_REST, 1)
    found = (each.ravel() for each in (wealth, coordinates.log_marginal(transformed), jump))
    return np.append(savings, np.tile(beside, len(wealth))), edges.joined(Kinks(state, *found))


def splices_at_the_limit(policy: CubicPolicy, tol: float) -> Kinks:
    """A kink on either side of each splice that is passed by a household that saves nothing."""
    splices = policy.coordinates.choice.splices
    spending = policy.coordinates.choice.spending(splices.consumption, splices.state)
    passed = (spending > 0) & (spending <= policy.first_wealth[splices.state] * (1 + tol))
    (state, _, before, after), level = splices.select(passed), spending[passed]
    gap = _AROUND_A_SPLICE * tol * level
    jump = 1 / level + (before - after) / gap
    return Kinks(state, level - gap, before, jump).joined(Kinks(state, level + gap, after, jump))


def with_own_kinks(
    euler: CubicEuler, following: CubicPolicy | None, policy: CubicPolicy, mesh: Mesh, tol: float
) -> Mesh:
    """The mesh of one age, broken also where its `policy` passes an edge."""
    savings, edges = _own_kinks(policy, lambda at: euler.step(following, at).transformed, tol)
    if not savings.size:
        return mesh
    state, node = np.nonzero(mesh.breaks | np.zeros((len(policy.wealth), 1), dtype=bool))
    state, savings = np.append(state, edges.state), np.append(mesh.savings[node], savings)
    return with_kinks(mesh, state, savings, len(policy.wealth), tol)


def on_its_kinks(euler: CubicEuler, policy: CubicPolicy, mesh: Mesh, tol: float) -> CubicPolicy:
    """A stationary policy, moved to this mesh with a break at each of its strong kinks."""
    tracker = KinkTracker(policy, tol)
    kinks, links = tracker.sources(), None
    found = [(np.empty(0, dtype=np.intp), np.empty(0))]  # states and savings
    if euler.outcomes.is_nearly_certain and euler.has_movable_kinks:
        chains = Chains(euler, policy, tol)
        is_chained = chains.earlier[kinks.state] >= 0
        if is_chained.any() and policy.mesh.savings[0] == 0:
            links = chains.starting_in(kinks.state[is_chained])
            jump = links.mpc_drop / links.tolerance
            chained = Kinks(links.state, links.wealth, links.log_marginal, jump)
            aside, located = tracker.preimages(chained, chains.earlier)
            found += [(links.state, links.savings), (located.state, aside.savings)]
            kinks = kinks[~is_chained].joined(located)
    if euler.coordinates.has_edges:
        savings, edges = _own_kinks(policy, policy.transformed_at, tol)
        found.append((edges.state, savings))
        kinks = kinks.joined(edges).joined(splices_at_the_limit(policy, tol))
    room = min(_MOST_KINKS, _FIRST_KINKS + _MORE_KINKS * int(policy.mesh.is_break.sum()))
    while kinks.state.size and room > 0:
        earlier, kinks = tracker.preimages(kinks)
        found.append((kinks.state, earlier.savings))
        room -= len(set(earlier.savings.tolist()))
    state, savings = map(np.concatenate, zip(*found, strict=True))
    placed = moved(euler, policy, with_kinks(mesh, state, savings, euler.outcomes.n_states, tol))
    return placed if links is None else through_links(euler, placed, links, tol)


def with_kinks(mesh: Mesh, state: Indices, at: Array, states: int, tol: float) -> Mesh:
    """Break the mesh only `at` these savings, each in its `state`. Crowded nodes give way."""
    nodes, order = mesh.savings, at.argsort()
    order = order[: at.searchsorted(nodes[-1], sorter=order)]
    savings = np.concatenate([nodes[:1], at[order]])
    is_apart = savings[1:] - savings[:-1] > _SAME_PLACE * tol * (savings[1:] + mesh.offset)
    savings = savings[1:][is_apart]
    if not savings.size:
        return Mesh.smooth(nodes, mesh.offset).graded()
    cell = nodes.searchsorted(savings) - 1
    fraction = (savings - nodes[cell]) / (nodes[cell + 1] - nodes[cell])
    kept = np.ones(nodes.size, dtype=bool)
    kept[cell[fraction < _CROWDED]] = kept[cell[fraction > 1 - _CROWDED] + 1] = False
    kept[0] = kept[-1] = True
    merged = np.sort(np.concatenate([nodes[kept], savings]), kind="stable")
    places = np.concatenate([[0], merged.searchsorted(savings)])
    breaks = np.zeros((states, merged.size), dtype=bool)
    breaks[state[order], places[is_apart.cumsum()]] = True
    breaks[:, 0] = False
    return Mesh(merged, mesh.offset, breaks).graded()
