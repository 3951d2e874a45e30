"""Hold someone's distribution of assets against ours, and say why they differ.

`groups` splits their table by age, and `populations` gives ours, or a replay, for the same groups.
`gaps` measures the distance, with the allowance of `sampling`. `faults` looks for the cause.
"""

from .checking import DistributionCheck, check_distribution, households_tolerance

__all__ = ["DistributionCheck", "check_distribution", "households_tolerance"]
