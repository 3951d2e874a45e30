"""An equilibrium, or a search that found none, in words and tables."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from ...models.files import parameter_value
from ...models.problem import checked_arguments_of
from ...rendering.document import Table
from ...results.figures import Figure
from ...utilities.errors import InputError
from ..wealth import has_statistic, statistic
from .economy import Economy, Trial, listed
from .errors import drift, figure
from .search import Root, are_dependent, survey

_USUAL_STATISTICS = (
    *("mean_assets", "mean_consumption", "assets_to_income", "mean_mpc", "constrained_share"),
    *("gini", "top_share(0.1)", "top_share(0.01)", "mean_hours", "mean_earnings", "mean_tax"),
)


def unknown_figures(economy: Economy, root: Root) -> dict[str, Figure]:
    figures = map(Figure, root.trial.point.tolist(), root.errors.tolist())
    return dict(zip(economy.names, figures, strict=True))


def parameter_figures(economy: Economy, root: Root) -> dict[str, Figure]:
    """The single numbers in [parameters] that the unknowns move, such as a wage."""

    def read(name: str, trial: Trial) -> float | None:
        return parameter_value(trial.distribution.problem, name) if trial.distribution else None

    figures = {}
    for name, stated in checked_arguments_of(economy.problem).parameters.items():
        if isinstance(stated, str) and name not in economy.names:
            with suppress(InputError):  # it differs by state, by age or with a shock
                figures[name] = figure(root, partial(read, name))
    return {name: each for name, each in figures.items() if each.error}


def statistic_figure(root: Root, text: str) -> Figure:
    def read(trial: Trial) -> float | None:
        return statistic(trial.distribution, text).value if trial.distribution else None

    assert root.trial.distribution is not None
    return figure(root, read, statistic(root.trial.distribution, text).error)


def statistic_figures(economy: Economy, root: Root) -> dict[str, Figure]:
    """The usual ones, and then the others that the conditions name."""
    usual = [text for text in _USUAL_STATISTICS if has_statistic(economy.problem, text)]
    texts = dict.fromkeys([*usual, *economy.statistics.values()])
    figures = {text: statistic_figure(root, text) for text in texts}
    return {text: each for text, each in figures.items() if each.value is not None}


def counted(economy: Economy) -> str:
    """Who the statistics describe, and in what units."""
    problem = economy.problem
    who = "all households" if problem.horizon is None else "all ages"
    return who + ", in levels" * problem.is_relative_to_permanent_income


def condition_table(economy: Economy, root: Root) -> Table:
    errors = root.trial.side_errors + drift(root, lambda trial: trial.sides)
    rows = [["condition", "left side", "right side"]]
    for condition, sides, doubts in zip(economy.conditions, root.trial.sides, errors, strict=True):
        rows.append([str(condition), *(each.text() for each in map(Figure, sides, doubts))])
    return Table(rows)


def solved_values(figures: Mapping[str, Figure]) -> str:
    return ", ".join(f"{name} = {each}" for name, each in figures.items())


def several_roots(economy: Economy, others: Sequence[float]) -> str:
    """A clause, or nothing."""
    if not others:
        return ""
    values = " and ".join(f"{each:.4g}" for each in others)
    return (
        f"the range holds several roots, since the condition also holds near "
        f"{economy.names[0]} = {values}; a narrower range chooses among them"
    )


def seen(economy: Economy) -> list[Trial]:
    """The trials to show of a search that failed."""
    if len(economy.names) == 1:
        return survey(economy)
    trials = economy.rough_trials
    return list(dict.fromkeys([trials[0], *_nearest(trials), *survey(economy)]))


def _nearest(trials: Sequence[Trial]) -> list[Trial]:
    """That with the least residuals, if any has some."""
    if not (defined := [each for each in trials if each.is_defined]):
        return []
    sizes = np.abs([each.residuals for each in defined])
    typical = np.median(sizes, axis=0)
    return [defined[int((sizes / np.where(typical > 0, typical, 1)).sum(axis=1).argmin())]]


def failure(economy: Economy) -> str:
    opening = "No equilibrium was found in the range" + "s" * (len(economy.names) > 1)
    trials = seen(economy)
    if not (nearest := _nearest(trials)):
        guess = economy.rough(economy.guess)
        cause = guess.distribution.conclusion if guess.distribution else f"{reason(guess)}."
        return f"{opening}: no trial gave the conditions a value. At the first guess: {cause}"
    if are_dependent(economy):
        return (
            f"{opening}: the conditions do not determine the unknowns. One may follow from the "
            "others, or an unknown may move none of them."
        )
    closest = f"The closest trial was {listed(economy.named(nearest[0].point))}."
    residuals = np.array([each.residuals for each in trials if each.is_defined])
    for condition, column in zip(economy.conditions, residuals.T, strict=True):
        if (column > 0).all() or (column < 0).all():
            relation = "above" if column[0] > 0 else "below"
            left, right = condition.sides
            return f"{opening}: {left} was {relation} {right} at every trial. {closest}"
    if len(economy.names) == 1:
        return f"{opening}: the residual changes sign, but was not seen to pass through zero."
    return f"{opening}: the conditions never held together. {closest}"


def reason(trial: Trial) -> str:
    return trial.reason or "a side has no value"


def trial_table(economy: Economy) -> Table:
    rows = [[*economy.names, *map(str, economy.conditions)]]
    for trial in seen(economy):
        residuals = (f"{each:.3g}" if np.isfinite(each) else None for each in trial.residuals)
        cells = [each or reason(trial) for each in residuals]
        rows.append([*(f"{value:.6g}" for value in trial.point), *cells])
    return Table(rows, "The residuals, left side minus right, to about two digits:")
