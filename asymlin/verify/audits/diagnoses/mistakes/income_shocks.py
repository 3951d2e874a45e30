"""Slips in an i.i.d. shock to income, exp(N(mu, sigma²)).

The distribution is read off the nodes, which are those of bins or of Gauss-Hermite quadrature. They
may come with others, as for unemployment, and be paired with another shock's, as in HARK.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import chain
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from .....models import SavingsProblem, Shock
from .....models.hark import Income, income_arguments, incomes_in
from .....models.inputs import entries_by_age, with_age
from .....models.numbers import Scope
from .....models.problem import arguments_of
from .....models.shocks import MAX_NORMAL_NODES, names_in_shock, with_values
from .....utilities.arrays import Array, Indices, Mask
from ..suspects import NO_SUCH_PROBLEM, Fault
from .models import Mistake

_BINS, _HERMITE, _QUANTILES = "means of equally likely bins", "Gauss-Hermite nodes", "quantiles"
_USUAL_COUNTS = (3, 5, 7, 2, 15)
# Numbers that were typed in have about four decimals.
_TYPED = 1e-3
_LARGEST_SIGMA = 5.0
_COLUMNS = {"PermShk": "permanent", "TranShk": "transitory"}


class _Lognormal(NamedTuple):
    """`share` is the chance of its nodes, and `mean` that of the continuous distribution."""

    method: str
    size: int
    sigma: float
    mean: float = 1.0
    share: float = 1.0

    def nodes(self) -> tuple[Array, Array]:
        values, chances = _of_mean_one(self.method, self.size, self.sigma)
        return self.mean * values, chances

    @property
    def is_centred(self) -> bool:
        """Whether mu = 0, so that the shock is not normalised."""
        return abs(math.log(self.mean) - self.sigma**2 / 2) < _TYPED * self.sigma

    def with_sigma(self, sigma: float) -> "_Lognormal":
        mean = math.exp(sigma**2 / 2) if self.is_centred else self.mean
        return self._replace(sigma=sigma, mean=mean)


_Slip = Callable[[_Lognormal], _Lognormal]
# The arguments of `replace` that make a slip in one shock.
_Source = Callable[[SavingsProblem, _Slip], dict[str, Any]]


def wrong_moments(problem: SavingsProblem) -> Iterator[Mistake]:
    def normalised(it: _Lognormal) -> _Lognormal:
        return it._replace(mean=1.0) if it.is_centred else it

    def centred(it: _Lognormal) -> _Lognormal:
        return it if it.is_centred else it._replace(mean=it.mean * math.exp(it.sigma**2 / 2))

    def employed(it: _Lognormal) -> _Lognormal:
        return it._replace(mean=1.0) if it.share < 1 - _TYPED else it

    spread = "Check whether your routine takes the sd of the logarithm, or its variance."
    mean = "Compare the mean of your nodes with the model's; mu = -sigma²/2 gives a mean of 1."
    slips: list[tuple[str, str, str, _Slip]] = [
        (
            "variance_for_sd",
            "the variance of {} in place of the sd",
            spread,
            lambda it: it.with_sigma(it.sigma**2),
        ),
        (
            "variance_for_sd",
            "the sd of {} read as a variance",
            spread,
            lambda it: it.with_sigma(it.sigma**0.5),
        ),
        ("income_mean", "income that is not normalised: mu = 0 in {}", mean, centred),
        ("income_mean", "a mean of 1 in {}, unlike the model's", mean, normalised),
        (
            "income_mean",
            "income that is not normalised: {} does not make up for unemployment",
            mean,
            employed,
        ),
    ]
    for label, sources in _groups(problem).items():
        for name, what, advice, slip in slips:
            yield from _mistake(problem, Fault(name, what.format(label), advice), sources, slip)


def other_methods(problem: SavingsProblem) -> Iterator[Mistake]:
    def changed(**changes: Any) -> _Slip:
        return lambda it: it._replace(**changes)

    slips = {method: changed(method=method) for method in (_BINS, _HERMITE, _QUANTILES)}
    slips |= {f"{size} nodes": changed(size=size) for size in _USUAL_COUNTS}
    advice = "Use the model's nodes and weights, or list your own in the model."
    groups = _groups(problem)
    for how, slip in slips.items():
        for label, sources in groups.items():
            fault = Fault("discretisation", f"another discretisation: {how} for {label}", advice)
            yield from _mistake(problem, fault, sources, slip)


def _mistake(
    problem: SavingsProblem, fault: Fault, sources: list[_Source], slip: _Slip
) -> Iterator[Mistake]:
    """Nothing, unless the slip changes each of the shocks."""
    changes: dict[str, Any] = {}
    for source in sources:
        try:
            problem = problem.replace(**changes) if changes else problem
            more = source(problem, slip)
        except NO_SUCH_PROBLEM:
            return
        if not more:
            return
        changes |= more
    yield Mistake(fault, changes)


def _groups(problem: SavingsProblem) -> dict[str, list[_Source]]:
    """All the lognormal shocks together, and each by itself."""
    if incomes_in(problem):
        sources = {label: _of_agent(column) for label, column in _COLUMNS.items()}
    else:
        sources = {name: _of_shock(problem, name) for name in arguments_of(problem)["shocks"]}
    groups = {}
    for name, source in sources.items():
        try:
            if source(problem, lambda it: it._replace(mean=2 * it.mean)):
                groups[name] = [source]
        except NO_SUCH_PROBLEM:
            continue
    together = [source for (source,) in groups.values()]
    return ({" and ".join(groups): together} if len(groups) > 1 else {}) | groups


def _of_agent(column: str) -> _Source:
    def source(problem: SavingsProblem, slip: _Slip) -> dict[str, Any]:
        def changed(income: Income) -> Income:
            if (found := _slipped(getattr(income, column), income.chances, slip)) is None:
                return income
            values, chances, kept = found
            others = Income(chances, income.permanent[kept], income.transitory[kept])
            return others._replace(**{column: values})  # type: ignore[arg-type]

        stated = incomes_in(problem)
        incomes = [list(map(changed, by_state)) for by_state in stated]
        pairs = zip(chain(*stated), chain(*incomes), strict=True)
        return {} if all(old is new for old, new in pairs) else income_arguments(problem, incomes)

    return source


def _of_shock(stated: SavingsProblem, name: str) -> _Source:
    is_normal = arguments_of(stated)["shocks"][name].definition.get("distribution") == "normal"
    sigma, log_median = _loading(stated, name) if is_normal else (0.0, 0.0)

    def source(problem: SavingsProblem, slip: _Slip) -> dict[str, Any]:
        arguments, nodes = arguments_of(problem), []
        is_changed = False
        for values, chances in _nodes_by_age(problem, arguments["shocks"][name]):
            levels = np.exp(log_median + sigma * values) if is_normal else values
            if found := _slipped(levels, chances, slip):
                values = (np.log(found[0]) - log_median) / sigma if is_normal else found[0]
                chances, is_changed = found[1], True
            nodes.append((values.tolist(), chances.tolist()))
        if not is_changed:
            return {}
        if len(nodes) == 1:
            return {"shocks": arguments["shocks"] | {name: Shock(*nodes[0])}}
        names = (f"{name}_values_", f"{name}_chances_")
        lists = dict(zip(names, zip(*nodes, strict=True), strict=True))
        shocks = arguments["shocks"] | {name: Shock(*names)}
        return {"shocks": shocks, "ages": arguments["ages"] | lists}

    return source


@np.errstate(all="ignore")
def _loading(problem: SavingsProblem, name: str) -> tuple[float, float]:
    """For a standard normal e in exp(mu + sigma e): sigma, and mu.

    Other factors hide mu. It is taken for 0 if income is 1 at e = 0, and else for -sigma²/2.
    """
    arguments = arguments_of(problem)
    try:
        at_zero, at_one = (
            problem.replace(shocks=arguments["shocks"] | {name: Shock([e], [1])}) for e in (0, 1)
        )
    except NO_SUCH_PROBLEM:
        return 0.0, 0.0
    for logs in (lambda each: np.log(each.Y), lambda each: np.asarray(each.growth)):
        slopes = np.nan_to_num(logs(at_one) - logs(at_zero), posinf=0)
        if (sigma := float(slopes.max())) > 0:
            is_centred = (np.isclose(logs(at_zero), 0) & (slopes > 0)).any()
            return sigma, 0.0 if is_centred else -(sigma**2) / 2
    return 0.0, 0.0


def _nodes_by_age(problem: SavingsProblem, shock: Shock) -> list[tuple[Array, Array]]:
    """One entry for all ages, unless the shock uses names."""
    arguments, nodes = arguments_of(problem), []
    ages = with_age(arguments["ages"], problem.horizon) if problem.horizon else {}
    for entries in entries_by_age(ages) if ages and names_in_shock(shock) else [{}]:
        scope = Scope(parameters={**entries, **arguments["parameters"]})
        listed = with_values(shock, scope, entries) if names_in_shock(shock) else shock
        values, chances = (
            np.array([float(scope.number(entry, "shock")) for entry in each])
            for each in (listed.values, listed.probabilities)
        )
        nodes.append((values, chances))
    return nodes


def _slipped(values: Array, chances: Array, slip: _Slip) -> tuple[Array, Array, Indices] | None:
    """The new values and chances, and the old node from which each comes; None if all stay."""
    if (found := _lognormal_in(values, chances)) is None:
        return None
    stated, is_own = found
    if (other := slip(stated)) == stated:
        return None
    new_values, new_chances = other.nodes()
    # The nodes with the lowest value show what each value is paired with.
    paired, rest = np.flatnonzero(values == values[is_own].min()), np.flatnonzero(~is_own)
    weights = stated.share * chances[paired] / chances[paired].sum()
    return (
        np.append(values[rest], np.tile(new_values, len(paired))),
        np.append(chances[rest], np.outer(weights, new_chances)),
        np.append(rest, np.repeat(paired, len(new_values))),
    )


def _lognormal_in(values: Array, chances: Array) -> tuple[_Lognormal, Mask] | None:
    """With the nodes that belong to it: all, or all but those of one value."""
    distinct, which = np.unique(values, return_inverse=True)
    totals = np.bincount(which, chances)
    # Two equally likely values always pass for a lognormal, so they must be the whole shock.
    for other in (None, *(range(len(distinct)) if len(distinct) > 3 else ())):
        is_own = np.arange(len(distinct)) != other
        if found := _fitted(tuple(distinct[is_own]), tuple(totals[is_own])):
            return found, is_own[which]
    return None


@lru_cache(maxsize=512)
def _fitted(nodes: tuple[float, ...], weights: tuple[float, ...]) -> _Lognormal | None:
    from scipy.optimize import brentq  # slow to import

    values, size, share = np.array(nodes), len(nodes), sum(weights)
    if not 1 < size <= MAX_NORMAL_NODES or values[0] <= 0:
        return None

    def excess_range(sigma: float, method: str) -> float:
        ours = _of_mean_one(method, size, sigma)[0]
        return math.log(ours[-1] / ours[0]) - math.log(values[-1] / values[0])

    for method in (_BINS, _HERMITE):
        chances = _of_mean_one(method, size, 1.0)[1]
        is_weighted_alike = np.allclose(share * chances, weights, rtol=0, atol=_TYPED / size)
        if is_weighted_alike and excess_range(_LARGEST_SIGMA, method) > 0:
            sigma = brentq(excess_range, 0, _LARGEST_SIGMA, args=(method,))
            means = values / _of_mean_one(method, size, sigma)[0]
            if np.allclose(means, means[0], rtol=_TYPED, atol=0):
                return _Lognormal(method, size, sigma, float(means[0]), share)
    return None


@lru_cache(maxsize=512)
def _of_mean_one(method: str, size: int, sigma: float) -> tuple[Array, Array]:
    chances = np.full(size, 1 / size)
    if method == _BINS:
        return np.array(Shock.lognormal(size, sigma).values, dtype=float), chances
    if method == _HERMITE:
        shock = Shock.normal(size)
        scores, chances = np.array([shock.values, shock.probabilities], dtype=float)
    else:
        scores = np.array([NormalDist().inv_cdf((i + 0.5) / size) for i in range(size)])
    return np.exp(sigma * scores - sigma**2 / 2), chances
