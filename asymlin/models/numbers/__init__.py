"""A model's numbers, lists and formulas as exact arrays [today, next, shock node]."""

from . import exact
from .arrays import ONE, ZERO, Factor, Numbers, difference, finite, first_entry, numbers_of, product
from .constants import Constants
from .exact import Exact, ExactArray
from .probabilities import normalised
from .values import Plain, Scope, constant, depth_of, names_in, plain, shape_of, whole_number

__all__ = [
    "ONE",
    "ZERO",
    "Constants",
    "Exact",
    "ExactArray",
    "Factor",
    "Numbers",
    "Plain",
    "Scope",
    "constant",
    "depth_of",
    "difference",
    "exact",
    "finite",
    "first_entry",
    "names_in",
    "normalised",
    "numbers_of",
    "plain",
    "product",
    "shape_of",
    "whole_number",
]
