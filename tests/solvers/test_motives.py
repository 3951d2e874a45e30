"""Utility by state, taste, bequests and utility from wealth."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.special import expit

from asymlin.models import Motive, SavingsProblem, Shock, load
from asymlin.solvers import NoSolutionError, euler_errors, measure_tail, solve
from asymlin.solvers.egm import EulerEquation
from asymlin.utilities import CARA, CRRA, HARA

CASES = Path(__file__).parents[1] / "cases" / "motives"
KNOWN = json.loads((CASES / "expected.json").read_text())


def by_age(name):
    return {int(age): known for age, known in KNOWN[name].get("ages", {0: KNOWN[name]}).items()}


@pytest.mark.parametrize("name", KNOWN)
def test_consumption_matches_an_independent_solver(name):
    problem = load(CASES / f"{name}.toml")
    solution = solve(problem)
    assert solution.converged
    for age, known in by_age(name).items():
        allowed = solution.error_estimate + known["consumption_uncertainty"]
        for state, consumption in enumerate(known["consumption"]):
            assert solution(known["wealth"], state, age) == pytest.approx(consumption, rel=allowed)
        errors = euler_errors(problem, solution, known["wealth"], solution, age)
        assert np.abs(errors).max() < 2e-5


@pytest.mark.parametrize("name", ["moods", "retiree"])
def test_the_papers_method_takes_them_too(name):
    solution = solve(load(CASES / f"{name}.toml"), 1e-7, method="paper", points=400)
    for age, known in by_age(name).items():
        consumption = solution(known["wealth"], 0, age)
        assert consumption == pytest.approx(known["consumption"][0], rel=1e-3)


@pytest.mark.parametrize("name", ["gambler", "luxury_bequest", "moods"])
def test_the_tail_shows_the_elasticity_of_the_rich(name):
    tail = measure_tail(load(CASES / f"{name}.toml"))
    rise = np.log(tail.ratio[:, -1] / tail.ratio[:, -11]) / np.log(10)
    assert 1 + rise == pytest.approx(KNOWN[name]["asymptotic_elasticity"], abs=1e-4)


TWO_STATES = {"Y": [1, 0.4], "P": [[0.9, 0.1], [0.4, 0.6]]}
WEALTH = np.append(np.geomspace(1e-3, 1e3, 400), np.logspace(4, 99, 50))


def last_consumption(marginal, motive, wealth):
    """By bisection on log u'(c) = log v'(a - c), with the share saved in logits."""
    low, high = np.full(wealth.size, -700.0), np.full(wealth.size, 700.0)
    for _ in range(80):
        middle = (low + high) / 2
        saves_more = motive(wealth * expit(middle)) > marginal(wealth * expit(-middle))
        low, high = np.where(saves_more, middle, low), np.where(saves_more, high, middle)
    return wealth * expit(-low)


@pytest.mark.parametrize(
    ("u", "v", "weight"),
    [
        (CRRA(1), CRRA(5), 1),  # consumption at the last savings would overflow
        (CRRA(2), CARA(1), 1),
        (CRRA(8), CRRA(0.5), 1e-12),
        (CARA(0.75), CARA(0.5), 1e6),  # nothing is consumed up to wealth 26
        (HARA(2, 1), CRRA(2), 5),
    ],
)
def test_the_last_period_splits_wealth_with_the_heirs(u, v, weight):
    problem = SavingsProblem(u, 0.9, 1, 1, bequest=Motive(v, weight), horizon=0)
    solution = solve(problem, 1e-4)
    exact = last_consumption(u.log_marginal, lambda s: np.log(weight) + v.log_marginal(s), WEALTH)
    assert solution.converged
    if u.log_marginal(0) == np.inf and weight == 1:
        assert np.abs(solution.euler_errors(WEALTH)).max() < 2e-3
        assert euler_errors(problem, lambda a, z: a, [100]) == pytest.approx(
            100 / last_consumption(u.log_marginal, v.log_marginal, np.array([100.0]))[0] - 1
        )
    floor = 0.3 * (u.log_marginal(0) < np.inf)
    assert (np.abs(solution(WEALTH) - exact) / np.maximum(exact, floor)).max() < 1e-4


@pytest.mark.parametrize(
    "changes",
    [
        {"utility": [CRRA(1), CRRA(5)], "P": [[0, 1], [0, 1]]},
        {"utility": [CARA(1), CRRA(2)], "Y": [1, 0]},
        {"survival": [[1, 1], [0, 0]], "bequest": Motive(CRRA(1.5), 3)},
        {"utility": [HARA(2, 0), HARA(2, -0.2)], "borrowing_limit": "natural"},
        {"utility": [CRRA(2), CRRA(2.5)], "P": [[0, 1], [1, 0]], "beta": 0.97},
        # c/a rises for twenty decades, and the Euler equation has solutions that save too much.
        {"utility": CRRA(1), "beta": 0.98, "R": 1.1, "wealth_utility": Motive(CRRA(1.5), 3e4)},
    ],
)
def test_hard_models_are_the_limit_of_their_finite_horizons(changes):
    problem = SavingsProblem(CRRA(2), 0.9, 1.02, **TWO_STATES).replace(**changes)
    solution, wealth = solve(problem, 1e-4), np.geomspace(0.5, 50, 50)
    finite = solve(problem.replace(horizon=400), 1e-2, method="paper", points=1500)
    if "not the optimum" in finite.reason:
        finite = solve(finite.problem, 1e-4)
    assert solution.converged
    assert np.abs(solution.euler_errors(np.geomspace(0.1, 1e90, 500))).max() < 2e-4
    for state in (0, 1):
        assert solution(wealth, state) == pytest.approx(finite(wealth, state), rel=2e-3)


def test_taste_and_growth_together_keep_the_outcomes_shared(plain_solver):
    shocks = {"psi": Shock([0.9, 1.1], [0.5, 0.5])}
    problem = SavingsProblem(
        CRRA(2), 0.8, 1.02, **TWO_STATES, shocks=shocks, growth="log(psi)", taste=[1, 1.3]
    )
    assert EulerEquation.of(problem).outcomes.R.shape == (2, 1, 2)
    exact, wealth = plain_solver(problem, np.linspace(0, 50, 4000)), np.linspace(0.1, 10, 30)
    assert solve(problem)(wealth, 1) == pytest.approx(exact(wealth, 1), rel=3e-4)


def test_a_motive_can_make_spells_without_income_infinitely_bad():
    problem = SavingsProblem(CRRA(1), 0.9, 0.6, [1, 0], [[0.95, 0.05], [0.6, 0.4]])
    assert solve(problem, 1e-2).converged
    for changes in ({"wealth_utility": Motive(CRRA(5), 0.01)}, {"utility": [CRRA(1), CRRA(5)]}):
        with pytest.raises(NoSolutionError, match="spells without income"):
            solve(problem.replace(**changes))


def test_the_value_of_the_last_period_includes_the_bequest():
    """Half of wealth is left, so V = 2 · (-1 / (a/2))."""
    solution = solve(SavingsProblem(CRRA(2), 0.9, 1, 1, bequest=Motive(CRRA(2)), horizon=3))
    assert solution.value([1, 8], age=3) == pytest.approx([-4, -0.5], rel=1e-5)
    assert pickle.loads(pickle.dumps(solution)).value_error_estimate < 1e-5
