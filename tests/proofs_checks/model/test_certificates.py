"""Certificates, against the inequality evaluated directly on a dense grid of wealth."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asymlin.models import SavingsProblem, example
from asymlin.proofs_checks import Certificate, check_certificate, check_problem, check_utility
from asymlin.proofs_checks.model.ratio_table import NODES, ratio_table
from asymlin.utilities import CRRA, InputError, Utility

RISKY = example("needs_certificate")
MARGINALS = [
    "c**-2 + c**-8",
    "c**-3 * exp(Si(c))",
    "c**-2 * exp(1/c)",
    # γ(c) leaps from 2 to over 100 within one percent of c = 30.
    "c**-2 * (2 - tanh(10*(c - 30)))",
]


def greatest_ratio(problem, epsilon, A):
    epsilon = np.broadcast_to(epsilon, problem.n_states)
    wealth = max(A, 1e-2) * np.exp(np.append(np.linspace(0, 9, 6000), np.arange(10, 300)))
    log_marginal, worst = problem.utility.log_marginal, 0
    for z in np.flatnonzero(epsilon):
        weights = problem.P[z][:, None] * problem.weights * problem.beta[z] * problem.R[z]
        tomorrow = (epsilon[:, None] * problem.R[z] * (1 - epsilon[z]))[weights > 0]
        logs = log_marginal(np.outer(wealth, tomorrow)) - log_marginal(epsilon[z] * wealth)[:, None]
        worst = max(worst, (np.exp(logs) @ weights[weights > 0]).max())
    return worst


def assert_valid(problem, certificate):
    assert greatest_ratio(problem, certificate.epsilon, certificate.A) <= 1
    assert check_certificate(problem, certificate.to_dict()).label == "holds (proved)"


def test_the_income_threshold_is_near_the_least_possible():
    found = check_problem(RISKY).certificate
    assert 7.94 <= found.min_income <= 8.1
    assert found.min_income == pytest.approx(found.A * (1 - 0.85 * (1 - found.epsilon[0])), 1e-3)
    assert_valid(RISKY, found)
    assert check_problem(RISKY.replace(Y=found.min_income)).route == "certificate"
    assert check_problem(RISKY.replace(Y=7.9)).route == "no extra condition"


@pytest.mark.parametrize("text", MARGINALS)
def test_certificates_for_two_states(text):
    utility, P = Utility.from_marginal(text), [[0.7, 0.3], [0.2, 0.8]]
    problem = SavingsProblem(utility, [0.85, 0.93], [0.85, 1.15], [3000, 5000], P)
    assert_valid(problem, check_problem(problem).certificate)


def test_a_certificate_leaves_out_the_states_whose_limit_is_zero():
    utility = Utility.from_marginal("c**-4 + c**-9")
    problem = example("reducible").replace(utility=utility, R="0.99*exp(sigma*zeta)", Y=50)
    found = check_problem(problem).certificate
    assert found.epsilon[:2] == (0, 0)
    assert_valid(problem, found)


@pytest.mark.parametrize("text", MARGINALS)
def test_the_table_bounds_the_ratio_between_its_nodes(text):
    utility = Utility.from_marginal(text)
    report, random = check_utility(utility), np.random.default_rng(0)
    settles = report.checks["acrra"].status == "holds"
    table = ratio_table(utility.marginal_expression, report.gamma, settles, 0.5)
    x, s = random.uniform(-3, 9, 100_000), random.uniform(-0.5, 0.5, 100_000)
    logs = utility.log_marginal(np.exp(x + s)) - utility.log_marginal(np.exp(x))
    node, part = np.divmod((s + 0.5) * (NODES - 1), 1)
    node, cell = node.astype(int), np.searchsorted(table.edges, x) - 1
    for bounds in table.bounds:
        bound = (1 - part) * bounds[node, cell] + part * bounds[node + 1, cell]
        assert (np.exp(logs + report.gamma * s) <= bound).all()


@pytest.mark.parametrize(
    ("certificate", "status", "words"),
    [
        (Certificate(0.0458, 42.05), "holds", "7.94451"),
        (Certificate([0.0458], 60, 12), "holds", "a > 60"),
        (Certificate(0.0458, 41.9), "fails", "exceeds 1"),
        (Certificate(0.0458, 0), "fails", "exceeds 1"),
        (Certificate(0.05692, 100), "fails", "exceeds 1"),  # just above the limit MPC
        (Certificate(0.0458, 500), "fails", "income can be 20"),
        (Certificate(0.0458, 60, 5), "fails", "not 5"),
        (Certificate(1.2, 50), "fails", "not in (0, 1)"),
        (Certificate(0, 50), "fails", "not in (0, 1)"),
        (Certificate(0.04, -1), "fails", "negative"),
    ],
)
def test_a_users_own_certificate(certificate, status, words):
    verdict = check_certificate(RISKY, certificate)
    assert verdict.label == f"{status} (proved)"
    assert words in verdict.detail


@settings(max_examples=40)
@given(st.floats(0.02, 0.06), st.floats(25, 100))
def test_the_checker_agrees_with_direct_evaluation(epsilon, A):
    expected = "holds" if greatest_ratio(RISKY, epsilon, A) <= 1 else "fails"
    assert check_certificate(RISKY, Certificate(epsilon, A)).status == expected


def test_trouble_far_beyond_A_is_found():
    utility = Utility.from_marginal("c**-2 * (2 - tanh(20*log(c/1e40)))")
    verdict = check_certificate(RISKY.replace(utility=utility), Certificate(0.0458, 50))
    assert verdict.status == "fails"
    assert "e+41" in verdict.detail


def test_a_certificate_needs_the_standing_assumptions():
    verdict = check_certificate(example("ae_not_rv"), Certificate(0.001, 0))
    assert verdict.status == "unknown" and "regular variation" in verdict.detail
    assert (
        check_certificate(
            example("ae_not_rv").replace(utility=CRRA(3)), Certificate(0.001, 0)
        ).status
        == "holds"
    )


@pytest.mark.parametrize(
    ("given_", "message"),
    [
        ({"epsilon": [0.04]}, "A is missing"),
        ({"epsilon": [0.04], "a": 50}, "did you mean 'A'"),
        ({"epsilon": [0.04, 0.04], "A": 50}, "2 entries"),
        ({"epsilon": ["x"], "A": 50}, "epsilon = 'x'"),
        ({"epsilon": [0.04], "A": float("nan")}, "A = nan"),
        (None, "expected a Certificate"),
    ],
)
def test_a_malformed_certificate_is_refused(given_, message):
    with pytest.raises(InputError, match=message):
        check_certificate(RISKY, given_)
