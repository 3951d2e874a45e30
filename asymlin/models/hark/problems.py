"""An agent's numbers as the arguments of a `SavingsProblem`."""

import math
from typing import Any

import numpy as np

from ...utilities import CRRA, HARA
from ...utilities.arrays import Array
from ..motives import Motive
from ..numbers import plain, remembered
from ..problem import SavingsProblem, rebuilt
from ..shocks import Shock
from .agents import bequest_of, entry, is_kinked, is_markov, refusal, require_supported
from .incomes import Income, incomes_at, on_common_nodes
from .lognormals import lognormal_income
from .newborns import newborns_of

Numbers = dict[str, Any]

# As many rounds as HARK allows an infinite horizon.
_MOST_CYCLES = 5000
# A limit that rounding put just inside the natural one would leave an income of 1e-16, not 0.
_PAST_ROUNDING = 1 + 1e-12


def from_hark(agent: Any) -> SavingsProblem:
    """Read the savings problem of a HARK agent, solved or not.

    Parameters
    ----------
    agent : HARK.AgentType
        A ``PerfForesightConsumerType``, ``IndShockConsumerType``, ``KinkedRconsumerType``,
        ``MarkovConsumerType`` or ``BequestWarmGlowConsumerType``.

    Returns
    -------
    SavingsProblem
        With the agent's own discretised shocks, growth, mortality, borrowing limit, ages,
        bequest and newborns. Its ``notices`` say where it departs from the agent. Nodes that
        HARK made from lognormal shocks remember them, for ``continuous=True``.

    Raises
    ------
    InputError
        If the agent has a feature that the problem would lack. The message names it.
    """
    require_supported(agent)
    entries = list(range(agent.T_cycle))
    incomes = [incomes_at(agent, each) for each in entries]
    steps = [_step(agent, each, incomes[each]) for each in entries]
    if agent.cycles > 1:
        # In a repeated cycle, HARK reads entry t for the step that leads to period t.
        entries = (entries[1:] + entries[:1]) * agent.cycles
    steps, incomes = [steps[each] for each in entries], [incomes[each] for each in entries]
    notices = _notices([each for by_state in incomes for each in by_state])
    if limits := _cautious_limits(steps, incomes, is_finite=agent.cycles > 0):
        steps = [step | {"debt": limit} for step, limit in zip(steps, limits, strict=True)]
        notices += (
            "HARK's natural borrowing limit guards against the lowest PermShk together with the "
            "lowest TranShk, which has probability zero; it was read as a stated limit",
        )
    arguments, newborns = _arguments(agent, steps), newborns_of(agent)
    arguments["shocks"] |= newborns.shocks
    arguments["parameters"] |= newborns.parameters
    arguments["population"] = newborns.population
    return rebuilt(arguments, None, notices + newborns.notices)


def _step(agent: Any, age: int, incomes: list[Income]) -> Numbers:
    """The numbers of the step from this age, as plain lists."""
    limit = entry(agent, "BoroCnstArt", age)
    if limit is not None and limit > 0:
        raise refusal(f"BoroCnstArt = {limit:g} asks for savings above zero")
    names = ["CRRA", "DiscFac", *(["Rsave", "Rboro"] if is_kinked(agent) else ["Rfree"])]
    names += ["LivPrb", "PermGroFac"] + ["MrkvArray"] * is_markov(agent)
    chances, permanent, transitory = on_common_nodes(incomes)
    lists = {"chance": chances, "PermShk": [permanent], "TranShk": [transitory]}
    origin = lognormal_income(agent, age, incomes)
    return {name: np.asarray(entry(agent, name, age), dtype=float).tolist() for name in names} | {
        # An agent with a bequest never owes more than BeqShift, even if the bequest has no weight.
        "debt": min(math.inf if limit is None else abs(float(limit)), bequest_of(agent)[1]),
        **{name: remembered(plain(each, name), origin) for name, each in lists.items()},
    }


def _arguments(agent: Any, steps: list[Numbers]) -> dict[str, Any]:
    varying = [key for key in steps[0] if any(step[key] != steps[0][key] for step in steps)]
    ages = {key: [step[key] for step in steps] for key in varying}
    fixed = {key: value for key, value in steps[0].items() if key not in varying}
    if "CRRA" in ages:
        raise refusal("CRRA varies with age")
    if math.inf in ages.get("debt", ()):
        raise refusal("BoroCnstArt is None at some ages only")

    def taken(key: str) -> Any:
        return fixed.pop(key, key)

    if "chance" in ages:
        ages["outcome"] = [list(range(len(chances))) for chances in ages["chance"]]
    outcomes = "outcome" if "chance" in ages else range(len(fixed["chance"]))
    gamma, (weight, shift) = fixed.pop("CRRA"), bequest_of(agent)
    # Nobody leaves a bequest who lives for ever.
    is_mortal = agent.cycles or np.min(steps[0]["LivPrb"]) < 1
    return {
        "utility": CRRA(gamma),
        "bequest": Motive(HARA(gamma, shift), weight) if weight and is_mortal else None,
        "beta": taken("DiscFac"),
        "R": taken("Rsave" if is_kinked(agent) else "Rfree"),
        "R_debt": taken("Rboro") if is_kinked(agent) else None,
        "Y": "TranShk",
        "P": taken("MrkvArray") if is_markov(agent) else None,
        "shocks": {"income": Shock(outcomes, taken("chance"))},
        "growth": "log(PermGroFac * PermShk)",
        "survival": "prev(LivPrb)" if is_markov(agent) else taken("LivPrb"),
        "borrowing_limit": "natural" if (debt := taken("debt")) == math.inf else debt,
        "horizon": agent.cycles * agent.T_cycle or None,
        "parameters": fixed,
        "ages": ages,
    }


def _notices(incomes: list[Income]) -> tuple[str, ...]:
    reweighted = (
        "neutral_measure has weighted the probabilities of IncShkDstn by PermShk, so the true ones "
        "were restored; an agent that was solved after that weighting solved another problem"
    )
    swapped = (
        "IncShkDstn lists TranShk before PermShk and was read by label, as in HARK's Euler "
        "equation; HARK's natural borrowing limit and its simulate() go by position"
    )
    is_reweighted = any(each.was_reweighted for each in incomes)
    is_swapped = not all(each.is_in_usual_order for each in incomes)
    return (reweighted,) * is_reweighted + (swapped,) * is_swapped


def _cautious_limits(
    steps: list[Numbers], incomes: list[list[Income]], is_finite: bool
) -> list[Any] | None:
    """HARK's limits by age and state, if a draw that cannot occur may set them; else None."""
    if all(each.can_be_worst_in_both for by_state in incomes for each in by_state):
        return None
    limits = [np.zeros(len(incomes[0]))]
    if is_finite:
        for step, by_state in zip(steps[::-1], incomes[::-1], strict=True):
            limits.append(_limit_before(limits[-1], step, by_state))
        limits = limits[:0:-1]
    else:
        for _ in range(_MOST_CYCLES):
            following, limits = limits[0], [_limit_before(limits[0], steps[0], incomes[0])]
            if np.allclose(following, limits[0], rtol=1e-15, atol=0):
                break
        else:
            return None
    pairs = list(zip(limits, steps, strict=True))
    if all((limit == step["debt"]).all() for limit, step in pairs):
        return None
    return [np.minimum(b * _PAST_ROUNDING, step["debt"]).squeeze().tolist() for b, step in pairs]


def _limit_before(following: Array, step: Numbers, incomes: list[Income]) -> Array:
    """b = min over next states of (b' + least TranShk) × least PermShk × PermGroFac / R."""
    permanent, transitory = np.array([(e.permanent.min(), e.transitory.min()) for e in incomes]).T
    R = step["Rboro"] if "Rboro" in step else step["Rfree"]
    repaid = (following + transitory) * permanent * step["PermGroFac"] / R
    can_follow = np.array(step.get("MrkvArray", [[1]])) > 0
    return np.minimum(np.where(can_follow, repaid, np.inf).min(axis=1), step["debt"])
