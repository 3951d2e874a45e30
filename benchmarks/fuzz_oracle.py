"""An independent witness for the fuzzer: a formula's own tree, evaluated by mpmath alone.

It shares no code with the parser or the prover. Samples cannot prove a limit, so it objects only
where they plainly contradict a verdict.
"""

import itertools
import operator
import re
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import mpmath
from fuzz_formulas import Tree, leaves, text

from asymlin.proofs_checks import UtilityReport

mp = mpmath.mp.clone()
BITS = (700, 1000)  # a value counts only if both agree
STEP = mp.mpf(2) ** -160  # relative, for derivatives
LARGEST = 1e30  # of an exponent or an angle
NEGLIGIBLE = 1e-150  # an imaginary part that is only rounding
OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
MIDDLE = [mp.mpf(1.0371) * mp.mpf(10) ** (k / 4) for k in range(-16, 17)]
EVERYWHERE = [mp.mpf("1.3e-20"), mp.mpf("1.7e-9"), *MIDDLE, mp.mpf("1.7e9"), mp.mpf("1.3e20")]
FAR = [mp.mpf(1.0371) * mp.mpf(7) ** k for k in (12, 13, 15, 18, 21, 24, 27, 29)]
FARTHEST = [mp.mpf(7) ** (10**k + 1) for k in (6, 9, 12, 15)]


class Unusable(ArithmeticError):
    """mpmath would take too long, or has lost all digits."""


def value(tree: Tree, c: Any) -> Any:
    if isinstance(tree, str):
        return {"c": c, "pi": +mp.pi, "e": +mp.e}.get(tree) or mp.mpf(tree)
    operation, *operands = tree
    x, *others = (value(operand, c) for operand in operands)
    if operation == "^":
        if abs(others[0]) > LARGEST:
            raise Unusable
        result = x ** others[0]
    elif operation in OPERATORS:
        result = OPERATORS[operation](x, *others) if others else -x
        if operation in "+-" and x and not result and c > 1e100 and "c" in leaves(tree):
            raise Unusable
    elif (
        operation in ("exp", "cosh", "sin", "cos", "tan", "erf", "Si", "tanh") and abs(x) > LARGEST
    ):
        raise Unusable
    else:
        result = (
            mp.sign(x) * mp.cbrt(abs(x))
            if operation == "cbrt"
            else getattr(mp, operation.lower())(x)
        )
    if not mp.isfinite(result):
        raise Unusable
    return result.real if abs(result.imag) <= NEGLIGIBLE * abs(result) else result


def is_real_throughout(tree: Tree, c: Any) -> bool:
    """Floats give NaN for a root of a negative number, even if the whole formula is real."""
    operands = () if isinstance(tree, str) else tree[1:]
    return all(is_real_throughout(each, c) for each in operands) and not value(tree, c).imag


def _real(number: Any) -> Any:
    is_real = number is not None and abs(number.imag) <= 1e-40 * abs(number)
    return number.real if is_real else None


class Oracle:
    """Each method gives None where it has no reliable real value."""

    def __init__(self, tree: Tree, is_level: bool) -> None:
        self.tree, self.is_level = tree, is_level
        self.principal = cache(lambda c: self._reliable(self._marginal, c))
        self.risk_aversion = cache(lambda c: _real(self._reliable(self._risk_aversion, c)))

    def marginal(self, c: Any) -> Any:
        return _real(self.principal(c))

    def is_unreal(self, c: Any) -> bool:
        return self.principal(c) is not None and self.marginal(c) is None

    def _marginal(self, c: Any) -> Any:
        if not self.is_level:
            return value(self.tree, c)
        above, below = (value(self.tree, c * (1 + side * STEP)) for side in (1, -1))
        return (above - below) / (2 * STEP * c)

    def _risk_aversion(self, c: Any) -> Any:
        above, below = (self._marginal(c * (1 + side * STEP)) for side in (1, -1))
        return (below - above) / (STEP * (below + above))

    def _reliable(self, function: Any, c: Any) -> Any:
        found = []
        for bits in BITS:
            try:
                with mp.workprec(bits):
                    found.append(function(c))
            except ArithmeticError:
                return None
        return found[1] if abs(found[0] - found[1]) < 1e-25 * abs(found[1]) else None

    def exponent(self, c: Any) -> Any:
        here = self.marginal(c)
        return None if here is None or here < 0 else -mp.log(here) / mp.log(c)

    def ratio_exponent(self, c: Any) -> Any:
        here, there = self.marginal(c), self.marginal(c * 2.25)
        is_usable = None not in (here, there) and here > 0 and there > 0
        return mp.log(here / there) / mp.log(2.25) if is_usable else None

    def objections(self, report: UtilityReport) -> Iterator[str]:
        proved = {k: v.status for k, v in report.checks.items() if v.evidence == "proved"}
        oscillates = "sin" in text(self.tree) or "cos" in text(self.tree)
        for name, quantity in (
            ("acrra", self.risk_aversion),
            ("regular_variation", self.ratio_exponent),
            ("asymptotic_exponent", self.exponent),
        ):
            if oscillates and "does not stay positive" in report.checks[name].detail:
                continue  # samples miss the zeros of 1 + sin(c)
            if name in proved and (
                why := self._against_class(proved[name], quantity, report.gamma)
            ):
                yield f"{name} {proved[name]}, but {why}"
        known = [each for each in map(self.marginal, EVERYWHERE) if each is not None]
        pairs = list(itertools.pairwise(known))
        if proved.get("inada") == "holds":
            if any(each < 0 for each in known) or any(b > a * (1 + 1e-12) for a, b in pairs):
                yield "inada holds, but u' is negative or rises"
            if any(map(self.is_unreal, EVERYWHERE)):
                yield "inada holds, but u' is not real"
            last = [self.marginal(c) for c in FARTHEST]
            if None not in last and last[-1] > 0.999999 * last[0]:
                yield "inada holds, but u' levels off"
        if proved.get("brra") == "holds":
            low, high = report.risk_aversion_bounds or (0, mp.inf)
            local = (each for each in map(self.risk_aversion, EVERYWHERE) if each is not None)
            if not all(low - 1e-12 <= each <= high * (1 + 1e-12) + 1e-12 for each in local):
                yield "brra holds, but γ(c) leaves its bounds"
        if proved.get("inada") == "fails" and self._is_plainly_inada(report.checks["inada"].detail):
            yield "inada fails, but u' is positive and falls to 0 in every sample"

    def _against_class(self, status: str, quantity: Any, gamma: float | None) -> str | None:
        signs = [self.marginal(c) for c in FAR]
        farthest = [quantity(c) for c in FARTHEST]
        if status == "fails":
            samples = [*map(quantity, FAR), *farthest] if quantity != self.exponent else farthest
            is_positive = None not in signs and min(signs) > 0 and None not in samples
            settles = is_positive and max(samples) - min(samples) < 1e-6 * min(samples)
            settles = settles and min(samples) > 1e-3
            return f"it settles at {float(samples[-1])}" if settles else None
        if any(map(self.is_unreal, FARTHEST)) and any(map(self.is_unreal, FAR)):
            return "u' is not real far out"
        if gamma is None:
            return None
        if all(each is not None and each < 0 for each in map(self.marginal, FARTHEST)):
            return "u' is negative far out"
        if None in farthest:
            return None
        first, *_, last = (abs(each - gamma) for each in farthest)
        is_off = last > 1e-3 * gamma and last > 0.99 * first
        return f"it is {float(farthest[-1])} far out, not {gamma}" if is_off else None

    def _is_plainly_inada(self, witness: str) -> bool:
        """Smooth and falling on a fine grid, with γ(c) well above 0 and a power-like tail."""
        level = self._reliable(partial(value, self.tree), mp.e)
        if self.is_level and level is not None and _real(level) is None:
            return False  # as log(-c), whose derivative is real
        named = sorted(
            set(map(mp.mpf, re.findall(r"(?:c = |u'\(|γ\()(\d[\d.]*(?:e[-+]?\d+)?)", witness)))
        )
        for points in (
            named,
            EVERYWHERE,
            FAR,
            (mp.mpf(10) ** (k / 50 + 0.001) for k in range(-300, 300)),
        ):
            previous = mp.inf
            for c in points:
                here, local = self.marginal(c), self.risk_aversion(c)
                if here is None or local is None or not (0 < here < previous and local > 0):
                    return False
                previous = here
        last = [self.risk_aversion(c) for c in FARTHEST]
        return None not in last and min(last) > 1e-3
