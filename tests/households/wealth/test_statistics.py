"""Statistics at any point, means of formulas, and statistics by name."""

from functools import cache

import numpy as np
import pytest

import asymlin
from asymlin import CRRA, InputError, SavingsProblem
from asymlin.households.wealth import census_of, check_statistic, statistic


@cache
def found(name):
    return asymlin.wealth_distribution(asymlin.example(name))


@cache
def riskless_life():
    """With βR = 1 and R = 1, consumption is total income over the four periods: 2."""
    problem = SavingsProblem(
        CRRA(2),
        beta=1,
        R=1,
        Y="wage",
        ages={"wage": [3, 1, 0]},
        horizon=3,
        population={"cash": 4},
    )
    return asymlin.wealth_distribution(problem)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        # Assets are 2, 3, 2 and 0, and cash on hand is 4, 5, 4 and 2.
        ("mean_assets", 7 / 4),
        ("mean(assets^2)", 17 / 4),
        ("mean(consumption / wealth)", (1 / 2 + 2 / 5 + 1 / 2 + 1) / 4),
        ("mean(max(wealth - 4, 0))", 1 / 4),
        ("mean(wage * assets)", (3 * 2 + 3 * 3 + 1 * 2) / 4),
        ("top_share(1/4)", 3 / 7),
        ("top_share(0.125)", 1.5 / 7),
        ("lorenz(0.5)", 2 / 7),
        ("lorenz(1)", 1),
        ("quantile(0.9)", 3),
        ("mean_income", 7 / 4),
        ("assets_to_income", 1),
    ],
)
def test_a_riskless_life_over_all_ages(name, expected):
    measured = statistic(riskless_life(), name)
    assert abs(measured.value - expected) <= measured.error + 1e-12 < 1e-3


@pytest.mark.parametrize("name", ["aiyagari", "huggett", "buffer_stock", "life_cycle"])
def test_the_budget_holds_on_average(name):
    """With growth, both sides are in levels."""
    spent = statistic(found(name), "mean_consumption").value
    saved = statistic(found(name), "mean_assets").value
    assert statistic(found(name), "mean(wealth)").value == pytest.approx(spent + saved, rel=1e-6)
    income = statistic(found(name), "mean_income").value
    assert statistic(found(name), "mean(Y)").value == pytest.approx(income, rel=1e-6)


def test_a_second_moment_under_risky_returns():
    """With log utility and no income, the share that is saved depends on age alone."""
    shocks = {"r": asymlin.Shock([0.9, 1.2], [0.5, 0.5])}
    problem = SavingsProblem(
        CRRA(1), beta=0.9, R="r", Y=0, shocks=shocks, horizon=3, population={"cash": 1}
    )
    at_two = asymlin.wealth_distribution(problem, age=2)
    saved = (1 - 1 / (1 + 0.9 + 0.81 + 0.729)) * (1 - 1 / (1 + 0.9 + 0.81))
    expected = (saved**2) * ((0.81 + 1.44) / 2) ** 2
    assert abs(at_two.mean("wealth^2") - expected) <= at_two.mean_error("wealth^2") < 1e-4


def test_a_moment_beyond_the_pareto_exponent_does_not_exist():
    fat = found("stochastic_returns")
    assert 1.5 < fat.pareto_exponent < 2
    assert fat.mean("assets^2") is None
    assert fat.mean_error("assets^2") is None
    assert fat.mean("assets^1.2") > 0
    assert found("aiyagari").mean("log(assets)") is None


def test_a_mean_needs_no_fine_grid():
    fresh = asymlin.wealth_distribution(asymlin.example("huggett"))
    for name in ("mean_assets", "mean(log(consumption))", "assets_to_income"):
        assert statistic(fresh, name).error < 1e-3
    assert "sharpest" not in vars(census_of(fresh))


def test_shares_of_a_negative_total_do_not_exist():
    assert np.isnan(found("huggett").top_share(0.05))
    assert statistic(found("huggett"), "lorenz(0.5)").value is None


@pytest.mark.parametrize(
    ("model", "name", "message"),
    [
        ("aiyagari", "mean_asets", "did you mean 'mean_assets'"),
        ("aiyagari", "top_share", "needs an argument"),
        ("aiyagari", "top_share(5)", "from 0 to 1"),
        ("aiyagari", "mean(consumtion)", "did you mean 'consumption'"),
        ("aiyagari", "mean(__import__('os'))", "not allowed"),
        ("buffer_stock", "mean(assets^2)", "proportional to permanent income"),
        ("buffer_stock", "mean(assets + 1)", "proportional to permanent income"),
        ("buffer_stock", "mean(Y * assets / wealth)", "depends on a shock"),
        ("buffer_stock", "largest_assets", "in levels"),
        ("life_cycle", "pareto_exponent", "finite horizon"),
        ("life_cycle", "mean(age)", r"\[ages\]"),
    ],
)
def test_bad_names_are_refused_before_solving(model, name, message):
    with pytest.raises(InputError, match=message):
        check_statistic(asymlin.example(model), name)
