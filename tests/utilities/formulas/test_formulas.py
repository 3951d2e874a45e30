import contextlib
import math
import pickle

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from asymlin.utilities import InputError, Utility

c = sympy.Symbol("c", positive=True)


def read(text, **parameters):
    return Utility.from_marginal(text, **parameters).marginal_expression


@pytest.mark.parametrize(
    "text",
    [
        "c**-2 / log(e + c)",
        "c^-2/ln(e+c)",
        "c.^(−2) ./ log(exp(1) + c)",
        "1./(c.^2 .* log(e + c))",
        "c⁻² ÷ np.log(ℯ + c)",
        "  c^–2\r\n × 1/log(e\u00a0+ c)",
    ],
)
def test_notations_agree(text):
    assert read(text) == c**-2 / sympy.log(sympy.E + c)


@pytest.mark.parametrize(
    "text",
    [
        "u'(x) = x^-2",
        "U′(C)=C^-2",
        "mu(w; gamma) := w^-2",
        "@(x) x.^-2",
        "lambda x: x**-2",
        "x -> x^-2",
    ],
)
def test_a_left_side_names_the_variable(text):
    utility = Utility.from_marginal(text)
    assert utility.marginal_expression == c**-2
    assert str(utility).count("=") == 1 and pickle.loads(pickle.dumps(utility)) == utility


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("asinh(c - 3) + 9", lambda c: np.arcsinh(c - 3) + 9),
        (
            "arccosh(c + 1) + atanh(1/(1 + c))",
            lambda c: np.arccosh(c + 1) + np.arctanh(1 / (1 + c)),
        ),
        ("cbrt(c - 3) + cbrt(-8) + 9", lambda c: np.cbrt(c - 3) + 7),
        ("pow(c, -2) * np.power(2, c)", lambda c: 2**c / c**2),
        ("log(1 + c, 3) + erfc(c)", lambda c: math.log(1 + c, 3) + math.erfc(c)),
        ("1 + (c - 1.5)^301 / 1e200", lambda c: 1 + (c - 1.5) ** 301 / 1e200),
    ],
)
def test_functions_have_their_usual_values(text, function):
    utility = Utility.from_marginal(text)
    for point in (0.5, 2.0, 7.0):
        assert utility.marginal(point) == pytest.approx(function(point), rel=1e-12)


def test_decimals_are_exact():
    assert read("0.1 * c**-1e-40") == c ** -sympy.Rational(1, 10**40) / 10
    assert read("c**-g", g=0.1) == read("c**-g", g="1/10") == c ** -sympy.Rational(1, 10)


@pytest.mark.parametrize("name", ["gamma", "beta", "zeta", "lambda", "E", "S", "N", "I"])
def test_names_that_sympy_reserves_are_ordinary(name):
    assert read(f"c**-{name}", **{name: 3}) == c**-3
    assert Utility.from_marginal(f"c**-{name}").free_parameters == (name,)


def test_greek_letters_are_their_names():
    assert read("(λ*c)^-γ", **{"lambda": 2, "γ": 3}) == c**-3 / 8


def test_long_decimal_powers_of_composite_numbers_do_not_hang():
    for text in ("(50*c)**-2.123456789", "exp(-2.123456789*log(50*c))"):
        assert Utility.from_marginal(text).marginal(3) == pytest.approx(
            150**-2.123456789, rel=1e-14
        )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2c", r"2\*c"),
        ("exp(-2.5e-1c)", r"exp\(-2.5e-1\*c\)"),
        ("(1+c)(2+c)", r"\(1\+c\)\*\(2\+c\)"),
        ("3(1+c)", r"3\*\(1\+c\)"),
        ("c^-1,5", "point, not a comma"),
        ("log(c", "parentheses"),
        ("lgo(c)", "did you mean 'log'"),
        ("exp(c, 2)", "one argument"),
        ("x**-2", "does not contain c"),
        ("c^2^3", "differs between languages"),
        ("c/0", "divides by zero"),
        ("sqrt(-2)*c", "negative number"),
        ("prev(c)", "not allowed"),
        ("zzz(c)", "choose from Si, abs, acosh, (?!.*prev,)"),
        ("pow(c)", "a base and an exponent"),
        ("log(c, 1)", "divides by zero"),
        ("u(c) = 1/c", "is u itself"),
        ("u''(c) = 1/c", "give u or u'"),
        ("u'(x) = 1/c", "does not contain x"),
        ("u'(x) = 1/(x + c)", "c needs a value"),
        ("1/(c + (-1)**pi)", "negative number"),
        ("c*log(tanh(1) - 1)", "negative number"),
        ("c/(log2(8) - 3)", "divides by zero"),
        ("c/(atan(2) + atan(3) - 3*pi/4)", "cannot be told from zero"),
        ("asinh(" * 12 + "c" + ")" * 12, "limit"),
        ("c # 2", "not allowed"),
        ("", "empty"),
        ("9**9**9 * c", "limit"),
        ("(2*c)**10**8", "limit"),
        ("1e99999999*c", "limit"),
        ("exp(exp(exp(9)))*c", "limit"),
        ("c+" * 3000 + "c", "limit"),
        ("log(" * 100 + "c" + ")" * 100, "limit"),
        ("(" * 1000 + "c" + ")" * 1000, "limit"),
        ("-" * 3000 + "c", "limit"),
        ("sinh(" * 12 + "c" + ")" * 12, "limit"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_formulas_are_explained(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text", ["open('{}', 'w')", "__import__('os').mkdir('{}')", "c.real", "[c][0]", "c if c else 1"]
)
def test_code_is_refused_and_not_run(text, tmp_path):
    with pytest.raises(InputError):
        read(text.format(tmp_path / "ran"))
    assert not (tmp_path / "ran").exists()


TOKENS = [
    *[
        "c",
        "c",
        "c",
        "e",
        "x",
        "γ",
        "0",
        "1",
        "2",
        "9",
        "0.5",
        "1e3",
        "1e-9",
        "+",
        "-",
        "*",
        "/",
        "**",
        "^",
        ".^",
        "(",
        "(",
        ")",
        ")",
        ",",
        ".",
        "²",
        "−",
    ],
    " ",
]
TOKENS += [f"{name}(" for name in ("exp", "log", "sqrt", "sin", "tan", "Si", "prev", "min")]
LEAVES = st.sampled_from(["c", "c", "e", "pi", "0", "1", "2", "99", "0.37", "1.0123456789"])
WELL_FORMED = st.recursive(
    LEAVES,
    lambda inner: (
        st.builds("({}){}({})".format, inner, st.sampled_from(["+", "-", "*", "/", "**"]), inner)
        | st.builds(
            "{}({})".format,
            st.sampled_from(["exp", "log", "sqrt", "sin", "atan", "erf", "-"]),
            inner,
        )
    ),
    max_leaves=7,
)


@settings(max_examples=600)
@given(
    st.text(max_size=30) | st.lists(st.sampled_from(TOKENS), max_size=12).map("".join) | WELL_FORMED
)
def test_any_text_gives_a_utility_or_an_input_error(text):
    with contextlib.suppress(InputError):
        utility = Utility.from_marginal(text)
        assert not utility.marginal_expression.has(sympy.nan, sympy.zoo, sympy.I)
        assert utility.free_parameters or utility.log_marginal([0.5, 2]).shape == (2,)
