"""The report of `check`: the verdicts on a utility or a model, without solving."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ...continuous import rich_as_meant, with_continuous
from ...models import SavingsProblem
from ...models.problem import checked_age
from ...models.theory import mpc_by_age
from ...proofs_checks import ProblemReport, UtilityReport, check_problem
from ...proofs_checks.reports import (
    combined_status,
    conclusion,
    elasticity_tables,
    mpc_tables,
    needed_checks,
    obstacle_to_solving,
    utility_tables,
)
from ...rendering.document import Document, Panel, Table
from ...results.notices import model_notices
from ...utilities import InputError
from ...utilities.arrays import Array
from .model_numbers import age_tables, buffer_stock_tables, limit_remarks
from .report import Report

if TYPE_CHECKING:
    from ...solvers import TailMeasurement

_MOST_AGES_LISTED = 10_000  # a longer horizon stands in for an infinite one


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CheckReport(Report):
    """The verdicts on a model, with its limit MPCs at every age. See `Report`.

    Attributes
    ----------
    whole_problem : SavingsProblem
        The model from age 0, whatever `age` the report is about.
    """

    theory: ProblemReport
    whole_problem: SavingsProblem

    @cached_property
    def _mpc_by_age(self) -> Array | None:
        horizon = self.whole_problem.horizon
        if horizon is None or horizon > _MOST_AGES_LISTED or self.asymptotic_mpc is None:
            return None
        if self.whole_problem.has_one_utility:
            return mpc_by_age(self.whole_problem, self.gamma)
        limits = (check_problem(self.whole_problem) if self.age else self.theory).rich_limits
        return None if limits is None else limits.mpc

    def _models(self) -> Sequence[SavingsProblem]:
        return [self.whole_problem]

    def _content(self) -> dict[str, Any]:
        return super()._content() | {"asymptotic_mpc_by_age": self._mpc_by_age}

    def _limit_tables(self) -> list[Table]:
        return [*mpc_tables(self.theory), *elasticity_tables(self.theory)]

    def _document(self) -> Document:
        document, whole = super()._document(), self.whole_problem
        by_age = age_tables(whole, self.theory, self._mpc_by_age)
        return replace(
            document,
            subject=whole,
            tables=[
                *self._limit_tables(),
                *by_age,
                *utility_tables(self.theory),
                *buffer_stock_tables(self.theory),
            ],
            remarks=[*document.remarks, *limit_remarks(whole, self.age)],
        )

    def _measured_tail(self) -> "TailMeasurement | None":
        return None

    def _panels(self) -> Mapping[str, Panel]:
        from ...solvers import solve  # only here, so that `check` starts fast
        from .model_plots import solution_panels

        if obstacle_to_solving(self.theory):
            return super()._panels()
        try:
            solution = solve(self.whole_problem)
        except InputError:
            return super()._panels()
        panels = solution_panels(solution, self.theory, self._measured_tail(), self.age)
        return {**super()._panels(), **panels}


def utility_report(theory: UtilityReport) -> Report:
    status = combined_status(needed_checks(theory).values())
    return Report(
        conclusion=conclusion(theory),
        status=status,
        checks=dict(theory.checks),
        theory=theory,
        notices=theory.utility.notices,
    )


def model_report(problem: SavingsProblem, age: int = 0) -> CheckReport:
    """The verdicts on the problem that is left at `age`."""
    age = checked_age(problem, age)
    theory = check_problem(problem.at_age(age))
    report = CheckReport(
        conclusion=conclusion(theory, age),
        status=combined_status(needed_checks(theory).values()),
        checks=dict(theory.checks),
        theory=theory,
        age=age,
        notices=model_notices(problem),
        whole_problem=problem,
    )
    if theory.asymptotic_mpc is None:
        return report
    return with_continuous(report, lambda: rich_as_meant(theory.problem, quickly=True))
