"""Utilities whose classes were derived analytically: every answer right, and proved."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

from asymlin.proofs_checks import check_utility
from asymlin.utilities import (
    CARA,
    CRRA,
    HARA,
    CRRAMixture,
    ExpoPower,
    LogPeriodic,
    SineIntegral,
    Utility,
)

HERE = Path(__file__).parent
CASES = tomllib.loads((HERE.parents[1] / "cases" / "utilities.toml").read_text())["case"]
LINES = (HERE / "more_utilities.txt").read_text().splitlines()
ROWS = [line.split(None, 2) for line in LINES if line and not line.startswith("#")]
NAMES = ["inada", "acrra", "regular_variation", "asymptotic_exponent", "brra"]
MARKS = {"+": "holds (proved)", "-": "fails (proved)"}


def assert_marks(report, marks):
    assert list(report.checks) == NAMES
    asked = {name: MARKS[mark] for name, mark in zip(NAMES, marks, strict=True) if mark != "."}
    assert {name: report.checks[name].label for name in asked} == asked, report


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["marginal"])
def test_reference_cases(case):
    report = check_utility(Utility.from_marginal(case["marginal"]))
    marks = [
        "+" if name in case.get("holds", ()) else "-" if name in case.get("fails", ()) else "."
        for name in NAMES
    ]
    assert_marks(report, marks)
    if "inada" in case.get("holds", ()):
        assert report.gamma == case.get("gamma")


@pytest.mark.parametrize(("marks", "index", "text"), ROWS, ids=[row[2] for row in ROWS])
def test_further_cases(marks, index, text):
    level = text.removeprefix("u = ")
    utility = Utility.from_marginal(text) if level == text else Utility.from_formula(level)
    report = check_utility(utility)
    assert_marks(report, marks)
    assert report.gamma == (None if index == "." else pytest.approx(float(index), rel=1e-14))
    if marks[-1] == "+":
        lower, upper = report.risk_aversion_bounds
        above_subsistence = utility.subsistence_split[1]
        sampled = above_subsistence.relative_risk_aversion(np.geomspace(1e-3, 400, 199))
        assert lower - 1e-6 <= sampled.min() and sampled.max() <= upper + 1e-6


@pytest.mark.parametrize(
    ("utility", "marks", "gamma", "bounds"),
    [
        (CRRA(1), "+++++", 1, (1, 1)),
        (CRRA(1 + 1e-12), "+++++", 1 + 1e-12, (1, 1)),
        (HARA(2.5, 3), "+++++", 2.5, (0, 2.5)),
        (CARA(2), "+----", None, None),
        (ExpoPower(0.5, 1), "+----", None, None),
        (CRRAMixture([2, 5], [1, 7]), "+++++", 2, (2, 5)),
        (SineIntegral(3, 1), "+-+++", 3, (2, 4)),
        (LogPeriodic(3, 0.5), "+--++", 3, (2.5, 3.5)),
    ],
    ids=str,
)
def test_families(utility, marks, gamma, bounds):
    report = check_utility(utility)
    assert_marks(report, marks)
    assert report.gamma == gamma
    assert report.risk_aversion_bounds == (bounds and pytest.approx(bounds, abs=1e-9))


def test_bounds_on_a_decimal_gamma_contain_it():
    lower, upper = check_utility(CRRA(0.1)).risk_aversion_bounds
    assert lower < 0.1 < upper


@pytest.mark.parametrize(
    ("text", "name", "witness"),
    [
        ("c**-3*exp(Si(c))", "acrra", "→ 2 along c = 2πn + π/2, but → 4 along c = 2πn + 3π/2"),
        (
            "c**-3*exp(sin(log(c)))",
            "acrra",
            "→ 2 along log(c) = 2πn, but → 4 along log(c) = 2πn + π",
        ),
        # 2^-3 · exp(± sin log 2)
        ("c**-3*exp(sin(log(c)))", "regular_variation", "→ 0.0659801 along log(c) = 2πn + π"),
        ("c**-3*exp(sin(2*pi*log(c)/log(2))/10)", "regular_variation", "u'(3c)/u'(c)"),
        ("c**-2*exp(1e-30*sin(log(c)))", "acrra", "higher by 2e-30"),
        ("exp(-c)", "brra", "γ(c) ~ c as c → ∞"),
        ("c**-2*exp(1/c)", "brra", "γ(c) ~ 1/c as c → 0"),
        ("1 + c**-2", "inada", "u' → 1 as c → ∞"),
        ("1 - c/10", "inada", "u'(20) = -1"),
    ],
)
def test_a_failure_names_its_witness(text, name, witness):
    assert witness in check_utility(Utility.from_marginal(text)).checks[name].detail


@pytest.mark.parametrize(
    "text", ["c**-2 * (1 + exp(-10**6 * (c - 1000)**2))", "c**-2*(2 + tanh(1000*(c - 7)))"]
)
def test_a_printed_point_is_one_where_marginal_utility_rises(text):
    utility = Utility.from_marginal(text)
    detail = check_utility(utility).checks["inada"].detail
    c = float(detail.removeprefix("u'' > 0 at c = ").split(",")[0])
    assert utility.marginal(c + 1e-7) > utility.marginal(c - 1e-7)


def test_factors_whose_zeros_cancel_are_not_a_failure():
    # This is 2/c² wherever it is defined.
    report = check_utility(Utility.from_marginal("sin(2*c)/(sin(c)*cos(c)*c**2)"), budget=0.3)
    assert all(verdict.status != "fails" for verdict in report.checks.values())


def test_a_zero_of_the_slope_that_algebra_cannot_place_is_not_called_proved():
    # γ(c) = c - 1 - log c touches zero at c = 1.
    report = check_utility(Utility.from_marginal("c * exp(log(c)**2/2 - c)"))
    assert report.checks["inada"].label == "holds (numerical)"


@pytest.mark.parametrize("text", ["log(c)/(c - 1)", "exp(-sin(log(c))/log(c)/2)/c"])
def test_a_removable_singularity_is_not_a_failure(text):
    report = check_utility(Utility.from_marginal(text), budget=0.5)
    assert report.checks["inada"].status == "unknown"
    assert report.gamma == 1
