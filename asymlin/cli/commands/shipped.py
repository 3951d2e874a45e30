"""`asymlin example` and `asymlin paper`: what comes with the package."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..options import run


def example(
    name: Annotated[str | None, Argument(metavar="NAME", help="The model to print.")] = None,
    solver: Annotated[
        str | None,
        Option(
            metavar="LANGUAGE",
            help="Print a short solver for `asymlin test`, in octave, julia, r, fortran or python.",
        ),
    ] = None,
    textbook: Annotated[
        bool,
        Option("--textbook", help="Print one for `asymlin test --textbook`, in octave or python."),
    ] = False,
) -> None:
    """List the example models, or print a model or a solver."""
    if solver is None and not textbook:
        run(_example, name=name)
    run(_solver, name=name, language=solver, textbook=textbook)


def _solver(name: str | None, language: str | None, textbook: bool) -> str:
    from ...utilities import InputError
    from ...verify.protocol import solver_template

    if language is None:
        raise InputError("--textbook goes with --solver python or --solver octave")
    if name is not None:
        raise InputError("give either the name of a model or --solver, not both")
    print(solver_template(language, textbook), end="")
    return "holds"


def _example(name: str | None) -> str:
    from ...models import example_names
    from ...models.files import example_path

    if name is not None:
        print(example_path(name).read_text(encoding="utf-8"), end="")
        return "holds"
    for each in example_names(economies=True):
        summary = example_path(each).read_text(encoding="utf-8").partition("\n")[0]
        print(f"{each:<20}{summary.removeprefix('# ')}")
    return "holds"


def paper(
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the figures and tables.")],
    quick: Annotated[bool, Option("--quick", help="Make fewer runs, on smaller grids.")] = False,
) -> None:
    """Replicate the table and figures of Ma and Toda (2022)."""
    run(_paper, out=out, quick=quick)


def _paper(out: Path, quick: bool) -> str:
    from ...verify.paper import replicate
    from ..common import progress_bar

    with progress_bar("Replicating") as advance:
        summary = replicate(out, quick=quick, progress=advance)
    print(f"{summary}\nWrote the figures and tables to {out}")
    return "holds"
