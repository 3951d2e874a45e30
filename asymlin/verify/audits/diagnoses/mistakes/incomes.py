"""Slips in an income process: in its moments, and in how it is discretised."""

from collections.abc import Iterator

from .....models import SavingsProblem
from . import income_chains, income_shocks
from .models import Mistake, MistakesOf


def _moments(problem: SavingsProblem) -> Iterator[Mistake]:
    yield from income_chains.wrong_moments(problem)
    yield from income_shocks.wrong_moments(problem)


def _discretisations(problem: SavingsProblem) -> Iterator[Mistake]:
    yield from income_chains.other_methods(problem)
    yield from income_shocks.other_methods(problem)


INCOME_MISTAKES: dict[str, MistakesOf] = {"a slip in the income process": _moments}
DISCRETISATIONS: dict[str, MistakesOf] = {"another discretisation": _discretisations}
