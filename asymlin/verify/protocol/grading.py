"""Judge the table that a solver left in a case's folder."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ...models import SavingsProblem
from ...solvers.mesh import checked_tolerance
from ...tables.distributions import beside_the_policy
from ...tables.policies import PolicyTable, budget, read_policy
from ...utilities import InputError
from ...utilities.arrays import Array
from ..audits import audit, judge
from ..audits.comparisons import DEFAULT_TOLERANCE
from ..textbook import textbook_terms
from .coverage import lack_of_asked_wealth, lack_of_households
from .grid_searches import is_within_a_step

if TYPE_CHECKING:
    from ..reports import Diagnosis

# If a solver writes several files, the table is the first of these.
_SUFFIXES = (".csv", ".tsv", ".mat", ".npz", ".npy", ".xlsx", ".txt", ".dat")
_BESIDE_CONSUMPTION = ("slope_agreement", "value_function")


@dataclass(frozen=True)
class Standard:
    """What a table is held to, as in `audit`."""

    tol: float
    prove: bool = False

    def __post_init__(self) -> None:
        checked_tolerance(self.tol)

    @property
    def options(self) -> list[str]:
        """As the command line gives it."""
        return ["--tol", repr(self.tol)] * (self.tol != DEFAULT_TOLERANCE) + [
            "--prove"
        ] * self.prove


@dataclass(frozen=True)
class Grade:
    """The verdict on one case.

    The `status` is that of an audit, or "declined". The `cause` of a failure is "wrong_policy",
    "wrong_distribution", "crash", "timeout", "missing_table", "unreadable_table" or
    "incomplete_table". `error` is the largest relative error in consumption, and `output` the end
    of what the command printed. `is_within_a_step` marks a wrong policy that is as good as a
    search on its grid can be.
    """

    status: str
    message: str
    cause: str | None = None
    error: float | None = None
    is_proved: bool = False
    diagnoses: tuple["Diagnosis", ...] = ()
    notices: tuple[str, ...] = ()
    output: str = ""
    is_within_a_step: bool = False

    @property
    def can_be_explained(self) -> bool:
        return self.cause in ("wrong_policy", "wrong_distribution")


DECLINE = Grade("declined", "The solver declined this case.")


@dataclass(frozen=True)
class Question:
    """A case as it was handed over: consumption at `wealth`, measured as `timing` says."""

    problem: SavingsProblem
    folder: Path
    wealth: Array
    timing: str
    is_textbook: bool = False

    def grade(self, standard: Standard, explain: bool = False) -> Grade:
        """With `explain`, a wrong table is searched for its cause, which takes seconds."""
        if (self.folder / "declined").exists():
            return DECLINE
        if (path := self._table_file()) is None:
            message = "No table was written: the case's folder has no policy.csv."
            return Grade("fails", message, "missing_table")
        try:
            table = read_policy(path, self.problem)
            if lack := self._lack(table):
                message = f"The table {path.name} is incomplete: {lack}."
                return Grade("fails", message, "incomplete_table", notices=table.notices)
            grade = self._of_policy(table, standard, explain)
        except InputError as error:
            return _unreadable(path, error)
        own_file = self._table_file("distribution")
        if grade.status == "fails" or not (own_file or table.masses):
            return grade
        try:
            return self._with_distribution(grade, table, own_file, standard, explain)
        except InputError as error:
            return _unreadable(own_file or path, error)

    def fails_only_out_of_reach(self, standard: Standard) -> bool:
        """For a wrong policy: whether it would pass where households are."""
        if self.is_textbook or (path := self._table_file()) is None:
            return False
        table = read_policy(path, self.problem)
        return judge(
            self.problem, table, tol=standard.tol, timing=self.timing, where="reached"
        ).passed

    def _lack(self, table: PolicyTable) -> str | None:
        if self.is_textbook:
            return lack_of_households(self.problem, table)
        return lack_of_asked_wealth(self.problem, table, self.wealth)

    def _of_policy(self, table: PolicyTable, standard: Standard, explain: bool) -> Grade:
        if not self.is_textbook or budget(self.problem):
            return self._audited(table, self.timing, standard, explain)
        # The first income is in the population, where the audit does not look for it.
        terms, first = textbook_terms(self.problem), table.at_age(0)
        cash = [terms.R * k + income for k, income in zip(first.wealth, terms.Y[0], strict=True)]
        parts = [(first.with_wealth(cash), "after")]
        if table.later:
            older = replace(table.later[0], later=table.later[1:], notices=table.notices)
            parts.append((older, "before"))
        grades = [self._audited(*part, standard, explain=False) for part in parts]
        worst = max(range(len(parts)), key=lambda index: _badness(grades[index]))
        return self._audited(*parts[worst], standard, explain) if explain else grades[worst]

    def _audited(self, table: PolicyTable, timing: str, standard: Standard, explain: bool) -> Grade:
        check = partial(audit, distribution=False) if explain else judge
        report = check(
            self.problem,
            table,
            tol=standard.tol,
            timing=timing,
            prove=standard.prove,
            where=self._where,
        )
        grade = Grade(
            report.status,
            report.conclusion,
            cause="wrong_policy" if report.status == "fails" else None,
            error=report.error and report.error.value,
            is_proved=report.checks["euler_equation"].evidence == "proved",
            diagnoses=report.diagnoses,
            notices=report.notices,
        )
        if report.status != "fails" or not is_within_a_step(self.problem, table, report):
            return grade
        failed = {name for name, verdict in report.checks.items() if verdict.status == "fails"}
        if report.checks["euler_equation"].status != "holds" or failed & {*_BESIDE_CONSUMPTION}:
            return replace(grade, is_within_a_step="euler_equation" in failed)
        # On an uneven grid consumption falls wherever savings jump, whatever the tolerance.
        message = "The policy is within the tolerance, though it falls between steps of its grid."
        return replace(grade, status="holds", message=message, cause=None, diagnoses=())

    def _with_distribution(
        self, grade: Grade, table: PolicyTable, path: Path | None, standard: Standard, explain: bool
    ) -> Grade:
        """Without a file of its own, the distribution is a column of the policy's table."""
        report = audit(
            self.problem,
            table if explain else None,  # with it, the audit can repeat the solver's forward step
            distribution=path or beside_the_policy(self.problem, table, self.timing),
            tol=standard.tol,
            timing=self.timing,
            where=self._where,
        )
        verdict = report.checks["distribution"]
        if verdict.status == "holds":
            return grade
        return replace(
            grade,
            status=verdict.status,
            message=report.conclusion,
            cause="wrong_distribution" if verdict.status == "fails" else None,
            diagnoses=report.diagnoses,
            notices=report.notices,
        )

    @property
    def _where(self) -> str:
        return "reached" if self.is_textbook else "everywhere"

    def _table_file(self, stem: str = "policy") -> Path | None:
        preferred = [self.folder / f"{stem}{suffix}" for suffix in _SUFFIXES]
        files = (*preferred, *sorted(self.folder.glob(f"{stem}.*")))
        return next((path for path in files if path.is_file()), None)


def _unreadable(path: Path, error: InputError) -> Grade:
    reason = str(error).removeprefix(f"{path}: ")
    return Grade("fails", f"The table {path.name} cannot be read: {reason}.", "unreadable_table")


def _badness(grade: Grade) -> tuple[int, bool, float]:
    rank = ("holds", "unknown", "fails").index(grade.status)
    return rank, bool(grade.cause) and not grade.is_within_a_step, grade.error or 0
