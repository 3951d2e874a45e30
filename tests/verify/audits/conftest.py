"""Solvers as users write them, with the faults that they make. They share no code with ours."""

from types import SimpleNamespace

import numpy as np
import pytest


def interpolated(x, y, a, tail):
    slope = {"line": (y[-1] - y[-2]) / (x[-1] - x[-2]), "flat": 0, "cap": 1}[tail]
    return np.interp(a, x, y) + slope * np.maximum(a - x[-1], 0)


def egm(problem, savings, tail="line", steps=20_000, step=1e-9, start=1.0):
    """For CRRA and an infinite horizon: the nodes, and the function through them.

    `savings` start at the limit, which is the same in every state.
    """
    gamma, n, least = problem.utility.crra_gamma, problem.n_states, -problem.limit_in_force()[0]
    factors = problem.P[:, :, None] * problem.beta * problem.weights * problem.R
    consumption = np.tile(start * np.array([1.0, 2.0]), (n, 1))
    wealth = least + consumption / start

    def policy(a, z):
        return interpolated(
            np.append(least, wealth[z]), np.append(0, consumption[z]), a, tail if done else "line"
        )

    for done in range(steps):
        expected = 0
        for z in range(n):
            tomorrow = problem.R[:, z, :, None] * savings + problem.Y[:, z, :, None]
            marginal = np.maximum(policy(tomorrow, z), 1e-30) ** -gamma
            expected = expected + (factors[:, z, :, None] * marginal).sum(axis=1)
        previous, consumption = consumption, expected ** (-1 / gamma)
        wealth = savings + consumption
        if done and np.abs(consumption / previous - 1).max() < step:
            break
    return SimpleNamespace(nodes=(wealth, consumption), policy=policy)


def value_iteration(problem, assets):
    """Consumption at `assets` before income, with the next assets chosen among them."""
    gamma, beta, n = problem.utility.crra_gamma, problem.beta[0, 0, 0], problem.n_states
    cash = problem.R[0, :, :1] * assets + problem.Y[0, :, :1]
    c = np.maximum(cash[:, :, None] - assets, 1e-12)
    rewards = np.log(c) if gamma == 1 else c ** (1 - gamma) / (1 - gamma)
    rewards[c <= 1e-12] = -1e30
    value, states = np.zeros(cash.shape), np.arange(n)[:, None]
    for _ in range(40):
        choice = (rewards + beta * (problem.P @ value)[:, None]).argmax(axis=2)
        reward = np.take_along_axis(rewards, choice[..., None], 2)[..., 0]
        for _ in range(30):
            value = reward + beta * (problem.P @ value)[states, choice]
    return cash - assets[choice]


def histogram(problem, policy, grid, fault=None, steps=20_000, before=False):
    """Mass [state, point] over end-of-period assets, or those brought in. There are no shocks.

    The dead are replaced by households without assets.
    """
    n, size, P = problem.n_states, len(grid), problem.P
    cash = problem.R[0, :, :1] * grid + problem.Y[0, :, :1]
    savings = np.array([cash[z] - policy(cash[z], z) for z in range(n)])
    below = np.clip(np.searchsorted(grid, savings) - 1, 0, size - 2)
    upper = np.clip((savings - grid[below]) / np.diff(grid)[below], 0, 1)
    upper = {"swapped": 1 - upper, "nearest": upper.round()}.get(fault, upper)
    kept = savings <= grid[-1] if fault == "leak" else 1
    survival = 1 if fault == "immortal" else problem.survival[0, 0, 0]
    places, mass = (below + size * np.arange(n)[:, None]).ravel(), np.zeros((n, size))
    mass[:, 0] = 1 / n
    for _ in range(steps):
        brought = (P if fault == "transposed" else P.T) @ mass
        deaths = (1 - survival) * brought.sum(axis=1)
        brought *= survival
        brought[:, np.abs(grid).argmin()] += deaths
        moved = np.bincount(places, (brought * kept * (1 - upper)).ravel(), n * size)
        moved += np.bincount(places + 1, (brought * kept * upper).ravel(), n * size)
        previous, mass = mass, moved.reshape(n, size)
        if np.abs(mass - previous).sum() < 1e-10:
            break
    return brought if before else mass


@pytest.fixture(scope="session")
def theirs():
    return SimpleNamespace(egm=egm, histogram=histogram, value_iteration=value_iteration)
