"""The options that commands share, and the way from a command to its work."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from .exits import exit_status

MODEL_HELP = "A model file (TOML), or a name that `asymlin example` lists."
Model = Annotated[Path, Argument(metavar="MODEL", help=MODEL_HELP, show_default=False)]
Json = Annotated[bool, Option("--json", help="Print the result as one JSON object.")]
Explain = Annotated[
    bool, Option("--explain", help="Show every check in detail, and every row of a table.")
]
Age = Annotated[int, Option(metavar="T", help="With a finite horizon, the age, counted from 0.")]
Prove = Annotated[bool, Option("--prove", help="Also prove upper and lower bounds on consumption.")]
Continuous = Annotated[
    bool,
    Option("--continuous", help="Also give the figures with the chain and shocks not discretised."),
]
ReportFile = Annotated[
    list[Path] | None,
    Option("--report", metavar="FILE", help="Also write an .html page or LaTeX tables (.tex)."),
]


def run(work: Callable[..., str], /, **options: Any) -> None:
    """`work` returns a status, and imports what it needs itself so that --help stays quick."""
    raise typer.Exit(exit_status(work, options))
