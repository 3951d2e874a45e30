"""Run a command on case after case, and shrink the first case that fails."""

import shutil
import signal
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from ...models import SavingsProblem
from ...proofs_checks import check_problem
from ...utilities import progress
from ..features import features_of
from ..textbook import is_textbook
from .cases import is_fair
from .command import DECLINED, Command, command_line
from .exporting import write_case
from .fixed_cases import NamedProblem
from .grading import DECLINE, Grade, Question, Standard
from .results import CaseResult, Failure, Results
from .simplifying import simpler

# A simpler model must still miss the tolerance by this factor, or its fault would be hard to see.
_CLEAR_FAILURE = 3


@dataclass(frozen=True)
class SolverTest:
    """`most_runs` is the number of further runs that may be spent on shrinking a failure."""

    command: Command
    standard: Standard
    timing: str
    most_runs: int
    textbook: bool = False

    def run(self, cases: Sequence[NamedProblem], advance: Callable[[int, int], None]) -> Results:
        """Stop at the first failure, whose folder is the only one that is kept.

        A failure by a step of a searched grid does not stop the run, so that the tolerance which
        the grid can meet is found on all the cases.
        """
        results, by_a_step = [], None
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch, _ended_politely():
            folders = (Path(scratch).resolve() / f"run_{number}" for number in count(1))
            for number, case in enumerate(cases, 1):
                advance(number - 1, len(cases))
                started = time.perf_counter()
                question, grade = self._answered(case.problem, next(folders))
                seconds = time.perf_counter() - started
                results.append(CaseResult(case.name, grade, seconds, features_of(case.problem)))
                if grade.is_within_a_step and by_a_step is None:
                    by_a_step = number, question, grade
                    continue
                if grade.status == "fails" and not grade.is_within_a_step:
                    advance(0, 0)  # the count of cases gives way to that of the shrinking
                    failure = self._failure(number, question, grade, folders)
                    return Results(results, failure, [case.name for case in cases[number:]])
                shutil.rmtree(question.folder, ignore_errors=True)
            advance(len(cases), len(cases))
            return Results(results, by_a_step and self._failure(*by_a_step, folders))

    def _answered(self, problem: SavingsProblem, folder: Path) -> tuple[Question, Grade]:
        wealth = write_case(problem, folder, self.timing, self.textbook)
        question = Question(problem, folder, wealth, self.timing, self.textbook)
        status, output = self.command.run(folder)
        if status is None:
            message = (
                f"The command timed out: it was still running after {self.command.timeout:g} "
                "seconds, and was stopped. If it is only slow, raise --timeout."
            )
            grade = Grade("fails", message, "timeout")
        elif status == DECLINED:
            grade = DECLINE
        elif status:
            how = f"was ended by signal {-status}" if status < 0 else f"exited with status {status}"
            grade = Grade("fails", f"The command crashed: it {how}.", "crash")
        else:
            grade = question.grade(self.standard)
        return question, replace(grade, output=output)

    def _failure(
        self, number: int, question: Question, grade: Grade, folders: Iterator[Path]
    ) -> Failure:
        first, original, tried = question, question.problem, set[str]()
        regimes = {check_problem(original).regime, "positive"}
        least_error = 0.0
        if grade.cause == "wrong_policy":
            least_error = min(grade.error or 0, _CLEAR_FAILURE * self.standard.tol)
        # Each run that hangs would cost the whole time limit, and no model makes a grid finer.
        most_runs = 0 if grade.cause == "timeout" or grade.is_within_a_step else self.most_runs
        with progress.task("Shrinking the failing model", most_runs) as runs:
            candidates = simpler(original, tried)
            while runs.done < most_runs and (candidate := next(candidates, None)):
                step, problem = candidate
                tried.add(step)
                if not is_fair(problem, self.timing, regimes):
                    continue
                if self.textbook and not is_textbook(problem):
                    continue
                other, other_grade = self._answered(problem, next(folders))
                runs.done += 1
                is_alike = other_grade.cause == grade.cause and not other_grade.is_within_a_step
                if is_alike and (other_grade.error or 0) >= least_error:
                    question, grade, candidates = other, other_grade, simpler(problem, tried)
        is_out_of_reach = grade.cause == "wrong_policy" and all(
            each.fails_only_out_of_reach(self.standard) for each in (first, question)
        )
        if grade.can_be_explained:
            grade = replace(question.grade(self.standard, explain=True), output=grade.output)
        kept = Path(tempfile.mkdtemp(prefix="asymlin-failure-"))
        with suppress(OSError):  # a solver may have removed its folder, or left odd files there
            shutil.copytree(question.folder, kept, symlinks=True, dirs_exist_ok=True)
        # The solver may also have changed the model file, which the replay needs.
        (kept / "model.toml").write_text(question.problem.to_toml(), encoding="utf-8")
        is_shrunk, replay = question.problem is not original, self._replay(kept)
        return Failure(
            number, grade, question.problem, kept, replay, runs.done, is_shrunk, is_out_of_reach
        )

    def _replay(self, folder: Path) -> str:
        words = ["asymlin", "test", "--model", str(folder / "model.toml"), "--shrink", "0"]
        words += [*self.command.options, *self.standard.options]
        if self.textbook:
            words.append("--textbook")
        elif self.timing != "after":
            words += ["--timing", self.timing]
        return command_line([*words, "--", *self.command.words])


@contextmanager
def _ended_politely() -> Iterator[None]:
    """Treat a request to end as Ctrl-C, so that the command is stopped and not left running."""
    handlers = {}
    for name in ("SIGTERM", "SIGHUP"):
        # Windows has no SIGHUP, and only the main thread may set a handler.
        with suppress(AttributeError, ValueError):
            if signal.getsignal(number := getattr(signal, name)) == signal.SIG_DFL:
                handlers[number] = signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
