"""Named utility functions, and the [utility] table of a model file."""

import inspect
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, TypeAlias

import sympy

from .errors import InputError, located, shown, unknown
from .formulas import (
    CONSUMPTION,
    as_float,
    constant_of,
    expression_of,
    is_positive,
    plain_name,
    plain_number,
    power,
)
from .utility import Utility

Number: TypeAlias = float | str | sympy.Expr


def _parameter(name: str) -> Any:
    """A parameter of a family's member, as a float. The definition keeps it exact."""
    return property(lambda member: as_float(constant_of(member.definition[name])))


class _Family(Utility):
    name: ClassVar[str]

    def __init__(
        self,
        marginal: str,
        *,
        zero_allowed: Sequence[str] = (),
        any_sign: Sequence[str] = (),
        **given: Number,
    ) -> None:
        values = {
            name: _exact(name, value)
            if name in any_sign
            else _positive(name, value, name in zero_allowed)
            for name, value in given.items()
        }
        plain = {name: plain_number(value) for name, value in given.items()}
        super().__init__(
            marginal_expression=expression_of(marginal, {"c": CONSUMPTION, **values}),
            _definition={"family": self.name, **plain},
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return from_definition, (self._definition,)


def _exact(name: str, value: Number) -> sympy.Expr:
    with located(name):
        if isinstance(value, list | tuple):
            raise InputError("expected a number; to vary it by state, give a list of utilities")
        return constant_of(plain_number(value))


def _positive(name: str, value: Number, zero_allowed: bool = False) -> sympy.Expr:
    exact = _exact(name, value)
    if not (is_positive(exact) or (zero_allowed and exact == 0)):
        rule = "cannot be negative" if zero_allowed else "must be positive"
        raise InputError(f"{name} = {shown(value)} {rule}")
    return exact


class CRRA(_Family):
    """Constant relative risk aversion: u'(c) = c^-γ.

    Parameters
    ----------
    gamma : float or str
        Positive; 1 is log utility. Text such as "1/3" is exact, in every family.

    Examples
    --------
    >>> from asymlin import CRRA
    >>> CRRA(2).marginal([1, 2]).tolist()
    [1.0, 0.25]
    """

    name = "crra"
    gamma: float = _parameter("gamma")

    def __init__(self, gamma: Number) -> None:
        super().__init__("c**-gamma", gamma=gamma)


class HARA(_Family):
    """Hyperbolic absolute risk aversion: u'(c) = (c + shift)^-γ.

    Parameters
    ----------
    gamma : float or str
        Positive.
    shift : float or str
        A negative shift is a subsistence level, above which consumption must stay.
    """

    name = "hara"
    gamma: float = _parameter("gamma")
    shift: float = _parameter("shift")

    def __init__(self, gamma: Number, shift: Number) -> None:
        super().__init__("(c + shift)**-gamma", any_sign=["shift"], gamma=gamma, shift=shift)

    @cached_property
    def subsistence_split(self) -> tuple[sympy.Expr, Utility]:
        """The subsistence level -shift, if that is positive, and the CRRA utility above it."""
        if not is_positive(level := -constant_of(self.definition["shift"])):
            return sympy.S.Zero, self
        return level, CRRA(self.definition["gamma"])


class CARA(_Family):
    """Constant absolute risk aversion: u'(c) = exp(-αc).

    Parameters
    ----------
    alpha : float or str
        Positive.
    """

    name = "cara"
    alpha: float = _parameter("alpha")

    def __init__(self, alpha: Number) -> None:
        super().__init__("exp(-alpha * c)", alpha=alpha)


class ExpoPower(_Family):
    """Expo-power utility: u'(c) = c^-γ exp(-α c^(1-γ)).

    Parameters
    ----------
    gamma : float or str
        In [0, 1); 0 gives CARA.
    alpha : float or str
        Nonnegative; 0 gives CRRA.
    """

    name = "expo_power"
    gamma: float = _parameter("gamma")
    alpha: float = _parameter("alpha")

    def __init__(self, gamma: Number, alpha: Number) -> None:
        marginal = "c**-gamma * exp(-alpha * c**(1 - gamma))"
        super().__init__(marginal, zero_allowed=["gamma", "alpha"], gamma=gamma, alpha=alpha)
        if self.gamma >= 1 or self.gamma == self.alpha == 0:
            raise InputError(f"gamma = {gamma} must be below 1, and gamma or alpha above 0")


class CRRAMixture(_Family):
    """A sum of CRRA utilities: u'(c) = Σ weight · c^-γ.

    Parameters
    ----------
    gammas : list
        Positive. The smallest is the risk aversion of the rich.
    weights : list, optional
        Positive, one for each γ; 1 by default.
    """

    name = "crra_mixture"

    def __init__(self, gammas: Sequence[Number], weights: Sequence[Number] | None = None) -> None:
        gammas = _listed("gammas", gammas)
        weights = [1] * len(gammas) if weights is None else _listed("weights", weights)
        if len(weights) != len(gammas):
            raise InputError(f"there are {len(gammas)} gammas but {len(weights)} weights")
        terms = [
            _positive(f"weights[{index}]", weight)
            * power(CONSUMPTION, -_positive(f"gammas[{index}]", gamma))
            for index, (gamma, weight) in enumerate(zip(gammas, weights, strict=True))
        ]
        lists = {"gammas": gammas, "weights": weights}
        definition = {key: tuple(map(plain_number, values)) for key, values in lists.items()}
        Utility.__init__(
            self,
            marginal_expression=sympy.Add(*terms),
            _definition={"family": self.name, **definition},
        )


def _listed(name: str, values: Any) -> list[Number]:
    if isinstance(values, str | Mapping) or not hasattr(values, "__len__") or len(values) == 0:
        raise InputError(f"{name} = {shown(values)} must be a list of numbers")
    return list(values)


class _Counterexample(_Family):
    oscillation: ClassVar[str]
    gamma: float = _parameter("gamma")
    delta: float = _parameter("delta")

    def __init__(self, gamma: Number, delta: Number) -> None:
        super().__init__(f"c**-gamma * exp(delta * {self.oscillation})", gamma=gamma, delta=delta)
        if self.delta >= self.gamma:
            raise InputError(f"delta = {delta} must lie strictly between 0 and gamma = {gamma}")


class SineIntegral(_Counterexample):
    """u'(c) = c^-γ exp(δ Si(c)), which is regularly varying but not asymptotically CRRA.

    Parameters
    ----------
    gamma, delta : float or str
        With 0 < δ < γ.
    """

    name = "sine_integral"
    oscillation = "Si(c)"


class LogPeriodic(_Counterexample):
    """u'(c) = c^-γ exp(δ sin log c), which has an asymptotic exponent but no regular variation.

    Parameters
    ----------
    gamma, delta : float or str
        With 0 < δ < γ.
    """

    name = "log_periodic"
    oscillation = "sin(log(c))"


FAMILIES: dict[str, type[_Family]] = {
    family.name: family
    for family in (CRRA, HARA, CARA, ExpoPower, CRRAMixture, SineIntegral, LogPeriodic)
}
KINDS = ("family", "marginal", "formula")


def from_definition(definition: Mapping[str, Any]) -> Utility:
    """The utility that a [utility] table describes."""
    parameters = {plain_name(key): value for key, value in definition.items()}
    kinds = [kind for kind in KINDS if kind in parameters]
    if len(kinds) != 1:
        found = ", ".join(parameters) or "nothing"
        raise InputError(f"give exactly one of family, marginal and formula; found {found}")
    source = parameters.pop(kinds[0])
    if not isinstance(source, str):
        raise InputError(f"{kinds[0]} = {shown(source)} must be text in quotes")
    if kinds == ["family"]:
        return _member(source, parameters)
    build = Utility.from_marginal if kinds == ["marginal"] else Utility.from_formula
    with located(kinds[0]):
        return build(source, parameters)


def _member(name: str, parameters: dict[str, Any]) -> Utility:
    family = FAMILIES.get(name.strip().lower().replace("-", "_").replace(" ", "_"))
    if family is None:
        raise unknown("family", name, FAMILIES)
    accepted = inspect.signature(family).parameters
    for key in parameters:
        if key not in accepted:
            raise unknown("key", key, accepted)
    for key, argument in accepted.items():
        if key not in parameters and argument.default is argument.empty:
            raise InputError(f"the family {family.name!r} needs {key}")
    return family(**parameters)
