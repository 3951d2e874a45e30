"""The paper's statements as properties. T is found by bisection, and shares no code with EGM."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from asymlin.models import SavingsProblem, Shock, asymptotic_mpc, limit_map
from asymlin.proofs_checks import check_problem
from asymlin.solvers import measure_tail, solve
from asymlin.utilities import CRRAMixture, Utility
from asymlin.verify.testing import problems, utilities

WEALTH = np.geomspace(0.1, 1e4, 16)
ANY_REGIME = problems(None) | problems(None, utility="acrra")
INFINITE = ANY_REGIME.filter(lambda problem: problem.horizon is None)
SLOPES = st.lists(st.floats(0.01, 1), min_size=3, max_size=3).map(np.array)
few = settings(max_examples=15)


def T(problem, policy):
    """The root of u'(ξ) = min{max{E βR u'(c(R(a - ξ) + Y, z')), u'(a)}, u'(0)}."""
    marginal = problem.utility.marginal

    def updated(a, z):
        low, high = np.zeros_like(a), a
        for _ in range(42):
            xi, expected = (low + high) / 2, 0
            for following in np.flatnonzero(problem.P[z]):
                beta, R, Y = (x[z, following] for x in (problem.beta, problem.R, problem.Y))
                tomorrow = policy(R * (a - xi)[..., None] + Y, following)
                expected += problem.P[z, following] * (
                    marginal(tomorrow) @ (problem.weights * beta * R)
                )
            too_little = marginal(xi) > expected
            low, high = np.where(too_little, xi, low), np.where(too_little, high, xi)
        return high

    return updated


def table(problem, policy, wealth=WEALTH):
    return np.array([policy(wealth, z) for z in range(problem.n_states)])


def affine(slopes):
    return lambda a, z: np.minimum(a, 0.2 + slopes[z] * a)


@few
@given(ANY_REGIME, SLOPES, SLOPES)
def test_T_preserves_order(problem, first, second):
    lower, upper = (T(problem, affine(pick(first, second))) for pick in (np.minimum, np.maximum))
    assert (table(problem, lower) <= table(problem, upper) * (1 + 1e-9)).all()


@settings(max_examples=6)
@given(ANY_REGIME)
@pytest.mark.slow
def test_iterates_from_consuming_everything_fall_and_match_egm(problem):
    first = T(problem, lambda a, z: a)
    iterates = [table(problem, first), table(problem, T(problem, first))]
    for n, values in enumerate(iterates, 1):
        assert_allclose(table(problem, solve(problem.replace(horizon=n))), values, rtol=3e-5)
    later = [table(problem, solve(problem.replace(horizon=n))) for n in (3, 10, None)]
    sequence = np.array([np.tile(WEALTH, (problem.n_states, 1)), *iterates, *later])
    assert (sequence[1:] <= sequence[:-1] * (1 + 3e-5)).all()


@few
@given(INFINITE)
def test_the_egm_solution_is_a_fixed_point_of_T(problem):
    solution = solve(problem)
    assert_allclose(table(problem, T(problem, solution)), table(problem, solution), rtol=3e-5)


@few
@given(problems(None) | problems(None, utility="regular_variation"), SLOPES)
def test_T_maps_slopes_by_F(problem, slopes):
    gamma, far = problem.utility.gamma, np.array([1e12])
    image = limit_map(problem, slopes[: problem.n_states] ** -gamma) ** (-1 / gamma)
    assert_allclose(table(problem, T(problem, affine(slopes)), far)[:, 0] / far, image, rtol=1e-7)


@few
@given(INFINITE)
def test_x_n_rises_to_x_star(problem):
    mpcs = np.array([asymptotic_mpc(problem.replace(horizon=n)) for n in (0, 1, 2, 10, 100, 5000)])
    assert (np.diff(mpcs, axis=0) <= 1e-14).all()
    assert_allclose(mpcs[-1], asymptotic_mpc(problem), rtol=1e-6, atol=1e-9)


@few
@given(problems("positive") | problems("reducible") | problems(utility="regular_variation"))
def test_the_formula_bounds_the_measured_ratio(problem):
    assert (measure_tail(problem).ratio[:, -1] <= asymptotic_mpc(problem) * (1 + 1e-4) + 1e-6).all()


@few
@given(utilities("acrra") | utilities("regular_variation"), st.floats(0.2, 5))
def test_marginal_rates_of_substitution_converge(utility, factor):
    c = 1e300
    # The slowest utilities here close in like 1/log c.
    drop = utility.log_marginal((factor + 1 / np.sqrt(c)) * c) - utility.log_marginal(c)
    assert_allclose(
        drop,
        -check_problem(SavingsProblem(utility, 0.9, 1, 1)).gamma * np.log(factor),
        atol=4 / np.log(c),
    )


@settings(max_examples=6)
@given(st.sampled_from([0.15, 0.2, 0.25]), st.integers(7, 9), st.sampled_from([20, 100]))
def test_a_certified_epsilon_bounds_the_solved_policy(risk, steep, income):
    shocks = {"R": Shock([1.05 - risk, 1.05 + risk], [0.5, 0.5])}
    problem = SavingsProblem(CRRAMixture([2, steep]), 0.9, "R", income, shocks=shocks)
    certificate = check_problem(problem).certificate
    assume(certificate is not None)
    wealth = certificate.A + np.geomspace(1e-3, 1e12, 60)
    assert (solve(problem)(wealth, 0) >= certificate.epsilon[0] * wealth).all()


@few
@given(ANY_REGIME, st.data())
def test_relabelling_states_permutes_the_results(problem, data):
    order = list(data.draw(st.permutations(range(problem.n_states))))
    arrays = {name: getattr(problem, name)[order][:, order] for name in ("beta", "R", "Y", "P")}
    relabelled = problem.replace(**arrays)
    assert_allclose(asymptotic_mpc(relabelled), asymptotic_mpc(problem)[order], rtol=1e-10)
    assert_allclose(
        table(problem, solve(relabelled)), table(problem, solve(problem))[order], rtol=4e-5
    )


@few
@given(
    problems(None), st.sampled_from(["log(c + 1)", "-1/c - 1/c^3", "sqrt(c)"]), st.integers(-8, 8)
)
def test_affine_changes_of_u_change_nothing(problem, level, exponent):
    first, second = (
        problem.replace(utility=Utility.from_formula(text))
        for text in (level, f"3e{exponent} * ({level}) - 7")
    )
    before, after = check_problem(first), check_problem(second)
    assert [v.status for v in after.checks.values()] == [v.status for v in before.checks.values()]
    assert_allclose(after.asymptotic_mpc, before.asymptotic_mpc, rtol=1e-12)
    assert_allclose(table(problem, solve(second)), table(problem, solve(first)), rtol=4e-5)


@few
@given(problems(None), st.sampled_from([1e-3, 12, 50_000]))
def test_crra_does_not_depend_on_the_unit_of_money(problem, unit):
    scaled = solve(problem.replace(Y=problem.Y * unit))
    assert_allclose(
        table(problem, scaled, unit * WEALTH) / unit, table(problem, solve(problem)), rtol=4e-5
    )
