"""The row that each point of a sweep gives."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...models import SavingsProblem
from ...models.files import from_document, with_values
from ...models.problem import solved_unknowns
from ...proofs_checks import ProblemReport, check_problem
from ...proofs_checks.reports import conclusion
from ...solvers import Solution, solve
from ...utilities.arrays import Array
from ...utilities.errors import InputError
from ...version import VERSION
from ..measurements import measure_slopes, pareto_tail
from .plans import Plan, SweepRow
from .wealth_columns import wealth_cells


@dataclass
class _Point:
    """The stages fill in the row, and leave here what later ones need."""

    row: SweepRow
    problem: SavingsProblem = field(init=False)
    theory: ProblemReport = field(init=False)
    solution: Solution | None = None


class _NoEquilibriumError(ArithmeticError):
    """The later stages have no problem to work on."""


class FinishedRows(NamedTuple):
    """Rows, and the version of asymlin that computed them. Up to 0.2.0 a worker sent only rows."""

    rows: list[SweepRow]
    version: str


def compute_rows(plan: Plan, points: Sequence[int]) -> FinishedRows:
    """Each stage runs over the whole batch, which keeps its code in the processor's cache."""
    rows = [
        dict.fromkeys(plan.columns)
        | {"point": point, **dict(zip(plan.axes, plan.values_at(point), strict=True))}
        for point in points
    ]
    pending = list(map(_Point, rows))
    for stage in _Stages(plan).in_order():
        pending = [point for point in pending if _succeeds(stage, point)]
    return FinishedRows(rows, VERSION)


def _succeeds(stage: Callable[[_Point], None], point: _Point) -> bool:
    try:
        stage(point)
    except _NoEquilibriumError:
        point.row |= {"regime": "unknown", "reason": "no equilibrium was found"}
        return False
    except Exception as error:  # One point's failure must not cost the other points.
        is_invalid = isinstance(error, InputError)
        kind = "" if is_invalid else f"{type(error).__name__}: "
        point.row["regime"] = point.row["regime"] or ("invalid" if is_invalid else "unknown")
        point.row["reason"] = " ".join(f"{kind}{error}".split())
        return False
    return True


class _Stages:
    """Each solve starts from the last one of its kind in the batch, which is a neighbour's."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._solution: Solution | None = None

    def in_order(self) -> list[Callable[[_Point], None]]:
        return [
            self._build,
            *([self._find_equilibrium] if self._plan.unknowns else []),
            self._check,
            *([self._measure_slopes] if self._plan.solve else []),
            *([self._find_distribution] if self._plan.wealth else []),
            self._find_exponent,
        ]

    def _build(self, point: _Point) -> None:
        plan = self._plan
        values = {path: point.row[name] for path, name in zip(plan.paths, plan.axes, strict=True)}
        point.problem = from_document(with_values(plan.document, values))

    def _find_equilibrium(self, point: _Point) -> None:
        from ...households.equilibrium import equilibrium  # few sweeps need it

        # Each search starts from the file's guess, so that no row depends on its neighbours.
        found = equilibrium(point.problem)
        is_plain = found.status == "holds" and not found.other_roots
        point.row["equilibrium_status"] = found.status
        point.row["equilibrium_reason"] = None if is_plain else found.conclusion
        if found.problem is None:
            raise _NoEquilibriumError
        solved = solved_unknowns(found.problem)
        for name, column in self._plan.unknowns:
            point.row[column], point.row[f"{column}_error"] = solved[name]
        point.problem = found.problem

    def _check(self, point: _Point) -> None:
        age = 0 if point.problem.horizon is None else self._plan.age or 0
        theory = point.theory = check_problem(point.problem.at_age(age))
        verdict, existence = theory.checks["asymptotic_linearity"], theory.checks["existence"]
        point.row |= {
            "regime": self._regime(theory),
            "verdict": verdict.status,
            "evidence": verdict.evidence,
            "route": theory.route,
            "asymptotic_gamma": theory.gamma,
            **theory.spectral_radii,
            "reason": None if verdict.status == "holds" else conclusion(theory, age),
        }
        if existence.status == "fails":
            point.row["reason"] = f"{conclusion(theory, age)} {existence.detail}"
        elif existence.status == "holds" or theory.checks["spectral"].status != "fails":
            point.row |= self._by_state("mpc", theory.asymptotic_mpc)
            if self._plan.has_elasticities:
                point.row |= self._by_state("elasticity", theory.asymptotic_elasticity)

    def _regime(self, theory: ProblemReport) -> str:
        existence, zero = theory.checks["existence"], theory.has_zero_limit
        if existence.status == "fails" and existence.evidence != "proved":
            return "unknown"
        # With one utility, a finite horizon always has positive limits. With several it need not.
        if theory.regime != "finite horizon" or not self._plan.has_elasticities:
            return theory.regime
        if zero is None or theory.checks["asymptotic_linearity"].status != "holds":
            return "unknown"
        return "zero" if zero.all() else "mixed" if zero.any() else "positive"

    def _measure_slopes(self, point: _Point) -> None:
        slopes = measure_slopes(point.theory)
        point.row |= self._by_state("measured_mpc", slopes.measured)
        if self._plan.has_elasticities and slopes.elasticities:
            point.row |= self._by_state("measured_elasticity", slopes.elasticities.value)
        point.row["slope_agreement"] = slopes.verdict.status
        if slopes.verdict.status != "holds":
            point.row["reason"] = point.row["reason"] or slopes.verdict.detail

    def _find_distribution(self, point: _Point) -> None:
        from ...households.wealth import (
            wealth_distribution,  # Few sweeps need it, and workers start faster.
        )

        # refine=False would be no faster: a row needs every error, and must meet the tolerance.
        found = wealth_distribution(point.problem, start=self._solution, age=self._plan.age)
        point.solution, self._solution = found.solution, found.solution or self._solution
        point.row |= wealth_cells(self._plan, found)

    def _find_exponent(self, point: _Point) -> None:
        def solved(tol: float) -> Solution:
            self._solution = point.solution or solve(point.problem, tol, start=self._solution)
            return self._solution

        solves = self._plan.solve or self._plan.wealth
        exponent, reason = pareto_tail(point.theory, solved if solves else False)
        point.row |= {"pareto_exponent": exponent, "pareto_reason": reason}

    def _by_state(self, prefix: str, values: Array | None) -> SweepRow:
        numbers = [] if values is None else values.tolist()
        pairs = zip(self._plan.states, numbers, strict=False)
        return {f"{prefix}_{state}": value for state, value in pairs if not math.isnan(value)}
