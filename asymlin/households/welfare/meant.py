"""The gain from one model to another, for the two as they were meant."""

from collections.abc import Callable, Sequence

import numpy as np

from ...continuous import Continuous, Figures, Key, as_meant, figure_of, label_of
from ...models import SavingsProblem
from ...models.reduction import conversion
from ...rendering.document import spread
from ...results.figures import Figure
from ...utilities.arrays import Array
from .result import WelfareComparison

TOLERANCE = 1e-5
_FLOOR = 0.01  # a smaller gain has the error of one this large
_MOST_STATES = 3
_ASSETS = {"mean_assets": "mean assets", "mean_assets_in_levels": "mean assets in levels"}
_WHOSE = {"a": "in A", "b": "in B", "change": "from A to B"}


def gain_as_meant(
    problems: Sequence[SavingsProblem],
    stated: WelfareComparison,
    find: Callable[[SavingsProblem, SavingsProblem, Array | None], WelfareComparison],
) -> Continuous:
    """`find` compares two other problems at some levels of wealth."""
    names, wealth = problems[0].state_names, stated.wealth

    def measure(a: SavingsProblem, b: SavingsProblem) -> Figures:
        least = max(conversion(each, stated.age).least_wealth.min() for each in (a, b))
        allowed = wealth[wealth > least]
        return _figures(find(a, b, allowed if allowed.size else None), wealth, len(names))

    def label(key: Key) -> str | None:
        match key:
            case "mean_consumption_equivalent":
                return "mean gain"
            case ("consumption_equivalent", int(z), int(i)) if z in spread(
                len(names), _MOST_STATES
            ):
                return f"gain at wealth {wealth[i]:g}" + f" in state {names[z]}" * (len(names) > 1)
            case (str(name), str(whose)):
                return f"{_ASSETS[name]} {_WHOSE[whose]}"
        return label_of(key)

    figures = _figures(stated, wealth, len(names))
    return as_meant(problems, measure, figures, label=label, floor=_FLOOR, keeps_states=True)


def _figures(found: WelfareComparison, wealth: Array, states: int) -> Figures:
    errors, name = found.error_estimates, "mean_consumption_equivalent"
    figures: dict[Key, Figure | str] = {
        name: figure_of(getattr(found, name), errors.get(name, 0), "there is no finite mean value")
    }
    reason = "a model does not allow that wealth, or its value there is not finite"
    for z, i in np.ndindex(states, len(wealth)):
        figures["consumption_equivalent", z, i] = reason
        for place in np.flatnonzero(found.wealth == wealth[i]):
            gain, error = found.consumption_equivalent, errors["consumption_equivalent"]
            figures["consumption_equivalent", z, i] = figure_of(
                gain[z, place], error[z, place], reason
            )
    for name in _ASSETS:
        for whose, mean in (getattr(found, name) or {}).items():
            error = errors.get(name, TOLERANCE * abs(mean or 0))
            figures[name, whose] = figure_of(mean, error, "wealth has no mean")
    return figures
