"""The application: its commands and its help."""

import gc
from typing import Annotated

import typer
from typer import Option

from ..version import VERSION
from .commands import COMMANDS
from .exits import guarded_streams
from .options import run

app = typer.Typer(
    help="Solve optimal savings problems, find the marginal propensity to consume (MPC) of the "
    "rich, and check your own solver.",
    epilog="To begin, try: asymlin verify business_cycle\n\n"
    "The exit status is 0 if all is well, 1 if a check fails, 2 for bad input, and 3 if the answer "
    "is undecided or has not converged.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        run(_version)


def _version() -> str:
    print(f"asymlin {VERSION}")
    return "holds"


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


for _command in COMMANDS:
    # Left to itself, the list of commands would cut a long summary short.
    app.command(short_help=(_command.__doc__ or "").partition("\n\n")[0])(_command)


def main() -> None:
    # sympy's many long-lived objects make each garbage collection slow, the one at exit included.
    gc.set_threshold(100_000)
    try:
        with guarded_streams():
            # On Windows, click would otherwise expand the formula c**-2 as a file pattern.
            app(prog_name="asymlin", windows_expand_args=False)
    finally:
        gc.freeze()
