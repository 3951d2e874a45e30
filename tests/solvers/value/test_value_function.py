import json
from pathlib import Path

import numpy as np
import pytest

from asymlin import CARA, CRRA, HARA, SavingsProblem, Shock, Utility, example, load, simulate, solve
from asymlin.solvers.value import ValueFunction

MOTIVES = Path(__file__).parents[2] / "cases" / "motives"
EXPECTED = json.loads((MOTIVES / "expected.json").read_text())
JOBS = {"Y": [1, 0.4], "P": [[0.9, 0.1], [0.4, 0.6]]}
WEALTH = np.geomspace(0.01, 1e12, 57)


def value_of(problem, **options):
    return ValueFunction(solve(problem, **options))


def assert_right(value, wealth, exact, z=0, age=0, slack=1e-11):
    """Within its own error estimate, which meets the tolerance."""
    c = value.solution(wealth, z, age)
    gain = value.problem.utilities[z].marginal(c) * c
    errors = np.abs(value(wealth, z, age) - exact) / np.maximum(np.abs(exact), gain)
    assert errors.max() <= value.error_estimate + slack
    assert value.error_estimate <= 1e-5


def consumption_path(beta, R, gamma, periods):
    """Without risk or a binding limit: consumption per unit of total wealth, and the discounts."""
    t = np.arange(periods)
    path = (beta * R) ** (t / gamma)
    return path / (path / R**t).sum(), beta**t


@pytest.mark.parametrize("gamma", [0.6, 1, 2, 8])
@pytest.mark.parametrize("horizon", [None, 12])
def test_a_cake_is_worth_what_its_slices_are(gamma, horizon):
    value = value_of(SavingsProblem(CRRA(gamma), 0.9, 1.04, 0, horizon=horizon))
    path, discounts = consumption_path(0.9, 1.04, gamma, 13 if horizon else 900)
    c = WEALTH[:, None] * path
    assert_right(
        value, WEALTH, (np.log(c) if gamma == 1 else c ** (1 - gamma) / (1 - gamma)) @ discounts
    )


def test_debt_subsistence_and_survival_together():
    problem = SavingsProblem(HARA(3, -0.4), 0.97, 1.1, 1, survival=0.95, borrowing_limit="natural")
    path, discounts = consumption_path(0.97 * 0.95, 1.1, 3, 900)
    exact = ((WEALTH[:, None] * path) ** -2 / -2) @ discounts
    assert_right(value_of(problem), WEALTH - 0.6 / 0.1 + 0.4, exact)


@pytest.mark.parametrize(
    ("utility", "u"),
    [
        (CRRA(1), np.log),
        (CRRA(2), lambda c: -1 / c),
        (Utility.from_formula("3 * (1 - 1 / c)"), lambda c: 3 - 3 / c),
    ],
)
@pytest.mark.parametrize("horizon", [None, 9])
def test_growth_counts_in_the_value(utility, u, horizon):
    """The impatient consume their income, which grows by 2% a period."""
    value = value_of(
        SavingsProblem(utility, 0.9, 1, 1, growth=0.02, survival=0.99, horizon=horizon)
    )
    t = np.arange(10 if horizon else 600)
    assert value(1) == pytest.approx(u(np.exp(0.02 * t)) @ (0.9 * 0.99) ** t, rel=1e-9)
    assert value.annuity() == pytest.approx(((0.9 * 0.99) ** t).sum())


def test_exponential_utility_is_followed_until_it_underflows():
    value, wealth = value_of(SavingsProblem(CARA(2), 1 / 1.1, 1.1, 1)), np.geomspace(1, 2000, 30)
    assert_right(value, wealth, -11 * np.exp(-2 * (wealth + 10) / 11) / 2)
    assert value(1e9) == pytest.approx(0, abs=1e-200)


@pytest.mark.parametrize("name", EXPECTED)
def test_the_values_of_an_independent_solver(name):
    value = value_of(load(MOTIVES / f"{name}.toml"))
    for age, known in EXPECTED[name].get("ages", {0: EXPECTED[name]}).items():
        for z, exact in enumerate(known["value"]):
            slack = known["value_uncertainty"] + 1e-8
            assert_right(value, np.array(known["wealth"]), np.array(exact), z, int(age), slack)


@pytest.mark.parametrize("name", ["huggett", "zero_mpc", "needs_certificate", "finite_horizon"])
def test_the_slope_is_marginal_utility(name):
    value = value_of(example(name))
    solution, wealth = value.solution, np.geomspace(0.3, 1e5, 40)
    slope = (value(1.001 * wealth) - value(0.999 * wealth)) / (0.002 * wealth)
    np.testing.assert_allclose(slope, value.problem.utility.marginal(solution(wealth)), rtol=3e-4)


def test_simulated_households_get_that_utility_on_average():
    problem = SavingsProblem(
        CRRA(1),
        0.9,
        1.03,
        **JOBS,
        shocks={"psi": Shock.lognormal(3, 0.2)},
        growth="log(1.05 * psi)",
        survival=0.97,
        borrowing_limit=0.3,
        horizon=20,
    )
    value = value_of(problem)
    panel = simulate(value.solution, 20_000, 21, seed=0, start=2)
    lives = 0.9 ** np.arange(21) @ np.nan_to_num(np.log(panel.consumption * panel.permanent_income))
    misses = lives - value(2, panel.state[0])
    assert abs(misses.mean()) < 3 * misses.std() / 20_000**0.5 < 0.1


def test_ruin_makes_the_value_infinite_only_where_it_can_happen():
    P = [[1, 0, 0], [0.1, 0.8, 0.1], [1, 0, 0]]
    value = value_of(SavingsProblem(CRRA(2), 0.9, [1, 1, 0], [1, 1, 0], P, horizon=3))
    assert value(1, [0, 1, 2]).tolist() == [pytest.approx(-3.439), -np.inf, pytest.approx(-3.439)]
    assert value(1, 1, age=3) == -1
    assert value(0) == -np.inf
    assert "is -∞ in state 1: wealth may fall" in value.notices[0]


def test_without_discounting_the_value_is_finite_only_if_wealth_grows():
    rich = value_of(SavingsProblem(CRRA(2), 1, 1.05, 1, borrowing_limit="natural"))
    assert_right(rich, WEALTH - 20, -1 / (WEALTH * (1 - 1.05**-0.5) ** 2))
    for beta in (1, 1.01):
        poor = value_of(SavingsProblem(CRRA(2), beta, 0.95, **JOBS))
        assert poor(5) == -np.inf
        assert "not discounted" in poor.notices[0]


def test_a_rough_policy_has_a_rough_value_and_says_so():
    problem = SavingsProblem(CRRA(3), 0.95, 1.02, **JOBS)
    rough, wealth = value_of(problem, method="paper", points=40), np.geomspace(0.1, 100, 50)
    error = np.abs(rough(wealth) / value_of(problem)(wealth) - 1).max()
    assert 1e-5 < error < rough.error_estimate


@pytest.mark.parametrize("nodes", [7, 600])
def test_many_shock_nodes_in_small_batches(nodes, monkeypatch):
    """A cake with risky returns: V = -1 / (MPC² a)."""
    monkeypatch.setattr("asymlin.solvers.value.transition._BATCH", 150 * nodes)
    returns = Shock(np.linspace(0.8, 1.3, nodes), np.full(nodes, 1 / nodes))
    value = value_of(SavingsProblem(CRRA(2), 0.9, "x", 0, shocks={"x": returns}))
    mpc = 1 - np.sqrt(0.9 * np.mean(1 / np.linspace(0.8, 1.3, nodes)))
    assert_right(value, WEALTH, -1 / (mpc**2 * WEALTH))
