"""Where a solved policy takes a population: its reach, its distribution and simulated panels."""

from .chain import mean_income, state_shares
from .moves import Policy, stationary_moves
from .reach import Paths

__all__ = ["Paths", "Policy", "mean_income", "state_shares", "stationary_moves"]
