"""The distribution of a variable q that rises with wealth, such as consumption.

The share above v is the sum over outcomes of their chance times the share whose savings s had
q(R s + Y) > v. Savings are spread evenly over each cell, except at the limit, where they are exact.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ....models.reduction import conversion
from ....utilities.arrays import Array
from ..cdf import Cdf
from ..census import Smeared, income_scale
from ..flow import Arrivals, Flow
from ..grid import LogGrid, occupied, sums_at
from ..stationary import remainder
from .variables import RISING_WITH_WEALTH, households_in

_SAME_ATOM = 1e-5  # a distance, about in logs
_MOST_SMEARED = 500_000  # pairs of an atom and an outcome


def values_of(variable: str, flow: Flow, age: int) -> Array:
    """As [outcome, point]."""
    return np.concatenate([*map(RISING_WITH_WEALTH[variable].read, households_in(flow, age))])


def grid_over(low: float, high: float, scale: float, cells: int) -> LogGrid:
    """For values of either sign."""
    width = max(high - low, 1e-12 * scale)
    return replace(LogGrid.between(0, width, scale, cells), low=low)


def atoms_of(values: Array, mass: Array) -> Iterator[tuple[float, Cdf]]:
    """Their total mass and their CDF, if there are any."""
    points, places = np.unique(values.ravel(), return_inverse=True)
    if (mass := np.maximum(sums_at(places, mass), 0)).any():
        yield float(mass.sum()), Cdf.of_atoms(points, mass)


@dataclass(frozen=True, eq=False)
class OfArrivals:
    """The `variable` among these arrivals, as holdings."""

    variable: str
    arrivals: Arrivals

    def cdfs(self, state: int | None) -> Iterator[tuple[float, Cdf]]:
        arrivals, outcomes = self.arrivals, self.arrivals.flow.outcomes
        if state is not None:
            outcomes = outcomes[outcomes.next_states == state]
        if not outcomes.n_outcomes:
            return
        flow = replace(arrivals.flow, outcomes=outcomes)
        chances, before = arrivals.weight * outcomes.chance[:, None], arrivals.before
        if flow.are_atoms:
            mass = chances * (outcomes.mixing @ before)[outcomes.source]
            yield from atoms_of(values_of(self.variable, flow, arrivals.age), mass)
            return
        points, scale = flow.points, income_scale(flow.policy.solution.problem)
        end = arrivals.cut or len(points)
        beyond, rate = remainder(before, end) if arrivals.cut else (np.zeros(len(before)), math.nan)
        first = occupied(points, before, scale)[0]
        cells = np.column_stack([before[:, first:end], beyond])
        mass = chances * (outcomes.mixing @ cells)[outcomes.source]
        edges = np.concatenate([points[:1], (points[1:] + points[:-1]) / 2, points[-1:]])
        values = values_of(
            self.variable, replace(flow, points=edges[first : end + 1]), arrivals.age
        )
        # Births, and outcomes without a return, do not depend on savings.
        is_flat = values[:, 0] >= values[:, -1]
        exact = np.where(is_flat, mass.sum(axis=1), mass[:, 0] * (points[first] == 0))
        yield from atoms_of(values[:, 0], exact)
        mass[:, 0] -= exact
        if (total := float(mass[~is_flat].sum())) > 0:
            yield total, _mixed(values[~is_flat], mass[~is_flat], rate, scale)

    def smeared(self, atoms: Smeared) -> Smeared:
        """Where the heaviest of these atoms of last period's assets are now."""
        flow, outcomes = self.arrivals.flow, self.arrivals.flow.outcomes
        mass = atoms.mass * np.isin(atoms.state, outcomes.states)
        kept = np.argsort(-mass)[
            : min(_MOST_SMEARED // outcomes.n_outcomes, np.count_nonzero(mass))
        ]
        if flow.are_atoms or not kept.size:
            return Smeared._make(part[:0] for part in atoms)
        states, assets, width, mass = Smeared._make(part[kept] for part in atoms)
        savings = conversion(flow.policy.solution.problem).reduced_savings(assets, states)
        # Spreading savings over a cell, and reading the CDF at fixed levels, each add about a cell.
        width = width + 2 * np.interp(savings, flow.points[1:], np.diff(flow.points))
        low, high = (
            values_of(self.variable, replace(flow, points=np.maximum(ends, 0)), 0)
            for ends in (savings - width, savings + width)
        )
        rows = np.searchsorted(outcomes.states, states)
        mass = outcomes.chance[:, None] * outcomes.mixing[outcomes.source][:, rows] * mass
        parts = outcomes.next_states[:, None], (low + high) / 2, (high - low) / 2, mass
        moved = Smeared._make(part.ravel() for part in np.broadcast_arrays(*parts))
        # Outcomes may take several atoms to one place. They count whole, and not by half, since
        # this smearing is not even on both sides.
        scale = income_scale(flow.policy.solution.problem)
        places = np.round(np.arcsinh(moved.assets / scale) / _SAME_ATOM)
        keys = places * flow.policy.solution.problem.n_states + moved.state
        _, first, atom = np.unique(keys, return_index=True, return_inverse=True)
        merged = Smeared._make(part[first] for part in moved)
        return merged._replace(mass=2 * sums_at(atom, moved.mass))


def _mixed(values: Array, mass: Array, rate: float, scale: float) -> Cdf:
    """`mass` is that from each of the `values` [outcome, edge] to the next, or beyond the last.

    There it falls at this `rate` from one cell to the next, if that is a number.
    """
    cells, high, exponent = values.shape[1], float(values[:, -1].max()), 1.0
    if is_open := rate > 0:
        high, back = float(values[:, -1].min()), cells // 10
        rise = float(np.median(np.log(values[:, -1] / values[:, -1 - back]))) / back
        exponent = rate / max(rise, 1e-12)
    levels = grid_over(float(values[:, 0].min()), high, scale, cells).nodes
    above = np.zeros(len(levels))
    for edges, shares in zip(values, mass[:, ::-1].cumsum(axis=1)[:, ::-1], strict=True):
        above += np.interp(levels, edges, shares)
    return Cdf.of_cells(levels, -np.diff(above), float(above[-1]) if is_open else 0, exponent)
