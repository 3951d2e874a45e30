"""`asymlin verify`."""

from pathlib import Path

from ..options import Age, Continuous, Explain, Json, Model, Prove, ReportFile, run


def verify(
    model: Model,
    age: Age = 0,
    prove: Prove = False,
    continuous: Continuous = False,
    report: ReportFile = None,
    explain: Explain = False,
    as_json: Json = False,
) -> None:
    """Check and solve a model, and test the MPC of the rich.

    The solution does not use the theory, so their agreement is evidence for both.
    """
    run(
        _verify,
        model=model,
        age=age,
        prove=prove,
        continuous=continuous,
        reports=report or [],
        explain=explain,
        as_json=as_json,
    )


def _verify(
    model: Path,
    age: int,
    prove: bool,
    continuous: bool,
    reports: list[Path],
    explain: bool,
    as_json: bool,
) -> str:
    from ...verify.verification import verify
    from ..common import load_model, show_report

    return show_report(
        lambda: verify(load_model(model), age=age, prove=prove, continuous=continuous),
        reports,
        [model],
        as_json,
        explain,
    )
