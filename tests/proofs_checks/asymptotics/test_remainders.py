"""Every proof rests on enclosures, so they are tried against point values at high precision."""

import math

import mpmath
import pytest
from flint import arb
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from asymlin.proofs_checks.arithmetic.cases import Case
from asymlin.proofs_checks.arithmetic.interval_evaluation import Program
from asymlin.proofs_checks.arithmetic.intervals import INFINITY, POSITIVE, REALS, Interval
from asymlin.proofs_checks.asymptotics.expansions import Expander
from asymlin.proofs_checks.asymptotics.series import Series
from asymlin.proofs_checks.utility.curves import BITS, Curve, Subject
from asymlin.utilities import InputError, Utility
from asymlin.utilities.formulas import enclose, precision
from asymlin.utilities.work_limit import Undecided, WorkLimitReached, limited

FUNCTIONS = ["exp", "log", "sin", "cos", "tan", "atan", "tanh", "erf", "si", "sinc"]
reals = st.floats(-30, 30) | st.sampled_from([0.0, 1.0, math.pi / 2])


@pytest.fixture(autouse=True)
def working_precision():
    with precision(BITS):
        yield


def box_and_point(values):
    lo, inside, hi = sorted(values)
    return Interval(arb(lo), arb(hi)), inside


def contains(interval, value):
    return not (value < interval.lo or value > interval.hi)


@settings(max_examples=300)
@given(st.sampled_from(FUNCTIONS), st.tuples(reals, reals, reals))
def test_functions_of_intervals(name, values):
    box, x = box_and_point(values)
    assume(name != "log" or x > 0)
    with mpmath.workprec(1500):
        exact = arb(getattr(mpmath, name)(mpmath.mpf(x)))
    assert contains(getattr(box, name)(), exact)


@settings(max_examples=200)
@given(st.tuples(reals, reals, reals), st.tuples(reals, reals, reals), st.integers(-3, 4))
def test_arithmetic_on_intervals(first, second, n):
    (left, x), (right, y) = box_and_point(first), box_and_point(second)
    assert contains(left * right, arb(x) * y)
    assert contains(left - right, arb(x) - y)
    assert contains(left**n, arb(x) ** n)
    assert contains(left * Interval(arb(y), INFINITY), arb(x) * (abs(y) + 1e6))


def test_infinite_ends():
    assert POSITIVE.reciprocal().floats() == (0, math.inf)
    assert (POSITIVE * Interval.around(0)).floats() == (0, 0)
    assert (-POSITIVE).exp().floats() == (0, 1)
    assert (REALS**2).floats() == (0, math.inf)
    assert REALS.reciprocal().floats() == (-math.inf, math.inf)


def applied(parts):
    outer = st.sampled_from(["exp", "log", "sin", "cos", "atan", "tanh", "erf", "Si", "sqrt"])
    return (
        st.builds("{}({})".format, outer, parts)
        | st.builds("({} {} {})".format, parts, st.sampled_from("+-*/"), parts)
        | st.builds("({})**{}".format, parts, st.sampled_from(["2", "-1", "-1.5"]))
    )


leaves = st.sampled_from(["c", "log(c)", "(1/c)", "(3 + c)", "log(e + c)", "(c - 5)", "2"])
formulas = applied(leaves | applied(leaves))


def parsed(text):
    try:
        utility = Utility.from_marginal(text)
    except InputError:
        utility = None
    assume(utility is not None and utility.marginal_expression.free_symbols)
    return utility


def accurately(expression, c):
    with precision(1500):
        return enclose(expression, c)


def assert_remainder_holds(expression, length, at_zero):
    expander = Expander(Case(), length, at_zero)
    series = expander.expand(expression)
    explicit, finite = Program(expander.expression(series.terms)), 0
    for x in map(arb, (2, 3, 4.5, 8, 17, 33, 70, 300, 5000, 1e9)):
        box, value = Interval.around(x), accurately(expression, 1 / x if at_zero else x)
        error = expander.enclose(Series((), series.remainder), box)
        assert contains(explicit.over(box) + error, value) or not expander.scale.is_defined(1)
        assert contains(expander.enclose(series, Interval(x, INFINITY)), value)
        if series.remainder and error.is_finite:
            assert contains(explicit.over(box) + error, value)
        finite += error.is_finite
    return finite


@pytest.mark.parametrize("length", [1, 2, 4])
@pytest.mark.parametrize(
    "text",
    [
        "Si(c)",
        "Si(3 - c)",
        "Si(1/c)",
        "erf(c - 2)",
        "erf(1 + 1/c)",
        "tanh(log(c)/3)",
        "atan(c - 5)",
        "log(c - 1.9)",
        "(c - 1.5)**-2.5",
        "exp(3/c)",
        "1/(2 + sin(c) + 1/c)",
        "tan(1 + 1/c)",
        "log(log(c + 3))/c",
        "exp(-c*(2 + sin(c)))",
    ],
)
def test_each_rule_bounds_its_remainder(text, length):
    expression = Utility.from_marginal(text).marginal_expression
    assert assert_remainder_holds(expression, length, at_zero=False) >= 3


@settings(max_examples=80)
@given(formulas, st.sampled_from([2, 4]), st.booleans())
def test_expansions_of_any_formula(text, length, at_zero):
    expression = parsed(text).marginal_expression
    try:
        with limited(0.2):
            assert_remainder_holds(expression, length, at_zero)
    except (Undecided, WorkLimitReached):
        assume(False)


@settings(max_examples=80)
@given(formulas, st.floats(-9, 9), st.floats(-8, 3), st.floats(0, 1))
def test_a_formula_and_its_risk_aversion_over_a_box(text, log_start, log_width, position):
    utility = parsed(text)
    start, width = math.exp(log_start), math.exp(log_width)
    box, c = box_and_point([start * (1 + width * share) for share in (0, position, 1)])
    value = accurately(utility.marginal_expression, arb(c))
    assume(value.is_finite())
    subject = Subject(utility.marginal_expression, None, Case())
    assert contains(Curve(subject, subject.marginal).enclose(box), value)
    local = accurately(utility.risk_aversion_expression, arb(c))
    assert contains(subject.risk_aversion.enclose(box), local)
