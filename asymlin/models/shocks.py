"""I.i.d. shocks with finitely many values."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from statistics import NormalDist
from typing import Any

import numpy as np

from ..utilities.arrays import Array
from ..utilities.errors import InputError, shown, unknown
from ..utilities.evaluation import precision
from ..utilities.formulas import plain_name
from .numbers import (
    Plain,
    Scope,
    constant,
    exact,
    names_in,
    normalised,
    plain,
    trapezoid_weights,
    trapezoid_width,
    whole_number,
)

MAX_NODES = 10_000
# Past this, products of Gauss-Hermite weights underflow.
MAX_NORMAL_NODES = 100
BINS, GAUSS_HERMITE, TRAPEZOID = "bins", "gauss-hermite", "trapezoid"
# By distribution, with the default first.
METHODS = {"normal": (GAUSS_HERMITE, TRAPEZOID), "lognormal": (BINS, GAUSS_HERMITE, TRAPEZOID)}
# The lists of a distribution whose arguments only a problem can evaluate.
_NOT_YET = ("unknown", "unknown")


@dataclass(frozen=True)
class Shock:
    """A random variable with finitely many values, which is drawn anew in each period.

    `Shock.normal` and `Shock.lognormal` discretise those distributions.

    Parameters
    ----------
    values, probabilities : list or str
        Lists of one length. An entry may be text, such as "1/3", and may use the problem's
        parameters and ages. A bare name in place of a list stands for that age's list.

    Examples
    --------
    >>> from asymlin import CRRA, SavingsProblem, Shock
    >>> job = Shock([0.3, 1], [0.05, 0.95])
    >>> SavingsProblem(CRRA(2), 0.96, R=1.02, Y="2 * job", shocks={"job": job}).Y.ravel().tolist()
    [0.6, 2.0]
    """

    values: Plain
    probabilities: Plain
    _origin: tuple[tuple[str, Any], ...] = field(default=(), init=False, repr=False)

    def __post_init__(self) -> None:
        for name in ("values", "probabilities"):
            entries = plain(getattr(self, name), name, depth=1)
            is_named = isinstance(entries, str) and entries.isidentifier()
            if not (isinstance(entries, tuple) or is_named):
                raise InputError(f"{name} = {shown(entries)} must be a list")
            if len(entries) > MAX_NODES:
                raise InputError(f"{name} has {len(entries):,} entries; the limit is {MAX_NODES:,}")
            object.__setattr__(self, name, entries)
        if isinstance(self.values, str) or isinstance(self.probabilities, str):
            return
        if len(self.values) != len(self.probabilities):
            raise InputError(
                f"there are {len(self.values)} values but {len(self.probabilities)} probabilities"
            )
        if not names_in(self.probabilities):
            with precision(exact.BITS):
                normalised(Scope().table(self.probabilities, "probabilities"), "probabilities")

    @staticmethod
    def normal(nodes: int | str, method: str = GAUSS_HERMITE) -> "Shock":
        """A standard normal shock with this many `nodes`, by "gauss-hermite" or "trapezoid"."""
        chosen = _chosen("normal", method)
        if names_in(nodes):
            return _discretised(Shock(*_NOT_YET), "normal", {"nodes": nodes} | chosen)
        values, weights = _normal_nodes(nodes, chosen.get("method", GAUSS_HERMITE))
        return _discretised(Shock(values, weights), "normal", {"nodes": len(values)} | chosen)

    @staticmethod
    def lognormal(
        nodes: int | str, sigma: float | str, mu: float | str | None = None, method: str = BINS
    ) -> "Shock":
        """exp(N(mu, sigma²)), by default as the means of equally likely bins.

        Parameters
        ----------
        nodes : int or str
            The number of values.
        sigma : float or str
            The standard deviation of the log. Text may use the problem's parameters and ages.
        mu : float or str, optional
            The mean of the log. By default it makes the shock's mean 1.
        method : {"bins", "gauss-hermite", "trapezoid"}
            Bins understate the variance. Gauss-Hermite nodes are far more accurate, and the
            trapezoid rule's even spacing in logs is best with many nodes.

        Returns
        -------
        Shock
        """
        options = ({} if mu is None else {"mu": mu}) | _chosen("lognormal", method)
        if names_in((nodes, sigma, mu)):
            origin = {"nodes": nodes, "sigma": sigma} | options
            return _discretised(Shock(*_NOT_YET), "lognormal", origin)
        count, spread = whole_number(nodes, "nodes", 1, MAX_NODES), constant(sigma, "sigma")
        log_mean = 0.0 if mu is None else constant(mu, "mu") + spread * spread / 2
        if not 0 <= spread <= 20:
            raise InputError(f"sigma = {shown(sigma)} must lie between 0 and 20")
        if abs(log_mean) > 700:
            raise InputError(f"mu = {shown(mu)} is too far from zero for floating point")
        origin = {"nodes": count, "sigma": spread} | options
        if "method" in options:
            scores, weights = _normal_nodes(count, str(options["method"]))
            values = np.exp(log_mean + spread * (scores - spread / 2))
            return _discretised(Shock(values, weights), "lognormal", origin)
        edges = [-math.inf, *(NormalDist().inv_cdf(i / count) for i in range(1, count)), math.inf]
        shares = np.diff([normal_cdf(edge - spread) for edge in edges])
        means = math.exp(log_mean) * (count * shares if spread else np.ones(count))
        return _discretised(Shock(means, [f"1/{count}"] * count), "lognormal", origin)

    @property
    def definition(self) -> dict[str, Any]:
        """The shock's table in a model file."""
        return dict(self._origin) or {"values": self.values, "probabilities": self.probabilities}


@lru_cache(maxsize=256)
def names_in_shock(shock: Shock) -> frozenset[str]:
    return frozenset(names_in(tuple(_arguments(shock).values())))


def _arguments(shock: Shock) -> dict[str, Plain]:
    words = ("distribution", "method")
    return {key: value for key, value in shock.definition.items() if key not in words}


def method_of(shock: Shock) -> str:
    """For a shock that discretises a distribution."""
    definition = shock.definition
    return str(definition.get("method", METHODS[definition["distribution"]][0]))


def with_nodes(shock: Shock, nodes: int, method: str) -> Shock:
    """The same distribution, discretised in another way."""
    arguments = _arguments(shock) | {"nodes": nodes, "method": method}
    found: Shock = getattr(Shock, shock.definition["distribution"])(**arguments)
    return found


def _chosen(distribution: str, method: str) -> dict[str, Any]:
    """The `method` for a shock's definition, which leaves out the default."""
    name = str(method).strip().lower().replace("_", "-")
    if name not in METHODS[distribution]:
        raise unknown("method", str(method), METHODS[distribution])
    return {} if name == METHODS[distribution][0] else {"method": name}


def with_values(shock: Shock, scope: Scope, lists: Mapping[str, Plain]) -> Shock:
    """The shock with its distribution evaluated, or with `lists` in place of their names."""
    arguments = _arguments(shock)
    if distribution := shock.definition.get("distribution"):
        numbers = {key: scope.number(value, key) for key, value in arguments.items()}
        return getattr(Shock, distribution)(**numbers, method=method_of(shock))
    for key, value in arguments.items():
        if isinstance(value, str):
            arguments[key] = lists.get(plain_name(value))
            if not isinstance(arguments[key], tuple):
                raise InputError(f"{key} = {shown(value)} must be a list, or name lists in ages")
    return _listed(**arguments)


@lru_cache(maxsize=256)
def _listed(values: Plain, probabilities: Plain) -> Shock:
    return Shock(values, probabilities)


def normal_cdf(x: float) -> float:
    """Accurate far into the lower tail, where NormalDist.cdf returns 0."""
    return math.erfc(-x / math.sqrt(2)) / 2


def _normal_nodes(nodes: int | str, method: str) -> tuple[Array, Array]:
    if method == GAUSS_HERMITE:
        return _gauss_hermite(whole_number(nodes, "nodes", 1, MAX_NORMAL_NODES))
    count = whole_number(nodes, "nodes", 1, MAX_NODES)
    values = trapezoid_width(count - 1) * np.linspace(-1, 1, count)
    return values, trapezoid_weights(values)


@lru_cache
def _gauss_hermite(nodes: int) -> tuple[Array, Array]:
    values, weights = np.polynomial.hermite_e.hermegauss(nodes)
    return values, weights / weights.sum()


def _discretised(shock: Shock, distribution: str, arguments: dict[str, Any]) -> Shock:
    object.__setattr__(shock, "_origin", (("distribution", distribution), *arguments.items()))
    return shock


@lru_cache(maxsize=16)
def extremes_of(shock: Shock, reach: int) -> Shock:
    """Two values far out in the tails of a discretised distribution; a listed shock as it is."""
    definition = shock.definition
    if "distribution" not in definition or definition.get("sigma") == 0:
        return shock
    if definition["distribution"] == "normal":
        return Shock((-reach, reach), (0.5, 0.5))
    return Shock((f"exp(-{reach})", f"exp({reach})"), (0.5, 0.5))
