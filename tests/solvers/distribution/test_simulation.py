import numpy as np
import pytest

from asymlin.models import SavingsProblem, Shock
from asymlin.solvers import simulate, solve
from asymlin.utilities import CRRA, InputError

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
