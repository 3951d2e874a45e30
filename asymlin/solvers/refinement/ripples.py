"""Ripples: kinks and wiggles that travel far up the wealth axis before they fade, if they do.

Coarse cells damp them out of sight, so plain refinement would uncover only a few in each round.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...utilities.arrays import Array
from ..egm import CubicEuler, CubicPolicy
from ..mesh import Mesh
from .accuracy import covered_range

# A round that gains less than this factor, while the failing cells move up, has met ripples.
_SLOW_GAIN = 3
# Each such round looks this many times further ahead than the one before.
_FIRST_CELLS_AHEAD, _FURTHER = 16, 3
# A ripple shows on a mesh with this many cells to each.
_CELLS_PER_RIPPLE = 3
# In log savings. Shorter ripples are weak and may have faded, so they are left to their kinks.
_NARROWEST_AT_FIRST = 0.1
# A ripple below this part of the tolerance needs no nodes.
_VISIBLE = 0.3
# Beyond this wealth, relative to income, too little of the range is left to gain by repeating.
_LATEST_REPETITION = 1e40


@dataclass(frozen=True)
class RippleFront:
    """The highest savings at which a cell failed. While it keeps rising, cells above it are cut."""

    savings: float = math.inf
    error: float = math.inf
    cells_ahead: int = _FIRST_CELLS_AHEAD

    def advanced(
        self, mesh: Mesh, errors: Array, front: int, error: float, target: float
    ) -> tuple["RippleFront", Array]:
        """The new front, and the errors by cell, raised to what they will be once ripples show."""
        savings, positions = float(mesh.savings[front]), mesh.positions
        if savings <= self.savings or error <= self.error / _SLOW_GAIN:
            return RippleFront(savings, error, self.cells_ahead), errors
        count, widths = _FURTHER * self.cells_ahead, np.diff(positions)
        wanted = widths[front] / np.ceil(np.cbrt(min(errors[front] / target, 512)))
        ahead = slice(front, np.searchsorted(positions, positions[front] + count * wanted))
        raised = errors.copy()
        raised[ahead] = np.maximum(errors[ahead], target * (0.9 * widths[ahead] / wanted) ** 3)
        return RippleFront(savings, error, count), raised


@dataclass(frozen=True)
class Repetition:
    """Ripples that never fade: a safe return R < 1, with consumption a vanishing part of wealth.

    Above the savings `start`, a period only multiplies wealth by R. So log u' repeats itself in log
    savings, one `length` = -log R later and a fixed amount lower. On a mesh that repeats too, every
    node leads to a node, and no error of interpolation builds up.
    """

    start: float
    length: float

    @staticmethod
    def of(euler: CubicEuler, rough: CubicPolicy, tol: float) -> "Repetition | None":
        outcomes, savings = euler.outcomes, rough.mesh.savings
        is_vanishing = rough.consumption[:, -1].min() < tol * savings[-1]
        if not is_vanishing or outcomes.return_at_infinity.min() >= 1 or euler.coordinates.is_steep:
            return None
        shares = euler.expectation(rough, np.array([covered_range(rough)[1]])).shares()[..., 0]
        R = outcomes.likeliest.return_at_infinity
        is_safe = (shares * (R[:, None] == outcomes.return_at_infinity)).sum(axis=(0, 2)) > 1 - 1e-3
        is_safe &= (R < 1) & (R[outcomes.likeliest.following] == R)
        if not is_safe.any():
            return None
        length = -math.log(R[is_safe].min())
        outflow = rough.consumption[is_safe].max(axis=0) + euler.coordinates.incomes.most
        # Each period shifts the ripples by the outflow, and has smoothed them by as much before.
        log_part = np.log(outflow[1:] / savings[1:])
        start = math.exp(np.interp(-math.log(tol), -log_part, np.log(savings[1:])))
        is_early = start < min(_LATEST_REPETITION * euler.coordinates.scale, savings[-1] ** 0.5)
        # Straight lines in levels, from kink to kink, leave a power law by at most this much.
        return Repetition(start, length) if is_early and length**2 / 32 > _VISIBLE * tol else None

    def first_part(self, mesh: Mesh) -> Mesh:
        """As far as it takes to cover `start`, with cells that show the ripples."""
        width = max(self.length / _CELLS_PER_RIPPLE, _NARROWEST_AT_FIRST)
        fine = mesh.split(np.ceil(np.diff(mesh.positions) / width).astype(np.intp))
        scale = max(mesh.offset, mesh.savings[1])
        top = self.start * min((self.start / scale) ** (1 / 3), 1e8)
        return fine[: int(fine.savings.searchsorted(top)) + 1]

    def is_visible(self, policy: CubicPolicy, tol: float) -> bool:
        """Whether risk has left anything of the ripples."""
        transformed = policy.transformed_at(self.start * np.exp(np.linspace(-self.length, 0, 17)))
        bulge = transformed - np.linspace(transformed[:, 0], transformed[:, -1], 17, axis=1)
        sensitivity = policy.sensitivity[:, policy.mesh.savings.searchsorted(self.start)]
        return bool((np.ptp(bulge, axis=1) * sensitivity).max() > _VISIBLE * tol)

    def repeated(
        self, euler: CubicEuler, policy: CubicPolicy, top: float, most: int
    ) -> CubicPolicy | None:
        """With the last ripple below `start` copied up to `top`; None past `most` nodes."""
        mesh, factor = policy.mesh, math.exp(self.length)
        end = int(mesh.savings.searchsorted(self.start))
        first = int(mesh.savings.searchsorted(mesh.savings[end] / factor * (1 + 1e-4)))
        # Joining at the widest cell keeps the seam away from kinks.
        end = first + int(np.diff(mesh.positions[first - 1 : end + 1]).argmax())
        seam = math.sqrt(mesh.savings[end - 1] * mesh.savings[end])
        first = min(int(mesh.savings.searchsorted(seam / factor)), end - 1)
        copies = np.arange(1, math.ceil(math.log(top / seam) / self.length) + 1)
        if copies.size * (end - first) > most:
            return None
        nodes = np.concatenate([np.arange(end), np.tile(np.arange(first, end), copies.size)])
        copy = np.concatenate([np.zeros(end), copies.repeat(end - first)])
        rises = policy.transformed[:, first:end] - policy.transformed_at(
            mesh.savings[first:end] / factor
        )
        rise = np.median(rises, axis=1, keepdims=True)
        longer = Mesh(mesh.savings[nodes] * factor**copy, mesh.offset, mesh.breaks[:, nodes])
        return euler.policy(longer, policy.transformed[:, nodes] + rise * copy)
