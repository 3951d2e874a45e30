"""The theory of the rich with a tax, a higher rate on debt or a choice of hours."""

import json
import pickle
from pathlib import Path

import pytest

import asymlin
from asymlin import CRRA, Labour, SavingsProblem, check_problem
from asymlin.proofs_checks import check_certificate, check_enclosure

CASES = Path(__file__).parents[2] / "cases" / "choices"
EXPECTED = json.loads((CASES / "expected.json").read_text())
NAMES = ("leisure", "separable_labour", "progressive_tax", "wealth_tax")
PLAIN = SavingsProblem(CRRA(2), beta=0.9, R=1.02, Y=1)
FEATURES = (
    {"tax": "0.01 * max(savings - 5, 0)"},
    {"R_debt": 1.1, "borrowing_limit": 1},
    {"labour": Labour(wage=1, frisch=0.5)},
)


@pytest.mark.parametrize("name", NAMES)
def test_the_cases_have_their_limits(name):
    report = check_problem(asymlin.load(CASES / f"{name}.toml"))
    assert report.checks["asymptotic_linearity"].label == "holds (proved)"
    assert report.route == "no extra condition"
    assert report.asymptotic_mpc == pytest.approx(EXPECTED[name]["asymptotic_mpc"], rel=1e-8)


@pytest.mark.parametrize("feature", FEATURES)
def test_what_needs_the_papers_budget_is_unknown(feature):
    problem = PLAIN.replace(**feature)
    verdicts = (
        asymlin.enclose(problem).verdict,
        check_enclosure(problem, asymlin.enclose(PLAIN, 0.01)),
        check_certificate(problem, {"epsilon": [0.01], "A": 0}),
    )
    for verdict in verdicts:
        assert verdict.status == "unknown"
        assert "budget R s + Y" in verdict.detail
    assert check_problem(problem).buffer_stock is None


def taxed(tax, gamma=2, **changes):
    return SavingsProblem(CRRA(gamma), **{"beta": 0.96, "R": 1.05, "Y": 1, "tax": tax} | changes)


def existence(problem):
    return check_problem(problem).checks["existence"]


def progressive(power):
    return f"0.05 * savings + 1 - 0.9 * (0.05 * savings + 1)^{power}"


def limit_mpc(R, gamma, beta=0.96):
    return 1 - (beta * R ** (1 - gamma)) ** (1 / gamma)


@pytest.mark.parametrize(
    ("tax", "label"),
    [
        ("0.01 * min(max(savings - 10, 0), 50) + 0.03 * max(savings - 60, 0)", "holds (proved)"),
        ("0.03 * abs(savings - 2) - 0.01 * max(savings - 2, 0)", "holds (proved)"),
        ("0.02 * savings - 0.01 * log(1 + savings)", "holds (proved)"),
        ("0.02 * savings + 0.01 * exp(-savings) + 0.01 / (1 + savings)", "holds (proved)"),
        ("0.02 * savings^2 / (savings + 10)", "holds (numerical)"),
        # Both bend the wrong way beyond the savings that loading samples.
        ("0.02 * savings - 0.01 * min(max(savings - 1e20, 0), 1e25)", "unknown"),
        ("0.02 * savings - 1e-12 * max(savings - 1e20, 0)^0.5", "holds (numerical)"),
    ],
)
def test_convexity_is_proved_or_said_to_be_sampled(tax, label):
    report = check_problem(taxed(tax))
    assert report.checks["existence"].label == report.checks["asymptotic_linearity"].label == label
    assert ("1e+18" in report.checks["existence"].detail) == ("numerical" in label)


def test_convexity_is_needed_at_every_age():
    tax = "0.02 * savings + late * 0.01 * savings^2 / (savings + 10)"
    assert existence(taxed(tax, horizon=2, ages={"late": [0, 0]})).evidence == "proved"
    assert existence(taxed(tax, horizon=2, ages={"late": [0, 1]})).evidence == "numerical"


def test_a_natural_limit_does_not_hide_a_concave_kink():
    with pytest.raises(asymlin.InputError, match="must be convex"):
        taxed("0.02 * min(savings, 0)", borrowing_limit="natural")


@pytest.mark.parametrize("Y", [0, 1])
def test_only_the_return_of_the_rich_can_make_utility_unbounded(Y):
    # Without a tax βR^(1-γ) = 1.05, and there is no solution.
    heavy, light = (
        taxed(f"{rate} * max(savings - 10, 0)", 0.5, R=1.2, Y=Y) for rate in (0.18, 0.05)
    )
    assert existence(heavy).label == "holds (proved)"
    assert check_problem(heavy).asymptotic_mpc == pytest.approx(limit_mpc(1.02, 0.5))
    assert asymlin.solve(heavy, 1e-3)(1e6) == pytest.approx(1e6 * limit_mpc(1.02, 0.5), rel=0.01)
    assert existence(light).label == "fails (proved)"


def test_spells_without_income_depend_on_the_return_of_the_poor():
    # β/R is 0.91 at R = 1.05, and 1.07 at R = 0.9.
    assert existence(taxed("0.15 * max(savings - 10, 0)", Y=0)).label == "holds (proved)"
    assert existence(taxed("0.15 * savings", Y=0)).label == "fails (proved)"
    assert existence(taxed("0.05 * max(savings - 10, 0)", Y=0, R=0.9)).label == "fails (proved)"


def test_the_retired_can_have_no_solution():
    labour, P = Labour(wage=[1, 0], consumption_share=0.4), [[0.9, 0.1], [0, 1]]
    problem = SavingsProblem(CRRA(3), beta=0.96, R=0.9, Y=0, P=P, labour=labour)
    assert existence(problem).label == "fails (proved)"  # βR^(1 - 1.8) = 1.04
    # Here βR^(1 - 1.8) = 0.98, though βR^(1 - 3) = 1.02.
    assert check_problem(problem.replace(R=0.97)).asymptotic_mpc == pytest.approx(
        limit_mpc(0.97, 1.8)
    )
    assert existence(problem.replace(R=0.97)).label == "holds (proved)"


def test_a_bequest_is_compared_with_the_curvature_of_those_who_do_not_work():
    labour = Labour(wage=1, consumption_share=0.4)
    bequest = asymlin.Motive(CRRA(1.8), weight=5, of="savings")
    problem = taxed(0, 3, horizon=0, labour=labour, bequest=bequest)
    # u(c^0.4) has the marginal utility 0.4 c^-1.8.
    assert check_problem(problem).asymptotic_mpc == pytest.approx(1 / (1 + (5 / 0.4) ** (1 / 1.8)))


def test_reports_say_which_return_and_curvature_are_meant():
    labour = Labour(wage=1, consumption_share=0.4)
    text = " ".join(
        str(check_problem(taxed("0.03 * max(savings - 9, 0)", 3, labour=labour))).split()
    )
    assert "γ = 1.8" in text
    assert "1 - α(1 - gamma)" in text
    assert "after any tax, in the limit as savings grow: 1.02" in text


@pytest.mark.parametrize("tax", [progressive(0.999), "0.03 * max(savings - 1e120, 0)"])
def test_an_approach_that_is_too_slow_to_see_is_unknown(tax):
    verdict = asymlin.verify_problem(taxed(tax)).checks["slope_agreement"]
    assert verdict.status == "unknown"
    assert "too slow to see" in verdict.detail


@pytest.mark.parametrize("power", [0.82, 0.99])
def test_a_wrong_claim_fails_despite_a_slow_approach(power):
    for factor, status in ((1, "holds"), (1.02, "fails"), (0.98, "fails")):
        claim = factor * limit_mpc(1, 2)
        report = asymlin.verify_problem(taxed(progressive(power)), claimed_mpc=claim)
        assert report.checks["slope_agreement"].status == status


def test_an_irrational_tax_is_pickled_with_its_solution_and_proved_again():
    solution = asymlin.solve(taxed("exp(-4) * max(savings - 3, 0)"), 1e-3)
    restored = pickle.loads(pickle.dumps(solution))
    assert restored(10) == solution(10)
    assert existence(restored.problem).label == "holds (proved)"
