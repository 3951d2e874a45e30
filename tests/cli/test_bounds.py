"""Proved bounds through the command line: printed, saved, and checked again."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from asymlin.models import SavingsProblem
from asymlin.utilities import CRRA
from asymlin.verify import enclosing

# With βR = 1 and no risk, c = min(a, 1 + (a - 1) / 5): income and the interest on savings.
HALL = SavingsProblem(CRRA(2), beta=0.8, R=1.25, Y=1)
WEALTH = [Fraction(1, 2), 2, 7, 10**9]
EXACT = [min(a, 1 + Fraction(a - 1) / 5) for a in WEALTH]
AT = ",".join(map(str, WEALTH))


@pytest.fixture
def model(cli):
    Path("model.toml").write_text(HALL.to_toml())
    return "model.toml"


@pytest.mark.parametrize(("options", "width"), [([], 1e-4), (["--tol", 1e-6], 1e-6)])
def test_printed_bounds_are_rounded_outward(cli, model, options, width):
    command = ["solve", model, "--prove", "--at", AT, *options]
    outcome = cli(*command, "--json")
    content = outcome.json
    assert (outcome.status, content["checks"]["enclosure"]["evidence"]) == (0, "proved")
    assert (content["enclosure_width"] <= width, content["enclosure_range"]) == (True, None)
    lines = cli(*command).out.splitlines()
    first = next(index for index, line in enumerate(lines) if line.startswith("wealth  ")) + 1
    for line, lower, exact, upper in zip(
        lines[first:], content["lower"][0], EXACT, content["upper"][0], strict=False
    ):
        printed_lower, printed_upper = map(Fraction, line.split()[-2:])
        assert printed_lower <= lower <= exact <= upper <= printed_upper
        assert printed_upper - printed_lower <= 2.2 * width * exact
    assert np.shape(content["lower"]) == np.shape(content["upper"]) == (1, len(WEALTH))


def test_saved_bounds_prove_only_their_own_model(cli, model):
    assert cli("solve", model, "--prove", "--out", "bounds.npz").status == 0
    Path("other.toml").write_text(HALL.replace(beta=0.799).to_toml())
    for name, exit_status, status in ((model, 0, "holds"), ("other.toml", 1, "fails")):
        outcome = cli("check", name, "--enclosure", "bounds.npz", "--json")
        assert (outcome.status, outcome.json["checks"]["enclosure"]["status"]) == (
            exit_status,
            status,
        )
    assert cli("check", model, "--enclosure", "other.toml").status == 2


def test_verify_adds_the_check_on_request(cli, model):
    assert "enclosure" not in cli("verify", model, "--json").json["checks"]
    content = cli("verify", model, "--prove", "--json").json
    assert (content["status"], content["checks"]["enclosure"]["status"]) == ("holds", "holds")
    assert 0 < content["enclosure_width"] <= 1e-4


def test_a_width_that_is_not_reached_is_undecided(cli, model, monkeypatch):
    wide = enclosing.Enclosure(HALL, enclosing.enclose(HALL).bounds, 1e-9, "too many nodes")
    monkeypatch.setattr(enclosing, "enclose", lambda *_: wide)
    outcome = cli("solve", model, "--prove", "--out", "bounds.npz")
    assert (outcome.status, Path("bounds.npz").exists()) == (3, True)
    assert "±1e-09 was not reached: too many nodes." in " ".join(outcome.out.split())


def test_no_solution_has_no_bounds(cli, cases):
    outcome = cli("solve", cases / "faults/unbounded.toml", "--prove", "--out", "b.npz", "--json")
    assert (outcome.status, Path("b.npz").exists()) == (1, False)
    assert [outcome.json[key] for key in ("lower", "upper", "enclosure_width")] == [None] * 3
