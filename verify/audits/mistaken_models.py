"""Problems that a faulty solver may have solved in place of the right one."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ...models import SavingsProblem
from ...models.files import from_document, scalars_of, with_values
from ...models.theory import compact
from ...utilities.arrays import Array

_MOST_SCALARS = 8


class Family(NamedTuple):
    """Problems along one number, of which `build(0)` is the model itself."""

    name: str
    build: Callable[[float], SavingsProblem]
    describe: Callable[[float], str]


def with_arrays(problem: SavingsProblem, **arrays: Array) -> SavingsProblem:
    """The problem with some of its detrended arrays, or P, replaced."""
    current = {name: compact(getattr(problem, name)) for name in ("beta", "R", "Y")}
    return problem.replace(**(current | arrays), growth=0)


def transposed(problem: SavingsProblem) -> Iterator[SavingsProblem]:
    """P transposed, as it stands and with its new rows scaled to sum to one."""
    sums = problem.P.sum(axis=0)
    if np.allclose(problem.P, problem.P.T) or not sums.all():
        return
    P = problem.P.T / sums[:, None]
    yield with_arrays(problem, P=P, beta=compact(problem.beta) * sums[:, None, None])
    yield with_arrays(problem, P=P)


def mistimed_discount(problem: SavingsProblem) -> Iterator[SavingsProblem]:
    if not np.allclose(problem.beta, problem.beta.swapaxes(0, 1)):
        yield with_arrays(problem, beta=compact(problem.beta).swapaxes(0, 1))


def without_return(problem: SavingsProblem) -> Iterator[SavingsProblem]:
    """The problem whose Euler equation is the model's with the factor R left out."""
    R = compact(problem.R)
    if not np.allclose(R, 1):
        yield with_arrays(problem, beta=compact(problem.beta) / np.where(R > 0, R, 1))


def one_number_families(problem: SavingsProblem) -> Iterator[Family]:
    for name in ("beta", "R", "Y"):
        yield _scaled_process(problem, name)
    if not problem.utility.definition:
        return
    document = problem.definition
    numbers = [
        (path, value)
        for path, value in scalars_of(document).items()
        if path[0] in ("utility", "parameters") and isinstance(value, int | float) and value
        if len(path) == 2
    ]
    for path, value in numbers[:_MOST_SCALARS]:
        yield _scaled_scalar(document, path, value)


def _scaled_process(problem: SavingsProblem, name: str) -> Family:
    values = compact(getattr(problem, name))
    original = compact(getattr(problem.replace(growth=0), name))

    def describe(shift: float) -> str:
        if np.ptp(original) == 0:
            return (
                f"{name} = {original.max() * math.exp(shift):.4g} in place of {original.max():.4g}"
            )
        return f"{name} multiplied by {math.exp(shift):.4g}"

    return Family(
        name, lambda shift: with_arrays(problem, **{name: values * math.exp(shift)}), describe
    )


def _scaled_scalar(document: dict[str, Any], path: tuple[Any, ...], value: float) -> Family:
    return Family(
        path[1],
        lambda shift: from_document(with_values(document, {path: value * math.exp(shift)})),
        lambda shift: f"{path[1]} = {value * math.exp(shift):.4g} in place of {value:.4g}",
    )
