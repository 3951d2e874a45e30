"""An extra that fails costs a notice, and never the main result."""

import json
import math
from pathlib import Path

import pytest
from typer.testing import CliRunner

import asymlin
from asymlin.cli import app
from asymlin.verify import verify


def broken(*arguments):
    raise ZeroDivisionError("planted")


def test_a_policy_is_printed_without_values_that_underflow(cli, cases):
    model = cases / "faults_0_3/in_yen.toml"
    outcome = cli("solve", model, "--at=1e6", "--json", "--report=page.html")
    assert outcome.status == 0
    assert outcome.json["consumption"] == [[1e6], [1e6]]  # the limit binds
    assert outcome.json["value"] is None
    assert "too small or too large for floats" in outcome.json["notices"][0]
    assert "the values were left out" in cli("solve", model).out


def test_only_the_values_that_underflow_are_left_out(cli):
    problem = asymlin.SavingsProblem(asymlin.CARA(2), beta="1 / 1.1", R=1.1, Y=1)
    Path("cara.toml").write_text(problem.to_toml())
    content = cli("solve", "cara.toml", "--at=100,3500,1e5", "--json").json
    assert content["value"] == [[pytest.approx(-5.5 * math.exp(-20), rel=1e-4), None, None]]
    assert "too close to zero" in " ".join(content["notices"])


def test_a_bug_in_the_values_leaves_the_policy(monkeypatch, cli):
    monkeypatch.setattr("asymlin.solvers.value.ValueFunction", broken)
    result = CliRunner().invoke(app, ["solve", "business_cycle", "--json"])
    content = json.loads(result.stdout)
    assert (result.exit_code, content["converged"], content["value"]) == (0, True, None)
    assert "internal error: ZeroDivisionError: planted" in content["notices"][-1]
    with pytest.raises(AssertionError, match="planted"):  # the other tests would notice
        cli("solve", "business_cycle")


@pytest.mark.parametrize("part", ["consequences", "diagnose", "households_above", "value_function"])
def test_a_bug_in_an_extra_leaves_the_verdict_of_an_audit(monkeypatch, part):
    monkeypatch.setattr(f"asymlin.verify.audits.policy_audit.{part}", broken)
    problem = asymlin.SavingsProblem(asymlin.CRRA(2), beta=0.9, R=1.03, Y=1)
    wrong, wealth = asymlin.solve(problem.replace(beta=0.8)), [0.5, 1, 2, 4, 8, 16, 32]
    report = asymlin.audit(problem, (wealth, wrong(wealth)), value=wrong.value(wealth))
    assert report.status == "fails"
    assert sum("internal error" in notice for notice in report.notices) == 1


def test_bounds_at_a_horizon_of_zero(cases):
    """Only the bequest counts at the last age: c⁻² = (a - c)⁻³, so c = 8 at a = 12."""
    bounds = asymlin.enclose(asymlin.load(cases / "faults_0_3/crash_enclose.toml"))
    assert bounds.lower(12) <= 8 <= bounds.upper(12)
    assert bounds.width < 1e-3


def test_a_bug_in_a_picture_leaves_the_page(monkeypatch, tmp_path):
    monkeypatch.setattr("asymlin.rendering.page._drawn", broken)
    report = verify(asymlin.SavingsProblem(asymlin.CRRA(2), beta=0.9, R=1.03, Y=1))
    report.save(tmp_path / "page.html")
    assert "the pictures were left out" in (tmp_path / "page.html").read_text().lower()
