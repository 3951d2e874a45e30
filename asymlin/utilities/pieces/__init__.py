"""From a formula with min, max, abs or piecewise to smooth pieces with exact ends."""

from .piece import Piece, joined, marginal_jump, place, splice_flaw
from .sign_changes import constant_sign
from .splitting import pieces_of

__all__ = ["Piece", "constant_sign", "joined", "marginal_jump", "pieces_of", "place", "splice_flaw"]
