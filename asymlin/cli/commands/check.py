"""`asymlin check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..options import MODEL_HELP, Age, Explain, Json, ReportFile, run

if TYPE_CHECKING:
    from ...verify.reports import Report


def check(
    model: Annotated[Path | None, Argument(metavar="[MODEL]", help=MODEL_HELP)] = None,
    marginal: Annotated[
        str | None, Option(metavar="TEXT", help="Marginal utility, as in 'c^-2 / log(e + c)'.")
    ] = None,
    formula: Annotated[
        str | None, Option(metavar="TEXT", help="Utility itself, as in 'log(c)'.")
    ] = None,
    values: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="A value for a name in the formula."),
    ] = None,
    age: Age = 0,
    enclosure: Annotated[
        Path | None,
        Option(metavar="FILE", help="Check again the bounds that solve --prove --out FILE saved."),
    ] = None,
    report: ReportFile = None,
    as_json: Json = False,
    explain: Explain = False,
) -> None:
    """Check the theory's assumptions, without solving.

    For a model, also say what the theory predicts that the rich consume.
    """
    run(
        _check,
        model=model,
        marginal=marginal,
        formula=formula,
        values=values or [],
        age=age,
        enclosure=enclosure,
        reports=report or [],
        as_json=as_json,
        explain=explain,
    )


def _check(
    model: Path | None,
    marginal: str | None,
    formula: str | None,
    values: list[str],
    age: int,
    enclosure: Path | None,
    reports: list[Path],
    as_json: bool,
    explain: bool,
) -> str:
    from ...proofs_checks import check_utility
    from ...utilities import InputError, Utility
    from ...utilities.errors import located
    from ...verify.reports import utility_report
    from ..common import assignments, show_report

    if sum(source is not None for source in (model, marginal, formula)) != 1:
        raise InputError("give exactly one of MODEL, --marginal TEXT and --formula TEXT")
    parameters = assignments("--set", values, "NAME=VALUE")
    if model is not None and parameters:
        raise InputError(
            "--set goes with --marginal or --formula; a model's values are in its file"
        )
    if model is None and (age or enclosure):
        raise InputError(f"{'--age' if age else '--enclosure'} goes with a MODEL")

    def make() -> "Report":
        if model is not None:
            return _checked_model(model, age, enclosure)
        with located("--formula" if marginal is None else "--marginal"):
            build = Utility.from_formula if marginal is None else Utility.from_marginal
            utility = build(formula or marginal or "", parameters)
        return utility_report(check_utility(utility))

    return show_report(make, reports, [model, enclosure], as_json, explain)


def _checked_model(model: Path, age: int, bounds: Path | None) -> "Report":
    from ...results.presentable import changed
    from ...verify.reports import enclosure_sentence, model_report
    from ..common import load_model

    problem = load_model(model)
    report = model_report(problem, age)
    if bounds is None:
        return report
    from ...verify.enclosing import Enclosure

    # The question is now about the file, whatever the theorem says of the model.
    enclosure = Enclosure.load(bounds, problem)
    return changed(
        report,
        conclusion=f"{enclosure_sentence(enclosure)} {report.conclusion}",
        status=enclosure.verdict.status,
        checks={**report.checks, "enclosure": enclosure.verdict},
        enclosure=enclosure,
    )
