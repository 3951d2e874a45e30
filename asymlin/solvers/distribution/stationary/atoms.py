"""The heaviest atoms of a stationary distribution, which a grid smears.

All who were born, at the limit or on a kink in one period, and have met the same outcomes since,
hold the same savings. Where such atoms lie closer together than any grid resolves, all grids show
one smooth density, and comparing them reveals nothing. So they are followed exactly, for the error.
With little risk, all of one age form a narrow cluster of light atoms, which is smeared as one.
"""

from typing import NamedTuple

import numpy as np

from ....utilities.arrays import Array, Indices
from ..grid import sums_at
from ..holdings import Resting
from ..outcomes import OutcomeList
from .setting import Setting

_MOST_OF_ONE_AGE = 100
_LIGHTEST = 1e-7
_SAME_ATOM = 1e-5  # a distance in log savings
_OLDEST = 3000


class HeavyAtoms(NamedTuple):
    """Each has a `mass` in its class, and an `age` since it formed. `row` counts its states."""

    row: Indices
    savings: Array
    log_income: Array
    mass: Array
    age: Indices


def heavy_atoms(setting: Setting, resting: Resting | None, closeness: float = 0) -> HeavyAtoms:
    """The descendants of the newborn, and of those `resting` at the limit or on kinks, if given.

    Atoms of one age and state count as one if their log savings are within about `closeness`.
    """
    if resting is not None:
        # Paths that meet again, as a gain and a loss do in either order, form one atom.
        closeness = max(closeness, _SAME_ATOM)
    rows, shares = np.arange(len(setting.shares)), setting.shares / setting.shares.sum()
    places, mass = resting or Resting(np.zeros(0), np.zeros((len(rows), 0)))
    row, place = np.indices(mass.shape).reshape(2, -1)
    seeds = HeavyAtoms(row, places[place], np.zeros(row.size), mass.ravel(), 0 * row)
    found = [_moved(setting, setting.staying, seeds)]
    if setting.born:
        births = setting.outcomes.mixing[-1] @ shares / setting.born.chance.sum()
        parent = HeavyAtoms(rows[:1], np.zeros(1), np.zeros(1), np.array([births]), rows[:1])
        found.append(_moved(setting, setting.born, parent))

    def on_the_move(atoms: HeavyAtoms) -> HeavyAtoms:
        return HeavyAtoms._make(part[~np.isin(atoms.savings, places)] for part in atoms)

    found = [atoms := on_the_move(_joined(found))]
    while atoms.mass.size and atoms.age[0] < _OLDEST:
        atoms = on_the_move(_moved(setting, setting.staying, atoms))
        found.append(atoms := _clustered(atoms, closeness) if closeness else atoms)
    return _joined([*found, seeds])


def _moved(setting: Setting, outcomes: OutcomeList, atoms: HeavyAtoms) -> HeavyAtoms:
    mass = outcomes.chance[:, None] * outcomes.mixing[outcomes.source][:, atoms.row] * atoms.mass
    heaviest = np.sort(np.argsort(-mass, axis=None)[:_MOST_OF_ONE_AGE])
    outcome, atom = np.divmod(heaviest[mass.flat[heaviest] > _LIGHTEST], max(len(atoms.mass), 1))
    wealth = outcomes.next_wealth(atoms.savings[atom], outcome)
    return HeavyAtoms(
        outcomes.target[outcome],
        setting.policy.allocation(wealth, outcomes.next_states[outcome]).savings,
        atoms.log_income[atom] + outcomes.growth[outcome],
        mass[outcome, atom],
        atoms.age[atom] + 1,
    )


def _clustered(atoms: HeavyAtoms, closeness: float) -> HeavyAtoms:
    """Each cluster lies at its mean savings."""
    bins = np.floor(np.log(np.maximum(atoms.savings, 1e-300)) / closeness)
    keys = bins * (atoms.row.max(initial=0) + 1) + atoms.row
    _, first, cluster = np.unique(keys, return_index=True, return_inverse=True)
    mass, held = (sums_at(cluster, atoms.mass * each) for each in (1, atoms.savings))
    return HeavyAtoms._make(part[first] for part in atoms)._replace(savings=held / mass, mass=mass)


def _joined(parts: list[HeavyAtoms]) -> HeavyAtoms:
    return HeavyAtoms(*map(np.concatenate, zip(*parts, strict=True)))
