"""Verdicts on utility by state and motives, against closed forms and a textbook solver."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from asymlin.models import Motive, SavingsProblem, Shock, asymptotic_mpc, limit_map, load
from asymlin.models.reduction import reduction
from asymlin.models.theory import asymptotic_elasticity, no_solution_reason
from asymlin.proofs_checks import Certificate, check_certificate, check_problem
from asymlin.proofs_checks.reports import conclusion
from asymlin.utilities import CARA, CRRA, HARA, InputError, Utility

PLAIN = SavingsProblem(CRRA(2), 0.95, 1.02, 1)
LIMIT = 1 - (0.95 / 1.02) ** 0.5
COIN = {"x": Shock([0, 1], [0.5, 0.5])}
ONE_WAY = [[0.5, 0.5], [0, 1]]


def proved(problem):
    report = check_problem(problem)
    assert report.checks["asymptotic_linearity"].label == "holds (proved)"
    return report


def loving(utility, weight=1, **changes):
    return PLAIN.replace(wealth_utility=Motive(utility, weight), **changes)


def one_state_limit(weight):
    """With v' = weight s^-2: c^-2 = (βR (cR)^-2 + weight) (1 - c)^-2 for the share c."""
    return brentq(lambda c: (1 - c) ** 2 - 0.95 / 1.02 - weight * c**2, 0, 1, xtol=1e-16)


def test_the_reference_cases(cases):
    for name, expected in json.loads((cases / "motives/expected.json").read_text()).items():
        for age, values in expected.get("ages", {0: expected}).items():
            problem = load(cases / f"motives/{name}.toml").at_age(int(age))
            content = proved(problem).to_dict()
            for formula in (asymptotic_mpc, asymptotic_elasticity):
                assert_allclose(content[formula.__name__], values[formula.__name__], rtol=1e-9)
                assert_allclose(formula(problem), values[formula.__name__], rtol=1e-9)


@pytest.mark.parametrize(
    ("gamma", "weight", "mpc", "elasticity", "words"),
    [
        (2, 3, one_state_limit(3), 1, "as curved as"),
        (2, 1e-12, one_state_limit(1e-12), 1, "as curved as"),
        (2, 1e12, one_state_limit(1e12), 1, "as curved as"),
        ("2 + 1e-20", 3, LIMIT, 1, "a necessity"),
        ("2 - 1e-20", 3, 0, 1, "a luxury"),
        (1.5, 1e-12, 0, 0.75, "a luxury"),
        (1.5, 0, LIMIT, 1, "(proved)."),
    ],
)
def test_the_least_curvature_rules_whatever_its_weight(gamma, weight, mpc, elasticity, words):
    report = proved(loving(CRRA(gamma), weight))
    assert_allclose([report.asymptotic_mpc, report.asymptotic_elasticity], [[mpc], [elasticity]])
    assert words in conclusion(report)


def test_a_state_counts_only_if_savings_can_reach_it():
    moods = PLAIN.replace(utility=[CRRA(2), CRRA(1)], P=ONE_WAY)
    assert_allclose(proved(moods).asymptotic_mpc, [0, 0.05])
    assert_allclose(proved(moods.replace(P=[[1, 0], [0.5, 0.5]])).asymptotic_mpc, [LIMIT, 0.525])
    rare = proved(moods.replace(P=[["1 - 1e-30", 1e-30], [0, 1]]))
    assert_allclose(rare.asymptotic_elasticity, [0.5, 1])
    ruin = proved(moods.replace(R=[1.02, 0]))
    assert_allclose(ruin.asymptotic_mpc, [1 - (0.475 / 1.02) ** 0.5, 1])
    assert (ruin.gamma, rare.regime) == (None, "mixed")


def test_a_low_curvature_reaches_back_one_period_at_a_time():
    P = [[0, 1, 0], [0, 0, 1], [0, 0, 1]]
    problem = PLAIN.replace(utility=[CRRA(2), CRRA(2), CRRA(1)], P=P, horizon=2)
    assert_allclose(proved(problem).asymptotic_elasticity, [0.5, 0.5, 1])
    last = proved(problem.at_age(1)).asymptotic_mpc
    assert_allclose(last, [1 / (1 + (0.95 / 1.02) ** 0.5), 0, 1 / 1.95])


@pytest.mark.parametrize(("beta", "status"), [(0.9, "holds"), (0.8, "unknown"), (0.7, "holds")])
def test_risk_in_a_more_curved_state_can_undercut_a_curvature(beta, status):
    """In the last state, βR^(1-θ) = 1 at θ below 2, at 2 and above 2."""
    problem = SavingsProblem([CRRA(2), CRRA(6)], beta, 0.8, 1, ONE_WAY)
    report, root = check_problem(problem), 1 - np.log(beta) / np.log(1.25)
    assert report.checks["asymptotic_linearity"].status == status
    assert_allclose(report.asymptotic_elasticity, [min(root / 2, 1), root / 6])
    if status == "holds":
        assert_allclose(report.asymptotic_mpc, [(root > 2) * (1 - (beta / 1.6) ** 0.5), 0])


@pytest.mark.parametrize(
    ("marginal", "weight", "evidence"),
    [
        ("3 * c^-2 + c^-2.001", 3, "proved"),
        ("c^-2 * exp(Si(c))", np.exp(np.pi / 2), "proved"),
        (lambda c: 3 * c**-2, 3, "numerical"),
        ("c^-2 / log(e + c)", None, None),
    ],
)
def test_equal_curvatures_need_a_fixed_ratio(marginal, weight, evidence):
    report = check_problem(loving(Utility.from_marginal(marginal)))
    assert report.checks["asymptotic_linearity"].evidence == evidence
    assert report.asymptotic_mpc == (weight and pytest.approx([one_state_limit(weight)]))


@pytest.mark.parametrize(("beta", "status"), [(0.8, "unknown"), (0.9, "holds")])
def test_a_critical_class_with_a_fading_motive_need_not_diverge(beta, status):
    """At βR^-1 = 1 the motive adds up like ∫ da / (a log² a), so the first limit is not 0."""
    fading = Motive(Utility.from_marginal("c^-2 / log(c + 3)^2"), [0, 1])
    problem = SavingsProblem([CRRA(2), CRRA(3)], beta, 0.8, 1, ONE_WAY, wealth_utility=fading)
    assert check_problem(problem).checks["asymptotic_linearity"].status == status


def test_a_motive_is_checked_wherever_debt_can_take_it():
    bumpy = Utility.from_marginal("(c + 5)^-2 * (1 + 3 * exp(-10000 * (c + 2.93)^2))")
    proved(loving(bumpy))
    assert check_problem(loving(bumpy, borrowing_limit=4)).checks["inada"].status != "holds"
    proved(loving(Utility.from_formula("log(c + 5) - 1 / (c + 6)"), borrowing_limit=4))


def test_a_slow_factor_that_both_utilities_share_cancels():
    slow = Utility.from_marginal("c^-2 / log(e + c)")
    assert_allclose(
        proved(loving(slow, 3).replace(utility=slow)).asymptotic_mpc, one_state_limit(3)
    )


def test_each_utility_gets_its_verdicts():
    report = check_problem(loving(CARA(1)))
    by_use = report.to_dict()["utilities"]
    statuses = {use: each["checks"]["regular_variation"]["status"] for use, each in by_use.items()}
    assert statuses == {"consumption": "holds", "wealth": "fails"}
    assert (report.checks["existence"].status, report.asymptotic_mpc) == ("holds", None)
    assert "the utility of wealth" in conclusion(report)


def test_the_papers_tools_refuse_these_models():
    problem = loving(CRRA(1.5))
    assert check_certificate(problem, Certificate(0.01, 0)).status == "unknown"
    assert check_problem(problem).buffer_stock is None
    for call in (lambda: limit_map(problem, [1]), lambda: asymptotic_mpc(problem, 5)):
        with pytest.raises(InputError, match="utilit"):
            call()


@pytest.mark.parametrize(
    ("motive", "changes", "status"),
    [
        (CRRA(0.5), {"beta": 0.8, "R": 1.5625}, "fails"),
        (HARA(0.5, 9), {"beta": 0.8, "R": "1.5625 - 1e-30"}, "holds"),
        (CRRA(1.5), {"beta": 0.99, "R": 1.5}, "holds"),
        (CRRA(1.5), {"beta": 1.1, "R": 1.5}, "holds"),
        (CRRA(1), {"beta": 1.1, "R": 1.5}, "unknown"),
        (CRRA(3), {"beta": 0.64, "R": 0.8, "Y": 0}, "fails"),
        (HARA(3, 1), {"beta": 0.64, "R": 0.8, "Y": 0}, "holds"),
        (CRRA(3), {"beta": 0.64, "R": 0.8}, "holds"),
        (CRRA(3), {"beta": 0.64, "R": 0.8, "Y": 0, "horizon": 5}, "holds"),
    ],
)
def test_existence_at_its_edges(motive, changes, status):
    problem = loving(motive, **changes)
    assert check_problem(problem).checks["existence"].status == status
    assert (no_solution_reason(problem) is not None) == (status == "fails")


def textbook_solution(problem, periods):
    """log c on a grid of log a, after half the periods and all of them, by EGM from c = a."""
    step, log_s = reduction(problem).step(), np.linspace(-60, 240, 301)
    gammas = np.array([[each.crra_gamma] for each in step.utilities])
    log_a = log_c = np.tile(log_s, (len(gammas), 1))

    def marginals(part):
        weight = part.P[..., None] * part.weights * part.beta * part.R
        return np.log(weight)[..., None], np.log(part.next_wealth(np.exp(log_s)) + 1e-300)

    def policy(at, z):
        top = log_c[z, -1] + (at - log_a[z, -1]) * np.divide(*np.diff([log_c, log_a])[:, z, -9])
        below = at + np.interp(at, log_a[z], log_c[z] - log_a[z])
        return np.where(at > log_a[z, -1], top, below)

    with np.errstate(divide="ignore"):
        (weight, following), motives = marginals(step), list(map(marginals, step.motive_terms))
    fixed = [
        w - m.utility.crra_gamma * x for m, (w, x) in zip(step.motive_terms, motives, strict=True)
    ]
    for n in range(1, periods + 1):
        ahead = np.stack([-g * policy(following[:, z], z) for z, g in enumerate(gammas)], axis=1)
        terms = np.concatenate([weight + ahead, *fixed], axis=2)
        peak = terms.max(axis=(1, 2), keepdims=True)
        log_c = -(peak[:, 0, 0] + np.log(np.exp(terms - peak).sum(axis=(1, 2)))) / gammas
        log_a = np.logaddexp(log_s, log_c)
        if n in (periods // 2, periods):
            yield np.array([policy(np.array([0.0, 100, 140]), z) for z in range(len(gammas))])


POWERS = st.sampled_from([0.5, 1, 2, 4]).map(CRRA)


@settings(max_examples=8)
@given(
    st.tuples(POWERS, POWERS, POWERS),
    st.sampled_from([ONE_WAY, [[0.7, 0.3], [0.4, 0.6]]]),
    st.sampled_from([0.55, 0.85]),
    st.lists(st.sampled_from([0.45, 1.1, 2.3]), min_size=2, max_size=2),
    st.sampled_from([1, "x"]),
    st.sampled_from([0, 1, [2, 0]]),
)
def test_long_horizons_bear_the_verdicts_out(powers, P, beta, R, Y, weight):
    motive = Motive(powers[2], weight, "cash")
    problem = SavingsProblem(list(powers[:2]), beta, R, Y, P, shocks=COIN, wealth_utility=motive)
    report = check_problem(problem)
    middle, late = textbook_solution(problem, 400)
    is_positive = (late[:, 0] > np.maximum(middle[:, 0] - 0.1, -15)).all()
    assert report.checks["existence"].status in ("unknown", "holds" if is_positive else "fails")
    if report.checks["asymptotic_linearity"].status == "holds":
        assert_allclose((late[:, 2] - late[:, 1]) / 40, report.asymptotic_elasticity, atol=1e-2)
        assert_allclose(np.exp(late[:, 2] - 140), report.asymptotic_mpc, atol=4e-3)
