"""A sweep's grid of calibrations, and the columns of its rows."""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain
from typing import Any

from ...models import SavingsProblem
from ...models.chains import MAX_STATES
from ...models.files import KeyPath, path_of
from ...models.numbers import constant, whole_number
from ...models.problem import checked_age
from ...models.reduction import reduction
from ...models.theory import oldest_age
from ...utilities.errors import InputError, shown
from ...utilities.formulas import plain_name

MAX_POINTS = 10_000_000
# A column for each age is of use for a yearly or quarterly life, but not beyond.
_LONGEST_PROFILE = 400
_GROWTH = {("problem", "growth"), ("population", "permanent_income")}
SweepRow = dict[str, Any]

REGIMES = ("positive", "zero", "mixed", "no solution", "finite horizon", "unknown", "invalid")
_VERDICT_COLUMNS = ("regime", "verdict", "evidence", "route")
_THEORY_COLUMNS = (*_VERDICT_COLUMNS, "asymptotic_gamma", "K(0)", "K(1)", "K(1-gamma)")
_REASON_COLUMNS = ("reason", "pareto_reason", "wealth_reason", "levels_reason")
_WEALTH_TEXTS = ("wealth_status", "wealth_kind")
_EQUILIBRIUM_TEXTS = ("equilibrium_status", "equilibrium_reason")
TEXT_COLUMNS = {*_VERDICT_COLUMNS, "slope_agreement", *_WEALTH_TEXTS, *_REASON_COLUMNS}
TEXT_COLUMNS |= {*_EQUILIBRIUM_TEXTS}
TOP_SHARES = {f"top_share_{share}": share for share in ("0.1", "0.01", "0.001")}
_MEANS, _INEQUALITY = ("mean_assets", "mean_consumption"), ("gini", *TOP_SHARES)
_STATISTICS = (*_MEANS, "mean_mpc", "constrained_share", *_INEQUALITY)
_IN_LEVELS = (*_MEANS, "assets_to_income", *_INEQUALITY)
# The figures of each kind, by the attributes that lead to it from a `WealthDistribution`. Those
# attributes also start the names of its columns.
Kind = tuple[str, ...]
LEVELS: Kind = ("levels",)
ALL_AGES: Kind = ("all_ages",)
FIGURES: dict[Kind, tuple[str, ...]] = {
    (): (*_STATISTICS, "measured_pareto_exponent", "largest_assets"),
    LEVELS: _IN_LEVELS,
    ALL_AGES: _STATISTICS,
    ALL_AGES + LEVELS: _IN_LEVELS,
}


def column_of(kind: Kind, figure: str) -> str:
    return "_".join((*kind, figure))


def _figure_columns(kind: Kind, more: tuple[str, ...] = ()) -> list[str]:
    names = [column_of(kind, figure) for figure in (*FIGURES[kind], *more)]
    return [*names, *(f"{name}_error" for name in names)]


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
    # The kinds of figures besides the main ones. Files of the formats v1 and v2 have none.
    more_kinds: tuple[Kind, ...] = ()
    # For utility by state and for motives.
    has_elasticities: bool = False
    # Each unknown of an equilibrium, with the name of its column.
    unknowns: tuple[tuple[str, str], ...] = ()
    # Of hours, earnings and the tax, where the model has them.
    more_means: tuple[str, ...] = ()

    @cached_property
    def size(self) -> int:
        return math.prod(map(len, self.axes.values()))

    @cached_property
    def columns(self) -> list[str]:
        limits = ["mpc", "elasticity"] if self.has_elasticities else ["mpc"]
        by_state = [f"{limit}_{state}" for limit in limits for state in self.states]
        measured = [*(f"measured_{name}" for name in by_state), "slope_agreement"]
        return [
            "point",
            *self.axes,
            *(column + suffix for _, column in self.unknowns for suffix in ("", "_error")),
            *(_EQUILIBRIUM_TEXTS if self.unknowns else ()),
            *_THEORY_COLUMNS,
            *by_state,
            "pareto_exponent",
            *(measured if self.solve else ()),
            *(self._wealth_columns if self.wealth else ()),
            "reason",
            "pareto_reason",
        ]

    @property
    def _wealth_columns(self) -> list[str]:
        of_kind = partial(_figure_columns, more=self.more_means)
        names = [*of_kind(()), "wealth_status", "wealth_reason", *self.profile_columns(())]
        if self.more_kinds:
            names += ["wealth_kind", *chain(*map(of_kind, self.more_kinds))]
        if self.has_levels:
            names += [*self.profile_columns(LEVELS), "levels_pareto_exponent", "levels_reason"]
        return names

    @property
    def has_levels(self) -> bool:
        return any(kind[-1:] == LEVELS for kind in self.more_kinds)

    def profile_columns(self, kind: Kind) -> list[str]:
        return [column_of(kind, f"mean_assets_age_{age}") for age in range(self.profile_length)]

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
    taken |= set(chain(*map(_figure_columns, FIGURES)) if wealth else ())
    unknowns = list(problem.equilibrium["unknowns"]) if problem.equilibrium else []
    axes: dict[str, tuple[float, ...]] = {}
    paths: list[KeyPath] = []
    for name, values in vary.items():
        path = path_of(document, name)
        if path in paths:
            raise InputError(f"{name!r} is varied twice")
        if path[0] == "parameters" and plain_name(path[1]) in unknowns:
            raise InputError(
                f"{name!r} is an unknown of [equilibrium], so varying its first guess would give "
                "the same row each time. Vary another number, or remove the table"
            )
        if path[0] in ("parameters", "ages") and path[1] in problem.unused_names:
            raise InputError(
                f"nothing in the model uses {path[1]!r} of [{path[0]}], so varying it would give "
                "the same row each time. Use it in a formula, or remove it"
            )
        axes[_column(path[0], name, {*taken, *unknowns})] = _axis(name, values)
        paths.append(path)
    varied, states = dict(zip(paths, axes.values(), strict=True)), problem.state_names
    if counts := varied.get(("states", "count")):
        states = tuple(map(str, range(int(min(max(counts), MAX_STATES)))))
    horizons = varied.get(("problem", "horizon"))
    last_ages = horizons or varied.get(("population", "max_age"))
    oldest = max(int(max(last_ages)), 0) if last_ages else oldest_age(problem)
    if age is not None:
        age = checked_age(problem, age) if oldest is None else whole_number(age, "age", 0, oldest)
    is_finite, kinds, profile = bool(horizons) or problem.horizon is not None, [], 0
    if wealth:
        # With a maximum age the main figures are those of all ages, unless one is asked for.
        has_main = age is not None or not is_finite
        has_all_ages = is_finite or (age is not None and oldest is not None)
        kinds = [ALL_AGES] * has_all_ages
        if problem.is_relative_to_permanent_income or not varied.keys().isdisjoint(_GROWTH):
            kinds += [LEVELS] * has_main + [ALL_AGES + LEVELS] * has_all_ages
        if not has_main and (oldest or 0) <= _LONGEST_PROFILE:
            at_guess = problem.replace(equilibrium=None) if unknowns else problem
            profile = (oldest or 0) + (not reduction(at_guess).ends_with_nothing)
    plan = Plan(
        document,
        axes,
        tuple(paths),
        states,
        solve=bool(solve),
        wealth=bool(wealth),
        age=age,
        profile_length=profile,
        more_kinds=tuple(kinds),
        has_elasticities=not problem.has_one_utility,
        unknowns=tuple((name, _column("parameters", name, taken)) for name in unknowns),
        more_means=("mean_hours", "mean_earnings") * ("labour" in document)
        + ("mean_tax",) * ("tax" in document["problem"] or ("problem", "tax") in varied),
    )
    if plan.size > MAX_POINTS:
        raise InputError(f"the sweep has {plan.size:,} points; the limit is {MAX_POINTS:,}")
    return plan


def _column(table: str, name: str, taken: set[str]) -> str:
    return f"{table}.{name}" if name in taken or "mpc_" in name else name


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
