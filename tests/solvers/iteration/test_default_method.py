import numpy as np
import pytest

from asymlin.models import SavingsProblem, Shock, example, example_names, rouwenhorst
from asymlin.solvers import exponential_grid, solve
from asymlin.utilities import CARA, CRRA, HARA, Utility

EVERYWHERE = np.sort(np.append(np.logspace(-6, 100, 2000), np.linspace(0.01, 30, 3000)))
TWO_STATES = {"Y": [1, 0.4], "P": [[0.9, 0.1], [0.4, 0.6]]}


def assert_within_estimate(solution, wealth, exact, state=0):
    error = np.max(np.abs(solution(wealth, state) / exact - 1))
    assert solution.converged, solution.reason
    assert error <= 2 * solution.error_estimate


def perfect_foresight(beta, R, gamma, periods):
    """With income 1: the wealth from which the constraint binds in n periods, and consumption."""
    consumption = (beta * R) ** (-np.arange(1, periods + 1) / gamma)
    wealth, following = [], 1.0
    for c in consumption:
        following = c + (following - 1) / R
        wealth.append(following)
    return np.append(0, wealth), np.append(0, consumption)


# Those with motives have tests of their own.
UNLISTED = {"costly_debt", "labour_supply", "tauchen_seven", "wealth_tax"}
PLAIN = [name for name in sorted(set(example_names()) - UNLISTED) if example(name).has_one_utility]


@pytest.mark.parametrize("name", PLAIN)
def test_shipped_models_match_an_independent_solver(name, expected):
    solution, known = solve(example(name)), expected[name]
    assert solution.converged
    assert solution.error_estimate <= 1e-5
    for state, exact in enumerate(known["consumption"]):
        allowed = 2e-5 + 2 * known["consumption_uncertainty"]
        assert solution(known["wealth"], state) == pytest.approx(exact, rel=allowed, abs=0)
        consumption = solution(EVERYWHERE, state)
        debt = solution.problem.limit_in_force(0)[state]
        assert np.all((consumption >= 0) & (consumption <= EVERYWHERE + debt))
        assert np.all(np.diff(consumption) >= 0)
        limit = known["asymptotic_mpc"][state]
        if name != "ae_not_rv":
            assert consumption[-1] / 1e100 == pytest.approx(limit, rel=2e-3, abs=1e-10)
        assert consumption[-1] > 1e30


@pytest.mark.parametrize("gamma", [0.1, 1, 3, 100])
@pytest.mark.parametrize("horizon", [None, 1, 1000])
def test_without_income_consumption_is_a_known_share(gamma, horizon):
    beta, R = 0.95, 1.03
    ratio = (beta * R ** (1 - gamma)) ** (1 / gamma)
    share = (1 - ratio) / (1 if horizon is None else 1 - ratio ** (horizon + 1))
    solution = solve(SavingsProblem(CRRA(gamma), beta, R, 0, horizon=horizon))
    assert_within_estimate(solution, EVERYWHERE, share * EVERYWHERE)
    assert solution.mpc([1e-3, 1, 1e50]) == pytest.approx(share, rel=1e-5)


@pytest.mark.parametrize("income", [1, 50_000])
def test_two_periods(income):
    beta, R, gamma = 1.1, 1.5, 2  # a finite horizon needs no impatience
    wealth = income * EVERYWHERE[EVERYWHERE < 1e90]
    exact = np.minimum(wealth, (R * wealth + income) / (R + (beta * R) ** (1 / gamma)))
    solution = solve(SavingsProblem(CRRA(gamma), beta, R, income, horizon=1))
    assert_within_estimate(solution, wealth, exact)


@pytest.mark.parametrize(
    ("beta", "R", "gamma", "income", "tol"),
    [
        (0.95, 1.02, 2, 1, 1e-3),
        (0.95, 1.02, 2, 1, 1e-8),
        (0.9, 1.05, 0.1, 1, 1e-5),
        (0.95, 1.02, 100, 50_000, 1e-5),
        (0.9999 / 1.002, 1.002, 4, 1, 1e-4),
        (0.9999 / 1.03, 1.03, 2, 1, 1e-5),
        (0.9, 0.97, 6, 1, 1e-5),
    ],
)
def test_perfect_foresight_with_all_its_kinks(beta, R, gamma, income, tol):
    periods = int(min(20 * gamma / -np.log(beta * R), 400_000 if R > 1 else 1000))
    kinks, values = perfect_foresight(beta, R, gamma, periods)
    wealth = np.append(kinks[1:], (kinks[1:] + kinks[:-1]) / 2)
    solution = solve(SavingsProblem(CRRA(gamma), beta, R, income), tol)
    assert_within_estimate(solution, income * wealth, income * np.interp(wealth, kinks, values))


def test_the_kink_is_exact():
    solution, kink = solve(SavingsProblem(CRRA(2), 0.95, 1.02, 1)), (0.95 * 1.02) ** -0.5
    below, above = kink * (1 - 1e-12), kink * (1 + 1e-9)
    assert solution(below) == below
    assert solution(above) < above
    assert solution.mpc([below, above]) == pytest.approx([1, 1.02 / (1.02 + 1 / kink)], rel=1e-3)


def test_cara_with_normal_income_is_linear_far_from_the_constraint():
    alpha, beta, R, sigma = 2, 0.9, 1.05, 0.1
    shocks = {"zeta": Shock.normal(9)}
    solution = solve(SavingsProblem(CARA(alpha), beta, R, f"1 + {sigma} * zeta", shocks=shocks))
    slope, wealth = 1 - 1 / R, np.logspace(3, 90, 200)
    level = 1 / R - (np.log(beta * R) / alpha + alpha * (slope * sigma) ** 2 / 2) / (R - 1)
    assert_within_estimate(solution, wealth, slope * wealth + level)


@pytest.mark.parametrize("seed", range(15))
def test_error_estimate_is_honest_on_random_models(seed, random_problem, plain_solver):
    problem, unit = random_problem(seed)
    wealth = unit * np.geomspace(0.02, 30, 4000)
    exact = plain_solver(problem, unit * exponential_grid(0, 2000, 12_000, 3), step=1e-8)
    for tol in (1e-3, 3e-5):
        solution = solve(problem, tol)
        for state in range(problem.n_states):
            assert_within_estimate(solution, wealth, exact(wealth, state), state)


def test_consumption_scales_with_the_unit_of_money():
    small = solve(SavingsProblem(CRRA(60), 0.95, 1.02, **TWO_STATES))
    large = solve(SavingsProblem(CRRA(60), 0.95, 1.02, [50_000, 20_000], TWO_STATES["P"]))
    assert large(50_000 * EVERYWHERE, 1) / 50_000 == pytest.approx(small(EVERYWHERE, 1), rel=2e-5)


def test_a_risk_of_zero_income_removes_the_kink():
    shocks = {"y": Shock([0, 1], [0.05, 0.95])}
    solution = solve(SavingsProblem(CRRA(2), 0.95, 1.02, "y", shocks=shocks))
    wealth = np.logspace(-30, -7, 24)
    assert_within_estimate(solution, wealth, (1 - (0.05 * 0.95 / 1.02) ** 0.5) * wealth)


def test_a_long_spell_without_income_is_solved_to_the_end():
    """The share consumed near zero is almost a unit root, which a loose linear solve misses."""
    P, R = [[0.86, 0.14], [0.5, 0.5]], 0.9
    beta = (1 - 1e-4) ** 4 / (0.86 * R**-3)
    solution = solve(SavingsProblem(CRRA(4), beta, R, [0, 1], P))
    assert solution(1e-9, 0) / 1e-9 == pytest.approx(1e-4, rel=2e-5)


def test_a_state_with_no_future_consumes_everything():
    P = [[0.9, 0.1], [0, 1]]
    problem = SavingsProblem(CRRA(2), "prev(b)", 1.02, 1, P, parameters={"b": [0.9, 0]})
    wealth = np.geomspace(0.1, 1e3, 50)
    for method in ("auto", "paper"):
        solution = solve(problem, method=method)
        assert np.array_equal(solution(wealth, 1), wealth)
        assert np.abs(solution.euler_errors(wealth)).max() < 1e-3


def test_consumption_is_exactly_zero_below_the_corner():
    """Two periods with u' = (c + 10)^-2 and βR = 1.5: the poor save everything."""
    solution = solve(SavingsProblem(HARA(2, 10), 1.5, 1, 1, horizon=1))
    wealth, root = np.linspace(0.01, 10, 1000), 1.5**0.5
    exact = np.maximum((wealth + 11 - 10 * root) / (1 + root), 0)
    assert np.all(solution(wealth[exact == 0]) == 0)
    assert solution(wealth) == pytest.approx(exact, rel=1e-5, abs=1e-6)


def test_a_python_function_gives_the_same_policy_as_its_formula():
    function, formula = (
        solve(SavingsProblem(utility, 0.95, 1.02, **TWO_STATES))
        for utility in (Utility.from_marginal(lambda c: c**-5.0), CRRA(5))
    )
    assert function(EVERYWHERE) == pytest.approx(formula(EVERYWHERE), rel=2e-5)


@pytest.mark.parametrize("returns", ["exp(0.05 * zeta)", "exp(0.05 * zeta + 0.01 * prev(x))"])
def test_many_states_satisfy_the_euler_equation(returns):
    chain = rouwenhorst(15, 0.9, unconditional_sd=0.4)
    problem = SavingsProblem(
        CRRA(2),
        0.95,
        returns,
        np.exp(chain.values),
        chain.transition,
        shocks={"zeta": Shock.normal(3)},
        parameters={"x": chain.values},
    )
    solution = solve(problem, 1e-4)
    assert solution.converged
    assert np.abs(solution.euler_errors(np.geomspace(0.1, 1e6, 500))).max() < 2e-4


@pytest.mark.parametrize("name", ["business_cycle", "finite_horizon", "hara_corner"])
@pytest.mark.parametrize("grid", [np.linspace(0, 20, 15), exponential_grid(0.5, 1e4, 300, 10)])
def test_a_given_grid_is_kept_and_its_error_reported(name, grid):
    problem = example(name)
    solution, exact = solve(problem, grid=grid), solve(problem, 1e-6)
    assert solution.wealth[1] - solution.consumption[1] == pytest.approx(grid, abs=1e-9)
    error = np.max(np.abs(solution(EVERYWHERE, 1) / exact(EVERYWHERE, 1) - 1))
    # Beside a corner, errors count against a hundredth of income, and so can be far above 1.
    assert error <= 2 * solution.error_estimate < (20 if name == "hara_corner" else 2)
    assert solution.converged == (solution.error_estimate <= 1e-5)
    assert solution.converged or "too coarse" in solution.reason


@pytest.mark.parametrize("limit", [1, 3, 5])
def test_too_few_iterations_are_reported_with_an_honest_error(limit, expected):
    solution, known = solve(example("zero_mpc"), max_iterations=limit), expected["zero_mpc"]
    error = np.max(np.abs(solution(known["wealth"]) / known["consumption"][0] - 1))
    assert (solution.converged, solution.iterations) == (False, limit)
    assert "limit on iterations" in solution.reason
    assert error <= 2 * solution.error_estimate


def test_an_unreachable_tolerance_is_not_claimed():
    solution = solve(SavingsProblem(CRRA(2), 0.95, 1.02, 0), 1e-16)
    assert not solution.converged
    assert "was not met" in solution.reason


def test_cara_with_high_risk_aversion_at_the_level_of_income():
    """Changing the unit of money must change nothing, here at a local risk aversion of 100."""
    problem = example("stochastic_returns")
    large = solve(problem.replace(utility=CARA(1), Y=100 * problem.Y))
    assert large.converged
    assert np.abs(large.euler_errors(np.logspace(0, 50, 500))).max() < 1e-5
    wealth = np.logspace(-1, 50, 500)
    small = solve(problem.replace(utility=CARA(100)))
    assert large(100 * wealth) / 100 == pytest.approx(small(wealth), rel=2e-5)


@pytest.mark.parametrize(
    ("cancelling", "stable"),
    [
        ("1 - tanh(c)**2", "4 * exp(-2*c) / (1 + exp(-2*c))**2"),
        ("sqrt(1 - tanh(c))", "(1 + exp(2*c))**-0.5"),
    ],
)
def test_a_marginal_utility_that_cancels_far_out_is_not_called_negative(cancelling, stable):
    lossy, exact = (
        solve(SavingsProblem(Utility.from_marginal(text), 0.95, 1.02, **TWO_STATES), 1e-3)
        for text in (cancelling, stable)
    )
    wealth = np.geomspace(0.1, 1e3, 100)
    assert lossy.converged
    assert lossy(wealth) == pytest.approx(exact(wealth), rel=2e-3)


def test_the_estimate_covers_errors_that_build_up_in_the_far_tail():
    """Wealth hardly moves across the wide cells there, so a small residual hides a large error."""
    problem, wealth = example("slow_convergence"), np.geomspace(1e10, 1e100, 1000)
    solution, tight = solve(problem, 1e-4), solve(problem, 1e-6)
    assert np.abs(solution(wealth) / tight(wealth) - 1).max() < solution.error_estimate
