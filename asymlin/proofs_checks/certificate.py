"""The numbers that prove a linear lower bound on consumption."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..utilities.errors import InputError, shown, unknown

_KEYS = ("epsilon", "A", "min_income")


def _finite(value: object, name: str) -> float:
    try:
        if isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
            return float(value)
    except OverflowError:
        pass
    raise InputError(f"certificate: {name} = {shown(value)} must be a finite number")


@dataclass(frozen=True, init=False)
class Certificate:
    """The claim that c(a, z) ≥ epsilon[z] · a for all a > A, if income is at least `min_income`.

    Parameters
    ----------
    epsilon : float or list of float
        A share of wealth for each state, or one for all. It is 0 where the limit MPC is 0.
    A : float
        The wealth from which the bound is claimed.
    min_income : float, optional
        The income that the claim needs. `check_certificate` works it out if it is left out.
    """

    epsilon: tuple[float, ...]
    A: float
    min_income: float | None

    def __init__(self, epsilon: ArrayLike, A: float, min_income: float | None = None) -> None:
        given = epsilon.tolist() if isinstance(epsilon, np.ndarray) else epsilon
        entries = given if isinstance(given, list | tuple) else [given]
        fields = {
            "epsilon": tuple(_finite(entry, "epsilon") for entry in entries),
            "A": _finite(A, "A"),
            "min_income": None if min_income is None else _finite(min_income, "min_income"),
        }
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    def to_dict(self) -> dict[str, Any]:
        """The three numbers, as `check_certificate` takes them back."""
        return {"epsilon": list(self.epsilon), "A": self.A, "min_income": self.min_income}


def as_certificate(given: Certificate | Mapping[str, Any]) -> Certificate:
    if isinstance(given, Certificate):
        return given
    if not isinstance(given, Mapping):
        raise InputError(f"expected a Certificate or its JSON dict, got {shown(given)}")
    for key in given:
        if key not in _KEYS:
            raise unknown("certificate key", str(key), _KEYS)
    for key in _KEYS[:2]:
        if key not in given:
            raise InputError(f"certificate: {key} is missing")
    return Certificate(**given)
