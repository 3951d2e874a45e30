"""Fit one number of the model to the table."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .....models import SavingsProblem
from .....models.files import from_document, scalars_of, with_values
from .....models.problem import arguments_of
from .....models.reduction import conversion
from .....utilities.arrays import Array
from ...comparisons import Comparison, Reduced
from ..suspects import NO_SUCH_PROBLEM, Fault, Suspect
from .models import mistaken

# Each number costs a few solves.
_MOST_SCALARS, _MOST_STEPS = 12, 10
# In logarithms of the number: a first step that is well above the solver's noise. Later steps grow
# by at most this factor, since a wild problem can take seconds to solve.
_FIRST_STEP, _GROWTH, _LONGEST_STEP = -0.01, 4, 1.0
# The search ends once a step is this share of the whole change: about three digits of it.
_SETTLED = 1e-3
# It is given up if even the best step would leave this share of the error. The first step
# knows only the slope at the start, so it is allowed more.
_HOPELESS, _HOPELESS_AT_ONCE = 0.6, 0.85
# Errors of interpolation act like a change of about this share of the tolerance in β or R.
_LEAST_CHANGE = 0.05
# Keeps the logarithm finite where the table has no consumption.
_LEAST_RATIO = 0.01


class Family(NamedTuple):
    """Problems along one number, which `build` multiplies by a factor."""

    name: str
    build: Callable[[float], SavingsProblem]
    describe: Callable[[float], str]

    @property
    def advice(self) -> str:
        return f"Check {self.name} in your code against the model file."


def families(problem: SavingsProblem) -> Iterator[Family]:
    arguments = arguments_of(problem)
    yield from (_scaled(problem, name) for name in ("beta", "R", "Y"))
    if arguments["borrowing_limit"] not in (0, "natural"):
        yield _scaled(problem, "borrowing_limit")
    if not problem.can_be_written:
        return
    document = problem.definition
    numbers = [
        (path, value)
        for path, value in scalars_of(document).items()
        if isinstance(value, int | float) and value and _is_worth_fitting(path)
        if not (path[0] == "parameters" and path[1] in problem.unused_names)
    ]
    # Whole entries come before those of lists.
    for path, value in sorted(numbers, key=lambda item: isinstance(item[0][-1], int))[
        :_MOST_SCALARS
    ]:
        yield _scaled_scalar(document, path, value)


def rival_families(problem: SavingsProblem) -> Iterator[Family]:
    """With survival, which mostly acts as β does and so needs no search of its own."""
    yield from families(problem)
    if arguments_of(problem)["survival"] != 1:
        yield _scaled(problem, "survival")


def _is_worth_fitting(path: tuple[Any, ...]) -> bool:
    if path[0] in ("shocks", "states"):
        return path[-1] in ("sigma", "rho", "innovation_sd", "unconditional_sd")
    if path[0] == "problem":
        return len(path) == 3 or path[1] == "R_debt"
    tables = ("utility", "bequest", "wealth_utility", "labour", "parameters")
    return path[0] in tables and len(path) <= 3


def _shown(value: float, factor: float) -> str:
    """The product, with digits enough to show the change."""
    digits = max(4, 1 - math.floor(math.log10(abs(factor - 1))))
    return f"{value * factor:.{digits}g}"


def _scaled(problem: SavingsProblem, name: str) -> Family:
    stated = arguments_of(problem)[name]

    def describe(factor: float) -> str:
        if isinstance(stated, int | float):
            return f"{name} = {_shown(stated, factor)} in place of {stated:.10g}"
        return f"{name} multiplied by {_shown(1, factor)}"

    def build(factor: float) -> SavingsProblem:
        return mistaken(problem, {name: f"{{{name}}} * {factor!r}"})

    return Family(name, build, describe)


def _scaled_scalar(document: dict[str, Any], path: tuple[Any, ...], value: float) -> Family:
    is_motive = path[0] in ("bequest", "wealth_utility")
    name = ".".join(key for key in path[not is_motive :] if isinstance(key, str))
    name += "".join(f"[{key}]" for key in path if isinstance(key, int))
    return Family(
        name,
        lambda factor: from_document(with_values(document, {path: value * factor})),
        lambda factor: f"{name} = {_shown(value, factor)} in place of {value:.10g}",
    )


def fitted(
    comparison: Comparison,
    family: Family,
    policy_of: Callable[[Comparison], Reduced],
    aim: Array | None = None,
) -> Iterator[Suspect]:
    """Secant steps on the least-squares distance, in logarithms of consumption and of the number.

    `policy_of` gives what the table is held against, for each problem that is tried. The
    table's sampled gaps from it are brought to `aim`, or else to zero.
    """
    sizes = [len(curve.wealth) for curve in comparison.sample]

    def log_gaps(other: Comparison) -> Array:
        curves = other.sample
        if [len(curve.wealth) for curve in curves] != sizes:
            curves = []
            for curve in comparison.sample:
                convert = conversion(other.problem, curve.age)
                surplus = convert.feasible_wealth(curve.wealth, curve.state)
                curves.append(curve._replace(surplus=surplus))
        gaps = np.concatenate(other.gaps(policy_of(other), curves))
        ratios = (1 + gaps) / (1 + aim) if aim is not None and len(aim) == len(gaps) else 1 + gaps
        return np.log(np.clip(ratios, _LEAST_RATIO, 1 / _LEAST_RATIO))

    start = log_gaps(comparison)
    if not start.any():
        return
    best, least = None, float(start @ start)
    last, last_gaps, shift = 0.0, start, _FIRST_STEP
    for _ in range(_MOST_STEPS):
        try:
            other = comparison.changed(problem=family.build(math.exp(shift)))
            gaps = log_gaps(other)
        except NO_SUCH_PROBLEM:
            shift = (shift + last) / 2 if last else -shift
            continue
        if gaps @ gaps < least:
            best, least = (math.exp(shift), other), float(gaps @ gaps)
        direction = (gaps - last_gaps) / (shift - last)
        step = -float(direction @ gaps) / (float(direction @ direction) or 1)
        leftover = np.linalg.norm(gaps + step * direction) / np.linalg.norm(start)
        if abs(step) <= _SETTLED * abs(shift) or leftover > (
            _HOPELESS if last else _HOPELESS_AT_ONCE
        ):
            break
        last, last_gaps = shift, gaps
        longest = min(_GROWTH * max(abs(shift), abs(_FIRST_STEP)), _LONGEST_STEP)
        shift += min(max(step, -longest), longest)
    if best is not None and abs(math.log(best[0])) >= _LEAST_CHANGE * comparison.tol:
        what = f"other parameters: {family.describe(best[0])}"
        yield Suspect(Fault("other_parameters", what, family.advice), best[1], is_fitted=True)
