"""The application: its commands, its help and the encoding of its output."""

import codecs
import gc
import io
import sys
from typing import Annotated

import typer
from typer import Option

from . import audit, check, example, paper, solve, sweep, verify

app = typer.Typer(
    help="Check, solve and verify optimal savings problems and the MPC of the rich.",
    epilog="Exit status: 0 holds, 1 fails, 2 bad input, 3 undecided or not converged.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_ASCII_SYMBOLS = str.maketrans({"→": "->", "∞": "inf", "≤": "<=", "≥": ">=", "×": "x", "−": "-"})


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"asymlin {version('asymlin')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


for _command in (
    check.check,
    solve.solve,
    verify.verify,
    audit.audit,
    sweep.sweep,
    example.example,
    paper.paper,
):
    app.command()(_command)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """Legacy consoles and pipes have no γ, so they get "gamma"."""
    from ...utilities.formulas import plain_name

    assert isinstance(error, UnicodeEncodeError)
    text = plain_name(error.object[error.start : error.end]).translate(_ASCII_SYMBOLS)
    return text.encode("ascii", "backslashreplace").decode(), error.end


def main() -> None:
    codecs.register_error("asymlin.spell_out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="asymlin.spell_out")
    # sympy's many long-lived objects make each garbage collection slow, the one at exit included.
    gc.set_threshold(100_000)
    try:
        app(prog_name="asymlin")
    finally:
        gc.freeze()
