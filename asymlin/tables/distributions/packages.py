"""The distributions that other packages hold. Only attributes are read, so neither is imported."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...models import SavingsProblem
from ...utilities.errors import InputError
from .distribution_table import DistributionTable


def steady_state_arrays(source: Any) -> Mapping[str, Any] | None:
    """Those of the household block, if this is a steady state of sequence-jacobian."""
    if not isinstance(getattr(source, "internals", None), Mapping):
        return None
    blocks = [block for block in source.internals.values() if "D" in block]
    if len(blocks) != 1:
        raise InputError(
            f"the steady state has {len(blocks)} blocks with a distribution D; give the "
            "`internals` of one"
        )
    arrays = dict(blocks[0])
    if "a_grid" not in arrays and "a_grid" in source:
        arrays["a_grid"] = source["a_grid"]
    if "a_grid" not in arrays:
        raise InputError("the steady state has no a_grid; give the pair (assets, mass)")
    return arrays


def from_agent(agent: Any, problem: SavingsProblem) -> DistributionTable:
    """The households of a HARK agent, as its last simulated period left them."""
    if not getattr(agent, "t_sim", 0):
        raise InputError(
            "the HARK agent is not simulated; call agent.initialize_sim() and agent.simulate()"
        )
    assets = np.asarray(agent.state_now["aNrm"], dtype=float)
    states = agent.shocks.get("Mrkv") if problem.n_states > 1 else None
    # HARK has already counted the period that has just ended.
    ages = np.asarray(agent.t_age, dtype=float) - 1
    return DistributionTable(
        assets=assets,
        mass=np.ones(len(assets)),
        is_sample=True,
        notices=(f"read a sample: the agent's aNrm after {agent.t_sim:,} periods",),
        states=None if states is None else np.asarray(states, dtype=np.intp),
        ages=None if problem.horizon is None else ages,
        households=np.arange(len(assets)),
        timing="after",
    )
