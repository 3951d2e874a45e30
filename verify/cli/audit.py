"""`asymlin audit`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .options import Json, Model, ReportFile, run


def audit(
    model: Model,
    policy: Annotated[
        Path, Argument(metavar="POLICY", help="A table: CSV, TSV, .xlsx, .npz or .mat.")
    ],
    tol: Annotated[float, Option(help="The relative error allowed in consumption.")] = 0.01,
    timing: Annotated[
        str,
        Option(
            metavar="after|before", help="Is wealth measured after or before income and interest?"
        ),
    ] = "after",
    decimal: Annotated[
        str | None, Option(metavar=".|,", help="The decimal mark, if it is in doubt.")
    ] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")] = None,
    report: ReportFile = None,
    as_json: Json = False,
) -> None:
    """Judge a policy from another solver."""
    run(
        _audit,
        model=model,
        policy=policy,
        tol=tol,
        timing=timing,
        decimal=decimal,
        sheet=sheet,
        reports=report or [],
        as_json=as_json,
    )


def _audit(
    model: Path,
    policy: Path,
    tol: float,
    timing: str,
    decimal: str | None,
    sheet: str | None,
    reports: list[Path],
    as_json: bool,
) -> str:
    from ..audits import audit
    from ..tables import read_policy
    from .common import load_model, show_report

    problem = load_model(model)
    table = read_policy(policy, problem, decimal=decimal, sheet=sheet)
    return show_report(
        lambda: audit(problem, table, tol=tol, timing=timing), reports, [model, policy], as_json
    )
