"""A formula with min, max, abs or piecewise: its pieces, their values, and bad input."""

import math
import pickle
import random

import numpy as np
import pytest
import sympy
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import lambertw

from asymlin import CRRA, HARA, InputError, Motive, SavingsProblem, Utility, solve
from asymlin.utilities.domains import lower_end, translated


def utility(text, **values):
    if text.startswith("u = "):
        return Utility.from_formula(text[4:], **values)
    return Utility.from_marginal(text, **values)


@pytest.mark.parametrize(
    ("text", "splices"),
    [
        ("u = min(2*log(c), log(c))", [1]),
        ("u = log(c) - abs(log(c/2))/3", [2]),
        ("u = log(min(c, sqrt(3*c), 6*c^0.25))", [3, 144]),
        ("max(c^-4, 2*c^-1.5)", [2**-0.4]),
        ("max(c^-1.5, 8*(c + 1)^-1.5)", [1 / 3]),
        ("min(c^-2, 2*exp(-c))", [-2 * lambertw(-(8**-0.5), k).real for k in (0, -1)]),
        ("piecewise(2/c, c < 1, 1/c, 1 <= c < 3, 3/c^2)", [1, 3]),
        ("piecewise(1/c, c ≥ 1 and not c > 3, min(2/c, 3/c^2))", [1, 3]),
        ("Piecewise((2/c, c < 1), (1/c, (c >= 1) & (c < 1e300)), (1/c^2, True))", [1, 1e300]),
        ("max(c^-2, 1e-600/c^0.5)", []),  # they cross at 1e400, beyond the floats
        ("u = min(2*log(c - 0.2), log(c - 0.2))", [1.2]),
    ],
)
def test_the_splices_are_found(text, splices):
    assert utility(text).in_logs.splices == pytest.approx(splices, rel=1e-13)


@pytest.mark.parametrize(
    "text",
    [
        "u = min(log(c), 1 - 1/c)",  # tangent at 1
        "max(c^-2, exp(2 - c)/4)",  # tangent at 2
        "max(c^-2, 1/c^2)",
        "piecewise(c^-2, c < 1, 1/(c*c))",
        "piecewise(log(-c), c < 0, abs(-c^-2))",
    ],
)
def test_tangent_and_coinciding_pieces_make_no_splice(text):
    assert utility(text).pieces == () and utility(text).crra_gamma == 2


def test_pieces_that_barely_cross_do():
    first, second = utility("max(c^-2, (1 + 1e-20) * exp(2 - c)/4)").in_logs.splices
    assert (first - 2, second - 2) == pytest.approx((-2e-10, 2e-10), rel=1e-4)


@pytest.mark.parametrize("seed", range(25))
def test_the_pieces_have_the_values_of_the_text(seed):
    draw = random.Random(seed)

    def term():
        k, shift, gamma = draw.randint(1, 9), draw.choice([0, 0, 1, 2]), draw.randint(1, 8) / 2
        return f"{k}*(c + {shift})**-{gamma}"

    text = f"max({term()}, min({term()}, {term()}))"
    in_python = sympy.lambdify("c", text, "math")
    levels = np.geomspace(1e-6, 1e6, 200)
    assert utility(text).marginal(levels) == pytest.approx(list(map(in_python, levels)), rel=1e-11)


def test_sympy_objects_and_pickles_keep_the_pieces():
    x = sympy.Symbol("x")
    given = Utility.from_marginal(sympy.Piecewise((2 / x, x < 1), (1 / x, x < 3), (3 / x**2, True)))
    assert pickle.loads(pickle.dumps(given)).in_logs.splices == (1, 3)
    assert Utility.from_formula(sympy.Min(2 * sympy.log(x), sympy.log(x))).in_logs.splices == (1,)
    assert r"\begin{cases}" in given._repr_latex_()


@pytest.mark.parametrize(
    "marginal",
    [
        "piecewise(3/c + c^-2, c < 2, 1/c + c^-2)",
        lambda c: np.where(c < 2, 3, 1) / c + c**-2.0,
        lambda c: (3 if c < 2 else 1) / c + c**-2.0,
    ],
)
def test_each_side_of_a_jump_is_right(marginal):
    given = Utility.from_marginal(marginal)
    sides = 2 * (1 + np.array([-1e-13, 1e-13]))
    assert given.in_logs.splices == (2,) and given.crra_gamma is None
    assert np.exp(given.in_logs.log_marginal(np.log(sides))) == pytest.approx([1.75, 0.75])
    assert given.relative_risk_aversion(sides) == pytest.approx([8 / 7, 4 / 3], rel=1e-5)
    assert given.inverse_marginal([4, 1.7499, 1, 0.7501, 0.11]) == pytest.approx(
        [1, 2, 2, 2, 10], rel=1e-12
    )
    at_two = 3 * math.log(2) + 0.5
    assert given.level([1, 2, 4]) == pytest.approx([0, at_two, at_two + math.log(2) + 0.25])


def test_the_level_of_pieces_without_a_closed_form():
    def marginal(c):
        return max(c**-3, 2 / (c * math.log(math.e + c)))

    splice = brentq(lambda c: c**-3 - 2 / (c * math.log(math.e + c)), 0.1, 1)
    expected = [-quad(marginal, 0.2, 1, points=[splice])[0], quad(marginal, 1, 7)[0]]
    given = utility("piecewise(c^-3, c < s, 2/(c*log(e + c)))", s=splice)
    assert given.level([0.2, 7]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("piecewise(1/c, c < 1, 1/c^2, c > 2)", "gap from c = 1 to 2"),
        ("Piecewise((1/c, c < 1))", "gap from c = 1 to ∞"),
        ("piecewise(1/c, c > 1)", "gap from c = 0 to 1"),
        ("piecewise(1/c, g < 1, 1/c^2)", "'g < 1' is not about c"),
        ("piecewise(1/c, c == 1, 2/c)", "'c == 1' is not a condition"),
        ("piecewise(c < 1, 2/c, 1/c)", "stands where a value belongs"),
        ("piecewise(2/c, c > 0 & c < 1, 1/c)", "parentheses"),
        ("max(c^-2, c^-2 * (1 + sin(c)/2))", "infinitely many"),
        ("piecewise(2/c, sin(1/c) > 0, 1/c)", "infinitely many"),
        ("min(1/c, sqrt(2 - c))", "negative number from c = 2 to ∞"),
    ],
)
def test_bad_pieces_are_explained(text, message):
    with pytest.raises(InputError, match=message):
        utility(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("u = max(2*log(c), log(c))", "u' jumps up at c = 1, from 1 to 2"),
        ("u = piecewise(log(c), c < 3, log(c) - 1)", "u jumps by -1 at c = 3"),
        ("(2 + abs(log(c))/log(c))/c", "u' jumps up at c = 1, from 1 to 3"),
        ("min(c^-2, 4)", "constant from c = 0 to 0.5"),
    ],
)
def test_flawed_pieces_have_no_inverse(text, message):
    with pytest.raises(InputError, match=message):
        utility(text).inverse_marginal(1)


@pytest.mark.parametrize(
    ("text", "level"),
    [
        ("u = log(c - 0.2)", 0.2),
        ("u = (c - 0.2)^(1-2)/(1-2)", 0.2),
        ("u = log(c) + sqrt(2*c - 1) + log(c - 0.2)", 0.5),
        ("u = log(c^2 - 2)", 2**0.5),
        ("1/(c - 3)", 3),
        ("u = min(2 - 2/(c - 0.2), 1 - 1/(c - 0.2))", 0.2),
        ("u = piecewise(log(c - 0.2), c <= 0.2, log(c - 0.2)/2)", 0.2),
        ("u = piecewise(log(c - 0.2), c > 0.2)", 0.2),
        ("min(c^-2, (c - 0.2)^-0.5)", 0.2),
        ("log(c)/(c - 1)", 0),  # removable
        ("u = log(c) - 1e-30/(c - 5)", 0),
        ("piecewise(c^-2, c < 0.2, (c - 0.2)^-3)", 0),
        ("u = log((c - 1)*(c - 2))", 2),
    ],
)
def test_the_subsistence_level_of_a_formula(text, level):
    assert float(utility(text).subsistence_split[0]) == pytest.approx(level)


def test_stone_geary_as_a_formula_is_hara():
    typed, family, c = utility("u = (c - s)^(1-g)/(1-g)", s=0.2, g=3), HARA(3, -0.2), [0.3, 5]
    assert typed.subsistence_split[1].marginal_expression == CRRA(3).marginal_expression
    assert typed.level(c) == pytest.approx(family.level(c))
    assert np.isnan(typed.marginal(0.1))


def test_a_motive_keeps_its_pieces_below_zero():
    assert lower_end(utility("u = log(c + 1)")) == -1
    v = utility("piecewise(3/(c + 1), c < -0.5, 1/(c + 1))")
    assert translated(v, lower_end(v)).marginal([0.25, 2]) == pytest.approx([12, 0.5])
    assert lower_end(utility("piecewise(9/(c + 0.75), c < -0.5, 1/(c + 1))")) == -sympy.S(3) / 4


def test_a_motive_whose_slope_jumps_up_is_refused():
    motive = Motive(utility("piecewise(1/c, c < 2, 1.001/c)"), weight=1)
    with pytest.raises(InputError, match="jumps up at c = 2"):
        SavingsProblem(utility=CRRA(1), beta=0.9, R=1, Y=1, survival=0.9, bequest=motive)


def solved(given):
    P = [[0.8, 0.2], [0.3, 0.7]]
    return solve(SavingsProblem(utility=given, P=P, beta=0.95, R=1.03, Y=[1.5, 0.5]))


@pytest.mark.parametrize(
    ("given", "twin"),
    [
        (utility("u = log(c - 0.2)"), HARA(1, -0.2)),
        (
            Utility.from_marginal(lambda c: np.where(c < 1, 2, 1) / c),
            utility("piecewise(2/c, c < 1, 1/c)"),
        ),
    ],
)
def test_two_ways_to_give_a_utility_have_one_solution(given, twin):
    wealth, found = np.array([0.6, 1.2, 2, 5, 50]), solved(given)
    assert found.converged
    assert found(wealth, 1) == pytest.approx(solved(twin)(wealth, 1), rel=4e-5)


def test_the_solver_names_a_functions_jump_up():
    with pytest.raises(InputError, match=r"jumps up at c = 1, from 1 to 1\.5"):
        solved(Utility.from_marginal(lambda c: np.where(c < 1, 1, 1.5) / c))
