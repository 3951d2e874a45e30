"""Piecewise cubics, one for each state: every cell passes through its four nearest nodes.

Such a cubic blends the two parabolas around its cell, so it is stable on any spacing. Next to a
break only the parabola on the cell's own side is used, and between two breaks a straight line.
The last cell is a straight line that continues the one before it.
"""

import numpy as np

from ...utilities.arrays import Array, Indices, Mask

# Rounding can make two knots equal.
_NARROWEST = 1e-15
# Where a cubic turns down, a moving knot would magnify a change; this keeps Newton's method stable.
_MOST_KEPT = 1.5


class Spline:
    def __init__(self, knots: Array, values: Array, breaks: Mask) -> None:
        states, size = values.shape
        self.knots, self.values = knots, values
        # All states lie end to end in flat arrays, on which NumPy is twice as fast.
        # Entry j of these is the cell that ends at node j.
        width, secant = np.ones(values.size + 2), np.zeros(values.size + 2)
        x, y = knots.ravel(), values.ravel()
        np.maximum(x[1:] - x[:-1], _NARROWEST, out=width[1:-2])
        np.divide(y[1:] - y[:-1], width[1:-2], out=secant[1:-2])
        width[size::size], secant[size::size] = 1, secant[size - 1 : -2 : size]
        smooth = np.zeros(values.size + 1)
        smooth[:-1].reshape(states, size)[:, 1:-1] = ~breaks[:, 1:-1]
        pair = width[1:] + width[:-1]
        self._bend_weight = smooth / pair
        bend = (secant[1:] - secant[:-1]) * self._bend_weight
        # The right-hand parabola has weight start + rate * (distance into the cell).
        both = smooth[:-1] * smooth[1:]
        self._rate = both / (pair[:-1] + width[2:])
        self._start = width[:-2] * self._rate + (smooth[1:] - both)
        change = bend[1:] - bend[:-1]
        level = bend[:-1] + self._start * change
        self._width, self._secant = width, secant[1:-1]
        own = width[1:-1]
        self._cubic = self._rate * change
        self._square = level - own * self._cubic
        self._linear = self._secant - own * level

    def make_increasing(self) -> None:
        """Straighten each cell in which the cubic could turn down."""
        width, room = self._width[1:-1], 3 * self._secant
        end = self._linear + width * (2 * self._square + 3 * width * self._cubic)
        turns = (np.minimum(self._linear, end) < 0) | (np.maximum(self._linear, end) > room)
        self._linear[turns] = self._secant[turns]
        self._square[turns] = self._cubic[turns] = 0

    def locate(self, points: Array, state: int | None = None) -> tuple[Indices, Array]:
        """Flat cell numbers and distances into them. The first axis is the state, unless given."""
        states, size = self.values.shape
        if state is not None:
            cell = np.maximum(np.searchsorted(self.knots[state], points, side="right") - 1, 0)
            cell += state * size
        else:
            # On nearly sorted points this is several times faster than a binary search.
            numbers = np.arange(states * size, dtype=float).reshape(states, size)
            cell = np.empty(points.shape, dtype=np.intp)
            for row in range(states):
                cell[row] = np.interp(points[row], self.knots[row], numbers[row])
            np.maximum(cell, 0, out=cell)  # NaN has no cell, and stays NaN
        return cell, points - self.knots.take(cell)

    def value(self, cell: Indices, distance: Array) -> Array:
        result = self._cubic.take(cell)
        for coefficient in (self._square, self._linear, self.values):
            result *= distance
            result += coefficient.take(cell)
        return result

    def in_each_cell(self, points: Array) -> Array:
        """The values at one point for each cell, [state, cell]."""
        shape, distance = self.values.shape, points - self.knots[:, :-1]
        result = self._cubic.reshape(shape)[:, :-1] * distance
        for coefficient in (self._square, self._linear):
            result += coefficient.reshape(shape)[:, :-1]
            result *= distance
        return result + self.values[:, :-1]

    def slope(self, cell: Indices, distance: Array) -> Array:
        curved = 2 * self._square.take(cell) + 3 * distance * self._cubic.take(cell)
        return self._linear.take(cell) + distance * curved

    def slopes_at_nodes(self, nodes: Indices) -> tuple[Array, Array]:
        """Just below and just above these flat nodes."""
        return self.slope(nodes - 1, self._width.take(nodes)), self._linear.take(nodes)

    def midpoint_errors(self) -> Array:
        """What fourth differences say that each cell falls short by; 0 near a break."""
        width, cubic, is_cubic = self._width, self._cubic, self._rate > 0
        before, own, after = width[:-2], width[1:-1], width[2:]
        fourth = np.zeros(cubic.size + 1)
        span = before[:-1] + own[:-1] + own[1:] + after[1:]
        fourth[1:-1] = (cubic[1:] - cubic[:-1]) / span * (is_cubic[1:] & is_cubic[:-1])
        # The smaller of the two sides, so that a kink spoils no cell but its own.
        left, right, half = fourth[:-1], fourth[1:], own / 2
        smaller = np.where(np.abs(left) < np.abs(right), left, right)
        errors = smaller * half**2 * (half + before) * (half + after)
        return errors.reshape(self.values.shape)[:, :-1]

    def __call__(self, points: Array) -> Array:
        """Held at the first knot, since a cubic says nothing far outside a very narrow cell."""
        return self.value(*self.locate(np.maximum(points, self.knots[:, :1])))


def stencils(values: Array) -> Array:
    """The values at the nodes cell - 1 to cell + 2, by flat cell number."""
    flat = values.ravel()
    around = np.zeros((4, flat.size))
    around[0, 1:], around[1] = flat[:-1], flat
    around[2, :-1], around[3, :-2] = flat[1:], flat[2:]
    return around


class Derivatives:
    """Of a spline's value with respect to the nodes cell - 1 to cell + 2."""

    def __init__(self, spline: Spline, knot_shift: Array) -> None:
        """Raising a node's value by one moves its knot by `knot_shift`."""
        states, size = spline.values.shape
        before, own, after = spline._width[:-2], spline._width[1:-1], spline._width[2:]
        # A knot that moves along the curve undoes that part of the change in its value.
        offsets, moves = np.zeros((4, own.size)), stencils(knot_shift)
        offsets[0], offsets[2], offsets[3] = -before, own, own + after
        moves *= spline._linear + offsets * (2 * spline._square + offsets * (3 * spline._cubic))
        self._kept = np.minimum(np.maximum(1 - moves, 0), _MOST_KEPT)
        self._left = spline._bend_weight[:-1] / before
        self._right = spline._bend_weight[1:] / after
        self._before, self._own, self._after = before / own, own, after / own
        self._rate, self._start = spline._rate, spline._start
        self._number = np.arange(size, dtype=float) + np.zeros((states, 1))

    def __call__(self, cell: Indices, distance: Array, scale: Array) -> tuple[Array, Array]:
        """`scale` times the four derivatives, and each point's position in units of cells."""
        width, number = self._own.take(cell), self._number.take(cell)
        fraction = distance / width
        bump = distance * (distance - width)
        to_right = bump * (self._rate.take(cell) * distance + self._start.take(cell))
        weights = np.empty((4, *cell.shape))
        np.multiply(bump - to_right, self._left.take(cell), out=weights[0])
        np.multiply(to_right, self._right.take(cell), out=weights[3])
        along = fraction + weights[0] * self._before.take(cell)
        along -= weights[3] * self._after.take(cell)
        beyond = np.flatnonzero(number == self._number[0, -1])
        weights[0].put(beyond, -distance.take(beyond) / self._before.take(cell.take(beyond)))
        along.put(beyond, 0)
        np.subtract(along, weights[3], out=weights[2])
        np.subtract(1 - along, weights[0], out=weights[1])
        weights *= self._kept.take(cell, axis=1)
        weights *= scale
        number += np.minimum(np.maximum(fraction, 0), 1)
        return weights, number
