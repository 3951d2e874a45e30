"""HARK's agents as savings problems. Only their attributes are read, so HARK is not imported.

HARK's market resources m are cash on hand relative to permanent income. Entry t of its lists
describes the step from age t, as in `ages`. In a Markov model `LivPrb` is read at today's state,
and `Rfree`, `PermGroFac` and `IncShkDstn` at the next.
"""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..utilities import CRRA, InputError
from ..utilities.arrays import Array
from .problem import SavingsProblem
from .shocks import Shock

_TYPES = ("IndShockConsumerType", "MarkovConsumerType")
# HARK's other solvers for the same problem, and the classes that all these are built on.
_SAME_PROBLEM = {
    *_TYPES,
    *("IndShockConsumerTypeFast", "NewKeynesianConsumerType", "PerfForesightConsumerTypeFast"),
    *("PerfForesightConsumerType", "AgentType", "Model"),
}
# The inputs of a solver that are carried over, and those that only set its numerical method.
_UNDERSTOOD = {
    *("CRRA", "DiscFac", "Rfree", "LivPrb", "PermGroFac", "BoroCnstArt", "MrkvArray"),
    *("IncShkDstn", "PermShkDstn", "TranShkDstn"),
    *("solution_next", "aXtraGrid", "vFuncBool", "CubicBool", "MaxKinks"),
}
# Cumulative probabilities that are this close differ by rounding alone.
_SAME_CHANCE = 1e-13


class SolvedState(NamedTuple):
    """HARK's consumption function at one age and state, and the wealth at which it has nodes."""

    consume: Callable[[Array], Array]
    nodes: Array


def is_hark_agent(thing: object) -> bool:
    return any(kind.__name__ == "AgentType" for kind in type(thing).__mro__)


def from_hark(agent: Any) -> SavingsProblem:
    """The problem of an `IndShockConsumerType` or a `MarkovConsumerType`, solved or not.

    An agent with a feature that the problem would lack is refused, and the feature is named.
    """
    _require_supported(agent)
    steps = [_step(agent, entry) for entry in range(agent.T_cycle)]
    if agent.cycles > 1:
        # In a repeated cycle, HARK reads entry t for the step that leads to period t.
        steps = (steps[1:] + steps[:1]) * agent.cycles
    varying = [key for key in steps[0] if any(step[key] != steps[0][key] for step in steps)]
    ages = {key: [step[key] for step in steps] for key in varying}
    fixed = {key: value for key, value in steps[0].items() if key not in varying}
    if "CRRA" in ages:
        raise _refusal("CRRA varies with age")
    limits = [step["debt"] for step in steps]
    if None in limits and any(limit is not None for limit in limits):
        raise _refusal("BoroCnstArt is None at some ages only")

    def taken(key: str) -> Any:
        return fixed.pop(key, key)

    if "chance" in ages:
        ages["outcome"] = [list(range(len(chances))) for chances in ages["chance"]]
    outcomes = "outcome" if "chance" in ages else range(len(fixed["chance"]))
    return SavingsProblem(
        CRRA(fixed.pop("CRRA")),
        taken("DiscFac"),
        taken("Rfree"),
        "TranShk",
        taken("MrkvArray"),
        shocks={"income": Shock(outcomes, taken("chance"))},
        growth="log(PermGroFac * PermShk)",
        survival="prev(LivPrb)" if _is_markov(agent) else taken("LivPrb"),
        borrowing_limit="natural" if (debt := taken("debt")) is None else debt,
        horizon=agent.cycles * agent.T_cycle or None,
        parameters=fixed,
        ages=ages,
    )


def solved_states(agent: Any) -> list[list[SolvedState]]:
    """A solved agent's consumption functions, as [age][state].

    Any agent will do whose consumption depends on market resources and a discrete state alone.
    """
    if not getattr(agent, "solution", None):
        raise InputError("the HARK agent is not solved; call agent.solve() first")
    found = []
    for solution in agent.solution:
        try:
            functions = solution.cFunc if isinstance(solution.cFunc, list) else [solution.cFunc]
            lowest = np.broadcast_to(solution.mNrmMin, len(functions)).astype(float)
            grid = np.asarray(agent.aXtraGrid)
            functions[0](grid)
        except (AttributeError, TypeError, ValueError):
            raise InputError(
                f"{type(agent).__name__} has no cFunc of market resources alone on an aXtraGrid"
            ) from None
        states = zip(functions, lowest, strict=True)
        found.append([SolvedState(f, _nodes(f, least, grid)) for f, least in states])
    return found


def _nodes(function: Any, least: float, grid: Array) -> Array:
    """Those of the unconstrained function; the last age, which has none, borrows the grid."""
    parts = getattr(function, "functions", ())
    nodes = np.asarray(parts[0].x_list) if parts and hasattr(parts[0], "x_list") else least + grid
    # The first node of a Markov solution is a placeholder, which may be out of order.
    return np.unique(np.append(least, nodes[1:][nodes[1:] > least]))


def _is_markov(agent: Any) -> bool:
    return any(kind.__name__ == "MarkovConsumerType" for kind in type(agent).__mro__)


def _refusal(feature: str) -> InputError:
    return InputError(f"the HARK agent cannot be read without changing its problem: {feature}")


def _require_supported(agent: Any) -> None:
    kinds, name = type(agent).__mro__, type(agent).__name__
    if not is_hark_agent(agent):
        raise InputError(f"expected HARK's {' or '.join(_TYPES)}, got {name}")
    if dropped := sorted(_solver_inputs(agent) - _UNDERSTOOD):
        raise _refusal(f"{name} also depends on {', '.join(dropped)}")
    from_hark_itself = {kind.__name__ for kind in kinds if kind.__module__.startswith("HARK")}
    if not any(kind.__name__ in _TYPES for kind in kinds) or from_hark_itself - _SAME_PROBLEM:
        raise _refusal(f"{name} has a model of its own; only {' and '.join(_TYPES)} are read")
    if agent.cycles == 0 and agent.T_cycle > 1:
        raise _refusal(f"cycles = 0 repeats T_cycle = {agent.T_cycle} periods for ever")
    if agent.cycles and not _ends_by_consuming_all(agent):
        raise _refusal("its last age does not consume all (solution_terminal, pseudo_terminal)")


def _solver_inputs(agent: Any) -> set[str]:
    solvers = agent.solve_one_period
    inputs: set[str] = set()
    for solver in solvers if isinstance(solvers, list | tuple) else [solvers]:
        inputs.update(getattr(solver, "solver_args", None) or inspect.signature(solver).parameters)
    return inputs & {*agent.time_vary, *agent.time_inv}


def _ends_by_consuming_all(agent: Any) -> bool:
    last = agent.solution[-1] if getattr(agent, "solution", None) else agent.solution_terminal
    functions = last.cFunc if isinstance(last.cFunc, list) else [last.cFunc]
    wealth = np.array([0.1, 1.0, 10.0])
    return not agent.pseudo_terminal and all(np.allclose(f(wealth), wealth) for f in functions)


def _step(agent: Any, age: int) -> dict[str, Any]:
    """The numbers of the step from this age, as plain lists."""

    def read(name: str) -> Any:
        value = getattr(agent, name)
        try:
            return value[age] if name in agent.time_vary else value
        except (IndexError, TypeError):
            raise InputError(
                f"the HARK agent's {name} needs a list of T_cycle = {agent.T_cycle} entries"
            ) from None

    is_markov, limit = _is_markov(agent), read("BoroCnstArt")
    if limit is not None and limit > 0:
        raise _refusal(f"BoroCnstArt = {limit:g} asks for savings above zero")
    names = ("CRRA", "DiscFac", "Rfree", "LivPrb", "PermGroFac")
    chances, atoms = _on_common_nodes(read("IncShkDstn") if is_markov else [read("IncShkDstn")])
    return {name: np.asarray(read(name), dtype=float).tolist() for name in names} | {
        "MrkvArray": np.asarray(read("MrkvArray")).tolist() if is_markov else None,
        "debt": None if limit is None or limit == -np.inf else abs(float(limit)),
        "chance": chances.tolist(),
        "PermShk": atoms[None, :, 0].tolist(),
        "TranShk": atoms[None, :, 1].tolist(),
    }


def _on_common_nodes(distributions: list[Any]) -> tuple[Array, Array]:
    """One set of probabilities for all states, and their atoms as [state, variable, node].

    Where the states' probabilities differ, the unit interval is cut wherever any state cuts it.
    """
    chances = [np.asarray(each.pmv, dtype=float) for each in distributions]
    atoms = [np.asarray(each.atoms, dtype=float) for each in distributions]
    if any(len(each) != 2 for each in atoms):
        raise _refusal("IncShkDstn has other variables than PermShk and TranShk")
    if all(np.array_equal(each, chances[0]) for each in chances):
        return chances[0][chances[0] > 0], np.array(atoms)[..., chances[0] > 0]
    edges = [np.cumsum(each) for each in chances]
    cuts = np.unique(np.concatenate([[0], *edges]))
    cuts = cuts[np.append(True, np.diff(cuts) > _SAME_CHANCE)]
    middles = (cuts[1:] + cuts[:-1]) / 2
    picked = [
        each[:, np.searchsorted(edge, middles)] for each, edge in zip(atoms, edges, strict=True)
    ]
    return np.diff(cuts), np.array(picked)
