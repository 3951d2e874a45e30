"""The options that commands share, and the way from a command to its work."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from .exits import exit_status

MODEL_HELP = "A TOML model file, or the name of a shipped example."
Model = Annotated[Path, Argument(metavar="MODEL", help=MODEL_HELP, show_default=False)]
Json = Annotated[bool, Option("--json", help="Print strict JSON and nothing else.")]
Explain = Annotated[
    bool, Option("--explain", help="Explain every check, and leave no row out of a table.")
]
Age = Annotated[int, Option(metavar="T", help="The age, from 0 to the horizon.")]
Prove = Annotated[bool, Option("--prove", help="Also prove bounds on consumption.")]
ReportFile = Annotated[
    list[Path] | None,
    Option("--report", metavar="FILE", help="Also write an .html page or a .tex table."),
]


def run(work: Callable[..., str], /, **options: Any) -> None:
    """`work` returns a status, and imports what it needs itself so that --help stays quick."""
    raise typer.Exit(exit_status(work, options))
