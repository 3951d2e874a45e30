import numpy as np
import pytest

from asymlin.models import SavingsProblem, Shock, example
from asymlin.solvers import exponential_grid, solve
from asymlin.utilities import CARA, CRRA, InputError

ALPHAS = (1, 0.5, 0.2, 0.1, 0.01, 0.001, 0)
TABLE_1 = {
    50: (1716, 1715, 1712, 1707, 1630, 1278, 958),
    100: (1714, 1713, 1710, 1705, 1628, 1276, 1100),
    1000: (1712, 1711, 1708, 1703, 1627, 1275, 1286),
}


@pytest.mark.parametrize("points", TABLE_1)
def test_iteration_counts_are_those_of_table_1(points):
    problem = example("business_cycle")
    counts = [solve(problem, method="paper", points=points, alpha=a).iterations for a in ALPHAS]
    assert tuple(counts) == TABLE_1[points]


@pytest.mark.parametrize(
    "name", ["business_cycle", "finite_horizon", "reducible", "slow_convergence"]
)
def test_error_estimate_covers_the_true_error(name, expected):
    solution, known = solve(example(name), method="paper"), expected[name]
    exact = np.array(known["consumption"])
    found = solution(known["wealth"], np.arange(len(exact))[:, None])
    error = np.max(np.abs(found - exact) / np.maximum(exact, 1e-9))
    assert solution.converged
    assert error <= 1.05 * solution.error_estimate < 0.3
    if name == "business_cycle":
        assert 2.5e-3 < error < 2.8e-3


@pytest.mark.parametrize(
    "problem",
    [
        SavingsProblem(CARA(1), 0.9, 1.05, [1, 0.5], [[0.8, 0.2], [0.5, 0.5]]),
        SavingsProblem(CRRA(2), 0.9, 1.02, "y", shocks={"y": Shock([0, 1], [0.1, 0.9])}),
    ],
    ids=["no tail exponent", "zero income"],
)
def test_agrees_with_a_textbook_iteration_on_the_same_grid(problem, plain_solver):
    grid, wealth = exponential_grid(0, 100, 200, 5), np.linspace(0.1, 50, 100)
    solution = solve(problem, 1e-11, method="paper", grid=grid)
    assert solution(wealth) == pytest.approx(plain_solver(problem, grid)(wealth, 0), rel=1e-7)


def test_a_cut_off_iteration_says_so():
    solution = solve(example("business_cycle"), method="paper", max_iterations=10)
    assert (solution.converged, solution.iterations) == (False, 10)
    assert "limit of 10 iterations" in solution.reason


@pytest.mark.parametrize(("low", "high", "median"), [(0, 1e6, 10), (-5, 20, 0), (1, 3, 1.999999)])
def test_exponential_grid_has_its_ends_its_median_and_constant_growth(low, high, median):
    grid = exponential_grid(low, high, 101, median)
    assert (grid[0], grid[-1]) == (low, high)
    assert grid[50] == pytest.approx(median, abs=1e-12)
    shift = (median**2 - low * high) / (low + high - 2 * median)
    assert np.log(grid + shift) == pytest.approx(np.linspace(*np.log(grid[[0, -1]] + shift), 101))


@pytest.mark.parametrize(
    "arguments", [(0, 10, 5, 5), (0, 10, 5, 0), (0, 10, 1, 2), (0, np.inf, 5, 2), (0, 10, 2.5, 2)]
)
def test_exponential_grid_refuses_impossible_arguments(arguments):
    with pytest.raises(InputError):
        exponential_grid(*arguments)
