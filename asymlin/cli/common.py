"""What every command does alike: load a model, and show a result."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..models import SavingsProblem, example_names, load
from ..models.files import example_path
from ..results.output import check_destination
from ..utilities import InputError
from ..utilities.errors import shown
from .exits import UndecidedError, print_json
from .progress_display import progress_bar, progress_shown

if TYPE_CHECKING:
    from ..rendering.document import Document
    from ..results.presentable import Presentable

__all__ = [
    "assignments",
    "load_as_stated",
    "load_model",
    "print_result",
    "progress_bar",
    "show_report",
]

_WIDEST = 120  # longer lines are hard to read
_NARROWEST = 30


def load_model(model: Path) -> SavingsProblem:
    """At its equilibrium, if it has unknowns. Its notices then say so."""
    problem = load_as_stated(model)
    if problem.equilibrium is None:
        return problem
    from ..households.equilibrium import equilibrium

    found = equilibrium(problem)
    if found.problem is None:
        raise UndecidedError(f"{model}: {found!r}")
    return found.problem


def load_as_stated(model: Path) -> SavingsProblem:
    is_example = str(model) in example_names(economies=True) and not model.is_file()
    return load(example_path(str(model)) if is_example else model)


def assignments(option: str, texts: Sequence[str], form: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name and value):
            raise InputError(f"{option} {shown(text)} must have the form {form}")
        if name in pairs:
            raise InputError(f"{option} names {name!r} twice")
        pairs[name] = value
    return pairs


def show_report(
    make: Callable[[], "Presentable"],
    paths: Sequence[Path],
    inputs: Sequence[Path | None],
    as_json: bool,
    explain: bool = False,
) -> str:
    """Make a result while showing progress, save it to `paths`, print it, and give its status."""
    from ..results.presentable import REPORT_SUFFIXES

    for path in paths:
        check_destination(path, REPORT_SUFFIXES, inputs)
    with progress_shown("Working") as current:
        result = make()
        content = _content(result, as_json)
        for path in paths:
            current.title = "Writing the report"
            result.save(path)
    status = _print(content, explain)
    for path in paths:
        print(f"Wrote {path}", file=sys.stderr)
    return status


def print_result(result: "Presentable", as_json: bool, explain: bool = False) -> str:
    return _print(_content(result, as_json), explain)


def _content(result: "Presentable", as_json: bool) -> "dict[str, Any] | Document":
    """This can take a while: some numbers are only computed when they are shown."""
    from ..rendering.displayed import document_of

    return result.to_dict() if as_json else document_of(result)


def _print(content: "dict[str, Any] | Document", explain: bool) -> str:
    from rich.console import Console

    from ..rendering.terminal import PLAIN_WIDTH, terminal_text

    if isinstance(content, dict):
        print_json(content)
        return str(content["status"])
    console = Console()
    width = min(console.width, _WIDEST) if console.is_terminal else PLAIN_WIDTH
    console.print(terminal_text(content, max(width, _NARROWEST), explain=explain), soft_wrap=True)
    return content.status
