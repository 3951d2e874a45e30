"""Who is born in an agent's simulations, as the table [population].

A newborn draws assets k and permanent income p, and then one period's shocks ψ and θ. Its cash on
hand is R k / (Γ ψ) + θ, where θ = 1 unless `NewbornTransShk`, and its permanent income is Γ ψ p.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...utilities.arrays import Array
from ..shocks import MAX_NODES, Shock
from .agents import entry, is_a, is_kinked, is_markov
from .incomes import Income, incomes_at


class Births(NamedTuple):
    """The table, the shocks and parameters that it names, and what it leaves out."""

    population: dict[str, Any]
    shocks: dict[str, Shock]
    parameters: dict[str, Any]
    notices: tuple[str, ...]


def newborns_of(agent: Any) -> Births:
    incomes = incomes_at(agent, 0)
    shares = np.asarray(agent.MrkvInitDstn.pmv) if is_markov(agent) else np.ones(1)
    chances = np.concatenate([s * each.chances for s, each in zip(shares, incomes, strict=True)])
    draws = {
        "kNrmInit": (agent.kNrmInitDstn.atoms[0], agent.kNrmInitDstn.pmv),
        "pLvlInit": (agent.pLvlInitDstn.atoms[0], agent.pLvlInitDstn.pmv),
        "PermShkInit": (np.concatenate([each.permanent for each in incomes]), chances),
        "TranShkInit": (np.ones(1), np.ones(1)),
    }
    if has_risky_income := bool(getattr(agent, "NewbornTransShk", False)):
        draws["TranShkInit"] = (np.concatenate([each.transitory for each in incomes]), chances)
    merged = {name: _distinct(*draw) for name, draw in draws.items()}
    notices: tuple[str, ...] = ()
    # From the draw that matters least to the one that matters most.
    for name, (values, weights) in reversed(merged.items()):
        nodes = math.prod(len(draw[0]) for draw in merged.values())
        if nodes * len(shares) > MAX_NODES and len(values) > 1:
            merged[name] = np.array([values @ weights]), np.ones(1)
            notices += (f"newborns have too many kinds of draws, so {name} is held at its mean",)
    shocks = {name: Shock(*draw) for name, draw in merged.items() if len(draw[0]) > 1}
    parameters = {name: draw[0].item() for name, draw in merged.items() if name not in shocks}
    # No step leads to age 0, and HARK's classes borrow its numbers from either end of their lists.
    for name, age in (
        ("Rfree", 0 if is_markov(agent) else -1),
        ("PermGroFac", 0 if is_a(agent, "IndShockConsumerType") else -1),
    ):
        own = "Rsave" if name == "Rfree" and is_kinked(agent) else name  # nobody is born in debt
        parameters[f"{name}Init"] = np.asarray(entry(agent, own, age), dtype=float).tolist()
    population: dict[str, Any] = {
        "cash": "RfreeInit * kNrmInit / (PermGroFacInit * PermShkInit) + TranShkInit",
        "permanent_income": "PermGroFacInit * PermShkInit * pLvlInit",
    }
    if is_markov(agent):
        population["states"] = shares.tolist()
    if agent.T_age is not None and not agent.cycles:
        population["max_age"] = int(agent.T_age) - 1
    born = [each for share, each in zip(shares, incomes, strict=True) if share]
    notices += _left_out(agent, born, has_risky_income)
    return Births(population, shocks, parameters, notices)


def _distinct(values: Array, chances: Array) -> tuple[Array, Array]:
    values, which = np.unique(values[chances > 0], return_inverse=True)
    return values, np.bincount(which, chances[chances > 0]) / chances.sum()


def _left_out(agent: Any, born: list[Income], has_risky_income: bool) -> tuple[str, ...]:
    """Features of HARK's simulations that change the population, though not the policy."""
    horizon, notices = agent.cycles * agent.T_cycle, []
    if horizon and agent.T_age is not None and agent.T_age <= horizon:
        notices.append(
            f"T_age = {agent.T_age} ends HARK's simulated lives at age {agent.T_age - 1}; the "
            f"population here lives to the last age, {horizon}"
        )
    if horizon and (agent.T_age is None or agent.T_age > horizon):
        notices.append(
            f"with T_age = {agent.T_age}, HARK's simulate() takes survivors back to the policy of "
            f"age 0 with their assets, while lives here end at age {horizon}; so its mean assets "
            "are not ours"
        )
    if agent.PermGroFacAgg != 1:
        notices.append(
            f"PermGroFacAgg = {agent.PermGroFacAgg:g} was left out: every cohort here is born with "
            "the same permanent income, which changes figures in levels"
        )
    if getattr(agent, "global_markov", False):
        notices.append("global_markov was left out: each household here has a state of its own")
    if getattr(agent, "PerfMITShk", False) and horizon:
        notices.append("PerfMITShk was left out: newborns here start at age 0")
    if not _are_independent(born, has_risky_income):
        notices.append(
            "the income shocks of the period of birth are drawn independently of each other and "
            "of the state, unlike in HARK"
        )
    return tuple(notices)


def _are_independent(born: list[Income], has_risky_income: bool) -> bool:
    """Whether every state draws the same permanent shock, and a transitory one apart from it."""

    def joint(income: Income) -> tuple[Array, Array, Array]:
        transitory = income.transitory if has_risky_income else 0 * income.transitory
        (rows, row), (columns, column) = (
            np.unique(each, return_inverse=True) for each in (income.permanent, transitory)
        )
        table = np.zeros((len(rows), len(columns)))
        np.add.at(table, (row, column), income.chances)
        return rows, columns, table

    first, *others = map(joint, born)
    table = first[2]
    return np.allclose(table, np.outer(table.sum(axis=1), table.sum(axis=0))) and all(
        x.shape == y.shape and np.allclose(x, y)
        for other in others
        for x, y in zip(first, other, strict=True)
    )
