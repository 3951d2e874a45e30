"""Distributions of assets, as histograms or samples, from users' files, arrays and packages."""

from .distribution_table import DistributionTable
from .forms import as_distribution, beside_the_policy
from .packages import steady_state_arrays

__all__ = ["DistributionTable", "as_distribution", "beside_the_policy", "steady_state_arrays"]
