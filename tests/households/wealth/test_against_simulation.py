"""Every statistic against `simulate`, which shares only the policy, on drawn models."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from asymlin import simulate, wealth_distribution
from asymlin.verify.features import FEATURES
from asymlin.verify.testing import problems

HOUSEHOLDS, PERIODS = 1500, 120


@st.composite
def economies(draw):
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    names = [name for name, each in FEATURES.items() if each.drawn in ("always", "on request")]
    features = [name for name in names if random.random() < 0.5]
    regime = "finite_horizon" if "ages" in features else "positive"
    problem = draw(problems(regime, features=features))
    count = problem.n_states
    # Short lives and impatience let a short simulation forget its start.
    mortal = random.random() < 0.7 or problem.bequest is not None
    changes = {"survival": random.uniform(0.8, 0.88, count).tolist()} if mortal else {"beta": 0.8}
    if "debt" in features and random.random() < 0.5:
        # One state then meets no net income, and the others do not.
        changes["borrowing_limit"] = [5, *[0.1] * (count - 1)]
    table = {
        "states": random.dirichlet(np.ones(count)).tolist(),
        "cash": random.uniform(0.5, 4, count).tolist(),
        "cohort_growth": 1.02,
    } | ({"max_age": 9} if problem.horizon is None else {})
    table = {key: value for key, value in table.items() if mortal and random.random() < 0.5}
    return problem.replace(**changes, population=table or None)


def weights_of(panel, problem):
    """[period, household]: first lives as a cross-section, or else the late periods."""
    periods = np.arange(len(panel.age))[:, None]
    if problem.horizon is None and problem.population is None:
        return np.broadcast_to(periods >= PERIODS // 2, panel.age.shape).astype(float)
    growth = problem.population.cohort_growth if problem.population else 1
    return (panel.alive & (panel.age == periods)) / growth**periods


def sampled(values, weights):
    """The mean, and five standard errors with a little for what is too rare to be drawn."""
    totals, sizes = np.where(weights > 0, values * weights, 0).sum(axis=0), weights.sum(axis=0)
    mean = totals.sum() / sizes.sum()
    return mean, (5 * np.linalg.norm(totals - mean * sizes) + 5) / sizes.sum()


def assert_agrees(group, assets, consumption, weights):
    def check(key, values, ours, error):
        mean, noise = sampled(values, weights)
        assert abs(mean - ours) < noise + error, key

    errors, mean = group.error_estimates, group.mean_assets
    check("assets", assets, mean, errors["mean_assets"])
    check("consumption", consumption, group.mean_consumption, errors["mean_consumption"])
    shares = np.array([0.1, 0.5, 0.9])
    for share, level, error in zip(
        shares, group.quantile(shares), group.quantile_error(shares) + 1e-9, strict=True
    ):
        (below, noise), (up_to, more) = (
            sampled(assets <= level + e, weights) for e in (-error, error)
        )
        assert below - noise < share < up_to + more, "quantile"
        check("cdf", assets <= level + 1e-9, group.cdf(level + 1e-9), group.cdf_error(level + 1e-9))
    if group.gini is not None:
        # The Gini times the mean is that of max(others' assets - one's own, 0).
        excess = group.marginal.excess(np.nan_to_num(assets))
        check("gini", excess, group.gini * mean, errors["gini"] * mean)
        level, top = group.quantile(0.9), group.top_shares["0.1"]
        held = np.maximum(assets - level, 0) + 0.1 * level
        check("top", held, top * mean, errors["top_shares"] * mean)


@settings(max_examples=10, deadline=None, database=None, derandomize=True, phases=[Phase.generate])
@given(economies())
@pytest.mark.slow
def test_every_statistic_agrees_with_a_simulation(problem):
    found = wealth_distribution(problem, tol=1e-2)
    group, is_cohort = found.all_ages or found._main, problem.horizon is not None
    if group is None or group.mean_assets is None:
        assert "no stationary" in found.conclusion or "no mean" in found.conclusion
        return
    panel = simulate(found.solution, HOUSEHOLDS, problem.horizon + 1 if is_cohort else PERIODS, 0)
    weights, assets = weights_of(panel, problem), panel.assets
    assert_agrees(group, assets, panel.consumption, weights)
    if group.levels and group.levels.mean_assets is not None:
        level = panel.permanent_income
        assert_agrees(group.levels, assets * level, panel.consumption * level, weights)
    at_limit, mpc = np.zeros((2, *assets.shape))
    for t, counted in enumerate(weights > 0):
        age, states = t * is_cohort, panel.state[t, counted]
        limit = problem.limit_in_force(age)[states]
        at_limit[t, counted] = assets[t, counted] + limit < 1e-13
        mpc[t, counted] = found.solution.mpc(panel.wealth[t, counted], states, age)
    for key, values in (("constrained_share", at_limit), ("mean_mpc", mpc)):
        mean, noise = sampled(values, weights)
        assert abs(mean - getattr(group, key)) < noise + group.error_estimates[key], key
    for state, each in enumerate(group.by_state):
        mean, noise = sampled(panel.state == state, weights)
        assert abs(mean - each.share) < noise
