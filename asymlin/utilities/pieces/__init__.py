"""From a formula with min, max, abs or piecewise to smooth pieces with exact ends."""

from .leading_terms import Sign
from .piece import Piece, joined, marginal_jump, place, splice_flaw
from .sign_changes import constant_sign, value_at
from .splitting import pieces_of
from .subsistence import subsistence_of

__all__ = [
    "Piece",
    "Sign",
    "constant_sign",
    "joined",
    "marginal_jump",
    "pieces_of",
    "place",
    "splice_flaw",
    "subsistence_of",
    "value_at",
]
