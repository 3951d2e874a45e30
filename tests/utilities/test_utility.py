import math
import pickle

import mpmath
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from scipy.special import sici

from asymlin.utilities import (
    CARA,
    CRRA,
    HARA,
    CRRAMixture,
    ExpoPower,
    InputError,
    LogPeriodic,
    SineIntegral,
    Utility,
)

C = np.geomspace(1e-3, 300, 41)
# (utility, u', γ(c), whether the inverse has a closed form), derived by hand.
KNOWN = [
    (CRRA(3), C**-3, 3 + 0 * C, True),
    (CRRA(1), 1 / C, 1 + 0 * C, True),
    (HARA(2, 10), (C + 10) ** -2, 2 * C / (C + 10), True),
    (CARA(0.5), np.exp(-C / 2), C / 2, True),
    (ExpoPower(0.5, 2), np.exp(-2 * C**0.5) / C**0.5, 0.5 + C**0.5, False),
    (CRRAMixture([2, 5], [1, 3]), C**-2 + 3 * C**-5, (2 * C**3 + 15) / (C**3 + 3), False),
    (SineIntegral(3, 1), C**-3 * np.exp(sici(C)[0]), 3 - np.sin(C), False),
    (LogPeriodic(3, 2), C**-3 * np.exp(2 * np.sin(np.log(C))), 3 - 2 * np.cos(np.log(C)), False),
    (Utility.from_formula("c/(1 + c)"), (1 + C) ** -2, 2 * C / (1 + C), True),
    (Utility.from_formula("c^(1-g)/(1-g)", g=2.5), C**-2.5, 2.5 + 0 * C, True),
    (
        Utility.from_marginal("1/log(e + c)"),
        1 / np.log(np.e + C),
        C / (np.e + C) / np.log(np.e + C),
        True,
    ),
]


@pytest.mark.parametrize(
    ("utility", "marginal", "gamma", "is_closed"), KNOWN, ids=[str(row[0]) for row in KNOWN]
)
def test_known_utilities(utility, marginal, gamma, is_closed):
    assert_allclose(utility.marginal(C), marginal, rtol=1e-12)
    assert_allclose(utility.relative_risk_aversion(C), gamma, rtol=1e-12)
    assert_allclose(utility.second_derivative(C), -gamma * marginal / C, rtol=1e-12)
    # Where γ(c) is small, the rounding of u' itself is magnified by 1/γ(c).
    assert (np.abs(utility.inverse_marginal(marginal) / C - 1) < 1e-13 / np.minimum(gamma, 1)).all()
    assert utility.in_logs.has_closed_inverse == is_closed
    assert float(utility.relative_risk_aversion_mp(C[7])) == pytest.approx(gamma[7], rel=1e-12)
    assert pickle.loads(pickle.dumps(utility)) == utility


@pytest.mark.parametrize("gamma", [1 - 1e-12, 1, 1 + 1e-12])
def test_crra_is_continuous_through_log_utility(gamma):
    utility = CRRA(gamma)
    assert utility.log_marginal(1e100) == pytest.approx(-gamma * math.log(1e100), rel=1e-15)
    assert utility.tail_exponent == gamma


def test_logarithms_survive_where_floats_do_not():
    mixture = CRRAMixture([60, 70])
    assert_allclose(mixture.log_marginal([1e-100, 1e100]), np.array([7000, -6000]) * math.log(10))
    assert_allclose(mixture.relative_risk_aversion([1e-100, 1e100]), [70, 60], rtol=1e-10)
    assert mixture.in_logs.inverse(np.array([-6000 * math.log(10)])) == pytest.approx(
        100 * math.log(10)
    )


@pytest.mark.parametrize("text", ["pi/2 - atan(c)", "log((1 + c)/c)", "sqrt(c^2 + 2) - c"])
def test_cancelling_terms_keep_their_digits(text):
    assert Utility.from_marginal(text).marginal(1e18) == pytest.approx(1e-18, rel=1e-13, abs=0)


def test_inverse_is_zero_above_the_marginal_utility_of_nothing():
    for utility in (HARA(2, 1), Utility.from_marginal("(1 + c)^-2 / log(e + c)")):
        assert utility.marginal(0) == pytest.approx(1)
        assert list(utility.inverse_marginal([2, np.inf, 0])) == [0, 0, np.inf]
    assert CRRA(2).marginal(0) == np.inf


def test_mpmath_is_exact_at_high_precision():
    with mpmath.workdps(60):
        value = Utility.from_marginal("c^-0.1 + 1e-40").marginal_mp(1024)
        assert abs(value - mpmath.mpf("0.5") - mpmath.mpf("1e-40")) < 1e-55


@pytest.mark.parametrize(
    ("text", "exponent"),
    [
        ("c**-3 + 1e-40 * c**-2", 2),
        ("c**-2 / log(e + c)", 2),
        ("c**-3 * exp(Si(c))", 3),
        ("log(1 + 1/c)", 1),
        ("exp(-c)", None),
        ("1/log(e + c)", None),
        ("exp(-log(c + e) * (3 + sin(log(log(c + e)))))", None),
    ],
)
def test_tail_exponent(text, exponent):
    assert Utility.from_marginal(text).tail_exponent == exponent


def test_sympy_input_and_python_functions():
    x, g = sympy.symbols("x g")
    assert Utility.from_formula(sympy.log(x)).crra_gamma == 1
    assert Utility.from_marginal(x**-g, g=2.5) == Utility.from_marginal(x**-2.5) == CRRA(2.5)
    for function in (lambda c: c**-2, lambda c: math.pow(c, -2)):
        utility = Utility.from_marginal(function)
        assert_allclose(utility.inverse_marginal(C**-2), C, rtol=1e-13)
        assert_allclose(utility.relative_risk_aversion(C), 2, rtol=1e-8)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: CRRA(0), "gamma = 0 must be positive"),
        (lambda: CRRA(math.nan), "gamma: expected a finite number"),
        (lambda: HARA(-2, 1), "gamma = -2"),
        (lambda: SineIntegral(1, 1), "delta = 1"),
        (lambda: ExpoPower(1, 1), "below 1"),
        (lambda: CRRAMixture([1, 2], [1]), "2 gammas but 1 weights"),
        (lambda: Utility.from_marginal("c**-gamma", gama=2), "did you mean 'gamma'"),
        (lambda: Utility.from_marginal("c**-gamma").marginal(1), "needs a value for gamma"),
        (lambda: Utility.from_marginal(3), "expected a formula"),
    ],
)
def test_bad_utilities(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_utilities_are_immutable():
    with pytest.raises(AttributeError):
        CRRA(2).gamma = 3


def test_a_negative_shift_is_a_subsistence_level():
    utility = HARA(2, -0.5)
    assert utility.subsistence_split == (sympy.Rational(1, 2), CRRA(2))
    assert_allclose(utility.marginal([0, 0.25, 0.5, 2.5]), [np.nan, np.nan, np.inf, 0.25])
    assert_allclose(utility.relative_risk_aversion([0.25, 2.5]), [np.nan, 2.5])
    assert_allclose(utility.inverse_marginal([np.inf, 0.25]), [0.5, 2.5])
    assert (utility.marginal_mp(2.5), utility.relative_risk_aversion_mp(2.5)) == (0.25, 2.5)
    assert pickle.loads(pickle.dumps(utility)) == utility
    # The bare formula claims to be a utility on all of (0, ∞).
    formula = Utility.from_marginal("(c - 0.5)**-2")
    assert formula != utility and formula.subsistence_split == (0, formula)


@pytest.mark.parametrize("base", ["(1 + c)", "e"])
def test_an_exponent_is_typeset_without_being_simplified(base, monkeypatch):
    # Simplifying would turn the decimal into a power of two billion, and multiply that out.
    utility = Utility.from_marginal(f"{base}^(-2.123456789 * log(c^2 + 2*c + 1)) / (2 + c)")
    assert utility.risk_aversion_expression is not None
    monkeypatch.setattr(sympy.Expr, "simplify", lambda *_: pytest.fail("simplified"))
    typeset = utility._repr_latex_()
    assert r"\left(c^{2} + 2 c + 1" in typeset
    assert "Dummy" not in typeset
