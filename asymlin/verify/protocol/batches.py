"""Write all the cases now and grade the answers later, for a solver that runs somewhere else."""

import json
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ...models import load
from ...models.files import read_bytes
from ...results.output import write_file, writing
from ...tables.policies import MIN_POINTS, real_array
from ...utilities import InputError
from ...utilities.errors import located
from ..features import features_of
from .command import command_line
from .exporting import FORMAT, write_case
from .fixed_cases import NamedProblem
from .grading import Question, Standard
from .results import CaseResult, Failure, Results

_INDEX = "cases.json"
_MOST_MEGABYTES = 500


def prepare_batch(
    cases: Sequence[NamedProblem],
    folder: Path,
    timing: str,
    textbook: bool,
    advance: Callable[[int, int], None],
) -> list[dict[str, str]]:
    """Write a folder for each case, and return the index of their names."""
    with writing(folder):
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            # Old answers would be graded as if they were new.
            raise InputError(
                f"{folder} already exists and is not an empty folder; choose a new one"
            )
        folder.mkdir(parents=True, exist_ok=True)
    index, digits = [], max(len(str(len(cases))), 3)
    for number, case in enumerate(cases, 1):
        index.append({"folder": f"case_{number:0{digits}}", "name": case.name})
        write_case(case.problem, folder / index[-1]["folder"], timing, textbook)
        advance(number, len(cases))
    write_file(folder / _INDEX, json.dumps({"format": FORMAT, "cases": index}, indent=2).encode())
    return index


def grade_batch(
    folder: Path, standard: Standard, timing: str | None, advance: Callable[[int, int], None]
) -> Results:
    """Grade every case, and explain the first that fails. `folder` may also be a single case."""
    results, failure = [], None
    index = _index(folder)
    for number, (name, case_folder) in enumerate(index, 1):
        started, question = time.perf_counter(), _question(case_folder)
        if timing not in (None, question.timing):
            raise InputError(f"{case_folder} was prepared with --timing {question.timing}")
        grade = question.grade(standard)
        if grade.can_be_explained and failure is None:
            grade = question.grade(standard, explain=True)
        seconds = time.perf_counter() - started
        results.append(CaseResult(name, grade, seconds, features_of(question.problem)))
        if grade.status == "fails" and failure is None:
            replay = command_line(
                ["asymlin", "test", "--grade", str(case_folder), *standard.options]
            )
            failure = Failure(number, grade, question.problem, case_folder, replay)
            if grade.cause == "wrong_policy" and question.fails_only_out_of_reach(standard):
                failure = failure._replace(is_out_of_reach=True)
        advance(number, len(index))
    return Results(results, failure)


def _index(folder: Path) -> list[tuple[str, Path]]:
    if not (path := folder / _INDEX).is_file():
        if (folder / "problem.json").is_file():
            return [(folder.resolve().name, folder)]
        raise InputError(f"{folder} is not a folder that --prepare wrote: it has no {_INDEX}")
    content = _stored(path)
    try:
        index = [(str(case["name"]), folder / case["folder"]) for case in content["cases"]]
    except (KeyError, TypeError):
        index = []
    if not index:
        raise InputError(f"{path}: it lists no cases with a name and a folder")
    return index


def _question(folder: Path) -> Question:
    content = _stored(path := folder / "problem.json")
    with located(str(path)):
        wealth, timing = real_array(content.get("wealth"), "wealth"), content.get("timing")
        if wealth.ndim != 1 or len(wealth) < MIN_POINTS or timing not in ("after", "before"):
            raise InputError("its wealth or timing has been changed; prepare the cases again")
    return Question(load(folder / "model.toml"), folder, wealth, timing, "textbook" in content)


def _stored(path: Path) -> dict[str, Any]:
    with located(str(path)):
        data = read_bytes(path, _MOST_MEGABYTES)
        try:
            content = json.loads(data)
        except (ValueError, RecursionError) as error:
            raise InputError(f"it is not valid JSON: {error}") from None
        if not isinstance(content, dict) or content.get("format") != FORMAT:
            raise InputError(f"it is not of format {FORMAT}, the one that this release reads")
    return content
