"""The theory of the rich with a tax, a higher rate on debt or a choice of hours."""

import json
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
    assert report.checks["asymptotic_linearity"].status == "holds"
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
