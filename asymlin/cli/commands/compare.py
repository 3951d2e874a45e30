"""`asymlin compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..options import MODEL_HELP, Age, Continuous, Explain, Json, ReportFile, run

if TYPE_CHECKING:
    from ...households.welfare import WelfareComparison


def compare(
    a: Annotated[Path, Argument(metavar="A", help=MODEL_HELP, show_default=False)],
    b: Annotated[Path, Argument(metavar="B", help="The model to move to.", show_default=False)],
    at: Annotated[
        str | None, Option(metavar="X,Y,...", help="The wealth levels to print, as in -0.5,1,10.")
    ] = None,
    age: Age = 0,
    tol: Annotated[float, Option(help="The relative error in consumption.")] = 1e-6,
    continuous: Continuous = False,
    report: ReportFile = None,
    explain: Explain = False,
    as_json: Json = False,
) -> None:
    """Measure the welfare gain from model A to model B, as a share of consumption."""
    run(
        _compare,
        models=[a, b],
        at=at,
        age=age,
        tol=tol,
        continuous=continuous,
        reports=report or [],
        explain=explain,
        as_json=as_json,
    )


def _compare(
    models: list[Path],
    at: str | None,
    age: int,
    tol: float,
    continuous: bool,
    reports: list[Path],
    explain: bool,
    as_json: bool,
) -> str:
    from ...households import welfare
    from ...models.numbers import constant
    from ..common import load_model, show_report

    def make() -> "WelfareComparison":
        levels = None if at is None else [constant(part, "--at") for part in at.split(",")]
        a, b = map(load_model, models)
        return welfare.compare(a, b, at=levels, age=age, tol=tol, continuous=continuous)

    return show_report(make, reports, models, as_json, explain)
