"""Where pickles made by version 0.1 look for `SweepResult`."""

from .sweeps import SweepResult

__all__ = ["SweepResult"]
