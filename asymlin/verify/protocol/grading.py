"""Judge the table that a solver left in a case's folder."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...models import SavingsProblem
from ...solvers.mesh import checked_tolerance
from ...tables.policies import PolicyTable, read_policy
from ...utilities import InputError
from ...utilities.arrays import Array
from ..audits import audit, judge
from ..audits.comparisons import DEFAULT_TOLERANCE

if TYPE_CHECKING:
    from ..reports import Diagnosis

# If a solver writes several files, the table is the first of these.
_SUFFIXES = (".csv", ".tsv", ".mat", ".npz", ".npy", ".xlsx", ".txt", ".dat")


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

    The `status` is that of an audit, or "declined".
    The `cause` of a failure is "wrong_policy", "crash", "timeout", "missing_table",
    "unreadable_table" or "incomplete_table". `error` is the largest relative error in consumption,
    and `output` the end of what the command printed.
    """

    status: str
    message: str
    cause: str | None = None
    error: float | None = None
    is_proved: bool = False
    diagnoses: tuple["Diagnosis", ...] = ()
    notices: tuple[str, ...] = ()
    output: str = ""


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
        """With `explain`, a wrong policy is searched for its cause, which takes seconds."""
        if (self.folder / "declined").exists():
            return DECLINE
        if (path := self._table_file()) is None:
            message = "No table was written: the case's folder has no policy.csv."
            return Grade("fails", message, "missing_table")
        try:
            table = read_policy(path, self.problem)
            if lack := self._what_is_lacking(table):
                message = f"The table {path.name} is incomplete: {lack}."
                return Grade("fails", message, "incomplete_table", notices=table.notices)
            report = (audit if explain else judge)(
                self.problem,
                table,
                tol=standard.tol,
                timing=self.timing,
                prove=standard.prove,
            )
        except InputError as error:
            reason = str(error).removeprefix(f"{path}: ")
            message = f"The table {path.name} cannot be read: {reason}."
            return Grade("fails", message, "unreadable_table")
        return Grade(
            report.status,
            report.conclusion,
            cause="wrong_policy" if report.status == "fails" else None,
            error=report.error and report.error.value,
            is_proved=report.checks["euler_equation"].evidence == "proved",
            diagnoses=report.diagnoses,
            notices=report.notices,
        )

    def _table_file(self) -> Path | None:
        preferred = [self.folder / f"policy{suffix}" for suffix in _SUFFIXES]
        files = (*preferred, *sorted(self.folder.glob("policy.*")))
        return next((path for path in files if path.is_file()), None)

    def _what_is_lacking(self, table: PolicyTable) -> str | None:
        """A table may have points of its own, but must not pass by leaving the hard ones out."""
        asked = self.wealth
        if table.age != 0:
            return f"it starts at age {table.age}, and age 0 is needed"
        # The second point and the last but one leave room for rounding at the ends.
        low, high, fewest = asked[1], asked[-2], len(asked) // 2
        for age, part in table.by_age.items():
            for state, wealth in zip(self.problem.state_names, part.wealth, strict=True):
                if wealth[0] > low or wealth[-1] < high or len(wealth) < fewest:
                    return (
                        f"state {state}{f' at age {age}' * table.has_ages} has {len(wealth)} "
                        f"points of wealth from {np.min(wealth):.4g} to {np.max(wealth):.4g}, but "
                        f"the problem's `wealth` asks for {len(asked)} from {asked[0]:.4g} to "
                        f"{asked[-1]:.4g}"
                    )
        return None
