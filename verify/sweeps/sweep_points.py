"""A sweep's grid of calibrations, and the row that each one gives."""

import hashlib
import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...models import SavingsProblem
from ...models.chains import MAX_STATES
from ...models.files import KeyPath, from_document, path_of, with_values
from ...models.numbers import constant
from ...proofs_checks import ProblemReport, check_problem
from ...utilities.errors import InputError, shown
from ..reports import conclusion
from ..verification import measure_and_judge, measured_limits, pareto_tail

SWEEP_FORMAT = 1
MAX_POINTS = 10_000_000
TEXT_COLUMNS = ("regime", "verdict", "evidence", "route", "slope_agreement", "reason")
_RESULT_COLUMNS = (
    "regime",
    "verdict",
    "evidence",
    "route",
    "asymptotic_gamma",
    "K(0)",
    "K(1)",
    "K(1-gamma)",
)
SweepRow = dict[str, Any]


@dataclass(frozen=True)
class Plan:
    """Points are numbered from 0, and the last axis varies fastest."""

    document: dict[str, Any]
    axes: dict[str, tuple[float, ...]]
    paths: tuple[KeyPath, ...]
    states: tuple[str, ...]
    solve: bool

    @property
    def size(self) -> int:
        return math.prod(map(len, self.axes.values()))

    @cached_property
    def columns(self) -> list[str]:
        measured = [f"measured_mpc_{state}" for state in self.states] + ["slope_agreement"]
        limits = [f"mpc_{state}" for state in self.states]
        return [
            "point",
            *self.axes,
            *_RESULT_COLUMNS,
            *limits,
            "pareto_exponent",
            *measured * self.solve,
            "reason",
        ]

    @cached_property
    def fingerprint(self) -> str:
        content = json.dumps([self.document, list(self.axes.items()), self.solve], sort_keys=True)
        return f"v{SWEEP_FORMAT}-{hashlib.sha256(content.encode()).hexdigest()[:12]}"

    def values_at(self, point: int) -> list[float]:
        indices = np.unravel_index(point, [len(values) for values in self.axes.values()])
        return [values[index] for values, index in zip(self.axes.values(), indices, strict=True)]


def make_plan(problem: SavingsProblem, vary: Mapping[str, Iterable[float]], solve: bool) -> Plan:
    if not problem.utility.definition:
        raise InputError(
            "a sweep needs the utility as a family or a formula, not a Python function"
        )
    if not isinstance(vary, Mapping) or not vary:
        raise InputError(
            "vary must map at least one name to its values, as in {'gamma': [1, 2, 3]}"
        )
    document = problem.definition
    axes: dict[str, tuple[float, ...]] = {}
    paths: list[KeyPath] = []
    for name, values in vary.items():
        path = path_of(document, name)
        if path in paths:
            raise InputError(f"{name!r} is varied twice")
        is_taken = (
            name in (*_RESULT_COLUMNS, *TEXT_COLUMNS, "point", "sweep", "pareto_exponent")
            or "mpc_" in name
        )
        axes[f"{path[0]}.{name}" if is_taken else name] = _axis(name, values)
        paths.append(path)
    states = problem.state_names
    for path, values in zip(paths, axes.values(), strict=True):
        if path == ("states", "count"):
            states = tuple(map(str, range(int(min(max(values), MAX_STATES)))))
    plan = Plan(document, axes, tuple(paths), states, bool(solve))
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


def compute_rows(plan: Plan, points: Sequence[int]) -> list[SweepRow]:
    """Each stage runs over the whole batch, which keeps its code in the processor's cache."""
    rows = [
        dict.fromkeys(plan.columns)
        | {"point": point, **dict(zip(plan.axes, plan.values_at(point), strict=True))}
        for point in points
    ]
    progress: dict[int, Any] = dict.fromkeys(range(len(rows)))
    stages: list[Callable[..., Any]] = [_build, _check, _add_tail]
    for stage in [*stages, _measure] if plan.solve else stages:
        for index, previous in list(progress.items()):
            try:
                progress[index] = stage(plan, rows[index], previous)
            except Exception as error:  # One point's failure must not cost the other points.
                kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
                rows[index]["regime"] = rows[index]["regime"] or "invalid"
                rows[index]["reason"] = " ".join(f"{kind}{error}".split())
                del progress[index]
    return rows


def _build(plan: Plan, row: SweepRow, _: None) -> SavingsProblem:
    values = {path: row[name] for path, name in zip(plan.paths, plan.axes, strict=True)}
    return from_document(with_values(plan.document, values))


def _check(plan: Plan, row: SweepRow, problem: SavingsProblem) -> ProblemReport:
    theory = check_problem(problem)
    verdict = theory.checks["asymptotic_linearity"]
    row |= {
        "regime": theory.regime,
        "verdict": verdict.status,
        "evidence": verdict.evidence,
        "route": theory.route,
        "asymptotic_gamma": theory.gamma,
        **theory.spectral_radii,
        "reason": None if verdict.status == "holds" else conclusion(theory),
    }
    if theory.checks["spectral"].status != "fails":
        row |= _by_state("mpc", plan, theory.asymptotic_mpc)
    return theory


def _add_tail(_: Plan, row: SweepRow, theory: ProblemReport) -> ProblemReport:
    row["pareto_exponent"] = pareto_tail(theory)[0]
    return theory


def _measure(plan: Plan, row: SweepRow, theory: ProblemReport) -> None:
    tail, slope = measure_and_judge(theory)
    row |= _by_state("measured_mpc", plan, measured_limits(tail))
    row["slope_agreement"] = slope.status
    if slope.status != "holds":
        row["reason"] = row["reason"] or slope.detail


def _by_state(prefix: str, plan: Plan, values: np.ndarray | None) -> SweepRow:
    numbers = [] if values is None else values.tolist()
    return {f"{prefix}_{state}": value for state, value in zip(plan.states, numbers, strict=False)}
