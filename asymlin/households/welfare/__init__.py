"""Which of two models a household would rather live in, and by how much consumption."""

from .comparing import compare
from .result import WelfareComparison

__all__ = ["WelfareComparison", "compare"]
