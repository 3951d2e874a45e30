"""Distributions that can be written down, and the accounting identity."""

import itertools

import numpy as np
import pytest

from asymlin.models import SavingsProblem, Shock, rouwenhorst
from asymlin.solvers import solve
from asymlin.utilities import CARA, CRRA, HARA
from asymlin.verify import simulate, wealth_distribution

BETA, ALIVE = 0.99, 0.97
JOBS = {"Y": [1, 0.4], "P": [[0.9, 0.1], [0.4, 0.6]]}
COIN = {"x": Shock([0, 1], [0.5, 0.5])}
SEASONS = {"Y": [1.5, 1.1, 0.4, 1], "P": np.roll(np.eye(4), 1, axis=1)}


def youth(exponent, debt=0):
    """Log utility and a sure income: those aged k consume 1 - βp of (1 + H) G^k."""
    growth = ALIVE ** (-1 / exponent)
    R = growth / (BETA * ALIVE)
    human, ages = 1 / (R - 1), np.arange(6900)
    assets = BETA * ALIVE * (1 + human) * growth**ages - human
    problem = SavingsProblem(CRRA(1), BETA, R, 1, survival=ALIVE, borrowing_limit=debt)
    return problem, assets, (1 - ALIVE) * ALIVE**ages


def inequality(assets, mass):
    order = np.argsort(-assets)
    people, held = (np.append(0, np.cumsum(each[order])) for each in (mass, mass * assets))
    held /= held[-1]
    return [2 * np.trapezoid(held, people) - 1, *np.interp([0.1, 0.01, 0.001], people, held)]


def assert_within(found, **expected):
    for key, value in expected.items():
        ours = list(found.top_shares.values()) if key == "top_shares" else getattr(found, key)
        assert ours == pytest.approx(value, rel=1e-9, abs=found.error_estimates[key]), key


@pytest.mark.parametrize(("exponent", "debt"), [(1.1, 0), (1.5, 2), (4, 0)])
def test_perpetual_youth(exponent, debt):
    problem, assets, mass = youth(exponent, debt)
    found, (gini, *shares) = wealth_distribution(problem), inequality(assets, mass)
    assert found.status == "holds"
    mean = mass @ assets
    assert found.error_estimates["mean_assets"] < 1e-4 * mean
    assert_within(
        found,
        mean_assets=mean,
        mean_consumption=1 + (ALIVE * problem.R.item() - 1) * mean,
        mean_mpc=1 - BETA * ALIVE,
        constrained_share=0,
        gini=gini,
        top_shares=shares,
        measured_pareto_exponent=exponent,
    )
    between = (assets[[0, 5, 30]] + assets[[1, 6, 31]]) / 2
    gaps = np.abs(found.cdf(between) - np.cumsum(mass)[[0, 5, 30]])
    assert (gaps <= found.cdf_error(between)).all()
    assert gaps.max() < 1e-3


@pytest.mark.parametrize("exponent", [1, 0.3])
def test_without_a_mean_there_are_quantiles(exponent):
    problem, assets, mass = youth(exponent)
    found, shares = wealth_distribution(problem), np.array([0.1, 0.5, 0.9, 0.999])
    assert (found.status, "no mean" in found.conclusion) == ("holds", True)
    assert [found.mean_assets, found.mean_consumption, found.gini, found.top_shares] == [None] * 4
    # Nobody holds assets between those of two ages, so a quantile is known to about one step.
    exact = assets[np.searchsorted(np.cumsum(mass), shares)]
    assert found.quantile(shares) == pytest.approx(exact, rel=ALIVE ** (-0.5 / exponent) - 1)
    assert found.beyond(100).needed_top is None


def test_errors_allow_for_atoms_that_no_grid_tells_apart():
    problem, assets, mass = youth(8)
    found, ages = wealth_distribution(problem), np.arange(100, 260, 7)
    just_above = assets[ages] * (1 + 1e-5)
    gaps = np.abs(found.cdf(just_above) - np.cumsum(mass)[ages])
    assert (gaps < 1.1 * found.cdf_error(just_above)).all()
    shares = np.cumsum(mass)[ages] - 0.1 * mass[ages]
    assert (np.abs(found.quantile(shares) - assets[ages]) < found.quantile_error(shares)).all()


def test_errors_allow_for_narrow_clusters_of_light_atoms():
    problem = SavingsProblem(CRRA(1), 0.955, 1.09, "0.999 + 0.002 * x", shocks=COIN, survival=0.98)
    found, savings = wealth_distribution(problem), [np.zeros(2)]
    # Everyone of one age lies between those who always, and never, had the low income.
    for _ in range(260):
        wealth = 1.09 * savings[-1] + [0.999, 1.001]
        savings.append(wealth - found.solution(wealth))
    ages = np.arange(100, 260, 7)
    least, most = np.array(savings[1:])[ages].T
    shares = 1 - 0.98**ages * (1 - 0.02 * 0.9)
    assets = found.quantile(shares)
    assert (np.maximum(assets - most, least - assets) < found.quantile_error(shares)).all()


RETURNS = {"R": "0.8 + 0.45 * x", "Y": "0.2 + 1.6 * w", "shocks": COIN | {"w": COIN["x"]}}
MANY = rouwenhorst(17, 0.9, unconditional_sd=0.4)
MODELS = {
    "risky returns": (SavingsProblem(CRRA(1), 0.95, **RETURNS), 1, 1.025),
    "subsistence": (SavingsProblem(HARA(2, -0.3), 0.95, 1.02, **JOBS), 0.88, 1.02),
    "CARA": (SavingsProblem(CARA(2), 0.95, 1.04, **JOBS, borrowing_limit=1), 0.88, 1.04),
    "natural limit": (
        SavingsProblem(CRRA(2), 0.9, 1.08, **JOBS, borrowing_limit="natural"),
        0.88,
        1.08,
    ),
    "seasons and deaths": (
        SavingsProblem(CRRA(2), 0.97, 1.12, **SEASONS, survival=0.95, borrowing_limit=0.5),
        1,
        1.12 * 0.95,
    ),
    "many states": (
        SavingsProblem(CRRA(2), 0.92, 1.04, np.exp(MANY[0]), MANY.transition),
        np.cosh(0.4 / 4) ** 16,
        1.04,
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_budget_balances_and_a_simulation_agrees(name):
    problem, income, mean_return = MODELS[name]
    found = wealth_distribution(problem)
    assert found.status == "holds"
    assert found.mean_consumption == pytest.approx(
        income + (mean_return - 1) * found.mean_assets, abs=2e-6 * found.mean_consumption
    )
    count = 4000
    panel = simulate(found.solution, count, 200, seed=1)
    assets, states = panel.assets[-1], panel.state[-1]
    # Kolmogorov's bound at a level of 0.1%, at levels that are not atoms.
    levels = np.quantile(assets, np.linspace(0.02, 0.98, 25)) + 0.004
    for group, sample in ((found, assets), (found.by_state[0], assets[states == 0])):
        if len(sample) > 100:
            gaps = np.abs((sample[:, None] <= levels).mean(axis=0) - group.cdf(levels))
            assert (gaps < 1.95 / len(sample) ** 0.5 + group.cdf_error(levels)).all()
    at_limit = np.isclose(assets, -problem.limit_in_force()[states], rtol=0, atol=1e-12)
    mpc = found.solution.mpc(panel.wealth[-1], states)
    assert at_limit.mean() == pytest.approx(found.constrained_share, abs=2 / count**0.5)
    assert mpc.mean() == pytest.approx(found.mean_mpc, abs=4 * mpc.std() / count**0.5)


def test_without_risk_everyone_follows_one_cycle():
    problem = SavingsProblem(CRRA(2), 0.95, 1.02, **SEASONS)
    found, panel = wealth_distribution(problem), simulate(solve(problem, 1e-7), 1, 40, seed=0)
    cycle = panel.assets[-4:, 0][np.argsort(panel.state[-4:, 0])]
    for group, assets in zip(found.by_state, cycle, strict=True):
        assert_within(group, mean_assets=assets)
    gini, *shares = inequality(cycle, np.full(4, 0.25))
    assert_within(found, gini=gini, top_shares=shares, largest_assets=cycle.max())
    assert found.constrained_share == (cycle == 0).mean() > 0
    assert "cycle of 4 periods" in found.notices[0]


def test_permanent_types_are_the_mixture_of_their_own_economies():
    common = {"R": 1.08, "survival": 0.975}
    types = [wealth_distribution(SavingsProblem(CRRA(2), b, **common, **JOBS)) for b in (0.9, 0.98)]
    P = np.zeros((5, 5))
    P[:4, :4], P[4, 0] = np.kron(np.eye(2), JOBS["P"]), 1
    beta, Y = [0.9, 0.9, 0.98, 0.98, 0.9], [*JOBS["Y"] * 2, 1]
    found, weights = (
        wealth_distribution(SavingsProblem(CRRA(2), beta, Y=Y, P=P, **common)),
        [0.6, 0.4],
    )
    assert_within(found, mean_assets=np.dot(weights, [each.mean_assets for each in types]))
    assert found.cdf(3) == pytest.approx(np.dot(weights, [each.cdf(3) for each in types]), abs=1e-3)
    assert found.pareto_exponent == pytest.approx(types[1].pareto_exponent)
    assert (types[0].pareto_exponent, found.largest_assets) == (None, None)
    assert "equal shares of all states" in found.notices[0]
    assert (found.by_state[4].share, found.by_state[4].mean_assets) == (0, None)
    assert found.to_dict()["by_state"][4]["quantiles"]["0.5"] is None


def test_a_cohort_without_income_against_every_path():
    beta, horizon, returns = 0.9, 16, np.array([0.8, 1.13, 1.4])
    shocks = {"x": Shock(returns, ["1/3"] * 3)}
    problem = SavingsProblem(CRRA(1), beta, "x", 0, shocks=shocks, horizon=horizon)
    found = wealth_distribution(problem, start=5)
    saved = 1 - (1 - beta) / (1 - beta ** np.arange(horizon + 1, 1, -1))
    means = 5 * np.cumprod(saved) * returns.mean() ** np.arange(horizon)
    assert_within(found, mean_assets_by_age=means)
    for age in (3, 10):
        paths = np.array(list(itertools.product(returns, repeat=age))).prod(axis=1)
        gini, *shares = inequality(paths, np.full(len(paths), 1 / len(paths)))
        assert_within(found.by_age[age], gini=gini, top_shares=shares, mean_mpc=1 - saved[age])


def test_a_cohort_counts_its_survivors_and_ends_with_them():
    problem = SavingsProblem(
        CRRA(2), 0.96, 1.03, **JOBS, horizon=5, survival="s", ages={"s": [1, [1, 0.5], 1, 0, 1]}
    )
    found = wealth_distribution(problem, start=2, age=2)
    assert found.survivors_by_age == pytest.approx([1, 1, 0.9, 0.9])
    assert [each.share for each in found.by_state] == pytest.approx([8 / 9, 1 / 9])
    panel = simulate(found.solution, 20_000, 6, seed=3, start=2)
    assert np.nanmean(panel.assets[2]) == pytest.approx(found.mean_assets, abs=0.01)
    assert found.to_dict()["mean_assets_by_age"][4] is None
    assert not panel.alive[4].any()


def test_a_long_life_spends_most_of_its_ages_in_the_long_run():
    problem = SavingsProblem(CRRA(2), 0.8, 1.02, **JOBS)
    forever, life = (
        wealth_distribution(problem.replace(horizon=h), tol=1e-2) for h in (None, 3000)
    )
    for key in ("mean_assets", "constrained_share", "gini"):
        assert getattr(life.all_ages, key) == pytest.approx(getattr(forever, key), abs=5e-3)
