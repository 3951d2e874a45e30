"""What every solved policy offers."""

from abc import ABC, abstractmethod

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
    def savings(self) -> Array:
        """At the nodes."""
        return self.choice.allocation(self.wealth, self.consumption).savings
