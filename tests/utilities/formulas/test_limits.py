"""Textbook forms at the values where they read 0/0. Each u' is derived by hand."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from asymlin.utilities import InputError, Utility

c = np.array([0.3, 1.0, 4.0, 50.0])
MERTON = "(1-g)/g * (a*c/(1-g) + b)^g"
XIE = "(1 - exp(-a*(c^(1-g) - 1)/(1-g)))/a"
SAHARA = "-(c + a*sqrt(b^2 + c^2)) * (c + sqrt(b^2 + c^2))^-a / (a^2 - 1)"
CES = "(a*c^r + (1-a)*h^r)^((1-g)/r)/(1-g)"


@pytest.mark.parametrize(
    ("text", "values", "marginal"),
    [
        ("(c^(1-g) - 1)/(1-g)", {"g": 1}, 1 / c),
        ("c^(1-g)/(1-g)", {"g": "log2(8) - 2"}, 1 / c),
        ("c^(1-1/s)/(1-1/s)", {"s": 1}, 1 / c),
        ("c^(1-a)/(1-a) + w*c^(1-b)/(1-b)", {"a": 1, "b": 3, "w": 2}, 1 / c + 2 / c**3),
        ("c^(1-a)/(1-a) + w*c^(1-b)/(1-b)", {"a": 1, "b": 1, "w": 2}, 3 / c),
        (MERTON, {"g": 0, "a": 2, "b": 3}, 2 / (2 * c + 3)),
        (MERTON, {"g": 1, "a": 2, "b": 3}, 2 + 0 * c),
        ("g/(1-g) * (a*c/g + b)^(1-g)", {"g": 1, "a": 2, "b": 3}, 2 / (2 * c + 3)),
        ("(1 + b*c)^(1-1/b)/(b-1)", {"b": 0}, np.exp(-c)),
        ("(1 - exp(-a*c^(1-r)))/a", {"a": 0, "r": 0.3}, 0.7 * c**-0.3),
        ("-exp(-a*c^b)/(a*b)", {"a": 2, "b": 0}, np.exp(-2) / c),
        ("log(c) + (a-1)^e * (c^(a-1) - 1)/(a-1)", {"a": 1}, 1 / c),
        (XIE, {"g": 1, "a": 2}, c**-3),
        (XIE, {"g": 1, "a": 0}, 1 / c),
        ("-exp(-c^r/r)", {"r": 0}, c**-2),
        (SAHARA, {"a": 1, "b": 2}, 1 / (c + np.sqrt(4 + c**2))),
        (CES, {"r": 0, "a": 0.3, "h": 2, "g": 2}, 0.3 * 2**-0.7 * c**-1.3),
        (CES, {"r": 0, "a": 0.3, "h": 2, "g": 1}, 0.3 / c),
    ],
)
def test_the_limit_is_taken(text, values, marginal):
    utility = Utility.from_formula(text, values)
    assert_allclose(utility.marginal(c), marginal, rtol=1e-13)
    assert pickle.loads(pickle.dumps(utility)) == utility


@pytest.mark.parametrize(
    "text", ["c^-2/(1-g)", "c^(1/(g-1))", "sqrt((g-1)^2)/(g-1)/c", "sin(c/(g-1))", "log(g-1)/c"]
)
def test_a_value_without_a_limit_is_refused(text):
    with pytest.raises(InputError, match="divides by zero"):
        Utility.from_marginal(text, g=1)


def test_a_limit_that_does_not_end_is_given_up():
    with pytest.raises(InputError, match="value of a, and no limit was found"):
        Utility.from_formula("((c^(a-1) - 1)/(a-1))^(1-a)/(1-a)", a=1)
