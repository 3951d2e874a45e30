"""Choose a first mesh from the model's scale, move policies between meshes, and plan cuts."""

import math

import numpy as np

from ...utilities.arrays import Array, Indices, Mask
from ..egm import CubicEuler, CubicPolicy, Nodes
from ..mesh import Mesh, widening
from .accuracy import HIGHEST_WEALTH, MARGIN, covered_range
from .goal import Goal

# The width of the even cells in log savings, the multiple of the largest income at which they end,
# and the widening from cell to cell beyond. On wider cells Newton's method is not reliable.
_SPACING_FOR_NEWTON, _SPACING_FOR_INDUCTION = (0.35, 1e4, 1.4), (0.5, 100, 1.8)
# The even cells begin at this part of the least income.
_LOWEST_EVEN = 0.2
# A steep u' bends the policy at all wealth, and so does zero income near zero.
_WIDENING_IF_STEEP, _WIDENING_TO_ZERO = 1.15, 1.06
# Relative to the even cells: where, with a risk of zero income, the policy is a line through zero.
_LOWEST_NODE = 1e-11
# States times shock nodes times savings. Newton's method takes about 200 bytes for each.
_MOST_OUTCOME_NODES = 4_000_000
# Whatever the number of outcomes, ordinary tolerances need this many.
_NODES_ALWAYS_ALLOWED = 1600
# Errors fall with the cube of the width or faster, but one cell says little about many pieces.
_MOST_PIECES = 32
# In log savings: across a narrower cell, rounding swamps the slope.
_NARROWEST_CELL = 1e-10
# This far beyond the covered range, errors matter only through what they pass down.
_BEYOND_COVER, _WEIGHT_BEYOND = 1e4, 0.01
# A mesh made for incomes that differ by more than this factor is of no use.
_MOST_RESCALING = 1.5
# A mesh made for a tolerance this many times tighter costs more than it saves.
_MOST_TIGHTER = 30
# Thinning has to remove this part of the nodes to be worth a new mesh.
_WORTH_THINNING = 0.03


def first_mesh(euler: CubicEuler, is_for_newton: bool = True) -> Mesh:
    """Even in logs around the model's scale, and ever wider from there to the two ends.

    Backward induction is safe on any mesh, and so can begin with a coarser one.
    """
    coordinates = euler.coordinates
    step, highest_even, growth = _SPACING_FOR_NEWTON if is_for_newton else _SPACING_FOR_INDUCTION
    low = _LOWEST_EVEN * max(coordinates.incomes.least, 1e-6 * coordinates.scale)
    count = math.ceil(math.log(highest_even * coordinates.incomes.most / low) / step)
    middle = low * np.exp(step * np.arange(count + 1))
    top = HIGHEST_WEALTH * MARGIN * max(coordinates.scale, 1)
    growth = _WIDENING_IF_STEEP if coordinates.is_steep else growth
    nodes = np.concatenate([middle, widening(middle[-1], top, step, growth)])
    if not euler.needs_positive_savings:
        return Mesh.smooth(nodes - low, low)
    bottom = min(max(_LOWEST_NODE * low, 1e3 * coordinates.least), 0.1 * low)
    below = widening(low, bottom, step, _WIDENING_TO_ZERO)[::-1]
    return Mesh.smooth(np.concatenate([below, nodes]), 0.0)


def is_alike(mesh: Mesh, first: Mesh) -> bool:
    """Whether a mesh of another problem begins and ends about where this `first` one does."""
    ratios = [
        (mesh.offset or mesh.savings[0]) / (first.offset or first.savings[0]),
        mesh.savings[-1] / first.savings[-1],
    ]
    is_scaled_alike = min(ratios) > 1 / _MOST_RESCALING and max(ratios) < _MOST_RESCALING
    return is_scaled_alike and (mesh.offset == 0) == (first.offset == 0)


def suits_tolerance(made_for: float, tol: float) -> bool:
    return tol <= _MOST_TIGHTER * made_for


def moved(euler: CubicEuler, policy: CubicPolicy, mesh: Mesh) -> CubicPolicy:
    """The policy on another mesh."""
    guess = None
    if not euler.equation.choice.has_closed_inverse:
        guess = policy.consumption[:, policy.mesh.savings[1:].searchsorted(mesh.savings, "right")]
    return euler.policy(mesh, policy.transformed_at(mesh.savings), guess)


def halved(euler: CubicEuler, policy: CubicPolicy) -> CubicPolicy:
    nodes = Nodes(policy.transformed[:, ::2], policy.consumption[:, ::2])
    return euler.through(policy.mesh[::2], nodes)


def doubled(euler: CubicEuler, policy: CubicPolicy) -> CubicPolicy:
    """With a node in the middle of each cell, which comes from an exact step."""
    nodes = Nodes(*(x.repeat(2, axis=1)[:, :-1] for x in (policy.transformed, policy.consumption)))
    middle = euler.step(policy, policy.mesh.midpoints, policy.consumption[:, :-1])
    nodes.transformed[:, 1::2], nodes.consumption[:, 1::2] = middle
    return euler.through(policy.mesh.doubled, nodes)


def stepped(
    euler: CubicEuler, following: CubicPolicy | None, mesh: Mesh, known: CubicPolicy | None
) -> CubicPolicy:
    """Today's policy on `mesh`, taking from `known` the nodes that it already has."""
    if known is None:
        return euler.through(mesh, euler.step(following, mesh.savings))
    nearest = np.searchsorted(known.mesh.savings[:-1], mesh.savings)
    is_new = known.mesh.savings[nearest] != mesh.savings
    nodes = Nodes(known.transformed.take(nearest, axis=1), known.consumption.take(nearest, axis=1))
    if is_new.any():
        new = euler.step(following, mesh.savings[is_new], nodes.consumption[:, is_new])
        nodes.transformed[:, is_new], nodes.consumption[:, is_new] = new
    return euler.through(mesh, nodes)


def plan_cuts(
    euler: CubicEuler, policy: CubicPolicy, errors: Array, target: float, goal: Goal
) -> tuple[Indices, bool]:
    """Into how many pieces to cut each cell, and whether the limit on nodes got in the way.

    `errors` has one entry for each pair of the policy's cells: it is that coarser mesh that is cut.
    """
    mesh = policy.mesh[::2]
    errors = np.fmin(errors, 1e9 * target)
    errors[mesh.positions[1:] - mesh.positions[:-1] < _NARROWEST_CELL] = 0
    errors[mesh.savings.searchsorted(_BEYOND_COVER * covered_range(policy)[1]) :] *= _WEIGHT_BEYOND
    most = _most_nodes(euler, goal) // 2
    if (given := goal.given) is not None:
        # There is no point in making the added cells much better than the user's own.
        own = given.own_cells(mesh)
        target = max(target, 0.1 * errors[own].max(initial=0))
        errors[own] = 0
        most += given.savings.size
    is_full = False
    while True:
        wanted = np.minimum(np.maximum(np.cbrt(errors / target), 1), _MOST_PIECES)
        pieces = np.ceil(wanted).astype(np.intp)
        if pieces.sum() <= max(most, pieces.size):
            return pieces, is_full
        target, is_full = 1.5 * target, True


def thinned(unbroken: Mesh, first: Mesh, mesh: Mesh, is_easy: Mask) -> Mesh:
    """Without every second node that has two easy cells of `mesh` on either side.

    Features move from age to age, and would leave a trail of nodes behind. The `first` ones stay.
    """
    is_idle = np.convolve(is_easy, np.ones(4), "full")[1:-1] == 4
    is_idle[::2] = False
    idle = mesh.savings[is_idle]
    idle = idle[first.savings.take(first.savings.searchsorted(idle), mode="clip") != idle]
    if idle.size <= _WORTH_THINNING * mesh.size:
        return unbroken
    return unbroken[~np.isin(unbroken.savings, idle, assume_unique=True)]


def _most_nodes(euler: CubicEuler, goal: Goal) -> int:
    states, sources, nodes = euler.simplified.outcomes.outcome_shape
    # Memory limits outcomes that all states share, and time those that are made state by state.
    work = states * max(nodes, min(states / 8, 4), sources * nodes / 16)
    return int(min(goal.most_nodes, max(_NODES_ALWAYS_ALLOWED, _MOST_OUTCOME_NODES / work)))
