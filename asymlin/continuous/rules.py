"""Discretisations of a given resolution, and the same model under them.

The resolution m is the number of intervals that a shock gets. A chain gets m / sqrt(1 - ρ²), since
its spacing must be small beside the innovation. Both use the trapezoid rule.
"""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..models import SavingsProblem
from ..models.chains import Autoregression, Chain
from ..models.discretisation import ContinuousProcess, processes_of, rediscretised
from ..models.numbers import trapezoid_weights, trapezoid_width
from ..models.shocks import GAUSS_HERMITE, TRAPEZOID, with_nodes

_MOST_GAUSS_HERMITE = 5  # with so few nodes, it is the better rule


class Rule(NamedTuple):
    """How to discretise one process. Only a chain has a `width`, and a `shift` in spacings."""

    method: str
    nodes: int
    width: float | None = None
    shift: float = 0.0

    @property
    def settings(self) -> dict[str, Any]:
        """What to write in the process's table of a model file."""
        if self.width is None:
            return {"method": self.method, "nodes": self.nodes}
        return {"chain": self.method, "count": self.nodes, "width": self.width}


Rules: TypeAlias = Mapping[str, Rule]


def rule_for(process: ContinuousProcess, resolution: float, is_smooth: bool = False) -> Rule:
    """Gauss-Hermite nodes reach further into the tails, and suit an integrand that `is_smooth`."""
    if process.chains:
        innovation = min(math.sqrt(1 - each.rho**2) for each in process.chains)
        count = math.ceil(resolution / innovation) + 1
        return Rule(TRAPEZOID, count, round(trapezoid_width((count - 1) * innovation), 1))
    nodes = round(resolution) + 1
    return Rule(GAUSS_HERMITE if is_smooth or nodes <= _MOST_GAUSS_HERMITE else TRAPEZOID, nodes)


def chain_rule(rules: Rules) -> Rule | None:
    return next((rule for rule in rules.values() if rule.width is not None), None)


def shock_rules(problem: SavingsProblem, rules: Rules) -> dict[str, Rule]:
    """Those for the shocks that this problem has."""
    own = processes_of(problem)
    return {name: rule for name, rule in rules.items() if rule.width is None and name in own}


def under(problem: SavingsProblem, rules: Rules, keeps_states: bool = False) -> SavingsProblem:
    """If it `keeps_states`, the stated chain's values come first, as states that nobody enters."""
    chain = chain_rule(rules)
    shocks = {
        name: partial(with_nodes, nodes=rule.nodes, method=rule.method)
        for name, rule in shock_rules(problem, rules).items()
    }
    remake = partial(accurate_chain, rule=chain, keeps_states=keeps_states)
    return rediscretised(problem, remake if chain else None, shocks)


def accurate_chain(process: Autoregression, rule: Any, keeps_states: bool = False) -> Chain:
    """The policy at a value that is kept comes from the Euler equation, not from interpolation."""
    if not (keeps_states or rule.shift):
        return process._replace(
            chain=rule.method, states=rule.nodes, width=rule.width
        ).discretised()
    grid, spacing = np.linspace(-rule.width, rule.width, rule.nodes, retstep=True)
    grid += rule.shift * spacing
    values = np.append(process.unit_values(), grid) if keeps_states else grid
    transition = np.zeros((len(values), len(values)))
    transition[:, -rule.nodes :] = trapezoid_weights(process.scores(values, grid))
    return Chain(process.mean + process.sd * values, np.where(transition < 1e-200, 0, transition))
