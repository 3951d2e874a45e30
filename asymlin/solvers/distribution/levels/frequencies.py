"""The stationary joint masses of savings and permanent income p, as Fourier transforms in log p.

On a grid that is even in log p, growth by G is a convolution. So the transform
leaves one linear system in savings for each frequency ω:

    (I - Σ f_G(ω) T_G) m(ω) = b(ω),

where T_G holds the survivors' outcomes with the growth G, f_G is about G^(-iω), and b are the
births. The solutions change slowly with ω. A few are found exactly, and the rest within their span:
the reduced basis method (Quarteroni, Manzoni and Negri 2016).
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ....utilities.arrays import Array, Indices
from ..census import UnsettledError
from ..flow import Sparse
from ..stationary import Period, Setting

Complex: TypeAlias = NDArray[Any]

_RESIDUAL = 1e-8  # of the births, in the CDF
_MOST_SOLVES = 30  # for the basis
_FEW_TRIED = 20
_BATCH = 1_000_000  # pairs of a node and a frequency
_FAINT = 1e-9  # a mass at a node, as a share of its state
_MOST_ROUNDS = 10
_NOTHING_NEW = 1e-14


class Frequencies:
    """The systems. `blocks` holds the transport of each G, one below the other.

    `factors` are [G, frequency], and the births are `entering @ incomes`, as [node, frequency].
    """

    def __init__(
        self, setting: Setting, blocks: Sparse, factors: Complex, entering: Array, incomes: Complex
    ) -> None:
        self._blocks, self._factors, self._mixing = blocks, factors, setting.staying.mixing
        self._entering, self._incomes = entering, incomes
        self._period = period = Period.of(self._transport(factors[:, 0].real), self._mixing)
        even = np.repeat(setting.shares[:, None], period.shape[1], axis=1)
        self._scale = np.sqrt(even)  # of residuals: between absolute, and relative to the state
        births = (entering @ incomes[:, 0].real).reshape(period.shape)
        # A frequency's error counts in the CDF in inverse proportion to it.
        self._allowed = _RESIDUAL * np.abs(births).sum() * np.arange(1, incomes.shape[1] + 1)
        rough = period.relaxed(period.inverse(even)(births), births)
        self._profile = np.abs(rough) + _FAINT * even

    def solved(self) -> Complex:
        """The masses [node, frequency]."""
        size, count = len(self._entering), len(self._allowed)
        mass, basis = np.zeros((count, size), complex), np.empty((size, 0))
        left, worst = np.arange(count), 0
        for solves_left in reversed(range(_MOST_SOLVES)):
            exact = self._exact(worst, mass[worst])
            basis = _widened(_widened(basis, exact.real), exact.imag)
            within = self._within(basis)
            # A few frequencies show whether the basis is good enough to be tried on all.
            tried = left[np.unique(np.geomspace(1, left.size, _FEW_TRIED).round().astype(int)) - 1]
            mass[tried], misses = within(tried)
            if tried.size < left.size and (misses.max() <= 1 or not solves_left):
                tried, misses = left, np.empty(count)
                for some in np.array_split(left, 1 + left.size * size // _BATCH):
                    mass[some], misses[some] = within(some)
                misses = misses[left]
            worst = int(tried[misses.argmax()])
            if tried.size == left.size:
                left = left[~(misses <= 1)]
            if not left.size:
                break
        # Without risk in permanent income, the solutions may have little in common.
        for frequency in left.tolist():
            mass[frequency] = self._exact(frequency, mass[frequency])
        return mass.T

    def _within(self, basis: Array) -> Callable[[Indices], tuple[Complex, Array]]:
        """Gives the masses [frequency, node] in this span, and their residuals over the allowed."""
        size, rank = basis.shape
        mixed = self._mixing @ basis.reshape(self._mixing.shape[1], -1)
        moved = (self._blocks @ mixed.reshape(-1, rank)).reshape(-1, size, rank)
        projected, entering = basis.T @ moved, basis.T @ self._entering
        terms = np.hstack([self._entering, -basis, *moved])

        def within(frequencies: Indices) -> tuple[Complex, Array]:
            factors, incomes = self._factors[:, frequencies], self._incomes[:, frequencies]
            small = np.eye(rank) - np.tensordot(factors.T, projected, 1)
            weights = np.linalg.solve(small, (entering @ incomes).T[:, :, None])[:, :, 0].T
            amounts = np.vstack([incomes, weights, *(factors[:, None] * weights)])
            misses = np.abs(_real_times(terms, amounts)).sum(axis=0) / self._allowed[frequencies]
            return _real_times(basis, weights).T, misses

        return within

    def _transport(self, factors: Array | Complex) -> Sparse:
        from scipy import sparse

        size, count = len(self._entering), len(factors)
        columns = np.arange(count * size).reshape(count, size).T.ravel()
        entries = np.tile(factors, size), columns, count * np.arange(size + 1)
        return sparse.csr_array(entries, (size, count * size)) @ self._blocks

    def _exact(self, frequency: int, guess: Complex) -> Complex:
        period = replace(self._period, transport=self._transport(self._factors[:, frequency]))
        births = (self._entering @ self._incomes[:, frequency]).reshape(period.shape)
        inverse, mass = period.inverse(self._profile), guess.reshape(period.shape)
        if period.is_small:
            return inverse(births).ravel()
        left = self._allowed[frequency] / self._scale.sum()
        for _ in range(_MOST_ROUNDS):
            residual = births + period(mass) - mass
            if np.abs(residual).sum() <= self._allowed[frequency] / 2:
                self._period.needs_sweeps = period.needs_sweeps
                return mass.ravel()
            mass = mass + period.iterated(residual, self._scale, inverse, left / 2)
        raise UnsettledError("the iteration for the distribution in levels did not converge")


def _widened(basis: Array, column: Array) -> Array:
    """Gram-Schmidt, twice. Unlike LAPACK's QR it keeps the digits of very rare states."""
    length = np.linalg.norm(column)
    for _ in range(2):
        column = column - basis @ (column @ basis)
    left = np.linalg.norm(column)
    return np.column_stack([basis, column / left]) if left > _NOTHING_NEW * length else basis


def _real_times(matrix: Array, other: Complex) -> Complex:
    """NumPy would make the matrix complex first, and do twice the work."""
    return (matrix @ np.ascontiguousarray(other).view(float)).view(complex)
