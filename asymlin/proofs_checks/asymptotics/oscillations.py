"""Coefficients that oscillate: bounded functions of angles such as log c or √2·c.

An angle is a constant times a monomial that tends to infinity. Distinct monomials move at
incomparable speeds, so every value that a coefficient takes for some choice of the monomials'
values is one of its limit points. Two such values prove that it has no limit.
"""

import itertools
import math
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass

import sympy
from flint import arb

from ...utilities.formulas import Undefined
from ..arithmetic import (
    ONE,
    REALS,
    ZERO,
    Case,
    Interval,
    Irregular,
    Program,
    Undecided,
    angle_units,
    halves,
    is_zero,
    lower_bound,
    parameters_of,
    signs,
    substitute,
    value_range,
)
from ..verdict import formula_text

_Box = dict[sympy.Symbol, Interval]
_Turns = tuple[sympy.Rational, ...]
_RANGE_TOLERANCE, _SPLITS_PER_ANGLE = 5e-3, 80  # enough to tell a sign, at a few milliseconds
_LAPS = 8  # periods searched where one clock drives several frequencies, which drift apart
_FINE_STEPS = 60  # in a turn; its many divisors give phases that print as simple multiples of π


@dataclass(frozen=True)
class Angle:
    """frequency · clock. An irregular clock is a whole argument that has no finite expansion."""

    clock: sympy.Expr
    frequency: sympy.Expr = ONE
    regular: bool = True
    sweeps: bool = True  # it tends to infinity, and so passes through every phase
    periodic: bool = True  # it occurs only inside sin and cos


@dataclass(frozen=True)
class LimitPoint:
    """The value that a coefficient approaches along a sequence, given in words."""

    value: sympy.Expr
    sequence: str


class Oscillations:
    def __init__(self, case: Case, variable: sympy.Expr) -> None:
        self._case = case
        self._variable = variable
        self._symbols: dict[Angle, sympy.Symbol] = {}
        self._angles: dict[sympy.Symbol, Angle] = {}
        self._tidied: dict[sympy.Expr, sympy.Expr] = {}
        self._ranges: dict[Hashable, Interval] = {}

    def symbol(self, angle: Angle) -> sympy.Symbol:
        if angle not in self._symbols:
            # The space keeps the name apart from every parameter's.
            self._symbols[angle] = sympy.Symbol(f"angle {len(self._symbols)}", real=True)
            self._angles[self._symbols[angle]] = angle
        return self._symbols[angle]

    def within(self, coefficient: sympy.Expr) -> list[sympy.Symbol]:
        if coefficient.is_Rational or not self._angles:
            return []
        present = coefficient.free_symbols
        return [symbol for symbol in self._angles if symbol in present]

    def expression(self, coefficient: sympy.Expr) -> sympy.Expr:
        """The coefficient with each angle written out."""
        return substitute(coefficient, {s: a.frequency * a.clock for s, a in self._angles.items()})

    def tidy(self, coefficient: sympy.Expr) -> sympy.Expr:
        """Zero or a constant where the coefficient is provably that, as sin² + cos² is."""
        if coefficient.is_Rational or not coefficient.has(sympy.Add):
            return coefficient
        if coefficient not in self._tidied:
            self._tidied[coefficient] = self._tidy(coefficient)
        return self._tidied[coefficient]

    def _tidy(self, coefficient: sympy.Expr) -> sympy.Expr:
        program, probe = Program(coefficient), self._probe(coefficient)
        value = program(probe)
        if not value.sign and is_zero(coefficient):
            return ZERO
        for symbol in self.within(coefficient):
            if not (value - program(probe | {symbol: Interval.around(2.3)})).sign:
                with suppress(Undefined):
                    if is_zero(coefficient - (frozen := substitute(coefficient, {symbol: ZERO}))):
                        return self.tidy(frozen)
        return coefficient

    def _probe(self, coefficient: sympy.Expr) -> _Box:
        """An unremarkable point, used only to choose what is worth proving."""
        symbols = sorted(coefficient.free_symbols, key=str)
        return {symbol: Interval.around(math.log(2.1 + k)) for k, symbol in enumerate(symbols)}

    def range(self, coefficient: sympy.Expr, tight: bool = False) -> Interval:
        """An outer bound over all angles."""
        if (coefficient, tight) not in self._ranges:
            angles = self.within(coefficient)
            bound = Program(coefficient)(dict.fromkeys(angles, REALS))
            repeats = any(coefficient.count(symbol) > 1 for symbol in angles)
            if repeats and (tight or not bound.is_finite):
                bound &= self._subdivided_range(coefficient, angles)
            self._ranges[coefficient, tight] = bound
        return self._ranges[coefficient, tight]

    def _subdivided_range(self, coefficient: sympy.Expr, angles: list[sympy.Symbol]) -> Interval:
        program, units = Program(coefficient), angle_units(coefficient)
        periodic = [symbol for symbol in angles if self._angles[symbol].periodic]
        if not periodic:
            return REALS
        whole = dict.fromkeys(angles, REALS)
        for symbol in periodic:
            whole[symbol] = Interval(arb(0), Program(2 * sympy.pi / units[symbol])({}).hi)

        def enclose(box: _Box) -> Interval:
            return program.tightly(angles[0], box[angles[0]]) if len(box) == 1 else program(box)

        def split(box: _Box) -> tuple[list[_Box], Interval]:
            widest = max(periodic, key=lambda symbol: box[symbol].width)
            centre = box | {symbol: Interval.around(box[symbol].middle) for symbol in periodic}
            parts = halves(box[widest], box[widest].middle)
            return [box | {widest: part} for part in parts], program(centre)

        return value_range(
            whole, enclose, split, _RANGE_TOLERANCE, _SPLITS_PER_ANGLE * min(len(periodic), 3)
        )

    def sign(self, coefficient: sympy.Expr) -> int:
        """1 or -1 if the coefficient keeps that sign and stays away from zero, else 0."""
        angles = self.within(coefficient)
        if not angles:
            return self._case.sign(coefficient)
        # Only over a closed range of angles does a sign keep it away from zero: cos(atan θ) > 0.
        is_periodic = all(self._angles[symbol].periodic for symbol in angles)
        if is_periodic and len(possible := signs(coefficient)) == 1:
            return min(possible)
        if not parameters_of(coefficient):
            return self.range(coefficient).sign or self.range(coefficient, tight=True).sign
        if coefficient.is_Mul and is_periodic:
            return math.prod(map(self.sign, coefficient.args))
        if coefficient.is_Pow and is_periodic:
            base = self.sign(coefficient.base)
            return base ** abs(coefficient.exp.p) if coefficient.exp.is_Integer else max(base, 0)
        for side in (1, -1):
            floor = lower_bound(side * coefficient, dict.fromkeys(angles, REALS), self._case)
            if floor is not None and self._case.sign(floor) > 0:
                return side
        return 0

    def why_unsigned(self, coefficient: sympy.Expr) -> Undecided:
        """More terms can help only by making an irregular angle regular."""
        is_regular = all(self._angles[symbol].regular for symbol in self.within(coefficient))
        return (Undecided if is_regular else Irregular)("an oscillating term comes close to zero")

    def extremes(self, coefficient: sympy.Expr, rounds: int = 0) -> tuple[LimitPoint, LimitPoint]:
        """A low and a high limit point. Each round of local search halves the step."""
        symbols = self.within(coefficient)
        if not symbols:
            return LimitPoint(coefficient, ""), LimitPoint(coefficient, "")
        angles = [self._angles[symbol] for symbol in symbols]
        if not all(a.sweeps and (a.regular or len(angles) == 1) for a in angles):
            raise Irregular("an oscillation is too irregular to follow")
        units = angle_units(coefficient)
        # Each clock is set by the first of its angles, in turns of that angle's period.
        periods: dict[sympy.Expr, sympy.Expr] = {}
        for symbol, angle in zip(symbols, angles, strict=True):
            if self._case.sign(angle.frequency) == 0:
                raise Undecided("a frequency is zero")
            periods.setdefault(angle.clock, 2 * sympy.pi / (units[symbol] * angle.frequency))
        per_turn = {
            symbol: (list(periods).index(angle.clock), angle.frequency * periods[angle.clock])
            for symbol, angle in zip(symbols, angles, strict=True)
        }
        probe = self._probe(sympy.Tuple(coefficient, *(a.frequency for a in angles)))
        program = Program(coefficient)
        speeds = {s: (k, Program(speed)(probe)) for s, (k, speed) in per_turn.items()}

        def value_at(turns: _Turns) -> arb:
            at = {s: speed * Interval.around(float(turns[k])) for s, (k, speed) in speeds.items()}
            return program(probe | at).middle

        def limit_point(turns: _Turns) -> LimitPoint:
            values = {s: speed * turns[k] for s, (k, speed) in per_turn.items()}
            return LimitPoint(substitute(coefficient, values), self._sequence(values, units))

        laps = 1 if len(periods) == len(angles) else _LAPS
        low, high = (limit_point(turns) for turns in _search(value_at, len(periods), laps, rounds))
        return low, high

    def _sequence(
        self, values: dict[sympy.Symbol, sympy.Expr], units: dict[sympy.Expr, sympy.Rational]
    ) -> str:
        names, phases = [], []
        for symbol, value in values.items():
            clock = substitute(self.expression(units[symbol] * symbol), self._in_c())
            names.append(formula_text(clock, 40))
            phase = str(units[symbol] * value).replace("*pi", "π").replace("pi", "π")
            phases.append(phase)
        if len(names) > 1:
            return f"({', '.join(names)}) → ({', '.join(phases)}) mod 2π"
        return f"{names[0]} = 2πn" + ("" if phases[0] == "0" else f" + {phases[0]}")

    def _in_c(self) -> dict[sympy.Expr, sympy.Expr]:
        (consumption,) = self._variable.free_symbols
        return {consumption: self._variable}


def _search(
    value_at: Callable[[_Turns], arb], clocks: int, laps: int, rounds: int
) -> tuple[_Turns, _Turns]:
    """Settings of the clocks with a low and a high value, simple ones first."""
    value_ats: dict[_Turns, arb] = {}

    def best(candidates: list[_Turns], side: int) -> _Turns:
        winner = candidates[0]
        for turns in candidates:
            if turns not in value_ats:
                value_ats[turns] = value_at(turns)
            if side * (value_ats[turns] - value_ats[winner]) > 1e-60 * abs(value_ats[winner]):
                winner = turns
        return winner

    def along(turns: _Turns, clock: int, shifts: list[sympy.Rational]) -> list[_Turns]:
        return [(*turns[:clock], turns[clock] + shift, *turns[clock + 1 :]) for shift in shifts]

    grid = [sympy.Rational(k, n) for n in (4, 8) for k in range(n * laps)]
    found = []
    for side in (-1, 1):
        turns = (ZERO,) * clocks
        if clocks in (2, 3):
            turns = best(list(itertools.product(grid[:4], repeat=clocks)), side)
        for clock in range(clocks):
            turns = best(along(turns, clock, grid), side)
            if rounds or turns[clock] == 0 == best(along(turns, clock, grid), -side)[clock]:
                turns = best(
                    along(
                        turns, clock, [sympy.Rational(k, _FINE_STEPS) for k in range(_FINE_STEPS)]
                    ),
                    side,
                )
        for halving, clock in itertools.product(range(rounds), range(clocks)):
            step = sympy.Rational(1, 2 * _FINE_STEPS * 2**halving)
            turns = best(along(turns, clock, [ZERO, step, -step]), side)
        found.append(turns)
    return found[0], found[1]
