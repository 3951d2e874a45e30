"""`asymlin verify`."""

from pathlib import Path

from .options import Explain, Json, Model, ReportFile, run


def verify(
    model: Model, report: ReportFile = None, as_json: Json = False, explain: Explain = False
) -> None:
    """Check, solve, and compare the slopes with the theory."""
    run(_verify, model=model, reports=report or [], as_json=as_json, explain=explain)


def _verify(model: Path, reports: list[Path], as_json: bool, explain: bool) -> str:
    from ..verification import verify
    from .common import load_model, show_report

    return show_report(lambda: verify(load_model(model)), reports, [model], as_json, explain)
