"""What changes in kind when a process has no bounds, though no number of nodes would show it.

Each process gets two more values, very far out and very unlikely. They leave every mean as it is,
and the borrowing limit in force falls to what can be repaid whatever happens.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..models import SavingsProblem, Shock
from ..models.chains import Autoregression, Chain
from ..models.discretisation import rediscretised
from ..models.problem import arguments_of
from ..utilities import InputError
from ..utilities.arrays import Array
from .rules import Rules, accurate_chain, chain_rule, shock_rules, under

_FAR_IN_LOGS = 25
_FAR_NORMAL = 150  # a standard normal shock is usually scaled by about 0.1
_UNLIKELY = 1e-75
_NODES = 7
_NEGLIGIBLE = 1e-3  # of the limit on the nodes: what is left of it would vanish further out
_LIMIT = "_limit_in_force"


class FarTails(NamedTuple):
    """`limits` [age, state] replace the stated ones, unless they are None.

    `broken` lists the paper's assumptions that fail. `obstacle` says why no figure exists.
    """

    limits: Array | None = None
    broken: tuple[str, ...] = ()
    obstacle: str | None = None

    @property
    def remarks(self) -> list[str]:
        if self.limits is None:
            return []
        most = self.limits.max()
        limit = "0" if not most else f"{'at most ' * bool(np.ptp(self.limits))}{most:.5g}"
        return [
            "The continuous processes have no worst outcome, so less debt can be repaid whatever "
            f"happens. The model as meant has a borrowing limit of {limit}, which is part of the "
            "difference."
        ]

    def imposed_on(self, problem: SavingsProblem) -> SavingsProblem:
        if self.limits is None:
            return problem
        by_age = [each.tolist() if np.ptp(each) else float(each[0]) for each in self.limits]
        if all(each == by_age[0] for each in by_age):
            return problem.replace(borrowing_limit=by_age[0])
        ages = arguments_of(problem)["ages"] | {_LIMIT: by_age}
        return problem.replace(borrowing_limit=_LIMIT, ages=ages)


def far_tails(problem: SavingsProblem, rules: Rules) -> FarTails:
    """For the processes that have `rules`, which may be coarse."""
    chain, names = chain_rule(rules), shock_rules(problem, rules)
    broken = []
    if names and problem.continuous_returns_reach_zero:
        broken.append("R comes arbitrarily near 0, so Assumption 4 of the paper (R ≥ δ > 0) fails.")
    remake = partial(_far_chain, rule=chain) if chain else None
    try:
        far = rediscretised(problem, remake, dict.fromkeys(names, _far_shock))
    except InputError as error:
        broken.append(
            f"Far in the tails there is no such model ({error}), so the figures are for processes "
            "that are cut off some six standard deviations out."
        )
        return FarTails(broken=tuple(broken))
    if problem.Y.all() and not far.Y.all():
        broken.append("Y can be 0, so Assumption 2 (E u'(Y) is finite) fails unless u'(0) is.")
    if not _limits(problem).any():
        return FarTails(broken=tuple(broken))
    near, limits = _limits(under(problem, rules)), _limits(far)
    limits = limits[:, 1:-1] if chain else limits
    is_natural = arguments_of(problem)["borrowing_limit"] == "natural"
    if np.allclose(limits, near, rtol=1e-9, atol=0) and (near.any() or is_natural):
        return FarTails(broken=tuple(broken))
    if (limits < 0).any():
        obstacle = "income can fall below subsistence for ever, which changes the least wealth"
        return FarTails(broken=tuple(broken), obstacle=obstacle)
    limits = np.where(limits < _NEGLIGIBLE * near, 0, limits)
    return FarTails(limits.min(axis=1, keepdims=True) if chain else limits, tuple(broken))


def _limits(problem: SavingsProblem) -> Array:
    return np.array([problem.limit_in_force(age) for age in range(problem.horizon or 1)])


def _far_chain(process: Autoregression, rule: Any) -> Chain:
    values, transition = accurate_chain(process, rule)
    reach = _FAR_IN_LOGS if process.sd else 0
    rows = np.pad(transition, ((1, 1), (0, 0)), mode="edge")
    return Chain(
        np.array([process.mean - reach, *values, process.mean + reach]),
        np.maximum(np.pad(rows, ((0, 0), (1, 1))), _UNLIKELY),
    )


def _far_shock(shock: Shock) -> Shock:
    definition, normal = shock.definition, Shock.normal(_NODES)
    chances = (_UNLIKELY, *normal.probabilities, _UNLIKELY)
    if definition["distribution"] == "normal":
        return Shock((-_FAR_NORMAL, *normal.values, _FAR_NORMAL), chances)
    # In text, since sigma may vary with age, and be 0 at some.
    sigma = f"({definition['sigma']})"
    mu = definition.get("mu", f"-{sigma}^2 / 2")
    reach = f"min({_FAR_IN_LOGS}, 1e9 * {sigma})"
    logs = (f"-{reach}", *(f"{sigma} * {score:.9f}" for score in normal.values), reach)
    return Shock([f"exp({mu} + {each})" for each in logs], chances)
