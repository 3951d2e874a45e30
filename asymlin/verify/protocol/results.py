"""What a test of a solver found: as text, as JSON, and as JUnit XML for CI systems."""

import re
import textwrap
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from ...models import SavingsProblem
from ...rendering.terminal import PLAIN_WIDTH
from ...results.figures import percent
from ...results.header import json_report
from ...utilities.rounding import rounded_up
from ..features import features_of
from .grading import Grade
from .patterns import Features, in_words, option_without, shared_features, telling_features

_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_MOST_LISTED = 10
# A tolerance that is advised leaves this much room for our own solution's error.
_ROOM = 1.02
_OUT_OF_REACH = (
    "It fails only at wealth that this model's households do not reach. To judge a solver with "
    "constant β and R only where they are, add --textbook."
)


class CaseResult(NamedTuple):
    name: str
    grade: Grade
    seconds: float
    features: Features = frozenset()


class Failure(NamedTuple):
    """The first case that failed, counted from 1, on the simplest model that `runs` runs found."""

    case: int
    grade: Grade
    problem: SavingsProblem
    folder: Path
    replay: str
    runs: int = 0
    is_shrunk: bool = False
    is_out_of_reach: bool = False


@dataclass(frozen=True)
class Results:
    """`not_run` names the cases after a failure. `are_drawn` is False for the user's own models."""

    cases: Sequence[CaseResult]
    failure: Failure | None = None
    not_run: Sequence[str] = ()
    notices: Sequence[str] = ()
    are_drawn: bool = True

    @property
    def status(self) -> str:
        statuses = ("fails", "unknown", "holds")
        return next((each for each in statuses if self._counts[each]), "unknown")

    @property
    def _counts(self) -> Counter[str]:
        return Counter(case.grade.status for case in self.cases)

    @property
    def conclusion(self) -> str:
        sentences = (self._outcome, self._on_declined, self._on_failed, self._on_grid)
        return " ".join(filter(None, sentences))

    @property
    def _outcome(self) -> str:
        counts, total = self._counts, len(self.cases) + len(self.not_run)
        if self.failure is not None:
            number = self.failure.case
            first = f"The solver fails case {number} of {total}: {self.cases[number - 1].name}."
            others = f" It fails {counts['fails'] - 1} more." * (counts["fails"] > 1)
            return f"{first}{others} It passed {counts['holds'] or 'none'}."
        if counts["unknown"]:
            return (
                f"Undecided: {counts['unknown']} of {total} cases could not be judged; none fails."
            )
        if not counts["holds"]:
            return "Undecided: no case was judged."
        passed = f"all {total} cases" if total > 1 else "the case"
        if counts["declined"]:
            passed = f"{counts['holds']} of {total} cases"
        worst = max(case.grade.error or 0 for case in self.cases)
        proved = sum(case.grade.is_proved for case in self.cases)
        proof = (
            f" In {proved} of {total}, it is proved to be within the tolerance of the Euler "
            "equation's solution."
        )
        largest = f"Its largest error in consumption is {percent(worst)}."
        return f"The solver passes {passed}. {largest}" + proof * bool(proved)

    def _features(self, *statuses: str) -> list[Features]:
        return [case.features for case in self.cases if case.grade.status in statuses]

    @property
    def _declined_features(self) -> list[str]:
        """Each declined case has one of these, and no other case has any."""
        others = self._features("holds", "fails", "unknown")
        return telling_features(self._features("declined"), others) if others else []

    @property
    def _on_declined(self) -> str:
        if not (declined := self._features("declined")):
            return ""
        count = f"It declined {len(declined)} case{'s' * (len(declined) > 1)}"
        each = "each " * (len(declined) > 1)
        if names := self._declined_features:
            advice = f" To leave such cases out, add {option_without(names)}." * self.are_drawn
            return f"{count}, {each}with {in_words(names, 'or')}, and took no such case.{advice}"
        if names := shared_features(declined):
            return f"{count}, {each}with {in_words(names, 'and')}."
        return f"{count}{', with no feature in common' * bool(each)}."

    @property
    def _failed_features(self) -> list[str]:
        """Each failed case has one of these, even after shrinking, and none that passed has any."""
        if self.failure is None or not (passed := self._features("holds")):
            return []
        shrunk = {self.failure.case: features_of(self.failure.problem)}
        failed = [
            case.features & shrunk.get(number, case.features)
            for number, case in enumerate(self.cases, 1)
            if case.grade.status == "fails" and not case.grade.is_within_a_step
        ]
        return telling_features(failed, passed)

    @property
    def _on_failed(self) -> str:
        if not (names := self._failed_features):
            return ""
        found = f"Of the cases that were run, it fails only with {in_words(names, 'or')}."
        advice = f" If it is not meant for such models, add {option_without(names)}."
        return found + advice * self.are_drawn

    @property
    def _grid_tolerance(self) -> float | None:
        errors = [case.grade.error or 0 for case in self.cases if case.grade.is_within_a_step]
        return rounded_up(_ROOM * max(errors), 2) if errors else None

    @property
    def _on_grid(self) -> str:
        if (tol := self._grid_tolerance) is None:
            return ""
        count = sum(case.grade.is_within_a_step for case in self.cases)
        return (
            f"It chooses savings among the points of a grid, whose steps account for {count} of "
            f"its failures. In those cases the grid can meet --tol {tol:g}."
        )

    def text(self) -> str:
        blocks = [_wrapped(self.conclusion)]
        if self.failure is not None:
            blocks += _explanation(self.failure)
        others = [
            _wrapped(f"Case {number}, {case.name}: {case.grade.message}")
            for number, case in enumerate(self.cases, 1)
            if case.grade.status in ("fails", "unknown")
            and not case.grade.is_within_a_step
            and not (self.failure and number == self.failure.case)
        ]
        if (hidden := len(others) - _MOST_LISTED) > 0:
            others[_MOST_LISTED:] = [f"{hidden} more are listed by --json and --junit."]
        blocks += ["\n".join(others), _notes(self.notices)]
        return _printable("\n\n".join(filter(None, blocks)))

    def to_dict(self) -> dict[str, Any]:
        """The content of --json."""
        cases = [
            {"name": name, **_grade_keys(grade), "proved": grade.is_proved, "seconds": seconds}
            for name, grade, seconds, _ in self.cases
        ]
        content = {
            "cases": cases,
            "not_run": len(self.not_run),
            "declined": self._counts["declined"],
            "declined_features": self._declined_features,
            "failed_features": self._failed_features,
            "grid_tolerance": self._grid_tolerance,
            "failure": self.failure and _failure_keys(self.failure),
        }
        return json_report(
            content, status=self.status, conclusion=self.conclusion, notices=self.notices
        )

    def junit(self) -> bytes:
        """Undecided cases are errors, so as not to look like a pass. So is declining them all."""
        counts, skipped = self._counts, len(self.not_run)
        if counts["declined"] == len(self.cases):
            counts = Counter(unknown=len(self.cases))
        suites = ElementTree.Element("testsuites")
        suite = ElementTree.SubElement(
            suites,
            "testsuite",
            name="asymlin",
            tests=str(len(self.cases) + skipped),
            failures=str(counts["fails"]),
            errors=str(counts["unknown"]),
            skipped=str(skipped + counts["declined"]),
            time=f"{sum(case.seconds for case in self.cases):.3f}",
        )

        def added(number: int, name: str, seconds: float) -> ElementTree.Element:
            title = _printable(f"case {number}: {name}")
            return ElementTree.SubElement(
                suite, "testcase", classname="asymlin", name=title, time=f"{seconds:.3f}"
            )

        for number, (name, grade, seconds, _) in enumerate(self.cases, 1):
            case = added(number, name, seconds)
            if grade.status == "declined" and counts["declined"]:
                ElementTree.SubElement(case, "skipped", message=grade.message)
            elif grade.status != "holds":
                tag = "failure" if grade.status == "fails" else "error"
                detail = ElementTree.SubElement(
                    case, tag, message=_printable(grade.message), type=grade.cause or "undecided"
                )
                # GitLab shows this text, and not the message.
                blocks = _findings(grade)
                if self.failure is not None and number == self.failure.case:
                    blocks = _explanation(self.failure)
                detail.text = _printable("\n\n".join(blocks))
        for number, name in enumerate(self.not_run, len(self.cases) + 1):
            ElementTree.SubElement(
                added(number, name, 0), "skipped", message="an earlier case failed"
            )
        ElementTree.indent(suites)
        return ElementTree.tostring(suites, encoding="utf-8", xml_declaration=True)


def _grade_keys(grade: Grade) -> dict[str, Any]:
    return {key: getattr(grade, key) for key in ("status", "cause", "message", "error")}


def _failure_keys(failure: Failure) -> dict[str, Any]:
    return {
        "case": failure.case,
        **_grade_keys(failure.grade),
        "model": failure.problem.to_toml(),
        "diagnoses": [diagnosis._asdict() for diagnosis in failure.grade.diagnoses],
        "notices": failure.grade.notices,
        "output": failure.grade.output,
        "out_of_reach": failure.is_out_of_reach,
        "shrink_runs": failure.runs,
        "folder": str(failure.folder),
        "replay": failure.replay,
    }


def _explanation(failure: Failure) -> list[str]:
    runs = f"{failure.runs} more run{'s' * (failure.runs != 1)}"
    if failure.is_shrunk:
        heading = f"In {runs}, the case shrank to this model:"
    else:
        heading = "The model" + f", which {runs} could not make simpler" * bool(failure.runs) + ":"
    model = textwrap.indent(failure.problem.to_toml().rstrip(), "    ")
    replay = f"Its files are in {failure.folder}. To replay it:\n    {failure.replay}"
    reach = [_wrapped(_OUT_OF_REACH)] * failure.is_out_of_reach
    return [heading, model, *_findings(failure.grade), *reach, replay]


def _findings(grade: Grade) -> list[str]:
    blocks = [_wrapped(grade.message)]
    blocks += [
        f"{_wrapped(each.detail)}\n{_wrapped(each.advice)}".rstrip() for each in grade.diagnoses
    ]
    if grade.output:
        blocks.append(f"The command's output ends with:\n{textwrap.indent(grade.output, '    ')}")
    blocks += filter(None, [_notes(grade.notices)])
    return blocks


def _notes(notices: Sequence[str]) -> str:
    return "\n".join(_wrapped(f"Note: {notice}.") for notice in notices)


def _wrapped(text: str) -> str:
    return textwrap.fill(text, PLAIN_WIDTH, break_long_words=False, break_on_hyphens=False)


def _printable(text: str) -> str:
    """A command's output may hold codes that steer a terminal, and that XML forbids."""
    text = _COLOUR_CODE.sub("", text)
    return "".join(char if char.isprintable() or char in "\n\t" else "?" for char in text)
