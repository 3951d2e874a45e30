"""The distribution of wealth for the model as it was meant."""

from .figures import wealth_figures
from .finding import TOLERANCE, wealth_as_meant

__all__ = ["TOLERANCE", "wealth_as_meant", "wealth_figures"]
