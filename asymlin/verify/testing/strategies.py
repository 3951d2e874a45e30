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
from ..features import FEATURES, FEW_STATES, MANY_STATES, feature_names
from .budgets import BUDGETS, allows_leisure, with_budgets
from .households import HOUSEHOLDS, with_features
from .model_notes import note_on_failure
from .motives import MOTIVES, with_motives
from .numbers import probabilities, steps, tidy
from .risks import draw_risks
from .textbook_models import textbook_problem

KINDS = ("crra", "acrra", "regular_variation", "asymptotic_exponent")
REGIMES = ("positive", "zero", "reducible", "finite_horizon")
_NEED_STATES = {name for name, feature in FEATURES.items() if "states" in feature.needs}
_NEED_CRRA = {"growth", "subsistence", "zero_income", *MOTIVES, *BUDGETS}
# Only very risky returns make a limit MPC zero.
_REGIME_NEEDS = {
    "zero": {"risky_returns"},
    "reducible": {"risky_returns", "states", "returns_by_state"},
}


class _Default(int):
    """A number that can be told from the same one given by the caller."""


_USUAL_STATES = _Default(FEW_STATES)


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
    """A hypothesis strategy for utilities of a known class.

    Parameters
    ----------
    kind : {"crra", "acrra", "regular_variation", "asymptotic_exponent"}
        The narrowest class to which each utility belongs. In that order: relative risk aversion
        is constant; it has a limit; u' varies regularly; log u'(c) / log c has a limit.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        It draws `Utility` objects.
    """
    return _drawn(_choice("kind", kind, KINDS), 0.5).map(lambda drawn: drawn.utility)


def problems(
    regime: str | None = "positive",
    *,
    utility: str = "crra",
    max_states: int = _USUAL_STATES,
    features: str | Iterable[str] = (),
    without: str | Iterable[str] = (),
    textbook: bool = False,
) -> st.SearchStrategy[SavingsProblem]:
    """A hypothesis strategy for savings problems that have a solution.

    When a test fails, its problem is shrunk and printed as a model file.

    Parameters
    ----------
    regime : {"positive", "zero", "reducible", "finite_horizon"} or None
        What the limit MPCs are. "reducible" has a limit of zero in the first state and a positive
        one in the last. None draws from all four.
    utility : str
        The class of the utility: a `kind` of `utilities`.
    max_states : int
        The most Markov states that a problem has, from 1 to 20. By default 3, or 9 with
        `textbook` or the feature "many_states".
    features : str or iterable of str
        What every problem has besides states and risky returns. Any general solver should pass
        with "income_shock", "unequal_weights", "discount_shock" and "previous_state" (R and Y
        depend on today's state as well as the next), and with "correlated_returns",
        "many_states" and "zero_income". The others are "debt", "growth", "survival", "ages",
        "subsistence", "taste", "utility_by_state", "bequest", "wealth_utility", "labour", "tax" and
        "debt_rate". Only finite horizons have ages. A problem has just one of growth, subsistence
        and utility by state, if several are named. With labour, growth is left out where hours
        would trend.
    without : str or iterable of str
        What no problem has, among the features that any may have: "states", "risky_returns",
        "returns_by_state", "discount_by_state" and "log_utility".
    textbook : bool
        Draw only problems with CRRA utility, constant β and R, and a Markov chain for income.
        Mean income is about 1, and fewer than one household in 10,000 holds more than 50 times
        that. They can have the features "debt", "ages" and "many_states".

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        It draws `SavingsProblem` objects.

    Examples
    --------
    >>> from hypothesis import given, settings
    >>> @settings(max_examples=3, deadline=None, database=None)
    ... @given(problems(features=["income_shock", "debt"]))
    ... def test_households_can_borrow(problem):
    ...     assert (problem.limit_in_force() > 0).all()
    >>> test_households_can_borrow()
    """
    regimes: tuple[str, ...] = REGIMES if regime is None else (_choice("regime", regime, REGIMES),)
    kind = _choice("utility", utility, KINDS)
    wanted, left_out = feature_names(features), feature_names(without)
    _check_features(wanted, left_out, kind, textbook)
    counts = _state_counts(max_states, wanted, left_out, textbook)
    if regime == "reducible" and counts[-1] == 1:
        raise InputError("a reducible problem needs max_states of at least 2")
    lacking = left_out | ({"states"} if counts[-1] == 1 else set())
    if textbook:
        lacking |= {name for name, feature in FEATURES.items() if not feature.is_textbook}
    regimes = tuple(each for each in regimes if not lacking & _REGIME_NEEDS.get(each, set()))
    if not regimes:
        needed = min(lacking & _REGIME_NEEDS[str(regime)])
        raise InputError(f'the regime "{regime}" needs models with {FEATURES[needed].phrase}')
    if "zero_income" in wanted:
        regimes = tuple(each for each in regimes if each not in _REGIME_NEEDS)
        if not regimes:
            raise InputError(f'with "zero_income", the regime "{regime}" may have no solution')
    if "ages" in wanted and "finite_horizon" not in regimes:
        raise InputError('the feature "ages" needs the regime "finite_horizon", or None')

    def in_regime(each: str) -> st.SearchStrategy[SavingsProblem]:
        if textbook:
            return textbook_problem(each, counts, wanted, left_out)
        return _problem(each, kind, counts, wanted, left_out)

    return st.sampled_from(regimes).flatmap(in_regime)


def _check_features(
    wanted: frozenset[str], without: frozenset[str], kind: str, textbook: bool
) -> None:
    if textbook and kind != "crra":
        raise InputError('textbook problems need utility="crra"')
    for name in sorted(wanted):
        feature = FEATURES[name]
        if feature.drawn == "freely":
            raise InputError(f'any problem may have the feature "{name}"; it can only be left out')
        if textbook and not feature.is_textbook:
            raise InputError(f"no textbook problem has {feature.phrase}")
        if name in _NEED_CRRA and kind != "crra":
            raise InputError(f'the feature "{name}" needs utility="crra"')
        for other in sorted(without & {name, *feature.needs}):
            raise InputError(f'the feature "{name}" cannot be drawn without "{other}"')
        for other in sorted(wanted & {*feature.excludes}):
            raise InputError(f'no problem is drawn with both "{name}" and "{other}"')


def _state_counts(
    max_states: int, wanted: frozenset[str], without: frozenset[str], textbook: bool
) -> range:
    if max_states is _USUAL_STATES and (textbook or "many_states" in wanted):
        max_states = MANY_STATES
    most = whole_number(max_states, "max_states", 1, 20)
    if without & {"states", "many_states"}:
        most = min(most, 1 if "states" in without else FEW_STATES)
    # Without risk, every textbook household ends up at the borrowing limit.
    fewest = min(2, most) if textbook else 1
    for name in sorted(wanted & _NEED_STATES):
        fewest = max(fewest, FEW_STATES + 1 if name == "many_states" else 2)
        if most < fewest:
            raise InputError(f'the feature "{name}" needs max_states of at least {fewest}')
    return range(fewest, most + 1)


@st.composite
def _problem(
    draw: st.DrawFn,
    regime: str,
    kind: str,
    counts: range,
    features: frozenset[str],
    without: frozenset[str],
) -> SavingsProblem:
    explodes = regime in ("zero", "reducible")
    choices = _drawn(kind, 3 if explodes else 0.5)
    if "log_utility" in without:
        choices = choices.filter(lambda each: each.utility.crra_gamma != 1)
    drawn = draw(choices)
    count = draw(st.integers(max(counts[0], 2 if regime == "reducible" else 1), counts[-1]))
    risks = draw_risks(draw, features, count)

    def per_state(strategy: st.SearchStrategy[float]) -> list[float]:
        return draw(
            st.one_of(
                strategy.map(lambda x: [x] * count),
                st.lists(strategy, min_size=count, max_size=count),
            )
        )

    P = [draw(probabilities(count)) for _ in range(count)]
    mean, risk = per_state(steps(0.98, 1.06, 0.01, 1.02)), per_state(steps(0, 0.2, 0.05, 0))
    discount = per_state(steps(0.85, 0.94, 0.01, 0.9))
    if "unequal_weights" in features and not (risks.shocks or any(risk)):
        risk = [0.1] * count  # weights need a shock to weigh
    if "correlated_returns" in features:
        risk = [max(each, 0.1) for each in risk]
    if explodes:
        # With γ >= 3 this keeps E β R^(1-γ) above 1, even times a 0.9 chance to stay.
        risk = per_state(steps(0.4, 0.5, 0.05, 0.4))
    if "risky_returns" in without:
        risk = [0] * count
    if "returns_by_state" in without:
        mean, risk = mean[:1] * count, risk[:1] * count
    if "discount_by_state" in without:
        discount = discount[:1] * count
    if regime == "reducible":
        stay = draw(steps(0.9, 0.98, 0.02, 0.9))
        P[0] = [stay, *[0] * (count - 2), tidy(1 - stay)]
        P[-1], mean[-1], risk[-1] = [*[0] * (count - 1), 1], 1.02, 0
    if regime == "positive":
        returns = np.array(mean, dtype=float)[:, None] + np.array(risk)[:, None] * [-1, 1]
        returns = returns - np.reshape(risks.parameters.get("fee", 0), (-1, 1, 1))
        powers = np.maximum(returns ** (1 - drawn.lowest), returns ** (1 - drawn.highest))
        worst = (powers * risks.return_weights).sum(axis=-1).max() * risks.most_discount
        # This is the bounded-risk-aversion condition, which proves the limit, with room to spare.
        discount = [min(beta, math.floor(97 / worst) / 100) for beta in discount]
    parameters: dict[str, Any] = {}
    beta: Any = _shortest(discount)
    if isinstance(beta, list) and draw(st.booleans()):
        parameters["discount"], beta = beta, "prev(discount)"
    if any(risk):
        parameters |= {"mean": _shortest(mean), "risk": _shortest(risk)}
    income = per_state(steps(0.25, 2, 0.25, 1))
    if "zero_income" in features:
        income[0] = 0
    arguments = {
        "beta": beta,
        "R": "mean + risk * zeta" if any(risk) else _shortest(mean),
        "Y": _shortest(income),
        "P": P if count > 1 else None,
        "shocks": {"zeta": Shock([-1, 1], risks.return_weights)} if any(risk) else {},
        "parameters": parameters,
        "horizon": draw(st.integers(1, 30)) if regime == "finite_horizon" else None,
    }
    problem = SavingsProblem(drawn.utility, **risks.applied(arguments))
    if "utility_by_state" in features and (rivals := features & {"growth", "subsistence"}):
        features -= rivals if draw(st.booleans()) else {"utility_by_state"}
    if "bequest" in features and regime != "finite_horizon":
        features |= {"survival"}  # someone must die
    if "debt_rate" in features:
        features |= {"debt"}
    if "labour" in features and not allows_leisure(features, regime):
        features -= {"growth"}  # hours would trend
    if features.intersection(HOUSEHOLDS):
        problem = draw(with_features(problem, features, may_be_natural=not explodes))
    if features.intersection(MOTIVES):
        problem = draw(with_motives(problem, features, drawn.lowest, regime))
    if features.intersection(BUDGETS):
        problem = draw(with_budgets(problem, features, regime))
    note_on_failure(problem)
    return problem


def _shortest(values: list[float]) -> float | list[float]:
    return values[0] if len(set(values)) == 1 else values
