"""The optimum where consumption does not show the marginal value: at zero, and at jumps of u'."""

import json

import numpy as np
import pytest

from asymlin import (
    CRRA,
    HARA,
    Motive,
    NoSolutionError,
    SavingsProblem,
    Utility,
    audit,
    enclose,
    example,
    load,
    solve,
    wealth_distribution,
)
from asymlin.solvers import euler_errors

GRID = np.linspace(0, 20, 1001)
TWO_STATES = [[0.5, 0.5], [0.2, 0.8]]
LOSS_AVERSE = "min(2 * log(c), log(c))"
MODELS = {
    "patient at times": lambda: SavingsProblem(
        HARA(2, 4), [[1.2] * 2, [0.7] * 2], 1, [0.2, 1], TWO_STATES
    ),
    "patient without income": lambda: SavingsProblem(
        HARA(1, 1), [[1.3] * 2, [0.6] * 2], 1, [0, 0.8], TWO_STATES, horizon=6
    ),
    "a bequest that is never left empty": lambda: SavingsProblem(
        HARA(2, 1), 0.9, 1, [0.4, 1], TWO_STATES, survival=0.8, bequest=Motive(CRRA(2), 3)
    ),
    # A household that saves 0.4 and earns 0.6 lands on the jump, so savings stay put at 0.4.
    "loss averse": lambda: SavingsProblem(
        Utility.from_formula(LOSS_AVERSE), 0.8, 1, [0.6, 1.4], TWO_STATES
    ),
    "loss averse for a while": lambda: SavingsProblem(
        Utility.from_formula(LOSS_AVERSE), 0.7, 1, [0.6, 1.4], TWO_STATES, horizon=5
    ),
}


@np.errstate(all="ignore")
def value_iteration(problem):
    """Consumption and the value, by a search over GRID. With R = 1, wealth never leaves it."""
    spent = (GRID[:, None] - GRID).round(9)
    utility = np.where(spent >= 0, problem.utility.level(np.maximum(spent, 0)), -np.inf)
    utility = np.maximum(np.nan_to_num(utility, nan=-1e9), -1e9)
    discounts = problem.P * problem.beta[:, :, 0]
    bequest = np.zeros(GRID.size)
    if problem.bequest:
        # Paid at once by those who die, on their savings.
        (term,) = problem.motive_terms
        bequest = np.maximum(term.beta[0, 0, 0] * term.utility.level(GRID), -1e9)
    value = np.tile(utility[:, 0], (2, 1))
    for _ in range(problem.horizon or 90):
        later = [np.interp(GRID + problem.Y[0, z, 0], GRID, value[z]) for z in (0, 1)]
        worth = utility + (discounts @ later + bequest)[:, None]
        value = worth.max(axis=2)
    return GRID - GRID[worth.argmax(axis=2)], value


@pytest.mark.parametrize("name", MODELS)
def test_against_value_function_iteration(name):
    problem = MODELS[name]()
    (consumption, value), solution = value_iteration(problem), solve(problem)
    wealth = GRID[25:250]
    enclosure = enclose(problem, 1e-3)
    assert solution.converged
    assert enclosure.bounds_optimum
    for state in (0, 1):
        for found in (solution, enclosure.lower, enclosure.upper):
            assert found(wealth, state) == pytest.approx(consumption[state, 25:250], abs=0.025)
        assert solution.value(wealth, state) == pytest.approx(value[state, 25:250], abs=2e-3)
    assert np.abs(solution.euler_errors(wealth)).max() < 1e-3
    assert np.abs(euler_errors(problem, solution, wealth)).max() < 1e-3


@pytest.mark.parametrize("name", ["hara_corner", "loss_aversion", "spliced_utility"])
def test_known_policies_and_distributions(cases, name):
    known = json.loads((cases / "choices/expected.json").read_text())[name]
    found = wealth_distribution(load(cases / f"choices/{name}.toml"))
    solution, margin = solve(found.problem), 2e-5 + known["consumption_uncertainty"]
    for state, consumption in enumerate(known["consumption"]):
        assert solution(known["wealth"], state) == pytest.approx(consumption, rel=margin)
    for key in ("mean_assets", "mean_consumption", "constrained_share", "gini"):
        allowed = found.error_estimates[key] + 2 * known["distribution_uncertainty"][key]
        assert getattr(found, key) == pytest.approx(known["distribution"][key], abs=allowed)
        assert found.error_estimates[key] < 1e-3


def test_three_periods(cases):
    """Waiting until the last period is worth 0.8 · 4 · log 2."""
    problem = load(cases / "optimum/three_periods.toml")
    optimum, papers = solve(problem), solve(problem, method="paper")
    assert (optimum(1), optimum.value(1)) == pytest.approx((0, 3.2 * np.log(2)), abs=1e-5)
    assert papers(1) == pytest.approx(0.25, abs=1e-3)
    assert "not the optimum" in papers.reason
    assert papers.error_estimate > 0.25


def test_the_papers_method_is_not_blamed_for_a_corner_that_nobody_reaches():
    problem = SavingsProblem(HARA(2, 1), 0.9, 1, 0.5, bequest=Motive(CRRA(2), 5), horizon=2)
    assert "not the optimum" in solve(problem, method="paper").reason
    assert "not the optimum" not in solve(problem.replace(Y=10), method="paper").reason


@pytest.mark.parametrize("points", [150, 3000])
def test_the_audit_names_a_capped_equation(plain_solver, points):
    problem, wealth = example("hara_corner"), np.linspace(0.5, 40, 200)
    capped = plain_solver(problem, np.linspace(0, 30, points) ** 2, 1e-7)
    assert audit(problem, capped, wealth=wealth).diagnoses[0].name == "capped_marginal_value"
    assert np.abs(euler_errors(problem, capped, wealth)).max() > 0.05


def test_an_infinite_value_is_refused(cases):
    with pytest.raises(NoSolutionError):
        solve(load(cases / "optimum/no_solution.toml"))
