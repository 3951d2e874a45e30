"""Hypothesis strategies for utilities of a known class, and problems that are valid by design.

Numbers have few digits and shrink towards one state, no shock and CRRA utility.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from hypothesis import strategies as st

from ...models import SavingsProblem, Shock
from ...models.numbers import whole_number
from ...utilities import CRRA, HARA, CRRAMixture, LogPeriodic, SineIntegral, Utility
from ...utilities.errors import InputError, unknown
from .households import FEATURES, with_features
from .model_notes import note_on_failure
from .numbers import steps, tidy

KINDS = ("crra", "acrra", "regular_variation", "asymptotic_exponent")
REGIMES = ("positive", "zero", "reducible", "finite_horizon")


class _Drawn(NamedTuple):
    """A utility with bounds on its relative risk aversion."""

    utility: Utility
    lowest: float
    highest: float


def _choice(what: str, value: str, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise unknown(what, str(value), choices)
    return value


@st.composite
def _drawn(draw: st.DrawFn, kind: str, least_gamma: float) -> _Drawn:
    gamma = draw(steps(least_gamma, 6, 0.5, max(2, least_gamma)))
    if kind == "crra":
        return _Drawn(CRRA(gamma), gamma, gamma)
    if kind != "acrra":
        delta = tidy(min(gamma, 2) * draw(st.sampled_from([0.25, 0.1, 0.5])))
        family = SineIntegral if kind == "regular_variation" else LogPeriodic
        return _Drawn(family(gamma, delta), gamma - delta, gamma + delta)
    extra = draw(st.sampled_from([1, 0.5, 2]))
    form = draw(st.integers(0, 2))
    if form == 0:
        return _Drawn(HARA(gamma, extra), 0, gamma)
    if form == 1:
        return _Drawn(CRRAMixture([gamma, gamma + extra]), gamma, gamma + extra)
    # The logarithm adds c / ((e + c) log(e + c)) < 1/3 to γ(c) for each power of it.
    return _Drawn(
        Utility.from_marginal(f"c^-{gamma} / log(e + c)^{extra}"), gamma, gamma + extra / 3
    )


def utilities(kind: str = "acrra") -> st.SearchStrategy[Utility]:
    """Utilities whose narrowest class is `kind`.

    The kinds are "crra", "acrra", "regular_variation" and "asymptotic_exponent".
    """
    return _drawn(_choice("kind", kind, KINDS), 0.5).map(lambda drawn: drawn.utility)


def problems(
    regime: str | None = "positive",
    *,
    utility: str = "crra",
    max_states: int = 3,
    features: str | Iterable[str] = (),
) -> st.SearchStrategy[SavingsProblem]:
    """Problems with a solution, in a regime of the limit MPC; None draws from all four.

    The regimes are "positive", "zero", "reducible" (zero in the first state and positive in the
    last) and "finite_horizon". `utility` is a kind as in `utilities`. When a test fails, its
    problem is printed as a model file.

    Every problem has the `features` that are named: "debt", "growth", "survival", "ages" and
    "subsistence". Only finite horizons have ages, and growth and subsistence take turns.
    """
    regimes: tuple[str, ...] = REGIMES if regime is None else (_choice("regime", regime, REGIMES),)
    kind, most = _choice("utility", utility, KINDS), whole_number(max_states, "max_states", 1, 20)
    if most == 1:
        if regime == "reducible":
            raise InputError("a reducible problem needs max_states of at least 2")
        regimes = tuple(each for each in regimes if each != "reducible")
    named = [features] if isinstance(features, str) else features
    wanted = frozenset(_choice("feature", name, FEATURES) for name in named)
    if "ages" in wanted and "finite_horizon" not in regimes:
        raise InputError('the feature "ages" needs the regime "finite_horizon", or None')
    for name in sorted(wanted & {"growth", "subsistence"}) if kind != "crra" else ():
        raise InputError(f'the feature "{name}" needs utility="crra"')
    return st.sampled_from(regimes).flatmap(lambda each: _problem(each, kind, most, wanted))


@st.composite
def _problem(
    draw: st.DrawFn, regime: str, kind: str, max_states: int, features: frozenset[str]
) -> SavingsProblem:
    explodes = regime in ("zero", "reducible")
    drawn = draw(_drawn(kind, 3 if explodes else 0.5))
    count = draw(st.integers(2 if regime == "reducible" else 1, max_states))

    def per_state(strategy: st.SearchStrategy[float]) -> list[float]:
        return draw(
            st.one_of(
                strategy.map(lambda x: [x] * count),
                st.lists(strategy, min_size=count, max_size=count),
            )
        )

    P = [draw(_row(count)) for _ in range(count)]
    mean, risk = per_state(steps(0.98, 1.06, 0.01, 1.02)), per_state(steps(0, 0.2, 0.05, 0))
    discount = per_state(steps(0.85, 0.94, 0.01, 0.9))
    if explodes:
        # With γ >= 3 this keeps E β R^(1-γ) above 1, even times a 0.9 chance to stay.
        risk = per_state(steps(0.4, 0.5, 0.05, 0.4))
    if regime == "reducible":
        stay = draw(steps(0.9, 0.98, 0.02, 0.9))
        P[0] = [stay, *[0] * (count - 2), tidy(1 - stay)]
        P[-1], mean[-1], risk[-1] = [*[0] * (count - 1), 1], 1.02, 0
    if regime == "positive":
        returns = np.array(mean, dtype=float)[:, None] + np.array(risk)[:, None] * [-1, 1]
        worst = (
            np.maximum(returns ** (1 - drawn.lowest), returns ** (1 - drawn.highest))
            .mean(axis=1)
            .max()
        )
        # This is the bounded-risk-aversion condition, which proves the limit, with room to spare.
        discount = [min(beta, math.floor(97 / worst) / 100) for beta in discount]
    parameters: dict[str, Any] = {}
    beta: Any = _shortest(discount)
    if isinstance(beta, list) and draw(st.booleans()):
        parameters["discount"], beta = beta, "prev(discount)"
    if any(risk):
        parameters |= {"mean": _shortest(mean), "risk": _shortest(risk)}
    problem = SavingsProblem(
        drawn.utility,
        beta,
        "mean + risk * zeta" if any(risk) else _shortest(mean),
        _shortest(per_state(steps(0.25, 2, 0.25, 1))),
        P if count > 1 else None,
        shocks={"zeta": Shock([-1, 1], [0.5, 0.5])} if any(risk) else None,
        parameters=parameters,
        horizon=draw(st.integers(1, 30)) if regime == "finite_horizon" else None,
    )
    if features:
        problem = draw(with_features(problem, features, may_be_natural=not explodes))
    note_on_failure(problem)
    return problem


def _shortest(values: list[float]) -> float | list[float]:
    return values[0] if len(set(values)) == 1 else values


@st.composite
def _row(draw: st.DrawFn, count: int) -> list[float]:
    """Positive probabilities, in hundredths."""
    weights = draw(st.lists(st.integers(1, 9), min_size=count, max_size=count))
    hundredths = [max(1, 100 * weight // sum(weights)) for weight in weights]
    hundredths[hundredths.index(max(hundredths))] += 100 - sum(hundredths)
    return [tidy(share / 100) for share in hundredths]
