import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from asymlin.models import (
    SavingsProblem,
    Shock,
    asymptotic_mpc,
    example,
    example_names,
    limit_map,
    moment_matrix,
    return_matrix,
    spectral_radii,
    spectral_radius,
    wealth_tail,
)
from asymlin.utilities import CARA, CRRA, InputError

HOUSEHOLDS = set(example_names()) - {"costly_debt", "labour_supply", "tauchen_seven", "wealth_tax"}
WITH_MOTIVES = {"luxury_bequest", "moods", "retiree"}  # in test_several_utilities.py
P = [[0.9, 0.1], [0.4, 0.6]]


@pytest.mark.parametrize("name", sorted(HOUSEHOLDS - WITH_MOTIVES))
def test_examples_match_the_known_radii_and_mpcs(name, expected):
    problem = example(name)
    if known := expected[name].get("spectral_radii"):
        radii = spectral_radii(problem, problem.utility.tail_exponent)
        assert radii == pytest.approx(known, rel=1e-11)
    assert_allclose(asymptotic_mpc(problem), expected[name]["asymptotic_mpc"], rtol=3e-10)


@pytest.mark.parametrize("gamma", [0.1, 0.5, 1, 3, 60, 100])
def test_constant_returns_have_a_closed_form(gamma):
    mpc = asymptotic_mpc(SavingsProblem(CRRA(gamma), 0.95, 1.02, [1, 50_000], P))
    assert_allclose(mpc, 1 - (0.95 * 1.02 ** (1 - gamma)) ** (1 / gamma), rtol=1e-12)


@pytest.mark.parametrize("beta", ["0.999999", "0.999999999", "0.99999999999"])
@pytest.mark.parametrize("gamma", [0.5, 1, 7])
def test_a_radius_just_below_one_keeps_its_relative_accuracy(beta, gamma):
    with mpmath.workdps(50):
        truth = float(1 - mpmath.mpf(beta) ** (1 / mpmath.mpf(gamma)))
    assert_allclose(asymptotic_mpc(SavingsProblem(CRRA(gamma), beta, 1, 1, P)), truth, rtol=1e-11)


def test_a_radius_of_exactly_one_gives_zero():
    assert asymptotic_mpc(SavingsProblem(CRRA(2), 0.8, 0.8, 1)) == 0


def test_ruin_counts_in_k0_but_not_at_log_utility():
    problem = example("log_with_ruin")
    assert moment_matrix(problem, 0) == pytest.approx(0.95)
    assert return_matrix(problem, 1) == pytest.approx(0.95 * 0.98)
    assert asymptotic_mpc(problem.replace(R=0)) == 1


def test_a_finite_horizon_sums_the_geometric_series():
    factor = (1.1 * 1.02**-1) ** 0.5
    problem = SavingsProblem(CRRA(2), 1.1, 1.02, 1, horizon=1000)
    assert_allclose(asymptotic_mpc(problem), (factor - 1) / (factor**1001 - 1), rtol=1e-10)
    assert asymptotic_mpc(problem.replace(horizon=0)) == 1


def test_moments_past_the_range_of_floats():
    # K(1-γ) holds 1e396 and 1e-396, whose product is what matters around the cycle.
    problem = SavingsProblem(CRRA(100), 0.9, [1e-4, 1e4], 1, [[0, 1], [1, 0]])
    assert spectral_radii(problem, 100)["K(1-gamma)"] == pytest.approx(0.9)
    up, down = (0.9**0.01 * R**-0.99 for R in (1e4, 1e-4))
    assert_allclose(
        asymptotic_mpc(problem), (1 - up * down) / (1 + np.array([up, down])), rtol=1e-10
    )


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from([0.3, 1.0, 2.0, 8.0]))
def test_newton_agrees_with_plain_iteration(seed, gamma):
    random = np.random.default_rng(seed)
    chances = random.random((4, 4)) * (random.random((4, 4)) < 0.5) + 0.1 * np.eye(4)
    beta, R = random.uniform(0.3, 0.7, (4, 4)), random.uniform(0.97, 1.2, (4, 4))
    chances /= chances.sum(axis=1, keepdims=True)
    problem = SavingsProblem(CRRA(gamma), beta, R, 1, chances)
    K, x = chances * beta * R ** (1 - gamma), np.ones(4)
    for _ in range(3000):
        x = (1 + (K @ x) ** (1 / gamma)) ** gamma
    assert_allclose(asymptotic_mpc(problem), x ** (-1 / gamma), rtol=1e-10)
    assert_allclose(limit_map(problem, x), x, rtol=1e-10)
    assert spectral_radius(K) == pytest.approx(np.abs(np.linalg.eigvals(K)).max())


def test_no_exponent_is_an_error():
    with pytest.raises(InputError, match="no positive asymptotic exponent"):
        asymptotic_mpc(SavingsProblem(CARA(1), 0.9, 1, 1))


@pytest.mark.parametrize(
    ("name", "exponent"), [("stochastic_returns", 1.9594789), ("business_cycle", 2.8169166)]
)
def test_pareto_exponents_of_the_examples(name, exponent):
    assert wealth_tail(example(name)).exponent == pytest.approx(exponent, abs=5e-8)


def test_pareto_exponent_with_ruin_has_a_closed_form():
    shocks = {"lives": Shock([0, 1], [0.1, 0.9])}
    problem = SavingsProblem(CRRA(1), 0.9, "1.2345681 * lives", 1, shocks=shocks)
    assert wealth_tail(problem).exponent == pytest.approx(
        -math.log(0.9) / math.log(1.2345681 * 0.81), rel=1e-6
    )


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (example("slow_convergence"), "not Pareto"),
        (example("reducible"), "transient"),
        (example("zero_mpc"), "no stationary distribution"),
        (example("finite_horizon"), "finite horizon"),
        (example("stochastic_returns").replace(Y=0), "without income"),
        (SavingsProblem(CRRA(1), 0.9, [1.5, 0.7], 1, [[0, 1], [1, 0]]), "not Pareto"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_missing_pareto_exponent_has_a_reason(problem, reason):
    tail = wealth_tail(problem)
    assert tail.exponent is None
    assert reason in tail.reason
