"""Debt, permanent shocks, mortality and ages, against an independent solver's values."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from asymlin.models import SavingsProblem, load
from asymlin.utilities import CRRA
from asymlin.verify import read_policy

HOUSEHOLDS = Path(__file__).parents[1] / "cases/households"
EXPECTED = json.loads((HOUSEHOLDS / "expected.json").read_text())
LIFE = EXPECTED["life_cycle"]["ages"]


@pytest.mark.parametrize(
    ("name", "age"),
    [(name, age) for name, known in EXPECTED.items() for age in known.get("ages", [0])],
)
def test_verify_proves_and_confirms_the_limits(cli, name, age):
    known = LIFE[age] if name == "life_cycle" else EXPECTED[name]
    outcome = cli("verify", HOUSEHOLDS / f"{name}.toml", "--age", age, "--json")
    content = outcome.json
    assert (outcome.status, content["age"]) == (0, int(age))
    assert content["checks"]["asymptotic_linearity"]["evidence"] == "proved"
    assert content["checks"]["slope_agreement"]["status"] == "holds"
    assert_allclose(content["borrowing_limit"], known["borrowing_limit"], rtol=1e-9)
    assert_allclose(content["asymptotic_mpc"], known["asymptotic_mpc"], rtol=1e-8)
    gaps = np.abs(np.subtract(content["measured_mpc"], known["asymptotic_mpc"]))
    assert (gaps <= np.add(content["measured_mpc_uncertainty"], 1e-10)).all()
    assert max(content["measured_mpc_uncertainty"]) < 1e-4
    if name == "life_cycle":
        assert content["asymptotic_mpc_by_age"][int(age)] == pytest.approx(known["asymptotic_mpc"])


@pytest.mark.parametrize(("name", "age"), [("huggett", 0), ("life_cycle", list(LIFE)[1])])
def test_solve_prints_and_saves_negative_wealth(cli, name, age):
    known, model = LIFE[age] if age else EXPECTED[name], HOUSEHOLDS / f"{name}.toml"
    at = ",".join(map(str, known["wealth"]))
    content = cli("solve", model, "--at", at, "--age", age, "--out", "policy.csv", "--json").json
    assert (content["age"], content["wealth"][0] < 0) == (int(age), True)
    assert_allclose(content["borrowing_limit"], known["borrowing_limit"])
    assert_allclose(content["consumption"], known["consumption"], rtol=4e-5)
    table = read_policy("policy.csv", load(model))
    assert (table.age, table.wealth[0][0]) == (int(age), -content["borrowing_limit"][0])
    assert_allclose(table(known["wealth"], 0), known["consumption"][0], rtol=1e-3)


def test_a_life_cycle_is_saved_for_every_age(cli):
    outcome = cli("solve", HOUSEHOLDS / "life_cycle.toml", "--out", "policy.npz")
    assert "relative to permanent income" in outcome.out
    table = read_policy("policy.npz", load(HOUSEHOLDS / "life_cycle.toml"))
    for age, known in LIFE.items():
        assert_allclose(table(known["wealth"], 0, int(age)), known["consumption"][0], rtol=1e-3)


@pytest.mark.parametrize("command", ["check", "solve", "verify"])
def test_a_tightened_limit_is_noticed(cli, command):
    problem = SavingsProblem(CRRA(2), beta=0.9, R=1.05, Y=0.1, borrowing_limit=5)
    Path("model.toml").write_text(problem.to_toml())
    content = cli(command, "model.toml", "--json").json
    assert content["borrowing_limit"] == pytest.approx([0.1 / 0.05])
    assert "tightened to 2" in content["notices"][0]
    assert "tightened to 2" in cli(command, "model.toml").out


def test_carrolls_factors_and_target(cli):
    factors = cli("verify", HOUSEHOLDS / "zero_income.toml", "--json").json["buffer_stock"]
    known = {"FHWC": 0.990385, "AIC": 0.9992, "RIC": 0.960769, "WRIC": 0.067937, "GIC": 0.970097}
    known |= {"GIC-Mod": 0.979199, "FVAC": 0.940784, "target_wealth": 1.391027}
    assert factors == pytest.approx(known, abs=2e-6)


def test_wealth_below_a_limit(cli):
    model = HOUSEHOLDS / "natural_limit.toml"  # its limits are 6, 6 and 6.67
    consumption = cli("solve", model, "--at", "-6.5,-6", "--json").json["consumption"]
    assert np.equal(consumption, None).tolist() == [[True, False], [True, False], [False, False]]
    outcome = cli("solve", model, "--at", "1,-7")
    assert outcome.status == 2
    assert "--at: wealth -7 is below the limit of -6.66" in outcome.err
