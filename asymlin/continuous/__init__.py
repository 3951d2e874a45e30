"""The model as it was meant: any figures again, with the chain and the shocks continuous.

`as_meant` takes a function from a problem to named figures with errors, and applies it to the same
model, discretised ever more finely.
"""

from .advice import Effect
from .figures import Figures, Key, figure_of, label_of
from .finding import as_meant, is_asked_for, with_continuous
from .policy import policy_as_meant
from .result import Continuous
from .theory import rich_as_meant

__all__ = [
    "Continuous",
    "Effect",
    "Figures",
    "Key",
    "as_meant",
    "figure_of",
    "is_asked_for",
    "label_of",
    "policy_as_meant",
    "rich_as_meant",
    "with_continuous",
]
