"""The value of a policy: expected discounted utility, and its equivalent in consumption.

Read `function` first. Everything rests on one mechanism, the discounted sum of a flow along a
policy (`sums`), which moves households between the nodes of a `grid` by a `transition`.
"""

from .by_state import SumsByState, geometric_sum
from .equivalents import consumption_equivalent, welfare_loss
from .function import ValueFunction
from .sums import DiscountedSum

__all__ = [
    "DiscountedSum",
    "SumsByState",
    "ValueFunction",
    "consumption_equivalent",
    "geometric_sum",
    "welfare_loss",
]
