"""A model's numbers, lists and formulas as exact arrays [today, next, shock node]."""

from . import exact
from .arrays import ONE, ZERO, Factor, Numbers, difference, finite, first_entry, numbers_of, product
from .constants import Constants
from .convexity import Convexity, convexity_of
from .exact import Exact, ExactArray
from .growth_rates import slope_at_infinity
from .long_run import long_run_mean
from .probabilities import normalised
from .remembered import origin_of, remember, remembered
from .trapezoid import trapezoid_weights, trapezoid_width
from .values import (
    Plain,
    Scope,
    constant,
    depth_of,
    names_in,
    plain,
    shape_of,
    takes_mean,
    whole_number,
)

__all__ = [
    "ONE",
    "ZERO",
    "Constants",
    "Convexity",
    "Exact",
    "ExactArray",
    "Factor",
    "Numbers",
    "Plain",
    "Scope",
    "constant",
    "convexity_of",
    "depth_of",
    "difference",
    "exact",
    "finite",
    "first_entry",
    "long_run_mean",
    "names_in",
    "normalised",
    "numbers_of",
    "origin_of",
    "plain",
    "product",
    "remember",
    "remembered",
    "shape_of",
    "slope_at_infinity",
    "takes_mean",
    "trapezoid_weights",
    "trapezoid_width",
    "whole_number",
]
