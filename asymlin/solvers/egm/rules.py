"""What every solved policy offers."""

from abc import ABC, abstractmethod

import numpy as np

from ...utilities.arrays import Array, Mask
from .choice import Allocation, PeriodChoice


class Valued(ABC):
    """A policy that knows its marginal value of wealth M. A call gives consumption."""

    @abstractmethod
    def __call__(self, wealth: Array, state: int) -> Array: ...

    @abstractmethod
    def log_marginal_value(self, wealth: Array, state: int) -> Array: ...


class Rule(Valued):
    """A solved policy in the paper's terms, read at wealth ≥ 0 in one state.

    `wealth` and `consumption` are its nodes, [state, point]; `is_kink` is by point.
    """

    choice: PeriodChoice
    wealth: Array
    consumption: Array
    is_kink: Mask

    @abstractmethod
    def mpc(self, wealth: Array, state: int) -> Array: ...

    def allocation(self, wealth: Array, state: int) -> Allocation:
        return self.choice.allocation(wealth, self(wealth, state), state)

    def log_marginal_value(self, wealth: Array, state: int) -> Array:
        return self.choice.log_marginal(self(wealth, state), state)

    @property
    def resting_ranges(self) -> tuple[Array, Array, Array]:
        """The budget's kinks, and the least and most wealth that saves each, [state, kink]."""
        none = np.empty((len(self.wealth), 0))
        return np.empty(0), none, none

    @property
    def savings(self) -> Array:
        """At the nodes."""
        return self.choice.allocation(self.wealth, self.consumption).savings
