"""`asymlin wealth`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..options import Explain, Json, Model, ReportFile, run

if TYPE_CHECKING:
    from ...households.wealth import WealthDistribution


def wealth(
    model: Model,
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
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="Save the distribution: .csv, .tsv, .xlsx, .npz or .mat."),
    ] = None,
    report: ReportFile = None,
    explain: Explain = False,
    as_json: Json = False,
) -> None:
    """Compute the distribution of wealth, and compare its Pareto tail with the theory."""
    settings = {"start": start, "age": age, "tol": tol, "grid_top": grid_top, "windfall": windfall}
    run(
        _wealth,
        model=model,
        settings=settings | ({} if mean_error is None else {"mean_error": mean_error}),
        out=out,
        reports=report or [],
        explain=explain,
        as_json=as_json,
    )


def _wealth(
    model: Path,
    settings: dict[str, Any],
    out: Path | None,
    reports: list[Path],
    explain: bool,
    as_json: bool,
) -> str:
    from ...households.wealth import wealth_distribution
    from ...results.output import check_destination
    from ...tables.policies import WRITTEN_SUFFIXES
    from ...utilities import InputError
    from ..common import load_model, show_report

    if "mean_error" in settings and settings["grid_top"] is None:
        raise InputError("--mean-error needs --grid-top")
    if out is not None:
        check_destination(out, WRITTEN_SUFFIXES, [model])
    messages = []

    def make() -> "WealthDistribution":
        found = wealth_distribution(load_model(model), **settings)
        _ = found.status  # most figures are only worked out now, while progress is shown
        if out is not None and (found.by_state or found.by_age):
            found.save(out)
            unit = ", with assets over permanent income" if found.levels else ""
            messages.append(f"Wrote {out}{unit}")
        elif out is not None:
            messages.append(f"Did not write {out}, since no distribution was found.")
        return found

    status = show_report(make, reports, [model], as_json, explain)
    for message in messages:
        print(message, file=sys.stderr)
    return status
