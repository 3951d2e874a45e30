"""A consumption policy known at finitely many points."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...utilities.arrays import Array
from ...utilities.errors import InputError

MIN_POINTS = 3


@dataclass(frozen=True, eq=False)
class PolicyTable:
    """Increasing wealth and its consumption, for each state. Calling it interpolates linearly."""

    wealth: tuple[Array, ...]
    consumption: tuple[Array, ...]
    notices: tuple[str, ...] = ()

    def __call__(self, a: ArrayLike, z: int = 0) -> Array:
        """Through the origin below the table, and along its last segment above."""
        a, wealth, consumption = np.asarray(a, dtype=float), self.wealth[z], self.consumption[z]
        slope = (consumption[-1] - consumption[-2]) / (wealth[-1] - wealth[-2])
        if wealth[0] > 0:
            wealth, consumption = np.append(0, wealth), np.append(0, consumption)
        return np.interp(a, wealth, consumption) + slope * np.maximum(a - wealth[-1], 0)

    @property
    def top(self) -> float:
        """The largest wealth that every state reaches."""
        return float(min(wealth[-1] for wealth in self.wealth))


def sorted_table(
    columns: Sequence[tuple[Array, Array]], names: Sequence[str], notices: Sequence[str] = ()
) -> PolicyTable:
    """From each state's (wealth, consumption) in any order, with repeated points dropped."""
    wealths, consumptions = [], []
    for name, (wealth, consumption) in zip(names, columns, strict=True):
        if not np.isfinite(wealth).all():
            raise InputError(f"state {name} has the wealth {wealth[~np.isfinite(wealth)][0]}")
        order = np.argsort(wealth, kind="stable")
        wealth, consumption = wealth[order], consumption[order]
        repeats = wealth[1:] == wealth[:-1]
        differs = ~np.isclose(consumption[1:], consumption[:-1], rtol=1e-6, atol=0, equal_nan=True)
        for i in np.flatnonzero(repeats & differs):
            raise InputError(
                f"state {name} has two consumptions, {consumption[i]:g} and "
                f"{consumption[i + 1]:g}, "
                f"at wealth {wealth[i]:g}; check that the table has the model's {len(names)} states"
            )
        keep = np.append(True, ~repeats)[: len(wealth)]
        if keep.sum() < MIN_POINTS:
            raise InputError(
                f"state {name} has {keep.sum()} points; at least {MIN_POINTS} are needed"
            )
        wealths.append(wealth[keep])
        consumptions.append(consumption[keep])
    return PolicyTable(tuple(wealths), tuple(consumptions), tuple(notices))


def from_arrays(wealth: Any, consumption: Any, names: Sequence[str]) -> PolicyTable:
    """From [state][point] or [point][state] arrays; wealth may be one grid for all states."""
    grids = _per_state(wealth, len(names), "wealth", may_be_shared=True)
    values = _per_state(consumption, len(names), "consumption", may_be_shared=False)
    for name, grid, value in zip(names, grids, values, strict=True):
        if len(grid) != len(value):
            raise InputError(f"state {name} has {len(grid)} wealths but {len(value)} consumptions")
    is_square = len(values) == len(values[0])
    notices = ["the square array was read as [state][point]"] if is_square else []
    return sorted_table(list(zip(grids, values, strict=True)), names, notices)


def _per_state(values: Any, states: int, place: str, *, may_be_shared: bool) -> list[Array]:
    is_nested = isinstance(values, list | tuple) and len(values) == states
    if is_nested and all(real_array(part, place).ndim == 1 for part in values):
        return [real_array(part, place) for part in values]
    array = np.squeeze(real_array(values, place))
    if array.ndim == 1 and (may_be_shared or states == 1):
        return [array] * states
    if array.ndim != 2 or states not in array.shape:
        raise InputError(f"{place} has shape {array.shape}, but the model has {states} states")
    return list(array if len(array) == states else array.T)


def real_array(values: Any, place: str) -> Array:
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "fiu":
        raise InputError(f"{place} must be an array of real numbers")
    return array.astype(float)
