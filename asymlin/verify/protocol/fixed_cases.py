"""Small models that each add one thing to the simplest, so that a first failure is easy to read."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ...models import Chain, Labour, Motive, SavingsProblem, Shock, rouwenhorst, tauchen
from ...utilities import CRRA, HARA, InputError


class NamedProblem(NamedTuple):
    name: str
    problem: SavingsProblem


_SIMPLEST: dict[str, Any] = {"utility": CRRA(2), "beta": 0.95, "R": 1.03, "Y": 1}
_COIN = Shock([-1, 1], [0.5, 0.5])
_SKEWED = Shock([-1, 0, 1], [0.1, 0.6, 0.3])
_TWO_STATES = {"P": [[0.9, 0.1], [0.4, 0.6]], "Y": [1.25, 0.5]}
_THREE_STATES = {"P": [[0.6, 0.4, 0], [0.1, 0.7, 0.2], [0.05, 0.15, 0.8]], "Y": [0.25, 1, 2]}
_BY_TODAY = {"R": "prev(r)", "Y": "prev(y)", "parameters": {"r": [1.05, 0.95], "y": [1, 0.5]}}
_VERY_RISKY = {"utility": CRRA(3), "beta": 0.9, "R": "1.03 + 0.4 * zeta", "shocks": {"zeta": _COIN}}
_THEN_SAFE = {
    "R": "1.03 + risk * zeta",
    "parameters": {"risk": [0.4, 0]},
    "P": [[0.9, 0.1], [0, 1]],
}
_WITH_INCOME = {"R": "1.03 + 0.15 * xi", "Y": "1 + 0.5 * xi", "shocks": {"xi": _COIN}}
_WITH_BETA = {"R": "1.03 + 0.2 * xi", "beta": "0.9 - 0.08 * xi", "shocks": {"xi": _COIN}}


def _income(chain: Chain) -> dict[str, Any]:
    return {"P": chain.transition.tolist(), "Y": np.exp(chain.values).round(3).tolist()}


_ROUWENHORST = _income(rouwenhorst(7, 0.9, unconditional_sd=0.5, mean=-0.125))
_TAUCHEN = _income(tauchen(9, 0.8, unconditional_sd=0.4, mean=-0.08))

# The first case of each regime, as changes to the simplest model.
_FIRST: dict[str, tuple[str, dict[str, Any]]] = {
    "positive": ("one state and no risk", {}),
    "finite_horizon": ("five periods and no risk", {"horizon": 4}),
    "zero": ("a limit MPC of zero", _VERY_RISKY),
    "reducible": ("a limit MPC of zero in one state", _VERY_RISKY | _THEN_SAFE),
}
# The later cases, as changes to the first, with the feature that each needs. Features that a user
# must ask for come early, so that a short run has them.
_LATER: list[tuple[str, str | None, dict[str, Any]]] = [
    ("debt", "debt", {"borrowing_limit": 0.5}),
    ("income growth", "growth", {"growth": "log(1.02)"}),
    ("mortality", "survival", {"survival": 0.97}),
    ("income by age", "ages", {"Y": "profile", "ages": {"profile": [1, 1.5, 1.25, 0.5]}}),
    ("subsistence", "subsistence", {"utility": HARA(3, -0.25)}),
    ("tastes by state", "taste", {"P": _TWO_STATES["P"], "taste": [2, 1]}),
    ("utility by state", "utility_by_state", _TWO_STATES | {"utility": [HARA(3, 0.25), CRRA(3)]}),
    ("a bequest", "bequest", {"survival": 0.97, "bequest": Motive(HARA(3, 1), 10)}),
    ("utility from wealth", "wealth_utility", {"wealth_utility": Motive(HARA(3, 1), 0.2)}),
    ("a choice of hours", "labour", {"labour": Labour(1, frisch=0.5)}),
    ("a wealth tax", "tax", {"tax": "0.01 * max(savings - 2, 0)"}),
    ("a higher rate on debt", "debt_rate", {"borrowing_limit": 0.5, "R_debt": 1.5}),
    ("two income states", None, _TWO_STATES),
    ("an income shock", "income_shock", {"Y": "1 + 0.5 * xi", "shocks": {"xi": _COIN}}),
    ("risky returns", None, {"R": "1.03 + 0.2 * xi", "shocks": {"xi": _COIN}}),
    ("unequal weights", "unequal_weights", {"R": "1 + 0.2 * xi", "shocks": {"xi": _SKEWED}}),
    ("log utility", None, {"utility": CRRA(1)}),
    ("a patient household", None, {"utility": CRRA(3), "beta": 0.98, "R": 1.015}),
    ("three income states", None, _THREE_STATES),
    ("returns by state", None, _TWO_STATES | {"R": [1.05, 0.95]}),
    ("beta by state", None, _TWO_STATES | {"beta": [0.95, 0.85]}),
    ("a shock to beta", "discount_shock", {"beta": "0.9 + 0.08 * xi", "shocks": {"xi": _COIN}}),
    ("R and Y by today's state", "previous_state", _TWO_STATES | _BY_TODAY),
    ("a fractional gamma", None, {"utility": CRRA(1.5)}),
    ("a rare disaster", None, {"P": [[0.9995, 0.0005], [0.5, 0.5]], "Y": [1, 0.02]}),
    ("returns that move with income", "correlated_returns", _WITH_INCOME),
    ("returns that move with beta", "discount_shock", _WITH_BETA),
    ("seven income states", "many_states", _ROUWENHORST),
    ("a state without income", "zero_income", _TWO_STATES | {"Y": [1, 0]}),
]

# Textbook cases are judged where households are, so each needs a risk for them to save against.
_TEXTBOOK: dict[str, Any] = _SIMPLEST | _TWO_STATES
_LIFE: dict[str, Any] = {"horizon": 4, "Y": "income", "population": {"cash": "income"}}
_BY_AGE: dict[str, Any] = {"Y": "income * profile", "ages": {"profile": [1.5, 1.25, 1, 0.5]}}
_LATER_TEXTBOOK: list[tuple[str, str | None, dict[str, Any]]] = [
    ("debt", "debt", {"borrowing_limit": 0.2}),
    ("income by age", "ages", {}),
    ("three income states", None, _THREE_STATES),
    ("Rouwenhorst's chain", None, _ROUWENHORST),
    ("Tauchen's chain", None, _TAUCHEN),
    ("log utility", None, _THREE_STATES | {"utility": CRRA(1)}),
    ("a fractional gamma", None, {"utility": CRRA(1.5)}),
    ("a patient household", None, {"utility": CRRA(3), "beta": 0.98, "R": 1.015}),
    ("no interest", None, _THREE_STATES | {"R": 1}),
]


def fixed_cases(regimes: Sequence[str], features: Collection[str]) -> Iterator[NamedProblem]:
    """The later cases build on the first regime. A change may take a model out of that regime."""
    for name, changes in map(_FIRST.__getitem__, regimes):
        yield NamedProblem(name, SavingsProblem(**_SIMPLEST | changes))
    for name, feature, changes in _LATER:
        if feature is None or feature in features:
            _, first = _FIRST["finite_horizon" if feature == "ages" else regimes[0]]
            arguments = _SIMPLEST | first | changes
            for table in ("shocks", "parameters"):
                arguments[table] = first.get(table, {}) | changes.get(table, {})
            with suppress(InputError):  # the change does not suit the first case's states
                yield NamedProblem(name, SavingsProblem(**arguments))


def fixed_textbook_cases(is_finite: bool, features: Collection[str]) -> Iterator[NamedProblem]:
    for name, feature, changes in [("two income states", None, {}), *_LATER_TEXTBOOK]:
        if feature is None or feature in features:
            arguments = _TEXTBOOK | changes
            if is_finite:
                arguments |= _LIFE | {"parameters": {"income": arguments["Y"]}}
                arguments |= _BY_AGE if feature == "ages" else {}
            yield NamedProblem(name, SavingsProblem(**arguments))
