"""The standing assumptions, and the chain from them to asymptotic linearity."""

import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asymlin.models import SavingsProblem, Shock, example, example_names, load, rouwenhorst, tauchen
from asymlin.proofs_checks import check_problem
from asymlin.proofs_checks.arithmetic import WorkLimitReached
from asymlin.proofs_checks.model.inequality import Inequality
from asymlin.utilities import CARA, CRRA, HARA, InputError, Utility

ROUTES = {
    "ae_not_rv": (None, "positive"),
    "business_cycle": ("CRRA", "positive"),
    "finite_horizon": ("finite horizon", "finite horizon"),
    "hara_corner": ("returns above one", "positive"),
    "log_with_ruin": ("CRRA", "positive"),
    "needs_certificate": ("certificate", "positive"),
    "reducible": ("CRRA", "mixed"),
    "rv_not_acrra": ("constant beta and R", "positive"),
    "slow_convergence": ("constant beta and R", "positive"),
    "stochastic_returns": ("CRRA", "positive"),
    "zero_mpc": ("zero limit", "zero"),
}
MIXTURE = Utility.from_marginal("c**-2 + c**-8")


def label(problem, name="asymptotic_linearity"):
    return check_problem(problem).checks[name].label


@pytest.mark.parametrize("name", ROUTES)
def test_examples(name, expected):
    report = check_problem(example(name))
    assert (report.route, report.regime) == ROUTES[name]
    conclusion = "unknown" if name == "ae_not_rv" else "holds (proved)"
    assert report.checks["asymptotic_linearity"].label == conclusion
    document = json.loads(json.dumps(report.to_dict(), allow_nan=False))
    assert document["spectral_radii"] == pytest.approx(expected[name]["spectral_radii"])
    assert document["asymptotic_mpc"] == pytest.approx(expected[name]["asymptotic_mpc"])
    assert (document["certificate"] is None) == (name != "needs_certificate")
    assert pickle.loads(pickle.dumps(report)).to_dict() == document


def test_every_formula_can_be_typeset():
    from matplotlib.mathtext import MathTextParser

    households = list(map(example, example_names()))
    problems = [*households, example("needs_certificate").replace(Y=1)]
    steps = [step for problem in problems for step in check_problem(problem).steps]
    for formula in {step.formula for step in steps}:
        assert MathTextParser("path").parse(f"${formula}$").width > 0


def test_the_chain_keeps_each_failed_condition_with_its_number():
    steps = {s.name: s.verdict for s in check_problem(example("needs_certificate")).steps}
    tried = ["CRRA", "constant beta and R", "bounded risk aversion", "returns above one"]
    assert [steps[name].status for name in tried] == ["fails"] * 4
    assert f"{0.45 * (0.85**-7 + 1.25**-1):.6g}" in steps["bounded risk aversion"].detail
    assert "δ = 0.85" in steps["returns above one"].detail


def test_the_limit_needs_no_sufficient_condition(cases):
    report = check_problem(load(cases / "optimum/open_case.toml"))
    assert report.checks["asymptotic_linearity"].label == "holds (proved)"
    assert (report.route, report.certificate) == ("no extra condition", None)
    assert report.asymptotic_mpc == pytest.approx([1 - (0.45 * (1 / 0.85 + 1 / 1.25)) ** 0.5])
    steps = {step.name: step.verdict for step in report.steps}
    assert "needs income of at least" in steps["certificate"].detail


def test_no_verdict_waits_for_the_certificate(monkeypatch):
    def exhausted(*_):
        raise WorkLimitReached

    monkeypatch.setattr(Inequality, "threshold", exhausted)
    report = check_problem(example("needs_certificate"))
    assert report.checks["asymptotic_linearity"].label == "holds (proved)"
    assert report.route == "no extra condition"


def test_constant_beta_and_R_is_no_route_for_the_patient(cases):
    report = check_problem(load(cases / "optimum/patient_mixture.toml"))
    assert report.checks["asymptotic_linearity"].label == "holds (proved)"
    assert report.route == "bounded risk aversion"
    assert report.asymptotic_mpc == pytest.approx([1 - (0.96 / 1.06) ** 0.5])


@pytest.mark.parametrize(
    ("scale", "regime"),
    [("1", "zero"), ("1 + 1e-30", "zero"), ("1 - 1e-30", "positive")],
)
def test_the_open_case_at_a_radius_of_one(scale, regime):
    # E 1/R = 1.25, so r(K(1-γ)) is the scale.
    shocks = {"x": Shock([0.5, 2], [0.5, 0.5])}
    report = check_problem(SavingsProblem(MIXTURE, f"0.8 * ({scale})", "x", 1, shocks=shocks))
    assert report.checks["asymptotic_linearity"].label == "holds (proved)"
    assert report.regime == regime


@pytest.mark.parametrize(
    ("beta", "R", "spectral", "regime"),
    [
        (0.8, 1.25, "fails", "positive"),
        ("1/1.02", 1.02, "fails", "positive"),
        (1, 0.5, "fails", "unknown"),
        (0.8, "1.25 - 1e-30", "holds", "positive"),
        (0.8, "1.25 + 1e-30", "fails", "positive"),
        (1 / 1.02, 1.02, "unknown", "positive"),
        ("exp(-0.02)", "exp(0.02)", "unknown", "positive"),
        (0.9, 0.9, "holds", "zero"),
        (0.9, "0.9 + 1e-30", "holds", "positive"),
        ("exp(-0.1)", "exp(-0.1)", "holds", "unknown"),
        (0.9, 0, "holds", "positive"),
    ],
)
def test_radii_at_one_despite_inexact_probabilities(beta, R, spectral, regime):
    P = tauchen(3, 0.9, innovation_sd=0.1).transition
    problem = SavingsProblem(CRRA(2), beta, R, "exp(z)", P, shocks={"z": Shock.normal(5)})
    report = check_problem(problem)
    assert (report.checks["spectral"].status, report.regime) == (spectral, regime)
    assert (report.route is None) == (regime == "unknown")


@pytest.mark.parametrize(
    ("excess", "status"), [("0", "fails"), ("-1e-40", "holds"), ("1e-40", "fails")]
)
def test_a_radius_of_one_with_unequal_rows(excess, status):
    # K(0) = [[0, 2], [1/2, 0]]
    problem = SavingsProblem(CRRA(2), [f"0.5 + {excess}", 2], 0.1, 1, [[0, 1], [1, 0]])
    assert label(problem, "spectral") == f"{status} (proved)"


def test_a_radius_of_one_through_an_exact_root():
    assert check_problem(SavingsProblem(CRRA(1.5), 0.9, 0.81, 1)).regime == "zero"


@settings(max_examples=60)
@given(st.lists(st.integers(0, 3), min_size=9, max_size=9), st.tuples(*[st.integers(0, 15)] * 3))
def test_the_spectral_verdict_agrees_with_eigenvalues(counts, tenths):
    weights = np.reshape(counts, (3, 3)) + np.eye(3, k=1, dtype=int) + np.eye(3, k=-2, dtype=int)
    P = [[f"{count}/{row.sum()}" for count in row] for row in weights]
    problem = SavingsProblem(CRRA(2), [k / 10 for k in tenths], 1, 1, P)
    radius = np.abs(np.linalg.eigvals(problem.P * np.array(tenths) / 10)).max()
    assert label(problem, "spectral") == f"{'holds' if radius < 1 - 1e-9 else 'fails'} (proved)"


def test_a_finite_horizon_needs_no_radius_below_one():
    report = check_problem(SavingsProblem(MIXTURE, 1.5, 2, 1, horizon=1))
    assert report.checks["asymptotic_linearity"].label == "holds (proved)"
    assert report.asymptotic_mpc == pytest.approx([1 / (1 + 0.75**0.5)])


@pytest.mark.parametrize(
    ("utility", "status"),
    [
        (CRRA(2), "fails"),
        (MIXTURE, "fails"),
        (Utility.from_marginal("log(1 + 1/c)"), "fails"),
        (HARA(2, 1), "holds"),
        (Utility.from_marginal("(1 - exp(-c))/c"), "holds"),
    ],
    ids=str,
)
def test_zero_income(utility, status):
    problem = SavingsProblem(utility, 0.9, 1.02, [0, 1], [[0.5, 0.5]] * 2)
    assert label(problem, "income_moments") == f"{status} (proved)"
    assert label(problem) == "holds (proved)"


def test_transitions_that_cannot_happen_do_not_count():
    problem = SavingsProblem(MIXTURE, [50, 0.9], [0.01, 1.02], [0, 1], [[0, 1], [0, 1]])
    assert check_problem(problem).route == "constant beta and R"


def test_ruin_does_not_lower_delta():
    problem = example("log_with_ruin").replace(utility=Utility.from_marginal("exp(1/c)/c"))
    report = check_problem(problem)
    assert report.route == "returns above one"
    assert "R = 0 or R ≥ δ = 1.04" in report.checks["returns_bounded_below"].detail


def test_bounded_risk_aversion_covers_returns_below_one():
    assert check_problem(SavingsProblem(HARA(2, 1), 0.9, 0.98, 0)).route == "bounded risk aversion"


def test_the_states_with_a_positive_limit_are_judged_on_their_own():
    report = check_problem(example("reducible").replace(utility=HARA(4, 1)))
    assert (report.regime, report.route) == ("mixed", "constant beta and R")
    assert report.asymptotic_mpc == pytest.approx([0, 0, 1 - (0.94 / 1.01**3) ** 0.25])


def test_a_discretised_shock_is_flagged():
    details = [
        check_problem(example(name)).checks["returns_bounded_below"].detail
        for name in ("stochastic_returns", "business_cycle")
    ]
    assert ["discretisation" in detail for detail in details] == [True, False]


@pytest.mark.parametrize("utility", [CARA(1), Utility.from_marginal("(c - 1)**-2")], ids=str)
def test_a_failed_assumption_disproves_nothing(utility):
    for horizon in (None, 3):
        report = check_problem(SavingsProblem(utility, 0.9, 1.02, 2, horizon=horizon))
        assert (report.checks["asymptotic_linearity"].status, report.route) == ("unknown", None)
        assert (report.asymptotic_mpc is None) == (report.gamma is None)


def test_the_conclusion_is_no_stronger_than_its_premises():
    utility = Utility.from_marginal(lambda c: (1 + c) ** -2.0)
    assert label(SavingsProblem(utility, 0.9, 1.02, 1)) == "holds (numerical)"


def test_a_hundred_states():
    chain = rouwenhorst(100, 0.9, unconditional_sd=0.2)
    options = {"shocks": {"z": Shock.normal(7)}, "parameters": {"m": list(chain.values)}}
    problem = SavingsProblem(MIXTURE, 0.9, "exp(0.1*z + 0.2*m)", 1000, chain.transition, **options)
    assert check_problem(problem).route == "certificate"
    assert check_problem(problem.replace(utility=CRRA(100))).regime == "zero"


def test_state_names_stay_text():
    report = check_problem(SavingsProblem(CRRA(2), 0.9, 1, 1, state_names=["<b>x</b>"]))
    assert "<b>x</b>" in str(report)
    assert "&lt;b&gt;x" in report._repr_html_() and "<b>" not in report._repr_html_()


def test_only_a_problem_is_accepted():
    with pytest.raises(InputError, match="SavingsProblem"):
        check_problem(CRRA(2))
