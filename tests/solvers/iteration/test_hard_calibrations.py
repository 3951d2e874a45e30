import numpy as np
import pytest

from asymlin.models import SavingsProblem, Shock, rouwenhorst
from asymlin.solvers import NoSolutionError, exponential_grid, solve
from asymlin.solvers.egm import cubic
from asymlin.utilities import CRRA, progress

TWO_STATES = {"Y": [1, 0.4], "P": [[0.9, 0.1], [0.4, 0.6]]}


def cycle(incomes, gamma, beta, R):
    return SavingsProblem(CRRA(gamma), beta, R, incomes, np.roll(np.eye(len(incomes)), 1, axis=1))


def largest_error(solution, wealth, exact, state=0):
    assert solution.converged, solution.reason
    return np.abs(solution(wealth, state) / exact - 1).max()


@pytest.mark.parametrize(
    ("incomes", "gamma", "beta", "R"),
    [
        (1 + 0.4 * np.cos(np.pi * np.arange(12) / 6), 1.2, 0.997, 1.002),
        ([14] + [0.1] * 13, 2, 0.95 ** (1 / 365), 1.02 ** (1 / 365)),
        ([1.5, 1.1, 0.4, 1], 2, 0.9215, 1.12),
        ([3, 0, 0], 3, 0.98, 1.01),
    ],
    ids=["seasons", "payday", "patient", "no income between"],
)
def test_a_fixed_cycle_has_the_thriftiest_plan_that_ends_with_nothing(incomes, gamma, beta, R):
    solution, wealth = solve(cycle(incomes, gamma, beta, R)), np.geomspace(0.05, 60, 300)
    periods = np.arange(5000)
    cost = np.cumsum(((beta * R) ** (1 / gamma) / R) ** periods)
    for state in (0, len(incomes) - 1):
        future = np.take(incomes, state + periods, mode="wrap") * (periods > 0) * R**-periods
        exact = ((wealth[:, None] + np.cumsum(future)) / cost).min(axis=1)
        assert largest_error(solution, wealth, exact, state) <= 2 * solution.error_estimate


def test_a_safe_loss_keeps_its_kinks_over_a_hundred_decades():
    beta, R = 0.96, 0.55
    consumption = (beta * R) ** (-np.arange(1, 386) / 2)
    kinks = [consumption[0]]
    for c in consumption[1:]:
        kinks.append(c + (kinks[-1] - 1) / R)
    wealth = np.append(kinks, np.geomspace(2, 1e99, 5000))
    solution = solve(SavingsProblem(CRRA(2), beta, R, 1))
    error = largest_error(solution, wealth, np.interp(wealth, kinks, consumption))
    assert error <= 2 * solution.error_estimate


@pytest.mark.parametrize(
    "problem",
    [
        SavingsProblem(CRRA(2), 0.96, 0.55, **TWO_STATES),
        SavingsProblem(CRRA(2), 0.9, [1.05, 0.5], 1, [[0.9, 0.1], [0, 1]]),
    ],
    ids=["safe", "absorbing"],
)
def test_low_returns_with_risk(problem, plain_solver):
    solution, wealth = solve(problem, 1e-4), np.geomspace(0.1, 1e4, 3000)
    exact = plain_solver(problem, exponential_grid(0, 1e6, 40_000, 300), step=1e-8)
    for state in (0, 1):
        assert largest_error(solution, wealth, exact(wealth, state), state) < 1e-4
    assert np.abs(solution.euler_errors(np.geomspace(1, 1e100, 5000))).max() < 2e-4


@pytest.mark.parametrize(("states", "rho", "periods"), [(5, 0.9, 52), (41, 0.99, 1)])
def test_persistent_income_meets_the_euler_equation_on_few_nodes(states, rho, periods):
    chain = rouwenhorst(states, rho ** (1 / periods), unconditional_sd=0.5)
    beta, R = 0.96 ** (1 / periods), 1.03 ** (1 / periods)
    solution = solve(SavingsProblem(CRRA(2), beta, R, np.exp(chain.values), chain.transition))
    assert solution.converged
    assert solution.wealth.shape[1] < 6000
    assert np.abs(solution.euler_errors(np.geomspace(0.01, 1e3, 1000))).max() < 2e-5


def test_the_poor_states_nodes_cause_no_false_error_in_a_far_richer_state():
    # Incomes run from 2e-7 to 6e6, so in the top states the first cells are near rounding.
    chain = rouwenhorst(21, 0.995, unconditional_sd=3.5)
    solution = solve(SavingsProblem(CRRA(2), 0.96, 1.03, np.exp(chain.values), chain.transition))
    assert solution.converged
    assert solution.wealth.shape[1] < 2500
    assert np.abs(solution.euler_errors(np.geomspace(1e-7, 1e9, 2000))).max() < 2e-5


def test_merging_shock_nodes_for_the_derivative_leaves_the_policy_alone(monkeypatch):
    shocks = {"x": Shock.normal(5), "y": Shock([0, 0.7, 1, 1.4], [0.01, 0.3, 0.39, 0.3])}
    problem = SavingsProblem(CRRA(2), 0.95, "1.02 * exp(0.1 * x)", "y", shocks=shocks)
    wealth, whole = np.geomspace(1e-3, 1e50, 500), solve(problem, 1e-7)
    monkeypatch.setattr(cubic, "_MOST_SHOCK_NODES", 16)
    assert largest_error(solve(problem), wealth, whole(wealth)) < 1e-5


@pytest.mark.parametrize("spread", [0, 0.4])
def test_a_patient_household_gets_the_limit_of_its_finite_horizons(spread, plain_solver):
    shocks = {"x": Shock([1 - spread, 1 + 1.5 * spread], [0.5, 0.5])}
    problem = SavingsProblem(CRRA(2), 0.9, "1.13 * x", 1, shocks=shocks)
    solution, wealth = solve(problem), np.geomspace(0.5, 100, 50)
    exact = plain_solver(problem.replace(horizon=250), np.append(0, np.geomspace(1e-3, 1e14, 8000)))
    assert largest_error(solution, wealth, exact(wealth, 0)) < 5e-5
    assert "limit of the finite horizons" in solution.reason
    assert "limit of" not in solve(problem.replace(beta=0.5)).reason


def test_consumption_that_vanishes_with_the_horizon_is_not_called_a_solution():
    with pytest.raises(NoSolutionError, match="unbounded"):
        solve(SavingsProblem(CRRA(0.5), 0.96, 1.1, **TWO_STATES))
    solution = solve(SavingsProblem(CRRA(2), 1.05, 1.02, **TWO_STATES))
    assert not solution.converged
    assert "may fall to zero" in solution.reason


def test_iterations_are_reported_as_progress(monkeypatch):
    seen, linearise = [], cubic.CubicEuler.linearise

    def watching(euler, policy):
        seen.append(tasks[-1].done)
        return linearise(euler, policy)

    monkeypatch.setattr(cubic.CubicEuler, "linearise", watching)
    with progress.watched() as tasks:
        solution = solve(SavingsProblem(CRRA(2), 0.95, 1.02, **TWO_STATES))
    assert seen == sorted(seen)
    assert seen[0] < seen[-1] <= solution.iterations
