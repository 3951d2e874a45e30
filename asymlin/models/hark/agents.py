"""Which of HARK's agents solve a problem that can be stated here."""

import inspect
from typing import Any

import numpy as np

from ...utilities import InputError

_TYPES = (
    "PerfForesightConsumerType",
    "IndShockConsumerType",
    "KinkedRconsumerType",
    "MarkovConsumerType",
    "BequestWarmGlowConsumerType",
)
# HARK's other solvers for the same problems, and the classes that all these are built on.
_SAME_PROBLEM = {
    *_TYPES,
    *("IndShockConsumerTypeFast", "NewKeynesianConsumerType", "PerfForesightConsumerTypeFast"),
    *("AgentType", "Model"),
}
# The inputs of a solver that are carried over, and those that only set its numerical method.
_UNDERSTOOD = {
    *("CRRA", "DiscFac", "Rfree", "LivPrb", "PermGroFac", "BoroCnstArt", "MrkvArray"),
    *("IncShkDstn", "PermShkDstn", "TranShkDstn", "BeqFac", "BeqShift", "Rsave", "Rboro"),
    *("solution_next", "aXtraGrid", "vFuncBool", "CubicBool", "MaxKinks"),
}


def is_hark_agent(thing: object) -> bool:
    return is_a(thing, "AgentType")


def is_a(agent: object, name: str) -> bool:
    return any(kind.__name__ == name for kind in type(agent).__mro__)


def is_markov(agent: object) -> bool:
    return is_a(agent, "MarkovConsumerType")


def is_kinked(agent: object) -> bool:
    """Whether debt has a rate of its own. The agent's `Rfree` is then unused."""
    return is_a(agent, "KinkedRconsumerType")


def refusal(feature: str) -> InputError:
    return InputError(f"the HARK agent cannot be read without changing its problem: {feature}")


def entry(agent: Any, name: str, age: int) -> Any:
    """What the agent's solver is given under this name, in the step from this age."""
    value = getattr(agent, name)
    try:
        return value[age] if name in agent.time_vary else value
    except (IndexError, TypeError):
        raise InputError(
            f"the HARK agent's {name} needs a list of T_cycle = {agent.T_cycle} entries"
        ) from None


def require_supported(agent: Any) -> None:
    name, types = type(agent).__name__, ", ".join(_TYPES)
    if not is_hark_agent(agent):
        raise InputError(f"expected one of HARK's {types}; got {name}")
    if dropped := sorted(_solver_inputs(agent) - _UNDERSTOOD):
        raise refusal(f"{name} also depends on {', '.join(dropped)}")
    of_hark = {kind.__name__ for kind in type(agent).__mro__ if kind.__module__.startswith("HARK")}
    if not any(is_a(agent, each) for each in _TYPES) or of_hark - _SAME_PROBLEM:
        raise refusal(f"{name} has a model of its own; only {types} are read")
    if agent.cycles == 0 and agent.T_cycle > 1:
        raise refusal(f"cycles = 0 repeats T_cycle = {agent.T_cycle} periods for ever")
    if agent.cycles and not _has_the_usual_end(agent):
        raise refusal("its last age has a policy of its own (solution_terminal, pseudo_terminal)")


def _solver_inputs(agent: Any) -> set[str]:
    solvers = agent.solve_one_period
    inputs: set[str] = set()
    for solver in solvers if isinstance(solvers, list | tuple) else [solvers]:
        inputs.update(getattr(solver, "solver_args", None) or inspect.signature(solver).parameters)
    return inputs & {*agent.time_vary, *agent.time_inv}


def bequest_of(agent: Any) -> tuple[float, float]:
    """`BeqFac` and `BeqShift`: a bequest s is worth BeqFac × u(s + BeqShift)."""
    if not is_a(agent, "BequestWarmGlowConsumerType"):
        return 0.0, np.inf
    if varying := {"BeqFac", "BeqShift"} & {*agent.time_vary}:
        raise refusal(f"{min(varying)} varies with age")
    return float(agent.BeqFac), float(agent.BeqShift)


def _has_the_usual_end(agent: Any) -> bool:
    """Whether the last age consumes all, or all that its bequest leaves."""
    last = agent.solution[-1] if getattr(agent, "solution", None) else agent.solution_terminal
    functions = last.cFunc if isinstance(last.cFunc, list) else [last.cFunc]
    wealth = expected = np.array([0.1, 1.0, 10.0])
    weight, shift = bequest_of(agent)
    if weight:
        expected = np.minimum(wealth, (wealth + shift) / (1 + weight ** (1 / agent.CRRA)))
    return not agent.pseudo_terminal and all(np.allclose(f(wealth), expected) for f in functions)
