"""Utility from a bequest, or from wealth itself."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..utilities import InputError, Utility
from ..utilities.errors import shown
from .numbers import plain

MOTIVES = ("bequest", "wealth_utility")
_MEASURES = ("savings", "estate", "cash")

Utilities = Utility | tuple[Utility, ...]


@dataclass(frozen=True, init=False)
class Motive:
    """A reason to save besides future consumption: utility `weight` · v(x) from wealth x.

    Pass it to `SavingsProblem` as `bequest`, which is enjoyed at death, or as `wealth_utility`,
    which is enjoyed while alive.

    Parameters
    ----------
    utility : Utility or list of Utility
        The function v, or one for each state.
    weight : float, list or str
        A nonnegative number, a list by state, or a formula.
    of : {"savings", "estate", "cash"}
        What x is: this period's savings s = a - c, the estate R s, or next period's cash on hand
        R s + Y. The last two are discounted by β, and their lists are read at the next state.

    Examples
    --------
    >>> from asymlin import CRRA, HARA, Motive, SavingsProblem
    >>> luxury = Motive(HARA(1.5, shift=5), weight=2, of="estate")
    >>> problem = SavingsProblem(CRRA(2), 0.96, 1.03, 1, survival=0.975, bequest=luxury)
    >>> problem.bequest.weight
    2
    """

    utility: Utilities
    weight: Any
    of: str

    def __init__(
        self, utility: Utility | Sequence[Utility], weight: Any = 1, of: str = "savings"
    ) -> None:
        if (measure := str(of).strip().lower()) not in _MEASURES:
            raise InputError(f"of = {shown(of)} must be 'savings', 'estate' or 'cash'")
        object.__setattr__(self, "utility", checked_utilities(utility))
        object.__setattr__(self, "weight", plain(weight, "weight"))
        object.__setattr__(self, "of", measure)


def checked_utilities(given: Any) -> Utilities:
    """A utility, or a tuple of them in which equal ones are one object."""
    is_list = isinstance(given, list | tuple) and len(given) > 0
    distinct: list[Utility] = []
    for utility in given if is_list else [given]:
        if not isinstance(utility, Utility):
            raise InputError(
                f"utility = {shown(given)} must be a Utility, such as CRRA(2), or a list with one "
                "for each state"
            )
        utility.require_values()
        if utility not in distinct:
            distinct.append(utility)
    return tuple(distinct[distinct.index(each)] for each in given) if is_list else given


def by_state(utilities: Utilities, count: int) -> tuple[Utility, ...]:
    if isinstance(utilities, Utility):
        return (utilities,) * count
    if len(utilities) != count:
        raise InputError(
            f"there are {len(utilities)} utilities, but a list needs one for each state, and the "
            f"model has {count}"
        )
    return utilities
