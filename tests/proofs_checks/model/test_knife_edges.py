"""Models on which rounding would change a verdict, a regime, or whether a limit is zero."""

import pytest
from numpy.testing import assert_allclose

from asymlin.models import Motive, SavingsProblem, asymptotic_mpc, load, wealth_tail
from asymlin.proofs_checks import check_problem
from asymlin.proofs_checks.reports import conclusion
from asymlin.utilities import CRRA, HARA, Utility

ONE_WAY = [[0.5, 0.5], [0, 1]]


def proved(problem):
    report = check_problem(problem)
    assert report.checks["asymptotic_linearity"].label == "holds (proved)"
    return report


def test_a_root_in_floats_does_not_overrule_the_exact_radius(cases):
    report = proved(load(cases / "faults_0_3/float_root.toml"))
    assert (report.regime, report.asymptotic_mpc.tolist()) == ("zero", [0, 0])


def reaching_a_more_curved_state(loss, excess):
    """In state 1, βR^(1-3) - 1 has the sign of `excess`, and 3 is the curvature of state 0."""
    beta, R = [0.9, f"(1 - {loss})^2 + {excess}"], [1, f"1 - {loss}"]
    return SavingsProblem([CRRA(3), CRRA(5)], beta, R, 1, P=ONE_WAY)


@pytest.mark.parametrize("loss", ["1e-2", "2e-8", "3e-13", "1e-20"])
def test_the_side_of_one_decides_however_flat_the_radius_is(loss):
    assert proved(reaching_a_more_curved_state(loss, "1e-60")).regime == "zero"
    below = proved(reaching_a_more_curved_state(loss, "-1e-60"))
    assert below.regime == "mixed"
    assert_allclose(below.asymptotic_mpc, [1 - 0.45 ** (1 / 3), 0], rtol=1e-12)
    on_the_edge = check_problem(reaching_a_more_curved_state(loss, 0))
    assert on_the_edge.checks["asymptotic_linearity"].status == on_the_edge.regime == "unknown"


def test_a_patient_state_fades_if_its_radius_falls_below_one_further_up():
    # In state 1, βR^(1-θ) is above 1 at θ = 0.5 and below it at that state's own γ = 2.
    problem = SavingsProblem([CRRA(0.5), CRRA(2)], 0.9, [1, 1.5], 1, P=ONE_WAY)
    assert_allclose(asymptotic_mpc(problem), [1 - 0.45**2, 1 - 0.6**0.5])


@pytest.mark.parametrize("loss", ["1e-3", "1e-8", "1e-11", "3e-13", "7e-15", "1e-20"])
def test_an_elasticity_is_right_or_missing(loss):
    # βR^(1-θ) = 1 at θ = 2.7.
    report = proved(SavingsProblem(CRRA(5), f"(1 - {loss})^1.7", f"1 - {loss}", 1))
    elasticity = report.asymptotic_elasticity
    assert (elasticity is None and float(loss) < 1e-8) or elasticity == pytest.approx(0.54, 2e-7)


@pytest.mark.parametrize("gap", [1e-5, 1e-13, 1e-15, 1e-20, 1e-100])
@pytest.mark.parametrize("gamma", ["2", "7/3"])
def test_a_radius_just_below_one_gives_a_small_positive_limit(gap, gamma):
    # R = 1/8, and (βR^(1-γ))^(1/γ) is 1 - gap/γ to first order.
    power = CRRA(gamma).crra_gamma
    problem = SavingsProblem(CRRA(gamma), f"(1 - {gap})/{round(8 ** (power - 1))}", 0.125, 1)
    report = proved(problem)
    assert report.regime == "positive"
    assert "zero" not in conclusion(report)
    assert_allclose([report.asymptotic_mpc, asymptotic_mpc(problem)], gap / power, rtol=1e-5)


def test_a_curvature_that_rounds_to_the_critical_one():
    # βR^(1-γ) = 2^(γ-2).
    above, below = (proved(SavingsProblem(CRRA(f"2 {s} 1e-20"), 0.5, 0.5, 1)) for s in "+-")
    assert (above.regime, below.regime) == ("zero", "positive")
    assert_allclose(below.asymptotic_mpc, 0.69314718056e-20 / 2)


@pytest.mark.parametrize("gap", [1e-16, 1e-30, 1e-60])
def test_a_motive_near_the_critical_radius_keeps_its_digits(gap):
    # The share c solves (1 - c)^5 = 1 - gap + c^5, so it is gap/5 to first order.
    problem = SavingsProblem(CRRA(5), f"(1 - {gap})/16", 0.5, 1, wealth_utility=Motive(CRRA(5)))
    assert_allclose(proved(problem).asymptotic_mpc, gap / 5)


@pytest.mark.parametrize("motive", [None, Motive(CRRA(2))])
def test_a_limit_beyond_the_working_precision_is_unknown(motive):
    report = check_problem(SavingsProblem(CRRA(2), "(1 - 1e-250)/2", 0.5, 1, wealth_utility=motive))
    assert report.asymptotic_mpc is None
    assert "by too little" in conclusion(report)
    assert wealth_tail(report.problem) == (None, "the limit MPCs are not known")


@pytest.mark.parametrize(
    ("problem", "regime"),
    [
        (SavingsProblem(CRRA(0.1), 0.9, 1, 1, wealth_utility=Motive(CRRA(0.1), 1e40)), "positive"),
        (SavingsProblem(CRRA(2), 0.9, 0.2, 1, horizon=2000), "finite horizon"),
    ],
)
def test_a_limit_that_underflows_is_not_zero(problem, regime):
    report = proved(problem)
    assert (report.regime, report.has_zero_limit.tolist()) == (regime, [False])
    assert "tends to a positive number below 1e-308" in conclusion(report)
    assert "zero" not in conclusion(report)


def test_products_that_differ_only_in_floats_are_constant():
    utility = Utility.from_marginal("c^-2 + c^-3")
    problem = SavingsProblem(utility, [0.7, 0.56], 1.02, 1, survival=[0.8, 1], P=[[0.5] * 2] * 2)
    assert proved(problem).route == "constant beta and R"


def test_a_discount_factor_that_varies_below_rounding_is_not_constant():
    report = proved(SavingsProblem(HARA(2, 1), [0.9, "0.9 + 1e-30"], 1.02, 1, P=[[0.5] * 2] * 2))
    steps = {step.name: step.verdict.status for step in report.steps}
    assert steps["constant beta and R"] == "fails"


def test_any_mortality_stops_wealth_from_growing_for_ever():
    # ζ = -log(survival) / log(β survival R), with log(1.1) = 0.09531018.
    problem = SavingsProblem(CRRA(1), 0.5, 2.2, 1, survival="1 - 1e-8")
    assert wealth_tail(problem).exponent == pytest.approx(1e-8 / 0.09531018, rel=1e-5)
