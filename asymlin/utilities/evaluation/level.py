"""The level u(c) of a utility that is given by its slope u'."""

import itertools
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import sympy

from ..arrays import Array
from ..formulas import CONSUMPTION, ONE, is_constant, log_magnitude, power
from ..pieces import Piece
from .numpy_code import Compiled
from .spliced import OfConsumption, Splices

_CANCELLATION = 1e-4  # a sum below this share of its largest term is recomputed with Arb
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
# Quadrature panels are this wide in log c, and reach to the ends of the floats.
_PANEL, _FARTHEST = 1 / 8, 700


def antiderivative(marginal: sympy.Expr) -> sympy.Expr | None:
    """Term by term and with no constant, if each is g' times a power or the exponential of g."""
    terms = [_integral(term) for term in sympy.Add.make_args(marginal)]
    return None if None in terms else sympy.Add(*terms)


def _integral(term: sympy.Expr) -> sympy.Expr | None:
    for factor in sympy.Mul.make_args(term):
        base, exponent = factor.as_base_exp()
        inner = exponent if isinstance(factor, sympy.exp) else base
        if is_constant(factor) or not (inner is exponent or is_constant(exponent)):
            continue
        others = sympy.Mul(*(each for each in sympy.Mul.make_args(term) if each != factor))
        if is_constant(scale := others / inner.diff(CONSUMPTION)):
            if inner is exponent:
                return scale * factor
            if exponent == -1:
                return scale * sympy.log(base)
            return scale * power(base, exponent + ONE) / (exponent + ONE)
    return None


def compiled_level(level: sympy.Expr) -> Callable[[Array, Array], Array]:
    """A function of log c and c."""
    return Compiled(level, logarithm=False, cancellation=_CANCELLATION)


def spliced_level(pieces: Sequence[Piece]) -> Callable[[Array, Array], Array]:
    """u as typed; or the continuous u with u(1) = 0, if the pieces are those of u'."""
    splices = Splices(pieces)
    if pieces[0].level is not None:
        typed = [
            Compiled(each.level, logarithm=False, cancellation=_CANCELLATION) for each in pieces
        ]
        return partial(splices.apply, typed)
    # Each piece is integrated from its end that is nearer to 1, where u is already known.
    home = int(np.searchsorted(splices.logs, 0, side="right"))
    levels = {home: _level_from(pieces[home].marginal, ONE, 0)}
    for number in (*range(home + 1, len(pieces)), *reversed(range(home))):
        piece, is_above = pieces[number], number > home
        anchor, known = (piece.start, number - 1) if is_above else (piece.end, number + 1)
        value = levels[known](np.array([log_magnitude(anchor)]), None)[0]
        levels[number] = _level_from(piece.marginal, anchor, value)
    return partial(splices.apply, [levels[number] for number in sorted(levels)])


def _level_from(marginal: sympy.Expr, anchor: sympy.Expr, value: float) -> OfConsumption:
    """The integral of one piece that has this value at the anchor."""
    log_anchor = log_magnitude(anchor)
    if (closed := antiderivative(marginal)) is not None:
        level = Compiled(closed, logarithm=False, cancellation=_CANCELLATION)
        at_anchor = level(np.array([log_anchor]))[0]
        return lambda log_c, c: level(log_c, c) - at_anchor + value
    log_marginal = Compiled(marginal, logarithm=True, cancellation=_CANCELLATION)

    def rescaled(log_ratio: Array) -> Array:
        return log_marginal(log_ratio + log_anchor) + log_anchor

    return lambda log_c, _: integrated_level(rescaled, log_c - log_anchor) + value


def integrated_level(
    log_marginal: Callable[[Array], Array], log_c: Array, splices: Sequence[float] = ()
) -> Array:
    """The integral of u' from 1 to c, by Gauss-Legendre quadrature in log c between splices."""

    def integral(start: Array, end: Array) -> Array:
        low, high = np.minimum(start, end), np.maximum(start, end)
        cuts = [low, *(np.clip(np.log(splice), low, high) for splice in splices), high]
        return np.sign(end - start) * sum(itertools.starmap(smooth, itertools.pairwise(cuts)))

    def smooth(start: Array, end: Array) -> Array:
        half = (end - start) / 2
        points = (start + half)[..., None] + half[..., None] * _NODES
        return np.where(half == 0, 0, np.exp(log_marginal(points) + points) @ _WEIGHTS * half)

    ends = np.clip(np.nan_to_num(log_c), -_FARTHEST, _FARTHEST)
    panel = np.trunc(ends / _PANEL).astype(int)
    levels = integral(panel * _PANEL, ends)
    for side in (1, -1):
        count = np.maximum(side * panel, 0)
        edges = side * _PANEL * np.arange(count.max(initial=0) + 1)
        levels = levels + np.append(0, np.cumsum(integral(edges[:-1], edges[1:])))[count]
    # At c = 0 the integral diverges unless c u'(c) has vanished.
    bottom = np.array([-float(_FARTHEST)])
    if (log_c == -np.inf).any() and not (log_marginal(bottom) + bottom)[0] < -10:
        levels = np.where(log_c == -np.inf, -np.inf, levels)
    return np.where(np.isnan(log_c), np.nan, levels)
