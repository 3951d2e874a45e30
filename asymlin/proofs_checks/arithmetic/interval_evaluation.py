"""Expressions compiled for interval evaluation, with their derivatives."""

import operator
from collections.abc import Callable, Mapping
from functools import reduce

import sympy
from flint import arb, fmpq

from ...utilities.formulas import (
    CONSUMPTION,
    Crossing,
    Sealed,
    enclose,
    is_positive,
    is_power,
    may_be_whole,
    value_of,
)
from ...utilities.work_limit import Undecided, spend
from .intervals import NOUGHT, POSITIVE, REALS, UNIT_RANGE, UNITY, Interval

_Unary = Callable[[Interval], Interval]
_Slope = Callable[[Interval, Interval], Interval]


def _over_root_pi(value: Interval) -> Interval:
    return value * Interval.around(2 / arb.const_sqrt_pi())


# Each function f, and f' in terms of the argument x and the value y; REALS where f is not smooth.
_FUNCTIONS: dict[str, tuple[_Unary, _Slope]] = {
    "exp": (Interval.exp, lambda x, y: y),
    "log": (Interval.log, lambda x, y: x**-1 if x.sign > 0 else REALS),
    "LogAbs": (lambda x: abs(x).log(), lambda x, y: x**-1),
    "sin": (Interval.sin, lambda x, y: x.cos()),
    "cos": (Interval.cos, lambda x, y: -x.sin()),
    "tan": (Interval.tan, lambda x, y: UNITY + y**2),
    "cot": (lambda x: x.cos() * x.sin() ** -1, lambda x, y: -(UNITY + y**2)),
    "atan": (Interval.atan, lambda x, y: (UNITY + x**2) ** -1),
    "tanh": (Interval.tanh, lambda x, y: UNITY - y**2),
    "erf": (Interval.erf, lambda x, y: _over_root_pi((-(x**2)).exp())),
    "Si": (Interval.si, lambda x, y: x.sinc()),
    "Sinc": (Interval.sinc, lambda x, y: UNIT_RANGE & ((x.cos() - y) * x**-1 if x.sign else REALS)),
    "Abs": (abs, lambda x, y: x.signum()),
    "sign": (Interval.signum, lambda x, y: NOUGHT if x.sign else REALS),
    # The sign of x**k for a k that may be an odd integer.
    "parity": (
        lambda x: UNITY if x.lo >= 0 else UNIT_RANGE,
        lambda x, y: NOUGHT if x.sign > 0 else REALS,
    ),
}
# In units of work, where a function is dearer than the usual 3.
_COSTS = {"Si": 100, "erf": 50, "Sinc": 30, "sin": 14, "cos": 14}


class Program:
    """An expression as a list of steps, each shared part once. Unlisted symbols are positive."""

    def __init__(self, expression: sympy.Expr) -> None:
        self._values: list[Interval] = []
        self._inputs: dict[sympy.Symbol, int] = {}
        self._steps: list[tuple[int, Callable[..., Interval], list[int], _Slope | None]] = []
        self._varying: set[int] = set()
        self._slots: dict[sympy.Expr, int] = {}
        self._cost = 5
        self._result = self._compile(expression)
        spend(15 * len(self._values))

    def _add(self, value: Interval) -> int:
        self._values.append(value)
        return len(self._values) - 1

    def _step(
        self, operation: Callable[..., Interval], slots: list[int], slope: _Slope | None = None
    ) -> int:
        if self._varying.isdisjoint(slots):
            return self._add(operation(*(self._values[slot] for slot in slots)))
        result = self._add(REALS)
        self._varying.add(result)
        self._steps.append((result, operation, slots, slope))
        self._cost += 5
        return result

    def _function(self, name: str, slot: int) -> int:
        if name not in _FUNCTIONS:
            raise Undecided(f"there is no rule for {name}")
        self._cost += _COSTS.get(name, 3)
        return self._step(_FUNCTIONS[name][0], [slot], _FUNCTIONS[name][1])

    def _compile(self, node: sympy.Expr) -> int:
        if node not in self._slots:
            self._slots[node] = self._translate(node)
        return self._slots[node]

    def _translate(self, node: sympy.Expr) -> int:
        if node.is_Symbol:
            self._inputs[node] = self._add(POSITIVE)
            self._varying.add(self._inputs[node])
            return self._inputs[node]
        if node.is_Rational:
            return self._add(Interval.around(arb(fmpq(node.p, node.q))))
        if node in (sympy.pi, sympy.E):
            return self._add(Interval.around(arb.pi() if node is sympy.pi else arb.const_e()))
        if isinstance(node, Sealed) and (value := value_of(node)).is_finite():
            return self._add(Interval.around(value) & Program(node.args[0])({}))
        if isinstance(node, Crossing):
            return self._add(Interval.around(enclose(node, arb(0))))
        if not node.args:
            raise Undecided(f"the formula leads to {node}")
        slots = [self._compile(part) for part in node.args]
        if node.is_Add or node.is_Mul:
            operation = operator.add if node.is_Add else operator.mul
            return reduce(lambda left, right: self._step(operation, [left, right]), slots)
        if node.is_Pow and node.exp.is_Integer:
            n = int(node.exp)
            factor = Interval.around(n)
            return self._step(lambda x: x**n, slots[:1], lambda x, y: factor * x ** (n - 1))
        if is_power(node):
            return self._real_power(node, *slots)
        if isinstance(node, Sealed):
            return slots[0]
        return self._function(node.func.__name__, slots[0])

    def _real_power(self, node: sympy.Expr, base: int, exponent: int) -> int:
        """exp(k log x); but a negative x has powers too, of either sign, where k is an integer."""
        is_signed = may_be_whole(node.args[1]) and not is_positive(node.args[0])
        logarithm = self._function("LogAbs" if is_signed else "log", base)
        size = self._function("exp", self._step(operator.mul, [exponent, logarithm]))
        return (
            self._step(operator.mul, [size, self._function("parity", base)]) if is_signed else size
        )

    def _run(self, inputs: Mapping[sympy.Symbol, Interval]) -> list[Interval]:
        spend(self._cost)
        values = self._values.copy()
        for symbol, slot in self._inputs.items():
            values[slot] = inputs.get(symbol, POSITIVE)
        for result, operation, slots, _ in self._steps:
            values[result] = operation(*[values[slot] for slot in slots])
        return values

    def __call__(self, inputs: Mapping[sympy.Symbol, Interval]) -> Interval:
        return self._run(inputs)[self._result]

    def over(self, box: Interval) -> Interval:
        return self({CONSUMPTION: box})

    def at(self, c: arb | Interval) -> Interval:
        """The value at a point, fit to be a witness: 0 · (1/0) is not taken for 0."""
        values = self._run({CONSUMPTION: c if isinstance(c, Interval) else Interval.around(c)})
        is_defined = all(value.lo.is_finite() or value.hi.is_finite() for value in values)
        return values[self._result] if is_defined else REALS

    def _slope(self, values: list[Interval], variable: sympy.Symbol, seed: Interval) -> Interval:
        spend(2 * self._cost)
        slopes = {self._inputs[variable]: seed}
        for result, operation, slots, rule in self._steps:
            first, last = slopes.get(slots[0], NOUGHT), slopes.get(slots[-1], NOUGHT)
            if rule is not None:
                slope = rule(values[slots[0]], values[result]) * first
            elif operation is operator.add:
                slope = first + last
            else:
                slope = first * values[slots[1]] + last * values[slots[0]]
            if not slope.is_finite:
                return REALS
            slopes[result] = slope
        return slopes[self._result]

    def tightly(self, variable: sympy.Symbol, box: Interval) -> Interval:
        """The range over a box, sharpened by monotonicity or the mean value theorem.

        Consumption is measured in logs, where powers of c are nearly straight.
        """
        values = self._run({variable: box})
        plain = values[self._result]
        in_logs = variable == CONSUMPTION
        if variable not in self._inputs or not box.is_finite or (in_logs and box.sign <= 0):
            return plain
        slope = self._slope(values, variable, box if in_logs else UNITY)
        if not slope.is_finite:
            return plain
        if slope.lo >= 0 or slope.hi <= 0:
            left, right = (self({variable: Interval.around(end)}) for end in (box.lo, box.hi))
            return plain & (left | right)
        centre = Interval.around(box.middle)
        steps = (box * centre**-1).log() if in_logs else box - centre
        return plain & (self({variable: centre}) + slope * steps)
