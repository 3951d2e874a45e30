import json

import pytest
from typer.testing import CliRunner

from asymlin.cli import app


def test_solve_reports_the_value(cases):
    known = json.loads((cases / "motives/expected.json").read_text())["retiree"]["ages"]["20"]
    arguments = ["solve", "retiree", "--age", "20", "--at", ",".join(map(str, known["wealth"]))]
    content = json.loads(CliRunner().invoke(app, [*arguments, "--json"]).stdout)
    assert content["value_error_estimate"] < 1e-5
    for found, exact in zip(content["value"], known["value"], strict=True):
        assert found == pytest.approx(exact, rel=1e-5)
