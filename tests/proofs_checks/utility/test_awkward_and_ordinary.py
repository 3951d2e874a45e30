"""Formulas that are meant to fool the prover, and textbook forms that it must decide.

The marks are inada, acrra, regular_variation, asymptotic_exponent and brra, derived by hand.
"""

import importlib
import math
from collections import Counter
from pathlib import Path

import pytest

from asymlin.proofs_checks import check_utility
from asymlin.utilities import Utility

HIDDEN_ZERO = "(atan(2) + atan(3) - 3*pi/4)"
MARKS = {"holds": "+", "fails": "-", "unknown": "?"}


def check(text, budget=2):
    build = Utility.from_formula if text.startswith("u(") else Utility.from_marginal
    return check_utility(build(text), budget=budget)


def marks(report):
    return "".join(MARKS[verdict.status] for verdict in report.checks.values())


@pytest.mark.parametrize(
    ("text", "truth"),  # ? is true for some parameters only, and . is not asked
    [
        ("c^tanh(log2(8) - 3)", "----+"),
        (f"c^tanh{HIDDEN_ZERO}", "----+"),
        (f"c^-2 * erf{HIDDEN_ZERO}", "----."),
        (f"c^-2 * (1 + {HIDDEN_ZERO}*log(2 - c))", "+++++"),
        (f"1/(3*c + (c - 1)^(2 + {HIDDEN_ZERO}))", "+++++"),
        ("1/(3*c + (c - 1)^a)", "?+++?"),
        ("u(c) = log(c)^a", "?+++?"),
        ("1/(3 + sqrt(c - 2)^a)", "?+++?"),
        ("c^-2 * (1 + (a - 1)*log(2 - c))", "?????"),
        ("c^-(1 + (a - 2)^b)", "?????"),
        ("c^-2 * (1 + sqrt(a - 2))", "?????"),
        ("c^-2 * (1 - c)^a", "-???-"),
        ("c^-2 * cos(c)^(a - 1)", "?????"),
        ("c^-2 * cos(c)^a * cos(c)^-b", "?????"),
        ("c^-2 * (-1)^(2*sin(c)^2 + 2*cos(c)^2)", "+++++"),
        ("c^-2 * cos(atan(2*c*sin(c)) + 1/c)", "-----"),
        ("a*c^-2 * cos(atan(2*c*sin(c)) + 1/c)", "-----"),
        ("u(c) = (c^rho + (1 - n)^rho)^((1 - g)/rho)/(1 - g)", "?????"),
        # sympy would not return from the constants or polynomials in these.
        ("c^-2 * (2 + sin(exp(exp(20 + 1/c))))", "-+++-"),
        ("c^-2 * (2 + sin(exp(exp(exp(20 + 1/c)))))", "-+++-"),
        ("1/(c^1e9 + c^3 + c + 1)", "+++++"),
        ("50^(1/23) * 50^(1/19) * 50^(1/17) * 50^(1/13) * 50^(1/11)/c", "+++++"),
    ],
)
def test_no_verdict_is_wrong(text, truth):
    found = marks(check(text, budget=0.5))
    assert all(mark in ("?", true) or true == "." for mark, true in zip(found, truth, strict=True))


@pytest.mark.parametrize(
    ("text", "expected", "index"),
    [
        ("u(c) = c^(1-g)/(1-g) + log(c)", "+++++", "Piecewise((1, g >= 1), (g, True))"),
        (
            "u(c) = c^(1-a)/(1-a) + w*(c+k)^(1-b)/(1-b)",
            "+++++",
            "Piecewise((b, a >= b), (a, True))",
        ),
        ("u(c) = s/(s-1) * (c^((s-1)/s) - 1)", "+++++", "1/s"),
        ("u(c) = g/(1-g) * (a*c/g + b)^(1-g)", "+++++", "g"),
        ("u(c) = (a + b*c)^(1-1/b)/(b-1)", "+++++", "1/b"),
        (
            "u(x) = -(x-d + a*sqrt(b^2 + (x-d)^2))*(x-d + sqrt(b^2 + (x-d)^2))^-a/(a^2-1)",
            "+++++",
            "a",
        ),
        ("b^-a * exp(-a*asinh((c - d)/b))", "+++++", "a"),
        ("u(c) = asinh(t*c)/t", "+++++", "1"),
        ("u(c) = cbrt(c)", "+++++", "2/3"),
        ("u(c) = log(c, 10)", "+++++", "1"),
        ("u(c) = log(49*(c + e) - (c + sqrt(2))^-47)", "+++++", "1"),
        ("u(c) = sqrt(c^2 + 2*a*c) - c", "+++++", "2"),
        ("u(c) = tanh(a*c)", "+----", "None"),
        ("u(c) = -c^-a * exp(-b*c)", "+----", "None"),
        ("c^-log2(8)", "+++++", "3"),
        ("c^-2 * exp(sqrt(1 - c))", "-----", "None"),
        ("a*sqrt(c - b)/c^3", "-+++-", "5/2"),
    ],
)
def test_an_ordinary_utility_is_decided(text, expected, index):
    report = check(text)
    assert (marks(report), str(report.gamma_expression)) == (expected, index)


@pytest.mark.parametrize(
    ("text", "name", "cases"),
    [
        ("u(c) = (1-g)/g * (a*c/(1-g) + b)^g", "inada", "holds if g < 1; fails if g >= 1."),
        ("u(c) = (1 - exp(-a*c^(1-r)))/a", "inada", "holds if r < 1; fails if r >= 1."),
        ("u(c) = (1 - exp(-a*(c^(1-g) - 1)/(1-g)))/a", "acrra", "holds if g >= 1; fails if g < 1."),
        ("u(c) = w*log(c) + (1-w)*sqrt(c)", "inada", "holds if w <= 1; fails if w > 1."),
        ("u(c) = (c^r + h^r)^(1/r)", "brra", "holds if r <= 1; fails if r > 1."),
    ],
)
def test_the_cases_of_an_ordinary_utility_are_complete(text, name, cases):
    assert check(text).checks[name].detail.endswith(cases)


def test_an_even_shifted_power_points_to_subsistence():
    assert check("(2*c - 1)^-4").checks["inada"].detail.endswith("gamma = 4 and shift = -0.5.")
    assert "subsistence" not in check("(1 - c)^-3").checks["inada"].detail


@pytest.fixture
def fuzz(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "benchmarks")
    return importlib.import_module("fuzz")


@pytest.mark.slow
def test_a_short_fuzz_finds_nothing(fuzz):
    counts = Counter()
    # Seeds 17, 34, 36 and 52 flip a verdict if a doubtful power is taken to be unreal.
    assert [f for seed in (*range(8), 17, 34, 36, 52) for f in fuzz.faults_of(seed, counts)] == []
    assert min(counts["holds"], counts["fails"]) > 30


def test_the_oracle_objects_to_wrong_verdicts(fuzz):
    crra, rising = ("^", "c", "-2"), ("+", "1", "c")
    assert len(list(fuzz.Oracle(rising, False).objections(check("c^-2")))) >= 5
    assert len(list(fuzz.Oracle(crra, False).objections(check("1 + c")))) == 4


def test_a_boundary_and_an_index_are_not_lost_in_rounding():
    text = "(c + b)^-b * c^erf(12)"
    assert (
        "holds if b > erf(12)" in check_utility(Utility.from_marginal(text)).checks["acrra"].detail
    )
    gamma = check_utility(Utility.from_marginal(text, b=1)).gamma
    assert gamma == pytest.approx(math.erfc(12), rel=1e-12, abs=0)
