import json
from pathlib import Path

import numpy as np
import pytest

from asymlin.models import Motive, SavingsProblem, Shock, load
from asymlin.solvers import simulate, solve
from asymlin.utilities import CRRA, HARA, InputError

POPULATIONS = Path(__file__).parents[2] / "cases" / "populations"
JOBS = {"Y": [1, 0.4], "P": [[0.9, 0.1], [0.4, 0.6]]}


@pytest.fixture(scope="module")
def youth():
    return solve(SavingsProblem(CRRA(1), 0.99, 1.2, 1, survival=0.9), 1e-7)


def test_perpetual_youth_follows_its_closed_form(youth):
    panel, human = simulate(youth, 2000, 80, seed=0), 5
    total = (1 + human) * (0.99 * 0.9 * 1.2) ** panel.age
    np.testing.assert_allclose(panel.consumption, (1 - 0.99 * 0.9) * total, rtol=1e-5)
    assert panel.age[-1].mean() == pytest.approx(0.9 / 0.1, abs=4 * 9.5 / 2000**0.5)
    assert panel.alive.all()


def test_the_budget_holds_in_levels_and_the_limit_is_kept():
    shocks = {"psi": Shock.lognormal(3, 0.1)}
    problem = SavingsProblem(
        CRRA(2), 0.9, 1.03, **JOBS, shocks=shocks, growth="log(psi)", borrowing_limit=0.5
    )
    panel = simulate(solve(problem), 500, 30, seed=0)
    wealth, income, assets = (
        each * panel.permanent_income for each in (panel.wealth, panel.income, panel.assets)
    )
    np.testing.assert_allclose(wealth[1:], 1.03 * assets[:-1] + income[1:], atol=1e-12)
    assert panel.assets.min() == pytest.approx(-0.5)
    assert (panel.income[1:] == np.array(JOBS["Y"])[panel.state[1:]]).all()
    assert panel.state[1:][panel.state[:-1] == 1].mean() == pytest.approx(0.6, abs=0.04)


def test_a_seed_fixes_the_panel_and_each_may_start_with_its_own_cash(youth):
    one, same, other = (simulate(youth, 50, 20, seed).wealth for seed in (1, 1, 2))
    assert (one == same).all()
    assert (one != other).any()
    assert simulate(youth, 2, 1, start=[3, 4]).wealth.tolist() == [[3, 4]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"households": 0}, "households must be"),
        ({"periods": 2.5}, "periods must be"),
        ({"seed": "one"}, "seed must be"),
        ({"start": [1, 2]}, "one for each of 3 households"),
        ({"start": -1}, "start: wealth must be"),
        ({"households": 10**9}, "several batches"),
        ({"solution": None}, "expected a Solution"),
    ],
)
def test_bad_arguments(youth, arguments, message):
    with pytest.raises(InputError, match=message):
        simulate(**{"solution": youth, "households": 3, "periods": 3} | arguments)


def test_a_panel_cannot_outlive_the_horizon():
    with pytest.raises(InputError, match="at most 3, the ages 0 to 2"):
        simulate(solve(SavingsProblem(CRRA(2), 0.9, 1, 1, horizon=2)), 1, 4)


def gini(values):
    ranks = (np.arange(values.size) + 0.5) / values.size
    return 2 * np.sort(values) @ ranks / values.sum() - 1


@pytest.mark.parametrize(
    ("name", "households", "periods", "kept"),
    [("entrants", 4000, 400, 200), ("maximum_age", 1500, 366, 122), ("disability", 6000, 31, 31)],
)
def test_populations_match_an_independent_solver(name, households, periods, kept):
    problem = load(POPULATIONS / f"{name}.toml")
    known = json.loads((POPULATIONS / "expected.json").read_text())[name]
    panel = simulate(solve(problem, 1e-4), households, periods, seed=0)
    counted = panel.alive
    if problem.horizon:
        counted &= np.random.default_rng(1).random(counted.shape) < 1.01**-panel.age
    for key, unit in {"relative": 1, "levels": panel.permanent_income}.items():
        if key in known:
            assets = (panel.assets * unit)[-kept:][counted[-kept:]]
            assert assets.mean() == pytest.approx(known[key]["mean_assets"], rel=0.025)
            assert gini(assets) == pytest.approx(known[key]["gini"], abs=0.01)


def test_the_newborn_are_drawn_afresh_and_growing_cohorts_make_the_sample_younger():
    population = {
        "states": [0.25, 0.75],
        "cash": "2 + gift",
        "permanent_income": "1 + gift",
        "cohort_growth": 1.2,
        "max_age": 3,
    }
    shocks = {"gift": Shock([0, 1], [0.5, 0.5])}
    problem = SavingsProblem(
        CRRA(2), 0.9, 1.03, **JOBS, shocks=shocks, survival=0.9, population=population
    )
    solution = solve(problem, 1e-3)
    panel = simulate(solution, 5000, 40, seed=0)
    born, ages = panel.age == 0, 0.75 ** np.arange(4)
    np.testing.assert_allclose(np.bincount(panel.age[-1]) / 5000, ages / ages.sum(), atol=0.02)
    assert panel.state[born].mean() == pytest.approx(0.75, abs=0.01)
    assert set(zip(panel.wealth[born], panel.permanent_income[born], strict=True)) == {
        (2, 1),
        (3, 2),
    }
    panel = simulate(solution, 50, 10, seed=0, start=7)
    assert (panel.wealth[panel.age == 0] == 7).all()
    with pytest.raises(InputError, match="weight each household by"):
        simulate(solve(problem.replace(population=population | {"cohort_growth": 0.8})), 5, 5)


def test_a_bequest_is_left_in_the_last_period_and_subsistence_follows_the_state():
    utilities, bequest = [HARA(2, -0.1), HARA(2, -0.3)], Motive(CRRA(2), weight=4)
    problem = SavingsProblem(utilities, 0.9, 1.03, **JOBS, bequest=bequest, horizon=3)
    panel = simulate(solve(problem), 100, 4, seed=0)
    above_subsistence = panel.consumption[-1] - np.array([0.1, 0.3])[panel.state[-1]]
    np.testing.assert_allclose(panel.assets[-1], 2 * above_subsistence, rtol=1e-4)
