"""What a household has and does within a period, in the user's terms."""

from collections.abc import Callable
from typing import NamedTuple

from ....models.reduction import Conversion
from ....utilities.arrays import Array, Indices
from ...egm import Allocation


class Variable(NamedTuple):
    """It is `read` from choices [outcome, point] in states [outcome, 1].

    With `growth`, its level is its ratio times permanent income to the power `degree`.
    """

    read: Callable[[Conversion, Allocation, Indices], Array]
    degree: int = 1


VARIABLES = {
    "assets": Variable(lambda to, chosen, z: to.user_savings(chosen.savings, z)),
    "wealth": Variable(lambda to, chosen, z: to.user_wealth(chosen.wealth, z)),
    "consumption": Variable(lambda to, chosen, z: to.user_consumption(chosen.consumption, z)),
}
