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
from .grading import Grade

_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_MOST_LISTED = 10


class CaseResult(NamedTuple):
    name: str
    grade: Grade
    seconds: float


class Failure(NamedTuple):
    """The first case that failed, counted from 1, on the simplest model that `runs` runs found."""

    case: int
    grade: Grade
    problem: SavingsProblem
    folder: Path
    replay: str
    runs: int = 0
    is_shrunk: bool = False


@dataclass(frozen=True)
class Results:
    """`not_run` names the cases after a failure."""

    cases: Sequence[CaseResult]
    failure: Failure | None = None
    not_run: Sequence[str] = ()
    notices: Sequence[str] = ()

    @property
    def status(self) -> str:
        return next((each for each in ("fails", "unknown") if self._counts[each]), "holds")

    @property
    def _counts(self) -> Counter[str]:
        return Counter(case.grade.status for case in self.cases)

    @property
    def conclusion(self) -> str:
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
        worst = max(case.grade.error or 0 for case in self.cases)
        proved = sum(case.grade.is_proved for case in self.cases)
        proof = (
            f" In {proved} of {total}, it is proved to be within the tolerance of the Euler "
            "equation's solution."
        )
        return (
            f"The solver passes {f'all {total} cases' if total > 1 else 'the case'}. Its largest "
            f"error in consumption is {percent(worst)}."
        ) + proof * bool(proved)

    def text(self) -> str:
        blocks = [_wrapped(self.conclusion)]
        if self.failure is not None:
            blocks += _explanation(self.failure)
        others = [
            _wrapped(f"Case {number}, {case.name}: {case.grade.message}")
            for number, case in enumerate(self.cases, 1)
            if case.grade.status != "holds" and not (self.failure and number == self.failure.case)
        ]
        if (hidden := len(others) - _MOST_LISTED) > 0:
            others[_MOST_LISTED:] = [f"{hidden} more are listed by --json and --junit."]
        blocks += ["\n".join(others), _notes(self.notices)]
        return _printable("\n\n".join(filter(None, blocks)))

    def to_dict(self) -> dict[str, Any]:
        """The content of --json."""
        cases = [
            {"name": name, **_grade_keys(grade), "proved": grade.is_proved, "seconds": seconds}
            for name, grade, seconds in self.cases
        ]
        content = {
            "cases": cases,
            "not_run": len(self.not_run),
            "failure": self.failure and _failure_keys(self.failure),
        }
        return json_report(
            content, status=self.status, conclusion=self.conclusion, notices=self.notices
        )

    def junit(self) -> bytes:
        """An undecided case is an error, so that it does not look like a pass."""
        counts, skipped = self._counts, len(self.not_run)
        suites = ElementTree.Element("testsuites")
        suite = ElementTree.SubElement(
            suites,
            "testsuite",
            name="asymlin",
            tests=str(len(self.cases) + skipped),
            failures=str(counts["fails"]),
            errors=str(counts["unknown"]),
            skipped=str(skipped),
            time=f"{sum(case.seconds for case in self.cases):.3f}",
        )

        def added(number: int, name: str, seconds: float) -> ElementTree.Element:
            title = _printable(f"case {number}: {name}")
            return ElementTree.SubElement(
                suite, "testcase", classname="asymlin", name=title, time=f"{seconds:.3f}"
            )

        for number, (name, grade, seconds) in enumerate(self.cases, 1):
            case = added(number, name, seconds)
            if grade.status != "holds":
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
    return [heading, model, *_findings(failure.grade), replay]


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
