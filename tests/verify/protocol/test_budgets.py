"""Exported models with a tax, a rate on debt or a choice of hours."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from asymlin import CRRA, HARA, InputError, Labour, Motive, SavingsProblem
from asymlin.verify.features import features_of
from asymlin.verify.protocol.cases import Selection, is_fair
from asymlin.verify.protocol.exporting import export, exported

BASE = SavingsProblem(CRRA(2), 0.9, [1.05, 1.02], [1, 0.5], [[0.8, 0.2], [0.3, 0.7]])
TAXED = BASE.replace(
    tax="0.1 + max(0, rate * savings, 0.05 * savings - 1) - log(1 + 0.5^2) / 10",
    parameters={"rate": [0.01, 0.02]},
    R_debt=1.2,
    borrowing_limit=0.5,
)


def test_the_budget_is_stated_before_tax():
    keys = exported(TAXED.replace(wealth_utility=Motive(HARA(2, 3), 1, "cash")))
    assert (keys["format"], keys["gamma"], keys["labour"]) == (2, None, None)
    assert keys["R"][0, :, 0] == pytest.approx([1.05, 1.02])
    assert keys["Y"][0, :, 0] == pytest.approx([1, 0.5])
    assert keys["R_debt"] == pytest.approx(1.2)
    (motive,) = keys["motives"]
    assert motive["is_taxed"]
    assert (motive["R"], motive["Y"]) == (pytest.approx(keys["R"]), pytest.approx(keys["Y"] + 3))
    for state, rate in enumerate([0.01, 0.02]):
        text = keys["taxes"][keys["tax"][0, state, 0]].replace("^", "**")
        for savings in (-0.5, 10, 100):
            tax = 0.1 + max(0, rate * savings, 0.05 * savings - 1) - np.log(1.25) / 10
            assert eval(text, {"savings": savings, "log": np.log}) == pytest.approx(tax)


def test_hours_are_stated_by_age_and_state(tmp_path):
    labour = Labour("w", frisch=0.5, weight=3)
    life = BASE.replace(labour=labour, ages={"w": [2, 0]}, horizon=2, taste=[1, 2])
    export(life, tmp_path / "life.json")
    keys = json.loads((tmp_path / "life.json").read_text())
    assert keys["labour"] == {
        "wage": [[2, 2], [0, 0], [0, 0]],
        "frisch": [0.5, 0.5],
        "weight": [3, 1.5],
    }
    assert min(keys["wealth"]) > 0


@pytest.mark.parametrize("problem", [TAXED, BASE.replace(labour=Labour(1, consumption_share=0.4))])
def test_a_solver_for_the_plain_model_stops(cli, problem):
    export(problem, Path("problem.mat"))
    assert np.isnan(loadmat("problem.mat")["gamma"])
    with pytest.raises(InputError, match="labour, tax or R_debt"):
        export(problem, Path("problem.txt"))
    Path("model.toml").write_text(problem.to_toml())
    assert cli("test", "--model", "model.toml", "--prepare", "cases").status == 0
    assert json.loads(Path("cases/case_001/problem.json").read_text())["gamma"] is None
    assert cli("test", "--model", "model.toml", "--textbook", "--prepare", "more").status == 2


@pytest.mark.parametrize("regime", ["positive", "zero", "finite_horizon"])
def test_drawn_models_have_them_and_keep_their_regime(regime):
    features = ["labour", "tax", "debt_rate"]
    cases, _ = Selection(cases=8, features=features, regime=regime).chosen()
    drawn = [problem for name, problem in cases if name.startswith("random")]
    assert len(drawn) >= 3
    for problem in drawn:
        assert features_of(problem) >= {*features, "debt"}
        assert is_fair(problem, "after", [regime.replace("_", " ")])


def test_other_models_keep_format_1():
    assert exported(BASE)["format"] == 1
    assert "tax" not in exported(BASE)
