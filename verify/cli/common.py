"""What every command does alike: load a model, print a result, and turn it into a status."""

import json
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Console

from ...models import SavingsProblem, example_names, load
from ...models.files import example_path
from ...utilities import InputError
from ...utilities.errors import shown
from ..output import check_destination

if TYPE_CHECKING:
    from ..reports import Report

EXIT_STATUS = {"holds": 0, "fails": 1, "bad input": 2, "unknown": 3, "interrupted": 130}
_WIDEST = 120


def exit_status(work: Callable[..., str], options: dict[str, Any]) -> int:
    try:
        return EXIT_STATUS[work(**options)]
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        if options.get("as_json"):
            print_json({"format": 1, "status": "bad input", "message": str(error)})
        return EXIT_STATUS["bad input"]
    except KeyboardInterrupt:
        advice = " The same command resumes the sweep." if "vary" in options else ""
        print(f"Interrupted.{advice}", file=sys.stderr)
        return EXIT_STATUS["interrupted"]


def print_json(content: dict[str, Any]) -> None:
    print(json.dumps(content, allow_nan=False, indent=2))


def load_model(model: Path) -> SavingsProblem:
    is_example = not model.is_file() and str(model) in example_names()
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
    make: Callable[[], "Report"],
    paths: Sequence[Path],
    inputs: Sequence[Path | None],
    as_json: bool,
) -> str:
    from ..reports import REPORT_SUFFIXES, report_text

    for path in paths:
        check_destination(path, REPORT_SUFFIXES, inputs)
    report = make()
    for path in paths:
        report.save(path)
    if as_json:
        print_json(report.to_dict())
    else:
        console = Console()
        width = min(console.width, _WIDEST) if console.is_terminal else 100
        console.print(report_text(report, max(width, 30)), soft_wrap=True)
    for path in paths:
        print(f"Wrote {path}", file=sys.stderr)
    return report.status


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None]]:
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    bar = Progress(
        *Progress.get_default_columns(), MofNCompleteColumn(), console=console, refresh_per_second=4
    )
    task, tenths = bar.add_task(title, total=None), [0]

    def advance(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        if console.is_terminal:
            bar.start()
        elif 10 * done // total > tenths[0]:
            tenths[0] = 10 * done // total
            print(f"{title}: {done:,}/{total:,}", file=sys.stderr, flush=True)

    try:
        yield advance
    finally:
        if console.is_terminal:
            bar.stop()
