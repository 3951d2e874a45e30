"""`asymlin solve`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..options import Continuous, Json, Model, Prove, ReportFile, run

if TYPE_CHECKING:
    from ...models import SavingsProblem
    from ...utilities.arrays import Array
    from ...verify.reports import SolveResult

_TOLERANCE = 1e-5
_SHARE_OF_WIDTH = 0.1  # the error in the printed consumption, so that it lies between its bounds


def solve(
    model: Model,
    at: Annotated[
        str | None,
        Option(
            metavar="A,B,...", help="The levels of wealth (cash on hand) to print, as in -0.5,1,10."
        ),
    ] = None,
    age: Annotated[
        int | None, Option(metavar="T", help="The age to print and save, from 0 to the horizon.")
    ] = None,
    tol: Annotated[
        float | None,
        Option(
            metavar="X",
            help="The relative error allowed in consumption; 1e-5 by default. With --method paper "
            "it bounds the last step. With --prove it is half the width of the bounds; 1e-4 by "
            "default, or 1e-3 unless utility is CRRA.",
        ),
    ] = None,
    prove: Prove = False,
    continuous: Continuous = False,
    method: Annotated[
        str, Option(metavar="auto|paper", help="'paper' is Ma and Toda's algorithm.")
    ] = "auto",
    points: Annotated[
        int | None, Option(metavar="G", help="A fixed number of grid points, for either method.")
    ] = None,
    alpha: Annotated[
        float,
        Option(
            metavar="X",
            help="The first guess of --method paper: 0 is the theory's line, 1 is c = a.",
        ),
    ] = 0.0,
    max_iterations: Annotated[
        int | None, Option(metavar="N", help="Stop after N iterations, converged or not.")
    ] = None,
    out: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Save the policy: .csv, .tsv, .xlsx, .npz or .mat. With --prove, the bounds.",
        ),
    ] = None,
    report: ReportFile = None,
    as_json: Json = False,
) -> None:
    """Compute consumption, the MPC and the value at each level of wealth."""
    settings = {
        "method": method,
        "points": points,
        "alpha": alpha,
        "max_iterations": max_iterations,
    }
    run(
        _solve,
        model=model,
        at=at,
        age=age,
        tol=tol,
        prove=prove,
        continuous=continuous,
        out=out,
        reports=report or [],
        as_json=as_json,
        settings=settings,
    )


def _solve(
    model: Path,
    at: str | None,
    age: int | None,
    tol: float | None,
    prove: bool,
    continuous: bool,
    out: Path | None,
    reports: list[Path],
    as_json: bool,
    settings: dict[str, Any],
) -> str:
    from ...models.problem import checked_age
    from ...results.output import check_destination
    from ...solvers.mesh import checked_tolerance
    from ...utilities.progress import task
    from ..common import load_model, show_report

    if out is not None:
        from ...tables.policies import WRITTEN_SUFFIXES

        check_destination(out, (".npz",) if prove else WRITTEN_SUFFIXES, [model])
    if tol is not None:
        checked_tolerance(tol)
    saved: list[str] = []

    def make() -> "SolveResult":
        problem = load_model(model)
        shown_age = checked_age(problem, age or 0)
        result = _solved(problem, _wealth(problem, at, shown_age), shown_age, tol, prove, settings)
        if continuous and (solution := result.solution):
            from ...continuous import policy_as_meant, with_continuous

            with_continuous(result, lambda: policy_as_meant(solution, result.wealth, shown_age))
        if out is not None:
            with task(f"Writing {out.name}"):
                saved.append(_save(result, out, age))
        return result

    status = show_report(make, reports, [model], as_json)
    for message in saved:
        print(message, file=sys.stderr)
    return status


def _wealth(problem: "SavingsProblem", at: str | None, age: int) -> "Array":
    import numpy as np

    from ...models.numbers import constant
    from ...solvers.arguments import allowed_wealth, default_wealth
    from ...utilities.errors import located

    if at is None:
        return default_wealth(problem, age)
    wealth = np.array([constant(part, "--at") for part in at.split(",")])
    with located("--at"):
        allowed_wealth(problem, wealth, age)
    return wealth


def _solved(
    problem: "SavingsProblem",
    wealth: "Array",
    age: int,
    tol: float | None,
    prove: bool,
    settings: dict[str, Any],
) -> "SolveResult":
    from functools import partial

    from ...proofs_checks import check_problem
    from ...proofs_checks.reports import obstacle_to_solving
    from ...proofs_checks.verdict import fails, unknown
    from ...solvers import NoSolutionError, solve
    from ...utilities.progress import task
    from ...verify.reports import SolveResult

    theory = check_problem(problem.at_age(age))
    result = partial(SolveResult, problem=problem, theory=theory, wealth=wealth, age=age)
    if prove:
        from ...verify.enclosing import enclose

        result = partial(result, enclosure=enclose(problem, tol))
    if obstacle := obstacle_to_solving(theory):
        cause = theory.checks["inada" if theory.checks["inada"].status == "fails" else "existence"]
        return result(refusal=fails(f"Not solved: {obstacle}. {cause.detail}"))
    error_allowed = tol or _TOLERANCE
    if prove and tol:
        error_allowed = min(_TOLERANCE, _SHARE_OF_WIDTH * tol)
    try:
        with task("Solving"):
            return result(solution=solve(problem, error_allowed, **settings))
    except NoSolutionError as error:
        return result(refusal=unknown(f"Not solved, on numerical evidence only: {error}."))


def _save(result: "SolveResult", out: Path, age: int | None) -> str:
    """What was written, or why nothing was."""
    from ...tables import saves_every_age, solution_table
    from ...tables.policies import write_policy

    problem, solution, enclosure = result.problem, result.solution, result.enclosure
    if solution is None:
        return f"Did not write {out}, since nothing was solved."
    if enclosure is not None:
        if enclosure.verdict.status != "holds":
            return f"Did not write {out}, since nothing was proved."
        enclosure.save(out)
        return f"Wrote {out}"
    write_policy(out, solution_table(solution, age), problem.state_names)
    if problem.horizon is None:
        return f"Wrote {out}"
    is_whole = age is None and saves_every_age(problem)
    return f"Wrote {out}, for {f'ages 0 to {problem.horizon}' if is_whole else f'age {age or 0}'}"
