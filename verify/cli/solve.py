"""`asymlin solve`."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from .options import Json, Model, run


def solve(
    model: Model,
    at: Annotated[str | None, Option(metavar="A,B,...", help="The wealth levels to print.")] = None,
    tol: Annotated[
        float, Option(help="The relative error; with --method paper, the relative step.")
    ] = 1e-5,
    method: Annotated[
        str, Option(metavar="auto|paper", help="'paper' is Ma and Toda's algorithm.")
    ] = "auto",
    points: Annotated[
        int | None, Option(metavar="G", help="A fixed number of grid points.")
    ] = None,
    alpha: Annotated[
        float, Option(help="With --method paper: 0 starts from theory, 1 from c = a.")
    ] = 0.0,
    max_iterations: Annotated[int | None, Option(metavar="N", help="Stop after this many.")] = None,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="Save the policy: .csv, .tsv, .xlsx, .npz or .mat."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Compute the consumption function."""
    settings = {
        "tol": tol,
        "method": method,
        "points": points,
        "alpha": alpha,
        "max_iterations": max_iterations,
    }
    run(_solve, model=model, at=at, out=out, as_json=as_json, settings=settings)


def _solve(
    model: Path, at: str | None, out: Path | None, as_json: bool, settings: dict[str, Any]
) -> str:
    from ...models.numbers import constant
    from ...utilities import InputError
    from ..output import check_destination
    from ..tables import WRITTEN_SUFFIXES, write_policy
    from .common import load_model, print_result
    from .solve_output import Solved, solution_table, solve_and_describe

    problem = load_model(model)
    if out is not None:
        check_destination(out, WRITTEN_SUFFIXES, [model])
    wealth = None if at is None else [constant(part, "--at") for part in at.split(",")]
    if wealth and min(wealth) < 0:
        raise InputError(f"--at: wealth {min(wealth):g} cannot be negative")
    solution, content = solve_and_describe(problem, wealth, settings)
    if out is not None and solution is not None:
        write_policy(out, solution_table(solution), problem.state_names)
        print(f"Wrote {out}", file=sys.stderr)
    return print_result(Solved(problem, content), as_json)
