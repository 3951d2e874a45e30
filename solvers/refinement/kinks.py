"""Follow the kinks that a binding constraint sends up the wealth axis.

If tomorrow's policy has a kink at wealth a, today's has one at each savings s with Rs + Y = a,
weakened by that branch's share of expected marginal utility. A node on each strong kink, with
no polynomial across it, saves the many nodes that closing in on it would take.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...utilities.arrays import Array, Indices, Mask
from ..egm import CubicPolicy, Euler
from ..mesh import Mesh
from .chains import Chains, through_links
from .meshing import moved

_MOST_BRANCHES = 200_000
_MOST_KINKS = 1500
_LONGEST_CHAIN = 12_000


@dataclass(frozen=True)
class Kinks:
    state: Indices
    wealth: Array
    log_marginal: Array
    jump: Array  # in the derivative of log u'(c) with respect to wealth

    def __getitem__(self, kinks: Mask) -> "Kinks":
        return Kinks(*(values[kinks] for values in vars(self).values()))

    def joined(self, other: "Kinks") -> "Kinks":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Kinks(*map(np.concatenate, pairs))


class KinksBySavings(NamedTuple):
    state: Indices
    savings: Array
    jump: Array  # in the derivative of log u'(c) with respect to savings

    @staticmethod
    def none() -> "KinksBySavings":
        return KinksBySavings(np.empty(0, dtype=np.intp), np.empty(0), np.empty(0))


class KinkTracker:
    def __init__(self, policy: CubicPolicy, tol: float) -> None:
        self._policy, self._tol = policy, tol
        # Below this jump in elasticity, an ordinary mesh for the tolerance resolves the kink.
        self._weakest = 6 * tol ** (2 / 3)
        self._positions = policy.mesh.positions
        self._by_savings = policy.by_savings
        self._rows = policy.mesh.size * np.arange(len(policy.height))[:, None]
        # The share of extra wealth that is saved, averaged over both sides of any kink.
        nodes = np.arange(policy.mesh.size)
        low, high = np.maximum(nodes - 2, 0), np.minimum(nodes + 3, nodes.size - 1)
        run = policy.wealth.take(high, axis=1) - policy.wealth.take(low, axis=1)
        self._saved = np.fmin((policy.mesh.savings[high] - policy.mesh.savings[low]) / run, 1)
        steepness = policy.preferences.steepness(policy.height)
        self._sensitivity = policy.sensitivity / steepness
        self._response = policy.response / steepness

    def sources(self) -> Kinks:
        """Where the borrowing constraint stops binding, and where consumption leaves zero."""
        policy, preferences = self._policy, self._policy.preferences
        is_active = ~self._policy.branches.spends_all
        state = np.flatnonzero(is_active & (policy.first_share == 1) & (policy.wealth[:, 0] > 0))
        kinks = Kinks(
            state,
            policy.wealth[state, 0],
            preferences.log_marginal(policy.height[state, 0]),
            self._saved[state, 0] / self._response[state, 0],
        )
        for corner in np.flatnonzero(policy.consumption[:, 0] < 0):
            at_zero = np.array([preferences.at_zero])
            height = preferences.height(at_zero)
            position = np.interp(height, policy.height[corner], policy.spline.knots[corner])
            for _ in range(3):
                place = policy.spline.locate(position, int(corner))
                slope = policy.spline.slope(*place)
                position -= (policy.spline.value(*place) - height) / slope
            shifted = np.exp(position)
            jump = slope / shifted * preferences.steepness(height)
            kinks = kinks.joined(
                Kinks(np.array([corner]), shifted - preferences.shift, at_zero, jump)
            )
        return kinks

    def preimages(self, kinks: Kinks, chained: Indices | None = None) -> KinksBySavings:
        """The strong kinks that these kinks of tomorrow's policy cause in this one."""
        branches, states = self._policy.branches, self._policy.branches.n_states
        R = branches.R[kinks.state]
        savings = (kinks.wealth[:, None, None] - branches.Y[kinks.state]) / R
        lowest, highest = self._policy.mesh.savings[[0, -1]]
        kink, today, node = np.nonzero((savings > lowest) & (savings < highest))
        savings, following = savings[kink, today, node], kinks.state[kink]
        cell, distance = self._place(savings)
        state = np.arange(states)[:, None] if R.shape[1] == 1 else today[None]
        cells = cell + self._rows[state, 0]
        log_marginal = self._policy.preferences.log_marginal(
            self._by_savings.value(cells, distance)
        )
        log_share = branches.log_inner[following, today, node] + kinks.log_marginal[kink]
        log_share = log_share + branches.log_outer[following, state] - log_marginal
        jump = np.exp(np.minimum(log_share, 0)) * (R[kink, today, node] * kinks.jump[kink])
        if chained is not None:
            jump *= (state != chained[following]) | (node != branches.likeliest.node[state])
        shifted = np.exp(self._by_savings.value(cells + self._policy.height.size, distance))
        strength = jump * self._sensitivity.take(cells) * shifted
        # Kinks that no risk blends form a sawtooth, which a coarse mesh would hide from view.
        spacing = np.abs(1 - (kinks.wealth[kink] + self._policy.preferences.shift) / shifted)
        is_tooth = (log_share > -0.2) & (strength * np.minimum(spacing, 0.06) > 1.5 * self._tol)
        row, column = np.nonzero((strength > self._weakest) | is_tooth)
        most = min(_MOST_KINKS, _MOST_BRANCHES // (states * R.shape[2]))
        if row.size > most:
            strongest = np.argsort(strength[row, column])[-most:]
            row, column = row[strongest], column[strongest]
        state = row if R.shape[1] == 1 else today[column]
        return KinksBySavings(state, savings[column], jump[row, column])

    def located(self, kinks: KinksBySavings) -> Kinks:
        state, savings, jump = kinks
        cell, distance = self._place(savings)
        cell = cell + self._rows[state, 0]
        of_wealth = cell + self._policy.height.size
        shifted = np.exp(self._by_savings.value(of_wealth, distance))
        saved = self._saved.take(cell)
        preferences = self._policy.preferences
        log_marginal = preferences.log_marginal(self._by_savings.value(cell, distance))
        return Kinks(state, shifted - preferences.shift, log_marginal, jump * saved**2)

    def _place(self, savings: Array) -> tuple[Indices, Array]:
        position = np.log(savings + self._policy.mesh.offset)
        cell = np.searchsorted(self._positions[1:], position)
        return cell, position - self._positions[cell]


def on_its_kinks(euler: Euler, policy: CubicPolicy, mesh: Mesh, tol: float) -> CubicPolicy:
    """A stationary policy, moved to this mesh with a break at each of its strong kinks."""
    tracker = KinkTracker(policy, tol)
    kinks, found, links = tracker.sources(), [], None
    if euler.branches.is_nearly_certain and not euler.preferences.has_corner:
        chains = Chains(euler, policy, tol)
        is_chained = chains.earlier[kinks.state] >= 0
        if is_chained.any() and policy.mesh.savings[0] == 0:
            links = chains.starting_in(kinks.state[is_chained])
            jump = links.mpc_drop / links.tolerance
            chained = Kinks(links.state, links.wealth, links.log_marginal, jump)
            aside = tracker.preimages(chained, chains.earlier)
            found = [KinksBySavings(links.state, links.savings, jump), aside]
            kinks = kinks[~is_chained].joined(tracker.located(aside))
    # Kinks look too strong on a mesh that does not resolve them, so add them by stages.
    count, longest = 0, min(_LONGEST_CHAIN, 100 + 8 * int(policy.mesh.is_break.sum()))
    while True:
        found.append(earlier := tracker.preimages(kinks))
        size = earlier.savings.size
        count += np.unique(earlier.savings).size if size > 1 else size
        if not size or count > (longest if size <= 2 else min(longest, _MOST_KINKS)):
            break
        kinks = tracker.located(earlier)
    every = KinksBySavings(*map(np.concatenate, zip(*found, strict=True)))
    placed = moved(euler, policy, with_kinks(mesh, every, euler.branches.n_states, tol))
    return placed if links is None else through_links(euler, placed, links, tol)


def with_kinks(mesh: Mesh, kinks: KinksBySavings, states: int, tol: float) -> Mesh:
    """Break the mesh at these kinks only, dropping the nodes that would crowd them."""
    nodes, order = mesh.savings, np.argsort(kinks.savings)
    order = order[: kinks.savings.searchsorted(nodes[-1], sorter=order)]
    savings = np.concatenate([nodes[:1], kinks.savings[order]])
    is_apart = savings[1:] - savings[:-1] > 0.03 * tol * (savings[1:] + mesh.offset)
    savings = savings[1:][is_apart]
    if not savings.size:
        return Mesh.smooth(nodes, mesh.offset).graded()
    cell = np.searchsorted(nodes, savings) - 1
    fraction = (savings - nodes[cell]) / (nodes[cell + 1] - nodes[cell])
    kept = np.ones(nodes.size, dtype=bool)
    kept[cell[fraction < 0.3]] = kept[cell[fraction > 0.7] + 1] = False
    kept[0] = kept[-1] = True
    merged = np.sort(np.concatenate([nodes[kept], savings]), kind="stable")
    places = np.concatenate([[0], np.searchsorted(merged, savings)])
    breaks = np.zeros((states, merged.size), dtype=bool)
    breaks[kinks.state[order], places[is_apart.cumsum()]] = True
    breaks[:, 0] = False
    return Mesh(merged, mesh.offset, breaks).graded()
