"""A choice of hours."""

from dataclasses import dataclass
from typing import Any

from ..utilities import InputError
from .numbers import plain


@dataclass(frozen=True)
class Labour:
    """Hours n, which earn `wage` · n in the period in which they are worked.

    Wealth a leaves those earnings out, so c + s = a + wage · n. Give either `frisch` or
    `consumption_share`. All but the latter may be lists by today's state, or formulas.

    Parameters
    ----------
    wage : float, list or str
        Per hour. Zero means retired.
    frisch : float, list or str, optional
        Utility is then u(c) - weight · n^(1 + 1/frisch) / (1 + 1/frisch).
    weight, max_hours : float, list or str, optional
        With `frisch`. By default the weight is 1, and hours have no limit.
    consumption_share : float or str, optional
        With this α, utility is u(c^α (1 - n)^(1-α)) for a CRRA u, and n is at most 1.

    Examples
    --------
    >>> from asymlin import CRRA, Labour, SavingsProblem, solve
    >>> labour = Labour(wage=2, consumption_share=0.4)
    >>> last_period = SavingsProblem(CRRA(2), 0.96, 1.02, 0, labour=labour, horizon=0)
    >>> print(f"{solve(last_period).hours(1):.2f}")
    0.10
    """

    wage: Any
    frisch: Any = None
    weight: Any = None
    max_hours: Any = None
    consumption_share: Any = None

    def __post_init__(self) -> None:
        for name, value in self.definition.items():
            object.__setattr__(self, name, plain(value, name))
        if self.wage is None:
            raise InputError("wage is missing")
        if self.frisch is None and self.consumption_share is None:
            raise InputError("give frisch, or else consumption_share")
        others = self.definition.keys() - {"wage", "consumption_share"}
        if self.consumption_share is not None and others:
            raise InputError(
                f"consumption_share and {min(others)} belong to two forms of utility; give "
                "consumption_share alone, or frisch with its weight and max_hours"
            )

    @property
    def definition(self) -> dict[str, Any]:
        """The [labour] table of a model file."""
        return {name: value for name, value in vars(self).items() if value is not None}
