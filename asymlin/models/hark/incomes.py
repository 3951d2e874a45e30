"""An agent's income shocks, with their true probabilities."""

from typing import Any, NamedTuple

import numpy as np

from ...utilities.arrays import Array
from ..problem import SavingsProblem, arguments_of
from ..shocks import Shock
from .agents import entry, is_a, is_markov, refusal

LABELS = ["PermShk", "TranShk"]
# Probabilities that are this close differ by rounding alone.
_SAME_CHANCE = 1e-13


class Income(NamedTuple):
    """One state's `IncShkDstn`, with any atoms of probability zero."""

    chances: Array
    permanent: Array
    transitory: Array
    was_reweighted: bool = False
    is_in_usual_order: bool = True

    @property
    def can_be_worst_in_both(self) -> bool:
        is_least = [each == each.min() for each in (self.permanent, self.transitory)]
        return bool(self.chances[is_least[0] & is_least[1]].any())


def incomes_at(agent: Any, age: int) -> list[Income]:
    """By the state that the step from this age leads to."""
    if not is_a(agent, "IndShockConsumerType"):
        return [Income(*np.ones((3, 1)))]
    stated = entry(agent, "IncShkDstn", age)
    is_neutral = bool(getattr(agent, "neutral_measure", False))
    return [_income(each, is_neutral) for each in (stated if is_markov(agent) else [stated])]


def _income(distribution: Any, is_neutral: bool) -> Income:
    atoms = np.asarray(distribution.atoms, dtype=float)
    labels = list(getattr(distribution, "variables", LABELS))
    if len(atoms) != len(LABELS) or sorted(labels) != LABELS:
        raise refusal("IncShkDstn has other variables than PermShk and TranShk")
    permanent, transitory = (atoms[labels.index(label)] for label in LABELS)
    chances = np.asarray(distribution.pmv, dtype=float)
    # The neutral measure multiplies each probability by its permanent shock (Harmenberg 2021). The
    # flag alone does not say that it was applied, since it takes effect when HARK next rebuilds.
    is_reweighted = bool(
        is_neutral
        and np.ptp(permanent)
        and abs((chances / permanent).sum() - 1) <= _SAME_CHANCE * len(chances)
    )
    chances = chances / permanent if is_reweighted else chances
    return Income(chances, permanent, transitory, is_reweighted, labels == LABELS)


def on_common_nodes(incomes: list[Income]) -> tuple[Array, Array, Array]:
    """One set of probabilities for all states, and the two shocks as [state, node].

    Where the states' probabilities differ, the unit interval is cut wherever any state cuts it.
    """
    chances = incomes[0].chances
    if all(np.array_equal(each.chances, chances) for each in incomes):
        chances, picked = chances[chances > 0], [np.flatnonzero(chances)] * len(incomes)
    else:
        edges = [np.cumsum(each.chances) for each in incomes]
        cuts = np.unique(np.concatenate([[0], *edges]))
        cuts = cuts[np.append(True, np.diff(cuts) > _SAME_CHANCE)]
        chances = np.diff(cuts)
        picked = [np.searchsorted(edge, cuts[:-1] + chances / 2) for edge in edges]
    pairs = list(zip(incomes, picked, strict=True))
    permanent = np.array([each.permanent[nodes] for each, nodes in pairs])
    return chances, permanent, np.array([each.transitory[nodes] for each, nodes in pairs])


def incomes_in(problem: SavingsProblem) -> list[list[Income]]:
    """By age and next state, if the problem was read from an agent; one age if all are alike."""
    arguments = arguments_of(problem)
    ages, shock = arguments["ages"], arguments["shocks"].get("income")
    if shock is None or not {*ages, *arguments["parameters"]}.issuperset(LABELS):
        return []
    stated = arguments["parameters"] | {"chance": shock.probabilities}
    names = ["chance", *LABELS]
    count = max(len(ages.get(name, [0])) for name in names)
    found = []
    for age in range(count):
        entries = (ages[name][age] if name in ages else stated[name] for name in names)
        try:
            chances, (permanent,), (transitory,) = (np.array(each, float) for each in entries)
            found.append(
                [Income(chances, *each) for each in zip(permanent, transitory, strict=True)]
            )
        except (TypeError, ValueError):
            return []
    return found


def income_arguments(problem: SavingsProblem, incomes: list[list[Income]]) -> dict[str, Any]:
    """The arguments of `replace` that put other incomes in the place of `incomes_in(problem)`."""
    arguments = arguments_of(problem)
    chances, permanent, transitory = zip(*map(on_common_nodes, incomes), strict=True)
    lists = {
        "PermShk": [[each.tolist()] for each in permanent],
        "TranShk": [[each.tolist()] for each in transitory],
    }
    parameters, ages = dict(arguments["parameters"]), dict(arguments["ages"])
    if ages.keys().isdisjoint(["chance", *LABELS]):
        parameters |= {name: entries[0] for name, entries in lists.items()}
        shock = Shock(range(len(chances[0])), chances[0])
    else:
        parameters = {name: value for name, value in parameters.items() if name not in LABELS}
        ages |= lists | {"chance": [each.tolist() for each in chances]}
        ages["outcome"] = [list(range(len(each))) for each in chances]
        shock = Shock("outcome", "chance")
    shocks = arguments["shocks"] | {"income": shock}
    return {"parameters": parameters, "ages": ages, "shocks": shocks}
