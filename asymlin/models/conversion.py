"""Between the user's terms and the reduced model's, at one age.

With the limit in force b(z) and subsistence consumption c₀(z), the reduced model counts

    wealth  ã = a + b - c₀,    savings  s̃ = s + b,    consumption  c̃ = c - c₀,

so that the least of each is zero.
"""

from typing import TypeAlias

import numpy as np

from ..utilities.arrays import Array, Indices

# The state of each value: one index, an array that broadcasts, or None if it is the first axis.
States: TypeAlias = int | Indices | None


def of_states(by_state: Array, state: States, values: Array) -> Array:
    """One number for each state, in a shape that broadcasts against `values`."""
    return by_state.reshape(-1, *[1] * (values.ndim - 1)) if state is None else by_state[state]


class Conversion:
    """`limit`, `subsistence` and `least_wealth` are by state. Made by `conversion`."""

    def __init__(self, limit: Array, subsistence: Array) -> None:
        self.limit, self.subsistence = limit, subsistence
        self.least_wealth: Array = subsistence - limit

    @property
    def changes_nothing(self) -> bool:
        return not (self.limit.any() or self.subsistence.any())

    def reduced_wealth(self, wealth: Array, state: States = None) -> Array:
        """Negative where the model does not allow this wealth."""
        return wealth - of_states(self.least_wealth, state, wealth)

    def feasible_wealth(self, wealth: Array, state: States = None) -> Array:
        """`reduced_wealth`, with zero for what lies below the least, as rounding may leave it."""
        return np.maximum(self.reduced_wealth(wealth, state), 0)

    def user_wealth(self, reduced: Array, state: States = None) -> Array:
        return reduced + of_states(self.least_wealth, state, reduced)

    def reduced_savings(self, savings: Array, state: States = None) -> Array:
        return savings + of_states(self.limit, state, savings)

    def user_savings(self, reduced: Array, state: States = None) -> Array:
        return reduced - of_states(self.limit, state, reduced)

    def reduced_consumption(self, consumption: Array, state: States = None) -> Array:
        return consumption - of_states(self.subsistence, state, consumption)

    def user_consumption(self, reduced: Array, state: States = None) -> Array:
        return reduced + of_states(self.subsistence, state, reduced)
