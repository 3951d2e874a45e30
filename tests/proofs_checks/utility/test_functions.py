"""The Inada assumption for a u' that is only a Python function."""

import math

import numpy as np
import pytest
from scipy.special import erf, erfc

from asymlin.proofs_checks import check_utility
from asymlin.utilities import Utility


def inada(function):
    return check_utility(Utility.from_marginal(function)).checks["inada"]


def paused(start, stop):
    """c^-2, but constant from start to stop, and continuous."""
    return lambda c: (np.minimum(c, start) * np.maximum(c / stop, 1)) ** -2.0


def stepped(at, factor, smooth=lambda c: c**-2.0):
    return lambda c: smooth(c) * np.where(c > at, factor, 1)


FLAWED = {
    "flat": (paused(2, 3), "constant from c = 2"),
    "flat between two samples": (paused(2, 2.0005), "constant from c = 2.000"),
    "flat far out": (paused(1e30, 1.02e30), "constant"),
    "flat near zero": (paused(1e-6, 2e-6), "constant"),
    "capped": (lambda c: np.minimum(c**-2.0, 100), "constant from c = 1.0"),
    "smoothly capped": (lambda c: 1 / (1 + np.maximum(c - 1, 0) ** 3), "constant"),
    "floored": (lambda c: np.maximum(c**-2.0, 1e-40), "constant"),
    "stairs": (lambda c: math.ceil(c) ** -2.0, "constant"),
    "jump up": (stepped(5, 1.5), "jumps up at c = 5, from 0.04 to 0.06"),
    "small jump up": (stepped(5, 1 + 1e-6), "jumps up at c = 5,"),
    "jump up far out": (stepped(1e40, 1.05), "increases"),
    "jump up where u' is tiny": (stepped(100, 1.01, lambda c: np.exp(-c)), "jumps up"),
    "jump up before rounding": (stepped(5, 1.001, lambda c: np.log(1 + 1 / c)), "jumps up"),
    "satiated": (lambda c: np.maximum(1 - c / 10, 0), "not a positive number at c = 10"),
    "gently satiated": (lambda c: max(1 - c / 10, 0) ** 8, "not a positive number at c = 10"),
    "satiated far out": (lambda c: np.maximum(c**-2.0 - 1e-24, 0), "number at c = 1e+12"),
    "negative far out": (lambda c: c**-2.0 - 1e-60, "number at c = 1e+30"),
    "cut off": (stepped(1e9, 0), "not a positive number at c = 1e+09"),
    "infinite below 1": (lambda c: np.where(c < 1, np.inf, c**-2.0), "number at c = 1"),
    "undefined below 1": (lambda c: np.sqrt(c - 1) ** -3, "number at c = 1"),
}
SOUND = {
    "kink": lambda c: np.maximum(c**-2.0, c**-3.0),
    "many kinks": lambda c: np.exp(-np.interp(c, np.arange(100), np.sqrt(np.arange(100)))) / c,
    "level in floats near zero": lambda c: 1 / (1 + c**4),
    "large shift": lambda c: (c + 1e9) ** -2,
    "gaussian": lambda c: math.exp(-c * c),
    "double exponential": lambda c: np.exp(-np.exp(c / 10)),
    "overflow on the way": lambda c: c**3 / (c**4 + c**5),
    "overflow near zero": lambda c: c**-60.0,
    "cancels": lambda c: 1 - np.tanh(c),
    "cancels fast": lambda c: 1 - erf(c / 10),
    "cancels slowly": lambda c: np.sqrt(c + 1) - np.sqrt(c),
    "cancels near zero": lambda c: (c - np.log(1 + c)) / c**3,
    "underflows": lambda c: erfc(c / 10),
    "steep but smooth": lambda c: c**-2.0 * (2 - np.tanh(1e5 * (c - 7))),
    "saddle": lambda c: np.exp(np.sin(np.log(c))) / c,
    "sahara": lambda c: (np.sqrt(1 + c**2) - c) ** 2,
}


@pytest.mark.parametrize("name", FLAWED)
def test_a_flaw_fails_with_its_place(name):
    function, witness = FLAWED[name]
    verdict = inada(function)
    assert verdict.label == "fails (numerical)" and witness in verdict.detail


@pytest.mark.parametrize("name", SOUND)
def test_the_limits_of_floats_are_no_flaw(name):
    assert inada(SOUND[name]).label == "holds (numerical)"
    assert Utility.from_marginal(SOUND[name]).in_logs.splices == ()


@pytest.mark.parametrize(("at", "factor"), [(5, 0.5), (1, 0.5), (5, 1 - 1e-6), (1e40, 0.5)])
def test_a_jump_down_is_concave_with_infinite_risk_aversion(at, factor):
    report = check_utility(Utility.from_marginal(stepped(at, factor)))
    assert report.checks["inada"].label == "holds (numerical)"
    assert report.checks["brra"].label == "fails (numerical)"
    assert f"jumps down at c = {at:g}" in report.checks["brra"].detail
    assert report.gamma == pytest.approx(2)


@pytest.mark.parametrize(
    "function",
    [
        lambda c: 1 / (1 + np.maximum(c - 1, 0) ** 8),
        lambda c: np.exp(np.maximum(1 - c, 0) ** 8) / (1 + np.maximum(c - 2, 0) ** 8),
        lambda c: np.round(c**-2.0, 6),
        lambda c: np.ceil(1000 * c) ** -2.0,
    ],
)
def test_a_flat_stretch_that_looks_like_rounding_does_not_pass(function):
    assert inada(function).status != "holds"
