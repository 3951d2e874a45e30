"""Propose bounds on consumption. None of this is trusted: `proofs_checks.enclosures` decides."""

from .enclosure import Enclosure
from .search import enclose

__all__ = ["Enclosure", "enclose"]
