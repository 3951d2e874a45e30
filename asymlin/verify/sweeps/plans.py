"""A sweep's grid of calibrations, and the columns of its rows."""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ...models import SavingsProblem
from ...models.chains import MAX_STATES
from ...models.files import KeyPath, path_of
from ...models.numbers import constant, whole_number
from ...models.problem import checked_age
from ...utilities.errors import InputError, shown

MAX_POINTS = 10_000_000
# A column for each age is of use for a yearly or quarterly life, but not beyond.
_LONGEST_PROFILE = 400
SweepRow = dict[str, Any]

REGIMES = ("positive", "zero", "mixed", "no solution", "finite horizon", "unknown", "invalid")
_VERDICT_COLUMNS = ("regime", "verdict", "evidence", "route")
_THEORY_COLUMNS = (*_VERDICT_COLUMNS, "asymptotic_gamma", "K(0)", "K(1)", "K(1-gamma)")
_REASON_COLUMNS = ("reason", "pareto_reason", "wealth_reason")
TEXT_COLUMNS = {*_VERDICT_COLUMNS, "slope_agreement", "wealth_status", *_REASON_COLUMNS}
TOP_SHARES = {f"top_share_{share}": share for share in ("0.1", "0.01", "0.001")}
WEALTH_FIGURES = (
    *("mean_assets", "mean_consumption", "mean_mpc", "constrained_share", "gini"),
    *TOP_SHARES,
    *("measured_pareto_exponent", "largest_assets"),
)
_WEALTH_COLUMNS = (
    *WEALTH_FIGURES,
    *(f"{figure}_error" for figure in WEALTH_FIGURES),
    *("wealth_status", "wealth_reason"),
)


@dataclass(frozen=True)
class Plan:
    """Points are numbered from 0, and the last axis varies fastest."""

    document: dict[str, Any]
    axes: dict[str, tuple[float, ...]]
    paths: tuple[KeyPath, ...]
    states: tuple[str, ...]
    solve: bool
    wealth: bool
    age: int | None
    # How many ages have a column of mean assets.
    profile_length: int

    @cached_property
    def size(self) -> int:
        return math.prod(map(len, self.axes.values()))

    @cached_property
    def columns(self) -> list[str]:
        measured = [*(f"measured_mpc_{state}" for state in self.states), "slope_agreement"]
        return [
            "point",
            *self.axes,
            *_THEORY_COLUMNS,
            *(f"mpc_{state}" for state in self.states),
            "pareto_exponent",
            *(measured if self.solve else ()),
            *(_WEALTH_COLUMNS if self.wealth else ()),
            *self.profile_columns,
            "reason",
            "pareto_reason",
        ]

    @property
    def profile_columns(self) -> list[str]:
        return [f"mean_assets_age_{age}" for age in range(self.profile_length)]

    @cached_property
    def fingerprint(self) -> str:
        content: list[Any] = [self.document, list(self.axes.items()), self.solve]
        # Files from before these two options must keep their fingerprints.
        if self.wealth or self.age is not None:
            content += [self.wealth, self.age]
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:12]

    def values_at(self, point: int) -> list[float]:
        found = []
        for values in reversed(self.axes.values()):
            point, index = divmod(point, len(values))
            found.append(values[index])
        return found[::-1]


def make_plan(
    problem: SavingsProblem,
    vary: Mapping[str, Iterable[float]],
    solve: bool,
    wealth: bool,
    age: int | None,
) -> Plan:
    if not problem.can_be_written:
        raise InputError(
            "a sweep needs each utility as a family or a formula, not a Python function"
        )
    if not isinstance(vary, Mapping) or not vary:
        raise InputError(
            "vary must map at least one name to its values, as in {'gamma': [1, 2, 3]}"
        )
    document = problem.definition
    taken = {"point", "sweep", "pareto_exponent", *_THEORY_COLUMNS, *TEXT_COLUMNS}
    taken |= set(_WEALTH_COLUMNS if wealth else ())
    axes: dict[str, tuple[float, ...]] = {}
    paths: list[KeyPath] = []
    for name, values in vary.items():
        path = path_of(document, name)
        if path in paths:
            raise InputError(f"{name!r} is varied twice")
        if path[0] in ("parameters", "ages") and path[1] in problem.unused_names:
            raise InputError(
                f"nothing in the model uses {path[1]!r} of [{path[0]}], so varying it would give "
                "the same row each time. Use it in a formula, or remove it"
            )
        axes[f"{path[0]}.{name}" if name in taken or "mpc_" in name else name] = _axis(name, values)
        paths.append(path)
    varied, states = dict(zip(paths, axes.values(), strict=True)), problem.state_names
    if counts := varied.get(("states", "count")):
        states = tuple(map(str, range(int(min(max(counts), MAX_STATES)))))
    if horizons := varied.get(("problem", "horizon")):
        age = None if age is None else whole_number(age, "age", 0, max(int(max(horizons)), 0))
    elif age is not None:
        age = checked_age(problem, age)
    life = int(max(horizons or [problem.horizon or 0]))
    profile = life if wealth and age is None and life <= _LONGEST_PROFILE else 0
    plan = Plan(document, axes, tuple(paths), states, bool(solve), bool(wealth), age, profile)
    if plan.size > MAX_POINTS:
        raise InputError(f"the sweep has {plan.size:,} points; the limit is {MAX_POINTS:,}")
    return plan


def _axis(name: str, values: Iterable[float]) -> tuple[float, ...]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{name} = {shown(values)} must be a list of values")
    numbers = [
        value if isinstance(value, float) and math.isfinite(value) else constant(value, name)
        for value in values
    ]
    if not numbers:
        raise InputError(f"{name} has no values")
    return tuple(_as_typed(float(number)) for number in numbers)


def _as_typed(number: float) -> float:
    """An even grid's 0.8000000000000002 means 0.8, which matters where βR = 1 exactly."""
    short = float(f"{number:.12g}")
    return short if abs(short - number) <= 4 * math.ulp(number) else number
