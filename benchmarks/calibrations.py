"""Ordinary calibrations that are hard for a solver. Each function makes one of a kind."""

import numpy as np

from asymlin.models import SavingsProblem, Shock, rouwenhorst
from asymlin.utilities import CRRA


def cycle(incomes: np.ndarray, gamma: float, beta: float, R: float) -> SavingsProblem:
    """Incomes in a fixed order, with no risk to smooth the kinks of the borrowing limit."""
    following = np.roll(np.eye(len(incomes)), 1, axis=1)
    return SavingsProblem(CRRA(gamma), beta, R, incomes, following)


def seasons(count: int = 12, swing: float = 0.4, gamma: float = 1.2) -> SavingsProblem:
    incomes = 1 + swing * np.cos(2 * np.pi * np.arange(count) / count)
    return cycle(incomes, gamma, 0.997, 1.002)


def payday(days: int = 14, gamma: float = 2) -> SavingsProblem:
    incomes = np.array([days] + [0.1] * (days - 1))
    return cycle(incomes, gamma, 0.95 ** (1 / 365), 1.02 ** (1 / 365))


def persistent(
    states: int, rho: float, sd: float, periods_a_year: int = 1, gamma: float = 2
) -> SavingsProblem:
    """ρ, β = 0.96 and R = 1.03 are yearly."""
    root = 1 / periods_a_year
    chain = rouwenhorst(states, rho**root, unconditional_sd=sd)
    incomes = np.exp(chain.values)
    return SavingsProblem(CRRA(gamma), 0.96**root, 1.03**root, incomes, chain.transition)


def quarterly(states: int) -> SavingsProblem:
    """The household of sequence-jacobian's examples, with a mean income of 1."""
    chain = rouwenhorst(states, 0.966, unconditional_sd=0.5)
    incomes = np.exp(chain.values)
    incomes /= np.linalg.matrix_power(chain.transition, 4096)[0] @ incomes
    return SavingsProblem(CRRA(2), 0.98, 1.01, incomes, chain.transition)


def losing(R: float = 0.55, gamma: float = 2) -> SavingsProblem:
    """A safe loss on savings, which carries every kink up through all decades of wealth."""
    return SavingsProblem(CRRA(gamma), 0.96, R, [1, 0.4], [[0.9, 0.1], [0.4, 0.6]])


def life(ages: int = 60, states: int = 7, nodes: int = 5) -> SavingsProblem:
    """A hump in income over the life cycle, with persistent and transitory risk."""
    chain = rouwenhorst(states, 0.95, unconditional_sd=0.5)
    return SavingsProblem(
        CRRA(2),
        0.96,
        1.03,
        "hump * level * theta",
        chain.transition,
        shocks={"theta": Shock.lognormal(sigma=0.1, nodes=nodes)},
        parameters={"level": np.exp(chain.values).tolist()},
        ages={"hump": (1 + np.sin(np.linspace(0, 3, ages))).tolist()},
        horizon=ages,
    )
