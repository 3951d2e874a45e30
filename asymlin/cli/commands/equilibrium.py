"""`asymlin equilibrium`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..options import Continuous, Explain, Json, ReportFile, run
from .wealth import Caption, Label, Models, Names, Statistics

if TYPE_CHECKING:
    from ...results.presentable import Presentable


def equilibrium(
    models: Models,
    tol: Annotated[float, Option(help="The relative error of means, as for `wealth`.")] = 1e-4,
    continuous: Continuous = False,
    statistic: Statistics = None,
    name: Names = None,
    caption: Caption = None,
    label: Label = None,
    report: ReportFile = None,
    explain: Explain = False,
    as_json: Json = False,
) -> None:
    """Find the prices that clear a model's markets, or the parameters that meet its targets.

    Several models give one table, with a column for each. Transitions are not computed.
    """
    run(
        _equilibrium,
        models=models,
        settings={"tol": tol, "continuous": continuous},
        names=name or [],
        table={"statistics": statistic or [], "caption": caption, "label": label},
        reports=report or [],
        explain=explain,
        as_json=as_json,
    )


def _equilibrium(
    models: list[Path],
    settings: dict[str, Any],
    names: list[str],
    table: dict[str, Any],
    reports: list[Path],
    explain: bool,
    as_json: bool,
) -> str:
    from ...households import equilibrium as economies
    from ...households.wealth import column_names
    from ...utilities import InputError
    from ..common import load_as_stated, show_report

    problems = [load_as_stated(model) for model in models]
    is_table = len(models) > 1 or bool(names) or any(table.values())
    if is_table and settings["continuous"]:
        raise InputError("--continuous is for one model's report, not for a table of models")

    def make() -> "Presentable":
        if not is_table:
            return economies.equilibrium(problems[0], **settings)
        columns = zip(column_names(problems, names), problems, strict=True)
        results = {name: economies.equilibrium(problem, **settings) for name, problem in columns}
        return economies.equilibria_side_by_side(results, **table)

    return show_report(make, reports, models, as_json, explain)
