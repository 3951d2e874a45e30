import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

from asymlin import CRRA, HARA, SavingsProblem, Shock, load, solve
from asymlin.models import Motive

UNEVEN = SavingsProblem(
    CRRA(3),
    beta=0.9,
    R="prev(rate)",
    Y="pay * xi",
    P=[[0.9, 0.1], [0.4, 0.6]],
    shocks={"xi": Shock([0.5, 1, 2], [0.2, 0.5, 0.3])},
    parameters={"rate": [1.04, 1.01], "pay": [1, 3]},
    growth="log(1.02)",
    survival=0.99,
)


@pytest.fixture
def exported(cli):
    def export(problem, suffix=".json"):
        Path("model.toml").write_text(problem.to_toml())
        assert cli("export", "model.toml", "--out", f"out{suffix}").status == 0
        readers = {".json": json.loads, ".txt": lambda text: np.array(text.split(), float)}
        return (
            loadmat("out.mat")
            if suffix == ".mat"
            else readers[suffix](Path(f"out{suffix}").read_text())
        )

    return export


def test_every_format_has_the_same_arrays_in_the_same_order(exported):
    expected = {
        "P": [[0.9, 0.1], [0.4, 0.6]],
        "weights": [0.2, 0.5, 0.3],
        "beta": np.full((2, 2, 3), 0.9 * 0.99 * 1.02**-2),
        "R": np.broadcast_to(np.reshape([1.04, 1.01], (2, 1, 1)) / 1.02, (2, 2, 3)),
        "Y": [[[0.5, 1, 2], [1.5, 3, 6]]] * 2,
        "borrowing_limit": [0, 0],
    }
    content, variables, numbers = (exported(UNEVEN, each) for each in (".json", ".mat", ".txt"))
    assert (content["format"], content["horizon"], content["gamma"]) == (1, None, 3)
    for key, values in expected.items():
        assert np.shape(content[key]) == np.shape(values)
        assert_allclose(content[key], values, rtol=1e-14)
        assert_array_equal(variables[key], np.atleast_2d(content[key]))
    assert variables["horizon"] == np.inf
    assert variables["n_states"].dtype == variables["gamma"].dtype == float
    flat = [np.ravel(content[key]) for key in (*expected, "wealth")]
    assert_array_equal(numbers, np.concatenate([[1, 2, 3, -1, 1, 1, len(flat[-1]), 3], *flat]))


def test_only_what_varies_with_age_gets_a_leading_axis(exported):
    ages = {"pay": [2, 1], "values": [[0.5, 1.5], [1]], "chances": [[0.5, 0.5], [1]]}
    shocks = {"xi": Shock("values", "chances")}
    problem = SavingsProblem(
        CRRA(2), 0.9, 1, "pay * xi", shocks=shocks, ages=ages, horizon=2, borrowing_limit=0.5
    )
    content = exported(problem)
    assert (content["P"], content["beta"]) == ([[1]], [[[0.9, 0.9]]])
    assert content["Y"] == [[[[1, 3]]], [[[1, 1]]]]
    assert content["weights"] == [[0.5, 0.5], [1, 0]]
    assert content["borrowing_limit"] == [[0.5], [0.5], [0]]
    assert min(content["wealth"]) > 0
    one_step = SavingsProblem(CRRA(2), 0.9, 1, 1, horizon=1, borrowing_limit=0.5)
    assert exported(one_step)["borrowing_limit"] == [[0.5], [0]]


def test_wealth_reaches_into_debt_and_far_into_riches(exported):
    wealth = exported(SavingsProblem(CRRA(2), 0.9, 1.02, 1, borrowing_limit=2))["wealth"]
    assert -2 < wealth[0] < -1.8
    assert wealth[-1] > 900
    assert (np.diff(wealth) > 0).all()


def test_another_utility_is_never_exported_as_crra(cli, exported):
    problem = SavingsProblem(HARA("3/2", -0.25), 0.9, 1.02, 1)
    content = exported(problem)
    assert content["gamma"] is None
    assert content["utility"] == {"family": "hara", "gamma": 1.5, "shift": -0.25}
    assert np.isnan(exported(problem, ".mat")["gamma"])
    refusal = cli("export", "model.toml", "--out", "out.txt")
    assert (refusal.status, "only CRRA" in refusal.err, Path("out.txt").exists()) == (
        2,
        True,
        False,
    )
    cli("test", "--model", "model.toml", "--prepare", "cases")
    assert "only CRRA" in Path("cases/case_001/problem.txt").read_text()
    assert load("cases/case_001/model.toml") == problem


@pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
def test_octave_sees_the_axes_in_the_documented_order(exported):
    exported(UNEVEN, ".mat")
    script = "load out.mat; printf('%g ', size(Y), Y(1, 2, 3), P(1, 2), numel(states))"
    run = subprocess.run(["octave", "-q", "--eval", script], capture_output=True, text=True)
    assert run.stdout.split() == ["2", "2", "3", "6", "0.1", "2"]


def marginal(utility, c):
    return (c + utility.get("shift", 0)) ** -utility["gamma"]


@pytest.mark.parametrize(
    "changes",
    [
        {"bequest": Motive(HARA(2, 3), 4), "borrowing_limit": 0.5},
        {
            "wealth_utility": Motive(CRRA(4), [0.1, 0.3], "cash"),
            "bequest": Motive(CRRA(2), 1, "estate"),
        },
        {"utility": [HARA(2, -0.1), CRRA(3)], "growth": 0, "taste": [1, 2]},
    ],
)
def test_the_extra_keys_state_the_euler_equation_in_full(exported, changes):
    problem = UNEVEN.replace(horizon=2, **changes)
    content, solution, wealth = exported(problem), solve(problem), np.array([8.0, 40.0])
    assert content["gamma"] is None
    utilities = np.broadcast_to(content["utility"], 2)

    def at(table, age):
        arrays = (np.reshape(table[key], (-1, 2, 2, 3)) for key in ("beta", "R", "Y"))
        return [values[min(age, len(values) - 1)] for values in arrays]

    for age in range(3 if content["motives"] else 2):
        c = np.array([solution(wealth, state, age) for state in (0, 1)])
        right = np.zeros_like(c)
        for i, j, k in np.ndindex(2, 2, 3):
            chance = content["P"][i][j] * content["weights"][k]
            for table in [content] * (age < 2) + content["motives"]:
                beta, R, Y = (values[i, j, k] for values in at(table, age))
                cash = R * (wealth - c[i]) + Y
                if table is content:
                    later = marginal(utilities[j], solution(cash, j, age + 1))
                else:
                    later = marginal(table["utility"], cash)
                right[i] += chance * beta * R * later
        assert_allclose([marginal(utilities[i], c[i]) for i in (0, 1)], right, rtol=1e-3)
    assert exported(problem, ".mat")["motives"].size == len(content["motives"])


def in_octave(script):
    command = ["octave", "-q", "--eval", script]
    return subprocess.run(command, capture_output=True, encoding="utf-8").stdout.split()


@pytest.mark.parametrize("names", [["récession", "好況"], ["é", "up📈"]])
def test_names_in_any_script_stay_whole(exported, names):
    variables = exported(UNEVEN.replace(state_names=names), ".mat")
    assert [each.item() for each in variables["states"][0]] == names
    if shutil.which("octave"):
        script = "load out.mat; printf('%s ', states{:}, utility.family, timing)"
        assert in_octave(script) == [*names, "crra", "after"]


def test_a_saved_policy_holds_only_doubles(cli):
    Path("model.toml").write_text(UNEVEN.replace(horizon=2).to_toml())
    assert cli("solve", "model.toml", "--age", 1, "--out", "policy.mat").status == 0
    saved = loadmat("policy.mat")
    assert saved["state"].dtype == saved["age"].dtype == float
    if shutil.which("octave"):
        assert in_octave("load policy.mat; disp(class([age state wealth]))") == ["double"]
