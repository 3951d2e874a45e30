"""`asymlin paper`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from .options import run


def paper(
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the figures and tables.")],
    quick: Annotated[bool, Option("--quick", help="Fewer runs on smaller grids, for CI.")] = False,
) -> None:
    """Replicate the table and figures of Ma and Toda (2022)."""
    run(_paper, out=out, quick=quick)


def _paper(out: Path, quick: bool) -> str:
    from ..paper import replicate
    from .common import progress_bar

    with progress_bar("Replicating") as advance:
        summary = replicate(out, quick=quick, progress=advance)
    print(f"{summary}\nWrote the figures and tables to {out}")
    return "holds"
