"""`asymlin audit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..exits import UndecidedError
from ..options import Continuous, Explain, Json, Model, ReportFile, run

if TYPE_CHECKING:
    from ...verify.reports import Report


def audit(
    model: Model,
    policy: Annotated[
        Path | None,
        Argument(
            metavar="POLICY",
            help="A table with the columns state, wealth and consumption, and age or value if "
            "you have them: CSV, TSV, .xlsx, .npz or .mat.",
        ),
    ] = None,
    distribution: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="A histogram with the columns assets and mass, or a sample of assets; with state "
            "or age if you have them.",
        ),
    ] = None,
    reported: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="A published number, such as r=2.78% or gini=0.38."),
    ] = None,
    tol: Annotated[float, Option(help="The relative error allowed.")] = 0.01,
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
    continuous: Continuous = False,
    report: ReportFile = None,
    explain: Explain = False,
    as_json: Json = False,
) -> None:
    """Compare your own policy, distribution or numbers with ours, and find out why they differ."""
    run(
        _audit,
        model=model,
        policy=policy,
        distribution=distribution,
        reported=reported or [],
        continuous=continuous,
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
    policy: Path | None,
    distribution: Path | None,
    reported: list[str],
    continuous: bool,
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
    from ...households.equilibrium import equilibrium
    from ...tables.distributions import as_distribution
    from ...tables.policies import read_policy
    from ...utilities.progress import task
    from ...verify.audits import audit
    from ..common import assignments, load_as_stated, show_report

    def audited() -> "Report":
        problem = load_as_stated(model)
        # A statistic's formula may have an equals sign of its own.
        pairs = [text.rpartition("=") for text in reported]
        numbers = {name.strip(): value for name, _, value in pairs}
        if "" in numbers or len(numbers) < len(pairs):
            assignments("--reported", reported, "NAME=VALUE")
        # A table is read by the model's states and limits, and so at its equilibrium.
        economy = equilibrium(problem) if problem.equilibrium else None
        if (solved := economy.problem if economy else problem) is None:
            raise UndecidedError(f"{model}: {economy!r}")
        with task("Reading the table"):
            table = policy and read_policy(policy, solved, decimal=decimal, sheet=sheet)
            held = distribution and as_distribution(solved, distribution, age, decimal, sheet)
        return audit(
            economy or problem,
            table,
            tol=tol,
            timing=timing,
            age=age,
            prove=prove,
            where=where,
            distribution=held,
            reported=numbers,
            continuous=continuous,
        )

    return show_report(audited, reports, [model, policy, distribution], as_json, explain)
