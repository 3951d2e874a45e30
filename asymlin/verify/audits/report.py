"""The report of `audit`: someone's policy beside our solution."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ...households.wealth import GridTop
from ...models import SavingsProblem
from ...proofs_checks import ProblemReport, Verdict, check_problem
from ...proofs_checks.reports import mpc_tables, needed_checks, obstacle_to_solving
from ...rendering.document import Check, Document, Panel
from ...solvers import solve
from ...tables.policies import PolicyTable
from ...utilities import InputError
from ...utilities.rounding import rounded_down, rounded_up
from ..reports import Report, WorstError
from .comparisons import ValueCheck
from .consequences import Consequences
from .distributions import DistributionCheck
from .error_budget import ErrorBudget
from .reported import ReportedCheck

_OF_RESULTS = ("distribution", "reported")
_ADVISE_A_GRID = (
    "mass_at_top",
    "flat_tail",
    "short_grid",
    "coarse_grid",
    "grid_search",
    "ends_early",
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AuditReport(Report):
    """The verdicts on a policy, its largest error and the likely causes. See `Report`.

    Attributes
    ----------
    table : PolicyTable or None
        The policy, as it was read.
    tolerance : float
        The relative error in consumption that was allowed.
    timing : str
        "after" if the policy's wealth includes income and interest, or else "before".
    error_age : int or None
        The age at which the error is largest; None if the model could not be solved.
    where : str
        "everywhere" if all the policy's points were judged, or else "reached".
    error_where_reached : WorstError or None
        The largest error at the wealth that households reach. None if the model has no
        distribution, or is very large.
    untried : tuple of str
        The causes that the search did not get to.
    consequences : Consequences or None
        The welfare lost by following the policy, and the mean assets that it leads to. None if
        the policy is not a finite number, or the model could not be solved.
    error_budget : object or None
        Mean assets as ``yours``, ``with_your_policy``, ``as_stated`` and ``continuous``, with the
        ``errors`` between them and their effects on any ``unknowns``.
    """

    theory: ProblemReport
    table: PolicyTable | None
    tolerance: float
    timing: str
    error_age: int | None = None
    where: str = "everywhere"
    error_where_reached: WorstError | None = None
    untried: tuple[str, ...] = ()
    consequences: Consequences | None = None
    error_budget: ErrorBudget | None = None
    _reported: ReportedCheck | None = None
    _proved_against: str = ""  # empty if no proof was asked for
    _values: ValueCheck | None = None
    _grid_top: GridTop | None = None
    _distribution: DistributionCheck | None = None

    def _content(self) -> dict[str, Any]:
        content = super()._content() | {
            "measured_mpc": self.measured_mpc,
            "error": self.error and self.error._asdict(),
            "diagnoses": [diagnosis._asdict() for diagnosis in self.diagnoses],
            "tolerance": self.tolerance,
            "timing": self.timing,
            "where": self.where,
        }
        content["error_budget"] = self.error_budget and self.error_budget.to_dict()
        if self._reported:
            content["reported"] = self._reported.to_dict()
        if self._distribution:
            content["distribution"] = self._distribution.to_dict()
        if self._proved_against:
            content["error_bounds"] = self.error_bounds
        if self.error_age is not None:
            content |= {
                "error_age": self.error_age,
                "error_where_reached": self.error_where_reached
                and self.error_where_reached._asdict(),
                "untried": self.untried,
                "grid_top": self._grid_top and self._grid_top._asdict(),
                "consequences": self.consequences and self.consequences._asdict(),
            }
        return content

    def _document(self) -> Document:
        document, theory = super()._document(), self.theory
        tables = list(mpc_tables(theory, self.measured_mpc)) if self.table else []
        if theory.problem.horizon is not None:
            tables = [replace(each, caption=f"At age {self.age}:") for each in tables]
        if self._reported:
            tables.append(self._reported.table)
        # The policy's part alone is among its consequences.
        if (budget := self.error_budget) and (budget.unknowns or {*budget.errors} - {"policy"}):
            tables.append(budget.table)
        bounds = self.error_bounds
        remarks = [] if bounds is None else [_bounds_remark(*bounds, self._proved_against)]
        if self.consequences:
            remarks.append(self.consequences.sentence)
        if self._grid_top:
            remarks.append(self._on_the_top(self._grid_top))
        checks = [_with_motives(check, theory.problem) for check in document.checks]
        return replace(
            document,
            command="audit",
            findings=[(diagnosis.detail, diagnosis.advice) for diagnosis in self.diagnoses],
            tables=tables,
            remarks=remarks,
            checks=_policy_first(checks, needed_checks(theory)),
            settings={"tolerance": self.tolerance, "timing": self.timing, "where": self.where},
        )

    def _on_the_top(self, top: GridTop) -> str:
        """A top is asked for only if it is needed, and no diagnosis has advised a grid."""
        is_enough = top.needed_top is not None and top.needed_top <= top.top
        is_advised = any(each.name in _ADVISE_A_GRID for each in self.diagnoses)
        return top.shares_sentence if is_enough or is_advised else top.sentence

    def _panels(self) -> Mapping[str, Panel]:
        panels = dict(self._policy_panels(self.table)) if self.table else {}
        return panels | (self._distribution.panels() if self._distribution else {})

    def _policy_panels(self, table: PolicyTable) -> Mapping[str, Panel]:
        from .plots import TablePanels, draw_value_errors  # matplotlib is slow to import

        theory, worst_age = self.theory, self.error_age
        if obstacle_to_solving(theory):
            return super()._panels()
        # A table of several ages is drawn at the one where it is worst.
        if worst_age is not None and worst_age != table.age and worst_age in table.by_age:
            theory = check_problem(theory.problem.at_age(worst_age - table.age))
            table = table.at_age(worst_age)
        try:
            solution = solve(theory.problem)
        except InputError:
            return super()._panels()
        panels = TablePanels(solution, theory, table, self.tolerance).by_description()
        if self._values and self._values.curves:
            panels["The error in the value function against wealth"] = partial(
                draw_value_errors, problem=theory.problem, check=self._values, tol=self.tolerance
            )
        return panels


def _bounds_remark(least: float, most: float, target: str) -> str:
    least, most = rounded_down(least, 3), rounded_up(most, 3)
    return (
        f"Proved: the table's largest relative error is from {least:.3g} to {most:.3g}, "
        f"against {target}."
    )


def _with_motives(check: Check, problem: SavingsProblem) -> Check:
    """The Euler equation gains what one more unit of savings is worth to the motives."""
    if check.name != "euler_equation" or not (problem.bequest or problem.wealth_utility):
        return check
    return replace(
        check,
        claim="u'(c) ≈ E βR u'(c') + motives",
        formula=check.formula.replace(r"u'(\hat{c})", r"u'(\hat{c}) + \mathrm{motives}'(a - c)"),
    )


def _policy_first(checks: list[Check], needed: Mapping[str, Verdict]) -> list[Check]:
    """An audit is about the policy: the model's own checks are minor unless one is amiss."""
    amiss = {name for name, verdict in needed.items() if verdict.status != "holds"}
    return [replace(check, group="policy") for check in checks if check.group == "solution"] + [
        check if check.name in _OF_RESULTS else replace(check, is_minor=check.name not in amiss)
        for check in sorted(checks, key=lambda check: check.name not in _OF_RESULTS)
        if check.group != "solution"
    ]
