"""The check `existence`, against finite horizons that are solved here from scratch."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asymlin.models import SavingsProblem, Shock, load
from asymlin.models.theory import no_solution_reason
from asymlin.proofs_checks import check_problem
from asymlin.utilities import CRRA, HARA, Utility

JOBLESS = {"Y": "y", "shocks": {"y": Shock([0, 1], [0.5, 0.5])}}


def existence(problem):
    return check_problem(problem).checks["existence"]


@pytest.mark.parametrize(
    ("gamma", "arguments", "status"),
    [
        (2, {"beta": 0.8, "R": 1.25}, "holds"),
        (2, {"beta": 1.01, "R": 1.05}, "holds"),
        (2, {"beta": 1, "R": 1}, "unknown"),
        (1, {"beta": 0.99, "R": 3}, "holds"),
        (1, {"beta": 1, "R": 1.02}, "unknown"),
        (1, {"beta": 1, "R": 1.02, "Y": 0}, "fails"),
        (0.5, {"beta": 0.8, "R": 1.5625}, "fails"),
        (0.5, {"beta": 0.8, "R": "1.5625 - 1e-30"}, "holds"),
        (0.5, {"beta": "exp(-0.1)", "R": "exp(0.2)"}, "unknown"),
        (0.5, {"beta": 1.1, "R": 0.5}, "unknown"),
        (2, {"beta": 0.9, "R": 0.45, **JOBLESS}, "fails"),
        (2, {"beta": 0.9, "R": "0.45 + 1e-30", **JOBLESS}, "holds"),
        (2, {"beta": 0.9, "R": 0, **JOBLESS}, "holds"),
        (2, {"beta": 0.9, "R": 0.45, "horizon": 9, **JOBLESS}, "holds"),
        (2, {"beta": 1.1, "R": 1.05, "borrowing_limit": "natural"}, "fails"),
        (2, {"beta": 1.1, "R": 1.05, "borrowing_limit": 19}, "unknown"),
    ],
)
def test_each_route_at_its_edge(gamma, arguments, status):
    problem = SavingsProblem(CRRA(gamma), **{"Y": 1} | arguments)
    report = check_problem(problem)
    assert report.checks["existence"].status == status
    assert (report.regime == "no solution") == (status == "fails")
    assert (no_solution_reason(problem) is not None) == (status == "fails")
    linearity = report.checks["asymptotic_linearity"].label
    assert linearity == ("holds (proved)" if status == "holds" else "unknown")


def test_only_the_states_that_reach_unbounded_utility_are_named():
    P, names = [[1, 0, 0], [0, 1, 0], [0, 0.5, 0.5]], ["safe", "boom", "before"]
    verdict = existence(SavingsProblem(CRRA(0.5), 0.9, [1, 2, 1], 1, P, state_names=names))
    assert verdict.status == "fails" and "in states boom, before falls" in verdict.detail


@pytest.mark.parametrize(
    ("marginal", "arguments", "status"),
    [
        ("c^-2 / log(e + c)", {"beta": 0.97, "R": 1.05}, "holds"),
        ("c^-2 / log(e + c)", {"beta": 0.9, "R": 0.4, **JOBLESS}, "unknown"),
        ("(c + 1)^-2", {"beta": 1.01, "R": 1.05}, "holds"),
        ("(c + 1)^-2", {"beta": 1, "R": 1}, "unknown"),
        ("(c + 1)^-2", {"beta": 0.9, "R": 0.4, "Y": 0}, "holds"),
        ("1 / (c + 1)", {"beta": 0.99, "R": 3}, "holds"),
        ("(c + 5)^-0.5", {"beta": 0.8, "R": 1.5625}, "fails"),
        ("(c + 5)^-0.5", {"beta": 0.8, "R": "1.5625 - 1e-30"}, "holds"),
        ("(c + 5)^-0.5", {"beta": "exp(-0.1)", "R": "exp(0.2)"}, "unknown"),
        ("3 / sqrt(2*c + 1)", {"beta": 0.8, "R": 1.5625}, "fails"),
        ("c^-2 + 1e-300 * c^-0.5", {"beta": 0.8, "R": 1.5625}, "fails"),
        ("c^-2 + c^-3", {"beta": 0.5, "R": 0.5, **JOBLESS}, "fails"),
        ("c^-2 + c^-3", {"beta": 0.5, "R": "0.5 + 1e-3", **JOBLESS}, "holds"),
        ("c^-2 + (c + 1)^-3", {"beta": 0.5, "R": 0.4, **JOBLESS}, "holds"),
        ("c^-2 + c^-3", {"beta": 0.9, "R": 0, **JOBLESS}, "holds"),
    ],
)
def test_other_utilities_at_their_edges(marginal, arguments, status):
    problem = SavingsProblem(Utility.from_marginal(marginal), **{"Y": 1} | arguments)
    assert existence(problem).status == status
    assert (no_solution_reason(problem) is not None) == (status == "fails")


@pytest.mark.parametrize(
    ("R", "status"), [("1.5625 + 1e-30", "fails"), (1.5625, "unknown"), ("1.5625 - 1e-30", "holds")]
)
def test_a_slowly_varying_factor_leaves_only_the_edge_open(R, status):
    # At R = 1.5625 the factor makes the value of saving for ever a convergent sum.
    slow = Utility.from_marginal("c^-0.5 / log(e + c)^3")
    assert existence(SavingsProblem(slow, 0.8, R, 1)).status == status


def test_a_sampled_curvature_never_refuses_a_model():
    sampled = Utility.from_marginal(lambda c: (c + 5) ** -0.5)
    assert existence(SavingsProblem(sampled, 0.8, 2, 1)).status == "unknown"


def test_a_subsistence_level_is_no_obstacle():
    assert existence(SavingsProblem(HARA(2, -1), 0.97, 1.05, 1)).label == "holds (proved)"


def hara_marginal_value(problem, gamma, shift, horizons):
    """M at the least wealth, by an EGM on the marginal value, with no cap at u'(0)."""
    savings = np.concatenate([[0], np.geomspace(1e-3, 1e120, 1500)])
    weights = problem.P * problem.beta[..., 0] * problem.R[..., 0]
    following = problem.R * savings + problem.Y
    marginal = (following + shift) ** -gamma
    for n in range(1, max(horizons) + 1):
        returns = (weights[..., None] * marginal).sum(axis=1)
        wealth = savings + np.maximum(returns ** (-1 / gamma) - shift, 0)
        for z, (nodes, values) in enumerate(zip(wealth, returns, strict=True)):
            logs = np.interp(np.log(following[:, z] + 1), np.log(nodes + 1), np.log(values))
            marginal[:, z] = np.maximum(np.exp(logs), (following[:, z] + shift) ** -gamma)
        if n in horizons:
            yield returns[0, 0]


@pytest.mark.parametrize(("beta", "status"), [(0.95, "fails"), (0.89, "holds")])
def test_marginal_value_explodes_where_hara_has_no_solution(cases, beta, status):
    problem = load(cases / "optimum/no_solution.toml").replace(beta=beta)
    assert existence(problem).label == f"{status} (proved)"
    middle, late = hara_marginal_value(problem, 0.5, 5, (300, 600))
    assert late > 100 * middle if status == "fails" else late < 1.001 * middle


def consumption_at_one(problem, horizons):
    """By a textbook EGM from c = a, for one state."""
    gamma, savings = problem.utility.crra_gamma, np.geomspace(1e-30, 1e60, 500)
    R, Y = problem.R[0, 0, :, None], problem.Y[0, 0, :, None]
    wealth = consumption = savings
    for n in range(1, max(horizons) + 1):
        log_next = np.log(R * savings + Y)
        shares = np.interp(log_next, np.log(wealth), np.log(consumption / wealth))
        terms = np.log(problem.beta[0, 0, 0] * R * problem.weights[:, None])
        log_marginal = np.logaddexp.reduce(terms - gamma * (shares + log_next), axis=0)
        consumption = np.exp(-log_marginal / gamma)
        wealth = savings + consumption
        if n in horizons:
            yield np.exp(np.interp(0, np.log(wealth), np.log(consumption / wealth)))


@settings(max_examples=30)
@given(
    st.sampled_from([0.5, 1, 3]),
    st.sampled_from([0.5, 0.85, 1.3]),
    st.tuples(*[st.sampled_from([0.4, 1.1, 2.5])] * 2),
    st.tuples(*[st.sampled_from([0, 1])] * 2),
)
def test_long_horizons_bear_the_verdict_out(gamma, beta, returns, incomes):
    shocks = {"x": Shock([0, 1], [0.5, 0.5])}
    problem = SavingsProblem(CRRA(gamma), beta, [[returns]], [[incomes]], shocks=shocks)
    status = existence(problem).status
    middle, late = consumption_at_one(problem, (200, 400))
    if status != "unknown":
        assert (late > 0.9 * middle and late > 1e-6) == (status == "holds")


def test_every_household_has_a_proved_limit(cases):
    for path in (cases / "households").glob("*.toml"):
        checks = check_problem(load(path)).checks
        assert checks["asymptotic_linearity"].label == "holds (proved)", path.name


def test_carrolls_factors(cases):
    report = check_problem(load(cases / "households/zero_income.toml"))
    factors = [0.990385, 0.999200, 0.960769, 0.067937, 0.970097, 0.979199, 0.940784]
    names = ["FHWC", "AIC", "RIC", "WRIC", "GIC", "GIC-Mod", "FVAC"]
    expected = dict(zip(names, factors, strict=True))
    assert report.to_dict()["buffer_stock"] == pytest.approx(expected, abs=6e-7)
    assert not check_problem(SavingsProblem(CRRA(2), 0.8, 1.25, 1)).buffer_stock["AIC"].holds
    for name in ("patient", "patient_risky", "life_cycle"):
        assert check_problem(load(cases / f"households/{name}.toml")).buffer_stock is None


def test_a_state_with_income_that_leads_to_ruin_is_named():
    P, names = [[0.5, 0.5, 0], [0, 1, 0], [0, 0, 1]], ["work", "ruin", "safe"]
    values = {"parameters": {"r": [1.02, 0.8, 1.02], "y": [1, 0, 1]}, "state_names": names}
    problem = SavingsProblem(CRRA(2), 0.9, "prev(r)", "prev(y)", P, **values)
    assert existence(problem).detail.endswith(
        "in states work, ruin falls to zero as the horizon grows."
    )
    # After a return of zero, nothing that was saved before matters.
    cut_off = problem.replace(R=[[1.02, 0, 1], [1, 0.8, 1], [1, 1, 1.02]])
    assert "in state ruin falls" in existence(cut_off).detail
    patient = problem.replace(beta=[0.9, 0.9, 1.1], R=[1, 0.8, 1])
    assert existence(patient).detail.endswith("it may in state safe too.")


def test_both_causes_of_failure_are_counted():
    problem = SavingsProblem(CRRA(0.5), 0.9, [2, 2, 1], [0, 1, 1], np.eye(3))
    assert "in states 0, 1 falls" in existence(problem).detail
