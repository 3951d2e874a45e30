import pickle

import numpy as np
import pytest

from asymlin.models import SavingsProblem, Shock, example
from asymlin.solvers import NoSolutionError, euler_errors, measure_tail, solve
from asymlin.utilities import CRRA, HARA, InputError, Utility


@pytest.fixture(scope="module", params=["auto", "paper"])
def solution(request):
    return solve(example("finite_horizon"), method=request.param)


def test_states_are_indices_names_or_arrays(solution):
    pair = [solution(5.0, 0), solution(5.0, 1)]
    assert np.ndim(pair[0]) == 0
    assert list(solution(5.0, ["expansion", "recession"])) == pair
    assert list(solution([[5.0], [9.0]], [0, 1])[0]) == pair
    assert solution(0.0) == 0
    assert solution([]).shape == (0,)


@pytest.mark.parametrize(
    ("a", "z", "message"),
    [
        (-1, 0, "not negative"),
        (np.nan, 0, "finite"),
        ("much", 0, "number"),
        (1, 2, "from 0 to 1"),
        (1, 0.5, "from 0 to 1"),
        (1, None, "from 0 to 1"),
        (1, "recesion", "did you mean 'recession'"),
        ([1, 2, 3], [0, 1], "shape"),
    ],
)
def test_bad_points_are_refused(solution, a, z, message):
    with pytest.raises(InputError, match=message):
        solution(a, z)


def test_mpc_is_the_slope(solution):
    wealth = np.array([0.1, 3.3, 777, 1e9, 1e120])
    slope = (solution(wealth * (1 + 1e-6)) - solution(wealth * (1 - 1e-6))) / (2e-6 * wealth)
    assert solution.mpc(wealth) == pytest.approx(slope, rel=1e-5)


def test_a_solution_is_immutable_and_picklable(solution):
    copy = pickle.loads(pickle.dumps(solution))
    assert copy(7.0, 1) == solution(7.0, 1)
    assert copy.error_estimate == solution.error_estimate
    with pytest.raises(AttributeError):
        copy.converged = False
    with pytest.raises(ValueError, match="read-only"):
        copy.consumption[0, 0] = 1


def test_euler_errors_use_the_next_period(solution):
    errors = solution.euler_errors()
    assert errors.shape == (2, solution.wealth.shape[1] - 1)
    assert 0 < np.abs(errors).max() < (1e-5 if solution.method == "auto" else 2e-3)


def test_state_names_are_plotted_as_text(tmp_path):
    names, shown = ["$\\oops$", "_low"], ["\\$\\oops\\$", " _low"]
    problem = SavingsProblem(CRRA(2), 0.9, 1, [1, 2], [[0.5, 0.5]] * 2, state_names=names)
    figure = solve(problem).plot()
    figure.savefig(tmp_path / "plot.png")
    assert [text.get_text() for text in figure.axes[0].get_legend().get_texts()] == shown


def test_euler_errors_of_a_wrong_share_are_known():
    """With log utility and no income, c = m·a calls for c = m(1 - m)a / β."""
    problem = SavingsProblem(CRRA(1), 0.9, 1.05, 0)
    errors = euler_errors(problem, lambda a, z: 0.2 * a, [1, 1e50])
    assert errors == pytest.approx(np.full((1, 2), 0.9 / 0.8 - 1))
    two_periods = euler_errors(problem.replace(horizon=1), lambda a, z: a / 1.9, [1, 5])
    assert np.abs(two_periods).max() < 1e-14


def test_euler_errors_respect_both_corners():
    impatient, patient = (SavingsProblem(HARA(2, 10), b, 1, 1, horizon=1) for b in (0.5, 1.5))
    assert euler_errors(impatient, lambda a, z: a, [0, 1]).tolist() == [[0, 0]]
    assert euler_errors(impatient, lambda a, z: a / 2, [1]).tolist() == [[-0.5]]
    assert euler_errors(patient, lambda a, z: 0 * a, [0.5]).tolist() == [[0]]
    assert euler_errors(patient, lambda a, z: a, [0.5]).tolist() == [[1]]
    assert np.isnan(euler_errors(patient, lambda a, z: a * np.nan, [0.5])).all()


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_the_last_period_consumes_everything(method):
    solution = solve(example("finite_horizon").replace(horizon=0), method=method)
    assert solution([0.3, 1e40], 1) == pytest.approx([0.3, 1e40], rel=1e-14)
    assert solution.converged


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"tol": 0}, "tol"),
        ({"tol": np.nan}, "tol"),
        ({"tol": "1e-5"}, "tol"),
        ({"method": "papre"}, "did you mean 'paper'"),
        ({"alpha": 0.5}, "only to the method"),
        ({"alpha": 2, "method": "paper"}, "from 0 to 1"),
        ({"points": 1}, "points"),
        ({"points": 10, "grid": [0, 1]}, "not both"),
        ({"grid": [0, 2, 1]}, r"grid\[2\] = 1"),
        ({"grid": [-1, 2]}, r"grid\[0\] = -1"),
        ({"grid": [[0, 1]]}, "flat list"),
        ({"grid": [1, 2], "method": "paper"}, "starts at 0"),
        ({"max_iterations": 0}, "max_iterations"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        solve(example("log_with_ruin"), **arguments)


@pytest.mark.parametrize("run", [solve, measure_tail, lambda p: solve(p, method="paper")])
def test_problems_without_a_solution_are_refused(run):
    with pytest.raises(NoSolutionError, match="income"):
        run(SavingsProblem(CRRA(2), 0.9, 0.8, 0))


@pytest.mark.parametrize("method", ["auto", "paper"])
@pytest.mark.parametrize(
    ("marginal", "message"),
    [
        ("c", "decreasing"),
        ("c**-2 * exp(3 * sin(log(c)))", "decreasing"),
        ("10 - c", "positive"),
        ("1 + 1/c", "fall to zero"),
        (lambda c: np.maximum(5 - c, 0), "positive"),
    ],
)
def test_a_visibly_wrong_utility_is_refused(marginal, message, method):
    shocks = {"y": Shock([0.5, 1.5], [0.5, 0.5])}
    problem = SavingsProblem(Utility.from_marginal(marginal), 0.9, 1.02, "y", shocks=shocks)
    with pytest.raises(InputError, match=message):
        solve(problem, method=method)


def test_a_narrow_rise_in_marginal_utility_is_not_called_converged():
    utility = Utility.from_marginal("c**-2 * exp(0.05 * exp(-((c - 2.2) / 0.02)**2))")
    with pytest.raises(InputError, match="decreasing"):
        solve(SavingsProblem(utility, 0.95, 1.02, 1))


@pytest.mark.parametrize("arguments", [{}, {"max_iterations": 1}, {"points": 2}])
@pytest.mark.parametrize(("beta", "R"), [(0, 1), (0.9, 0)])
def test_with_nothing_to_save_for_everything_is_consumed(beta, R, arguments):
    solution = solve(SavingsProblem(CRRA(2), beta, R, 1), **arguments)
    assert solution([0, 1, 1e300]).tolist() == [0, 1, 1e300]
