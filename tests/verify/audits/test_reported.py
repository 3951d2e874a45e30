"""Published numbers, and the sources of the error in mean assets."""

import json
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from asymlin import CRRA, InputError, SavingsProblem, audit, equilibrium, load, solve
from asymlin.cli import app

ECONOMIES = Path(__file__).parents[2] / "cases" / "economies"
EXPECTED = json.loads((ECONOMIES / "expected.json").read_text())
P = [[0.9, 0.1], [0.3, 0.7]]
GRID = 60 * np.linspace(0, 1, 400) ** 2
# Half of a cake of 1 is saved at age 0, and nothing at age 1.
CAKE = SavingsProblem(CRRA(1), 1, 1, 0, horizon=1)


def test_aiyagaris_rate_is_neither_that_of_his_chain_nor_of_his_process():
    arguments = ["audit", str(ECONOMIES / "aiyagari.toml"), "--reported", "r=2.7835%", "--json"]
    result = CliRunner().invoke(app, arguments)
    found, expected = json.loads(result.stdout)["reported"]["r"], EXPECTED["aiyagari"]
    assert result.exit_code == 1
    assert found["as_stated"] == pytest.approx(expected["as_stated"]["r"], abs=1e-5)
    assert found["continuous"] == pytest.approx(expected["continuous"]["r"], abs=3e-5)
    assert found["gap"] == pytest.approx(0.027835 - expected["as_stated"]["r"], abs=1e-5)


@pytest.mark.parametrize(
    ("typed", "status"),
    [("0.252", "holds"), ("0.254", "fails"), ("0", "holds"), ("0.30", "fails"), ("25%", "holds")],
)
def test_a_number_is_allowed_the_tolerance_or_its_rounding(typed, status):
    assert audit(CAKE, reported={"mean_assets": typed}).status == status


def test_a_number_that_does_not_exist_is_undecided():
    assert audit(SavingsProblem(CRRA(2), 0.96, 1.06, 1), reported={"gini": 0.4}).status == "unknown"


@pytest.mark.parametrize(
    ("reported", "cause"),
    [({"jini": 0.4}, "gini"), ({"gini": "high"}, "finite number"), ([0.4], "by name")],
)
def test_bad_input_names_its_cause(reported, cause):
    with pytest.raises(InputError, match=cause):
        audit(CAKE, reported=reported)


def test_the_budget_parts_the_forward_step_from_the_policy(theirs):
    problem = SavingsProblem(CRRA(3), 0.95, 1.04, [1.2, 0.3], P)
    wrong = theirs.egm(problem.replace(beta=0.945), GRID)
    cases = (wrong.policy, 60), (wrong.policy, 20_000), (solve(problem), 20_000)
    masses = [theirs.histogram(problem, policy, GRID, steps=steps) for policy, steps in cases]
    budget = audit(problem, wrong.nodes, distribution=(GRID, masses[0])).to_dict()["error_budget"]
    found = [budget[key] for key in ("yours", "with_your_policy", "as_stated")]
    assert found == pytest.approx([mass.sum(axis=0) @ GRID for mass in masses], rel=2e-3)
    assert budget["continuous"] is None


def test_the_budget_has_the_shocks_on_request():
    problem, expected = load(ECONOMIES / "few_bins.toml"), EXPECTED["few_bins"]
    budget = audit(problem, solve(problem), continuous=True).error_budget
    assert budget.continuous == pytest.approx(expected["continuous"]["mean_assets"], rel=2e-3)


def test_an_error_in_mean_assets_moves_the_unknowns(theirs):
    def market(supply):
        table = {"unknowns": {"r": [0, 0.05]}, "conditions": [f"mean_assets = {supply}"]}
        arguments = {"parameters": {"r": 0.03}, "equilibrium": table}
        return equilibrium(SavingsProblem(CRRA(3), 0.95, "1 + r", [1.2, 0.3], P, **arguments))

    found = market(5)
    mass = theirs.histogram(found.problem, solve(found.problem), GRID)
    budget = audit(found, distribution=(1.02 * GRID, mass)).error_budget
    moved = market(5 / 1.02).unknowns["r"] - found.unknowns["r"]
    assert budget.unknowns["distribution"]["r"] == pytest.approx(moved, rel=0.1)
