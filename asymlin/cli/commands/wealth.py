"""`asymlin wealth`."""

import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ..options import MODEL_HELP, Continuous, Explain, Json, ReportFile, run

if TYPE_CHECKING:
    from ...households.wealth import SideBySide, WealthDistribution
    from ...models import SavingsProblem

Models = Annotated[list[Path], Argument(metavar="MODEL...", help=MODEL_HELP, show_default=False)]
Quantities = Annotated[
    list[str] | None,
    Option(metavar="QUANTITY", help="Also describe wealth (cash on hand), consumption or income."),
]
Statistics = Annotated[
    list[str] | None,
    Option(metavar="TEXT", help="Also give a statistic, such as 'top_share(0.05)'."),
]
Names = Annotated[
    list[str] | None, Option(metavar="TEXT", help="A column's heading; once for each model.")
]
Caption = Annotated[str | None, Option(metavar="TEXT", help="The caption of the LaTeX table.")]
Label = Annotated[str | None, Option(metavar="TEXT", help="The label of the LaTeX table.")]


def wealth(
    models: Models,
    start: Annotated[
        float | None,
        Option(metavar="CASH", help="Cash on hand at the start, in place of the model's own."),
    ] = None,
    age: Annotated[
        int | None,
        Option(
            metavar="T",
            help="With a finite horizon or a maximum age, give the distribution at this age.",
        ),
    ] = None,
    tol: Annotated[
        float,
        Option(help="The relative error of means. Other statistics may have ten times this error."),
    ] = 1e-4,
    grid_top: Annotated[
        float | None,
        Option(metavar="X", help="Say what a grid of savings that ends at X leaves out."),
    ] = None,
    mean_error: Annotated[
        float | None,
        Option(help="With --grid-top: find the top for this error in the mean, 1e-3 by default."),
    ] = None,
    windfall: Annotated[
        float | None,
        Option(
            metavar="X", help="Say how a one-off payment of X is spent; 0 for a very small one."
        ),
    ] = None,
    continuous: Continuous = False,
    of: Quantities = None,
    statistic: Statistics = None,
    name: Names = None,
    caption: Caption = None,
    label: Label = None,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="Save the distribution: .csv, .tsv, .xlsx, .npz or .mat."),
    ] = None,
    report: ReportFile = None,
    explain: Explain = False,
    as_json: Json = False,
) -> None:
    """Compute the distribution of wealth, and compare its Pareto tail with the theory.

    Several models give one table, with a column for each.
    """
    settings = {"start": start, "age": age, "tol": tol, "grid_top": grid_top, "windfall": windfall}
    settings["continuous"] = continuous
    run(
        _wealth,
        models=models,
        quantities=of or [],
        statistics=statistic or [],
        table={"names": name, "caption": caption, "label": label},
        settings=settings | ({} if mean_error is None else {"mean_error": mean_error}),
        out=out,
        reports=report or [],
        explain=explain,
        as_json=as_json,
    )


def _wealth(
    models: list[Path],
    quantities: list[str],
    statistics: list[str],
    table: dict[str, Any],
    settings: dict[str, Any],
    out: Path | None,
    reports: list[Path],
    explain: bool,
    as_json: bool,
) -> str:
    from ...households.wealth import check_statistic, statistics_of, wealth_distribution, with_more
    from ...results.output import check_destination
    from ...tables.policies import WRITTEN_SUFFIXES
    from ...utilities.errors import InputError, located
    from ..common import load_model, show_report

    if "mean_error" in settings and settings["grid_top"] is None:
        raise InputError("--mean-error needs --grid-top")
    if out is not None:
        check_destination(out, WRITTEN_SUFFIXES, models)
    problems = [load_model(model) for model in models]
    rows = [text for quantity in quantities for text in statistics_of(quantity)]
    for model, problem in zip(models, problems, strict=True):
        with located(f"{model}: --statistic"):
            for text in statistics:
                check_statistic(problem, text)
    if len(models) > 1 or any(value is not None for value in table.values()):
        own = {"--out": out, "--grid-top": settings["grid_top"], "--windfall": settings["windfall"]}
        own["--continuous"] = settings["continuous"] or None
        for option in (option for option, value in own.items() if value is not None):
            raise InputError(f"{option} is for one model's report, not for a table of models")
        make_table = partial(_table, problems, settings, [*rows, *statistics], **table)
        return show_report(make_table, reports, models, as_json, explain)
    messages = []

    def make() -> "WealthDistribution":
        found = with_more(wealth_distribution(problems[0], **settings), quantities, statistics)
        _ = found.status  # most figures are only worked out now, while progress is shown
        if out is not None and (found.by_state or found.by_age):
            found.save(out)
            unit = ", with assets over permanent income" if found.levels else ""
            messages.append(f"Wrote {out}{unit}")
        elif out is not None:
            messages.append(f"Did not write {out}, since no distribution was found.")
        return found

    status = show_report(make, reports, models, as_json, explain)
    for message in messages:
        print(message, file=sys.stderr)
    return status


def _table(
    problems: list["SavingsProblem"],
    settings: dict[str, Any],
    statistics: list[str],
    names: list[str] | None,
    caption: str | None,
    label: str | None,
) -> "SideBySide":
    from ...households.wealth import column_names, side_by_side, wealth_distribution
    from ...utilities.errors import located

    results = {}
    for name, problem in zip(column_names(problems, names or ()), problems, strict=True):
        with located(name):
            results[name] = wealth_distribution(problem, **settings)
    return side_by_side(results, statistics, caption, label)
