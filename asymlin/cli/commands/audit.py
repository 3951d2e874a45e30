"""`asymlin audit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..options import Explain, Json, Model, ReportFile, run

if TYPE_CHECKING:
    from ...verify.reports import Report


def audit(
    model: Model,
    policy: Annotated[
        Path,
        Argument(
            metavar="POLICY",
            help="A table with the columns state, wealth and consumption, and age or value if "
            "you have them: CSV, TSV, .xlsx, .npz or .mat.",
        ),
    ],
    tol: Annotated[float, Option(help="The relative error allowed in consumption.")] = 0.01,
    timing: Annotated[
        str,
        Option(
            metavar="after|before",
            help="after: wealth is cash on hand. before: it is assets before interest and income.",
        ),
    ] = "after",
    decimal: Annotated[
        str | None, Option(metavar=".|,", help="The decimal mark, if 1,234 could mean either.")
    ] = None,
    sheet: Annotated[
        str | None, Option(metavar="NAME", help="The sheet to read, if a workbook has several.")
    ] = None,
    age: Annotated[
        int | None,
        Option(metavar="T", help="Audit only this age, or give the age of a table without any."),
    ] = None,
    prove: Annotated[bool, Option("--prove", help="Also prove bounds on the error.")] = False,
    where: Annotated[
        str,
        Option(
            metavar="everywhere|reached",
            help="reached: judge the policy only at wealth that households reach.",
        ),
    ] = "everywhere",
    report: ReportFile = None,
    explain: Explain = False,
    as_json: Json = False,
) -> None:
    """Compare your own solver's policy with ours, and find out why they differ."""
    run(
        _audit,
        model=model,
        policy=policy,
        tol=tol,
        timing=timing,
        decimal=decimal,
        sheet=sheet,
        age=age,
        prove=prove,
        where=where,
        reports=report or [],
        explain=explain,
        as_json=as_json,
    )


def _audit(
    model: Path,
    policy: Path,
    tol: float,
    timing: str,
    decimal: str | None,
    sheet: str | None,
    age: int | None,
    prove: bool,
    where: str,
    reports: list[Path],
    explain: bool,
    as_json: bool,
) -> str:
    from ...tables.policies import read_policy
    from ...utilities.progress import task
    from ...verify.audits import audit
    from ..common import load_model, show_report

    def audited() -> "Report":
        problem = load_model(model)
        with task("Reading the table"):
            table = read_policy(policy, problem, decimal=decimal, sheet=sheet)
        return audit(problem, table, tol=tol, timing=timing, age=age, prove=prove, where=where)

    return show_report(audited, reports, [model, policy], as_json, explain)
