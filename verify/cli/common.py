"""What every command does alike: load a model, and show a result."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ...models import SavingsProblem, example_names, load
from ...models.files import example_path
from ...utilities import InputError
from ...utilities.errors import shown
from ..output import check_destination
from .exits import print_json
from .progress_display import progress_bar, progress_shown

if TYPE_CHECKING:
    from ..reports import Presentable

__all__ = ["assignments", "load_model", "print_result", "progress_bar", "show_report"]

_WIDEST = 120  # longer lines are hard to read
_NARROWEST = 30


def load_model(model: Path) -> SavingsProblem:
    is_example = str(model) in example_names() and not model.is_file()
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
    from ..reports import REPORT_SUFFIXES

    for path in paths:
        check_destination(path, REPORT_SUFFIXES, inputs)
    with progress_shown("Working") as current:
        result = make()
        for path in paths:
            current.title = "Writing the report"
            result.save(path)
    status = print_result(result, as_json, explain)
    for path in paths:
        print(f"Wrote {path}", file=sys.stderr)
    return status


def print_result(result: "Presentable", as_json: bool, explain: bool = False) -> str:
    from rich.console import Console

    from ..reports import PLAIN_WIDTH, terminal_text

    if as_json:
        content = result.to_dict()
        print_json(content)
        return str(content["status"])
    document, console = result._document(), Console()
    width = min(console.width, _WIDEST) if console.is_terminal else PLAIN_WIDTH
    console.print(terminal_text(document, max(width, _NARROWEST), explain=explain), soft_wrap=True)
    return document.status
