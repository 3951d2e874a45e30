"""A model's numbers, lists and formulas as exact arrays [today, next, shock node]."""

from . import exact
from .exact import Exact, ExactArray
from .probabilities import normalised
from .values import Plain, Scope, constant, names_in, plain, shape_of, whole_number

__all__ = [
    "Exact",
    "ExactArray",
    "Plain",
    "Scope",
    "constant",
    "exact",
    "names_in",
    "normalised",
    "plain",
    "shape_of",
    "whole_number",
]
