"""A solved agent's functions, and the wealth at which they have nodes."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...utilities import InputError
from ...utilities.arrays import Array
from .agents import entry

# Wealth above its limit, for a perfect-foresight agent, which has no grid of its own.
_WITHOUT_A_GRID = np.geomspace(0.1, 1000, 41)


class SolvedState(NamedTuple):
    """HARK's functions at one age and state, and the wealth at which they have nodes."""

    consume: Callable[[Array], Array]
    nodes: Array
    value: Callable[[Array], Array] | None


def solved_states(agent: Any) -> list[list[SolvedState]]:
    """A solved agent's functions, as [age][state].

    Any agent will do whose consumption depends on market resources and a discrete state alone.
    """
    if not getattr(agent, "solution", None):
        raise InputError("the HARK agent is not solved; call agent.solve() first")
    found = []
    for solution in agent.solution:
        try:
            functions = solution.cFunc if isinstance(solution.cFunc, list) else [solution.cFunc]
            lowest = np.broadcast_to(solution.mNrmMin, len(functions)).astype(float)
            grid = np.asarray(getattr(agent, "aXtraGrid", _WITHOUT_A_GRID))
            functions[0](grid)
        except (AttributeError, TypeError, ValueError):
            raise InputError(
                f"{type(agent).__name__} has no cFunc of market resources alone on an aXtraGrid"
            ) from None
        values = [None] * len(functions)
        if getattr(agent, "vFuncBool", False):
            values = solution.vFunc if isinstance(solution.vFunc, list) else [solution.vFunc]
        states = zip(functions, lowest, values, strict=True)
        found.append([SolvedState(f, _nodes(f, least, grid), v) for f, least, v in states])
    _require_finite(agent, found)
    return found


def _nodes(function: Any, least: float, grid: Array) -> Array:
    """Those of the unconstrained function. One that has none, as at the last age, gets the grid."""
    parts = getattr(function, "functions", ())
    nodes = np.asarray(parts[0].x_list) if parts and hasattr(parts[0], "x_list") else least + grid
    # The first node of a Markov solution is a placeholder, which may be out of order.
    return np.unique(np.append(least, nodes[1:][~(nodes[1:] <= least)]))


def _require_finite(agent: Any, found: list[list[SolvedState]]) -> None:
    """Backward induction spreads NaN to every younger age, so the oldest one shows the cause."""
    for age, states in reversed(list(enumerate(found))):
        if all(np.isfinite(state.nodes).all() for state in states):
            continue
        younger = " and at every younger one" * (age > 0)
        message = f"HARK's own policy is not a number (NaN) at age {age}{younger}"
        if not np.all(entry(agent, "LivPrb", (age + (agent.cycles > 1)) % agent.T_cycle)):
            message += (
                ", because LivPrb is 0 there and its solver then divides by zero; end the life "
                "table one period earlier, since the last age consumes everything anyway"
            )
        raise InputError(message)
