"""The result of `enclose`, in the user's terms."""

import math
import os
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

from numpy.typing import ArrayLike

from ...models import SavingsProblem
from ...models.problem import checked_age
from ...proofs_checks import Verdict
from ...proofs_checks.enclosures import (
    LOWER,
    UPPER,
    Bounds,
    CheckedBounds,
    consumption_bound,
    judge,
    read_bounds,
    to_bytes,
)
from ...proofs_checks.verdict import holds, unknown
from ...results.output import write_file
from ...solvers.arguments import at_wealth
from ...utilities import InputError
from ...utilities.arrays import Array


@dataclass(frozen=True, eq=False, repr=False)
class Enclosure:
    """Bounds with ``lower(a, z, age)`` ≤ c(a, z, age) ≤ ``upper(a, z, age)``, if the verdict holds.

    Made by `enclose` or `Enclosure.load`.

    Attributes
    ----------
    problem
        The model whose consumption is bounded.
    bounds
        The arrays that the checker judges; None if none were found. Their layout is internal.
    tol
        The half-width that was asked for.
    obstacle
        Why there are no bounds, or why they are wider than ``tol``.
    """

    problem: SavingsProblem
    bounds: Bounds | None
    tol: float = math.inf
    obstacle: str = ""

    @staticmethod
    def load(path: str | os.PathLike[str], problem: SavingsProblem) -> "Enclosure":
        """The bounds that `save` wrote to ``path``, checked anew for ``problem``."""
        return Enclosure(problem, read_bounds(Path(path)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the bounds to the .npz file ``path``. Without a proof, `InputError` is raised."""
        write_file(Path(path), to_bytes(self._proved))

    @cached_property
    def _checked(self) -> CheckedBounds:
        if self.bounds is None:
            return CheckedBounds(unknown(f"{self.obstacle}."))
        return judge(self.problem, self.bounds)

    @property
    def verdict(self) -> Verdict:
        """The checker's verdict; ``unknown``, with the reason, if no bounds were found."""
        verdict = self._checked.verdict
        if self.width is not None and self.width > self.tol:
            return holds(f"{verdict.detail} ±{self.tol:g} was not reached: {self.obstacle}.")
        if verdict.status == "fails" and self.tol < math.inf:
            return unknown(f"None were found that the checker accepts. {verdict.detail}")
        return verdict

    @property
    def width(self) -> float | None:
        """The greatest (upper - lower) / (2 lower), over all states and ages and up to `range`."""
        return self._checked.width

    @property
    def floor(self) -> float | None:
        """Where consumption is near zero, `width` is relative to a floor, which is at most this.

        None if the width is purely relative.
        """
        return self._checked.floor or None

    @property
    def accuracy(self) -> str:
        """`width`, `range` and `floor` in words, with a full stop; empty if nothing was proved."""
        return self._checked.accuracy

    @property
    def bounds_optimum(self) -> bool:
        """Whether the bounds are proved for optimal consumption.

        All that `enclose` proves are. Those stored by release 0.3 or earlier are not, if
        households can come to consume nothing: they bound the paper's equation, and the optimum
        may lie below `lower`.
        """
        return self._checked.verdict.status == "holds" and not self._checked.has_corner

    @property
    def range(self) -> float | None:
        """The wealth up to which `width` holds; None if it holds at every wealth."""
        if self.width is None or self._proved.range == math.inf:
            return None
        return self._proved.range

    def lower(self, a: ArrayLike, z: ArrayLike = 0, age: int = 0) -> Array:
        """A number that consumption is proved to be at least.

        Parameters
        ----------
        a
            Wealth: a number or an array.
        z
            The state: an index, a name, or an array of either.
        age
            From 0 to the horizon, if that is finite.

        Returns
        -------
        numpy.ndarray
            With the broadcast shape of ``a`` and ``z``. Without a proof, `InputError` is raised.
        """
        return self._evaluate(LOWER, a, z, age)

    def upper(self, a: ArrayLike, z: ArrayLike = 0, age: int = 0) -> Array:
        """A number that consumption is proved to be at most.

        ``a``, ``z``, ``age`` and the result are as in `lower`.
        """
        return self._evaluate(UPPER, a, z, age)

    def __repr__(self) -> str:
        return f"<Enclosure {self.verdict}>"

    @property
    def _proved(self) -> Bounds:
        if self.bounds is None or self._checked.verdict.status != "holds":
            raise InputError(f"no bounds were proved. {self.verdict.detail}")
        return self.bounds

    def _evaluate(self, side: int, a: ArrayLike, z: ArrayLike, age: int) -> Array:
        problem, bounds, age = self.problem, self._proved, checked_age(self.problem, age)
        bound = partial(consumption_bound, problem, bounds, side, age=age)
        return at_wealth(problem, bound, a, z, age)
