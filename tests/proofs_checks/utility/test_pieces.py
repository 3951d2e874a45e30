"""The verdicts on a utility in pieces, and certificates in the presence of a jump."""

import numpy as np
import pytest

from asymlin import CRRA, Motive, SavingsProblem, Utility, check_problem, check_utility
from asymlin.proofs_checks import Certificate, check_certificate
from asymlin.proofs_checks.model.ratio_table import NODES, ratio_table

MARKS = {"holds": "+", "fails": "-", "unknown": "?"}


def check(text):
    if text.startswith("u = "):
        return check_utility(Utility.from_formula(text[4:]))
    return check_utility(Utility.from_marginal(text))


@pytest.mark.parametrize(
    ("text", "marks", "gamma"),
    [
        ("u = min(2*log(c), log(c))", "++++-", 1),
        ("u = min(2*sqrt(c), 3 + log(c)/2)", "++++-", 1),  # no closed form for the splices
        ("u = min(2*log(c - 0.2), log(c - 0.2))", "++++-", 1),
        ("u = piecewise(log(c), c < 1, 1 - 1/c)", "+++++", 2),
        ("max(c^-3, 2/(1 + c) + c^-2/2)", "+++++", 1),
        ("piecewise(2 - c, c < 1, c^-2)", "+++++", 2),  # negative only beyond its range
        ("piecewise(1/c, c < 2, 1/(2*sqrt(c - 1)))", "+++++", 0.5),  # unreal only below its range
        ("piecewise(c^-2, c < 1e300, 1e-300/c)", "+++++", 1),
        ("piecewise(c^-2, c < 1e300, 1e-600*exp(1e300 - c))", "+----", None),
        ("piecewise(c^-2, c < 1e300, (1 + 1e-30) * 1e-300/c)", "-+++-", 1),
        ("piecewise(c^-3, c < 1, c^-3*exp(sin(log(c))))", "+--++", 3),
        ("max(c^-2, 1e-900)", "----+", None),
        ("max(c^-a, c^-b)", "+++++", None),
        ("piecewise((c/k)^-a, c < k, (c/k)^-2)", "+++++", 2),
        ("piecewise(2 - c/k, c < k, k/c)", "++++?", 1),
        ("u = min((1 + k)*log(c/r), log(c/r))", "++++-", 1),
    ],
)
def test_the_five_verdicts(text, marks, gamma):
    report = check(text)
    assert "".join(MARKS[verdict.status] for verdict in report.checks.values()) == marks
    assert all(verdict.evidence != "numerical" for verdict in report.checks.values())
    assert report.gamma == gamma


@pytest.mark.parametrize(
    ("text", "witness"),
    [
        ("u = max(2*log(c), log(c))", "u' jumps up at c = 1, from 1 to 2"),
        ("u = piecewise(2*log(c), c < 1, log(c) + 1e-40)", "u jumps by 1e-40 at c = 1"),
        ("piecewise(c^-2, c < 0.2, (c - 0.2)^-2)", "rises across the splice at c = 0.2"),
        ("(2 + abs(1/c - log(c))/(log(c) - 1/c))/c", "at c = 1.76322"),
        ("piecewise(2/c, c < 1, c, c < 1 + 1e-20, 1/c)", "u'' > 0 at c = 1.0000000000000"),
        ("piecewise(1/c, c < 1, 1, c < 2, 2/c)", "from c = 1 to 2: u' is constant"),
        ("piecewise(1/c, c < 1, 2 - c, c < 3, -c)", "u' is not positive"),
        ("piecewise(1/c, c < 1, sqrt(2 - c), c < 3, 1/c^9)", None),
    ],
)
def test_a_flaw_is_found_on_the_right_piece(text, witness):
    verdict = check(text).checks["inada"]
    assert verdict.label == "fails (proved)" and (witness or "not real") in verdict.detail


def test_a_verdict_says_how_it_depends_on_the_jump():
    detail = check("piecewise(k/c, c < r, 1/c)").checks["inada"].detail
    assert "holds if k >= 1; fails if k < 1" in detail


def test_risk_aversion_is_bounded_only_without_a_jump():
    assert check("max(c^-4, c^-1.5)").risk_aversion_bounds == pytest.approx((1.5, 4))
    assert check("piecewise(2 - c, c < 1, c^-2)").risk_aversion_bounds == pytest.approx((0, 2))
    assert check("piecewise((1 + 1e-30)/c, c < 1, 1/c)").risk_aversion_bounds is None


@pytest.mark.parametrize("text", ["piecewise(3/c, c < 5, 1/c)", "max(25/c^3, 1/c)"])
def test_the_table_bounds_every_ratio(text):
    utility, draw = Utility.from_marginal(text), np.random.default_rng(0)
    table = ratio_table(utility.marginal_expression, 1.0, True, 1.0)
    log_c, nodes = draw.uniform(0, 4, 20_000), draw.integers(NODES, size=20_000)
    shifts = np.linspace(-1, 1, NODES)[nodes]
    ratios = utility.marginal(np.exp(log_c + shifts)) / utility.marginal(np.exp(log_c))
    bounds = table.bounds[0][nodes, np.searchsorted(table.edges, log_c) - 1]
    assert (ratios * np.exp(shifts) <= bounds).all()
    assert (bounds[log_c > 3] < 1.001).all()


def test_a_certificate_fails_across_a_jump():
    """Consumption shrinks by 0.98 · 0.99, and βR over that is 0.96; but u' may triple."""
    problem = SavingsProblem(
        utility=Utility.from_marginal("piecewise(3/c, c < 5, 1/c)"), beta=0.95, R=0.98, Y=100
    )
    assert check_certificate(problem, Certificate(epsilon=0.01, A=516)).status == "holds"
    assert check_certificate(problem, Certificate(epsilon=0.01, A=515)).status == "fails"


def test_the_last_piece_of_a_motive_sets_the_limit():
    """With log utility, 1/MPC = (1 + death · weight · scale) / (1 - β · survival)."""
    v = Utility.from_formula("min(5*log(c + 1), 3*log(c + 1) + 1)")
    problem = SavingsProblem(
        utility=CRRA(1), beta=0.9, R=1, Y=1, survival=0.9, bequest=Motive(v, weight=2)
    )
    report = check_problem(problem)
    assert report.checks["asymptotic_linearity"].label == "holds (proved)"
    assert report.asymptotic_mpc == pytest.approx([0.19 / 1.6])


@pytest.mark.parametrize(("gamma", "status"), [(2, "holds"), (9, "unknown")])
def test_the_first_piece_decides_about_spells_without_income(gamma, status):
    """The chance 0.5 of another such period, times β R^(1-γ), is 0.56 or 2.7."""
    utility = Utility.from_marginal(f"piecewise(2*c^-{gamma}, c < 1, c^-2)")
    problem = SavingsProblem(utility=utility, P=[[0.5, 0.5]] * 2, beta=0.9, R=0.8, Y=[1, 0])
    assert check_problem(problem).checks["existence"].status == status
