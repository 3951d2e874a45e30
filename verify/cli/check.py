"""`asymlin check`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .options import MODEL_HELP, Explain, Json, ReportFile, run


def check(
    model: Annotated[Path | None, Argument(metavar="[MODEL]", help=MODEL_HELP)] = None,
    marginal: Annotated[
        str | None, Option(metavar="TEXT", help="u'(c), as in 'c^-2 / log(e + c)'.")
    ] = None,
    formula: Annotated[str | None, Option(metavar="TEXT", help="u(c) itself.")] = None,
    values: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="A value for a name in the formula."),
    ] = None,
    report: ReportFile = None,
    as_json: Json = False,
    explain: Explain = False,
) -> None:
    """Give verdicts on a utility or a model, without solving."""
    run(
        _check,
        model=model,
        marginal=marginal,
        formula=formula,
        values=values or [],
        reports=report or [],
        as_json=as_json,
        explain=explain,
    )


def _check(
    model: Path | None,
    marginal: str | None,
    formula: str | None,
    values: list[str],
    reports: list[Path],
    as_json: bool,
    explain: bool,
) -> str:
    from ...proofs_checks import check_problem, check_utility
    from ...utilities import InputError, Utility
    from ...utilities.errors import located
    from ..reports import theory_report
    from .common import assignments, load_model, show_report

    if sum(source is not None for source in (model, marginal, formula)) != 1:
        raise InputError("give exactly one of MODEL, --marginal TEXT and --formula TEXT")
    parameters = assignments("--set", values, "NAME=VALUE")
    if model is not None:
        if parameters:
            raise InputError(
                "--set goes with --marginal or --formula; a model's values are in its file"
            )
        return show_report(
            lambda: theory_report(check_problem(load_model(model))),
            reports,
            [model],
            as_json,
            explain,
        )
    with located("--formula" if marginal is None else "--marginal"):
        build = Utility.from_formula if marginal is None else Utility.from_marginal
        utility = build(formula or marginal or "", parameters)
    return show_report(lambda: theory_report(check_utility(utility)), reports, [], as_json, explain)
