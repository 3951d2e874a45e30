"""What `equilibrium` found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...continuous import Figures
from ...models import SavingsProblem
from ...models.files import with_unknowns
from ...rendering.document import Document, Panel
from ...rendering.frames import DataFrame, frame
from ...results.figures import Figure, figure_table
from ...results.presentable import Presentable
from ...utilities import InputError
from ..wealth import WealthDistribution, statistic, title_of, whole_population
from . import wording
from .economy import Economy
from .errors import distribution_content
from .meant import equilibrium_as_meant, named_figures
from .search import Root, other_roots

_OF_MEAN_ASSETS = ("mean_assets", "mean(assets)", "assets_to_income")
_VAGUE = 0.1  # an error of this share of its range leaves an unknown undetermined


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium(Presentable):
    """The unknowns at which a model's conditions hold. Made by `equilibrium`.

    If none were found, `unknowns`, `problem` and `distribution` are None.
    """

    _economy: Economy
    _root: Root | None

    @property
    def unknowns(self) -> dict[str, float] | None:
        """Their values by name."""
        return self._economy.named(self._root.trial.point) if self._root else None

    @cached_property
    def problem(self) -> SavingsProblem | None:
        """The household's problem at these values, for `solve` and the other functions."""
        if self._root is None:
            return None
        economy, root = self._economy, self._root
        notice = (
            f"the model is taken at its equilibrium, {wording.solved_values(self._unknowns)}; "
            f"the figures here hold {'these values' if root.errors.size > 1 else 'it'} fixed"
        )
        notices = tuple(filter(None, [notice, self._doubt, self._several_roots]))
        values, errors = economy.named(root.trial.point), economy.named(root.errors)
        return with_unknowns(economy.problem, values, errors, notices)

    @property
    def distribution(self) -> WealthDistribution | None:
        """Of wealth at these values. Its own errors take them as exact."""
        return self._root.trial.distribution if self._root else None

    @property
    def error_estimates(self) -> dict[str, float]:
        """Absolute errors of the unknowns, and of the distribution's figures with theirs added."""
        if self._root is None:
            return {}
        return self._distribution_content["error_estimates"] | self._unknown_errors

    @property
    def other_roots(self) -> tuple[float, ...]:
        """With one unknown, the other values in its range that meet the condition, roughly."""
        return self._other_roots

    @property
    def status(self) -> str:
        """Only "holds" if the unknowns were found, and the distribution meets its tolerance."""
        if self.distribution is None or self._doubt:
            return "unknown"
        return self.distribution.status

    @property
    def conclusion(self) -> str:
        """The main finding in a few sentences."""
        if self.distribution is None:
            return wording.failure(self._economy)
        opening = f"The equilibrium has {wording.solved_values(self._unknowns)}."
        doubts = [f"But {each}." for each in (self._doubt, self._several_roots) if each]
        return " ".join([opening, *doubts, self.distribution.conclusion])

    @property
    def notices(self) -> tuple[str, ...]:
        """What may be a slip in the model."""
        return self.distribution.notices if self.distribution else self._economy.problem.notices

    def to_frame(self) -> DataFrame:
        """A pandas DataFrame of each unknown, parameter and statistic, with `value` and `error`."""
        if self._root is None:
            raise InputError(self.conclusion)
        rows = self._unknowns | self._parameters | self._statistics
        values, errors, _ = zip(*rows.values(), strict=True)
        return frame({"value": values, "error": errors}, list(rows))

    @cached_property
    def _unknowns(self) -> dict[str, Figure]:
        return wording.unknown_figures(self._economy, self._root) if self._root else {}

    @property
    def _unknown_errors(self) -> dict[str, float]:
        return {name: each.error for name, each in self._unknowns.items()}

    @cached_property
    def _parameters(self) -> dict[str, Figure]:
        return wording.parameter_figures(self._economy, self._root) if self._root else {}

    @cached_property
    def _statistics(self) -> dict[str, Figure]:
        return wording.statistic_figures(self._economy, self._root) if self._root else {}

    @cached_property
    def _other_roots(self) -> tuple[float, ...]:
        return tuple(other_roots(self._economy, self._root)) if self._root else ()

    @property
    def _several_roots(self) -> str:
        return wording.several_roots(self._economy, self.other_roots)

    @property
    def _doubt(self) -> str:
        """A clause if an error is too large for the value to be of use."""
        limits = self._economy.named(_VAGUE * self._economy.widths)
        vague = [name for name, error in self._unknown_errors.items() if not error < limits[name]]
        return f"the conditions hardly determine {' and '.join(vague)}" if vague else ""

    @cached_property
    def _distribution_content(self) -> dict[str, Any]:
        assert self._root is not None
        return distribution_content(self._root)

    def _models(self) -> Sequence[SavingsProblem]:
        return [self.distribution.problem if self.distribution else self._economy.problem]

    def _content(self) -> dict[str, Any]:
        economy = self._economy
        if self._root is None:
            trials = [
                {
                    "unknowns": economy.named(each.point),
                    "residuals": each.residuals,
                    "reason": None if each.is_defined else wording.reason(each),
                }
                for each in wording.seen(economy)
            ]
            return {"unknowns": None, "error_estimates": {}, "trials": trials}
        own = ("conclusion", "status", "notices")
        content = {key: each for key, each in self._distribution_content.items() if key not in own}
        sides = zip(economy.conditions, self._root.trial.sides, strict=True)
        errors = {name: each.error for name, each in self._parameters.items()}
        return {
            "unknowns": self.unknowns,
            "parameters": {name: each.value for name, each in self._parameters.items()},
            "conditions": {str(condition): values for condition, values in sides},
            "other_roots": self.other_roots,
            **content,
            "error_estimates": errors | self.error_estimates,
        }

    def _document(self) -> Document:
        economy = self._economy
        if self._root is None:
            tables = [wording.trial_table(economy)]
        else:
            statistics = {title_of(text): each for text, each in self._statistics.items()}
            tables = [
                figure_table("parameter", {"value": self._unknowns | self._parameters}),
                wording.condition_table(economy, self._root),
                figure_table(wording.counted(economy), {"value": statistics}),
            ]
        return Document(
            command="equilibrium",
            subject=self._models()[0],
            conclusion=self.conclusion,
            status=self.status,
            tables=tables,
            notices=self.notices,
            settings={"tolerance": economy.tol},
        )

    def _panels(self) -> Mapping[str, Panel]:
        from .plots import draw_sides  # matplotlib is slow to import

        if len(self._economy.names) > 1:
            return self.distribution._panels() if self.distribution else {}
        draw = partial(draw_sides, economy=self._economy, root=self._root)
        return {"Both sides of the condition": draw}


def parameter_figures_of(found: Equilibrium) -> dict[str, Figure]:
    """The unknowns, and the parameters that they move."""
    return found._unknowns | found._parameters


def moved_by_assets(found: Equilibrium, change: float) -> dict[str, float] | None:
    """By how much an error in mean assets moves the unknowns, to first order.

    With `growth` the error is in ratios, and levels are taken to move in proportion. It is None if
    no condition has mean assets in it.
    """
    if found._root is None or found.distribution is None:
        return None
    trial, everyone = found._root.trial, whole_population(found.distribution)
    values = dict(trial.values)
    for name, text in trial.statistics.items():
        if text not in _OF_MEAN_ASSETS:
            continue
        if everyone and everyone.levels and everyone.mean_assets:
            values[name] *= 1 + change / everyone.mean_assets
        else:
            income = statistic(found.distribution, "mean_income").value or 1
            values[name] += change / (income if text == "assets_to_income" else 1)
    if not any(text in _OF_MEAN_ASSETS for text in trial.statistics.values()):
        return None
    pushed = replace(trial, values=values).residuals - trial.residuals
    moves = -np.linalg.solve(found._root.slopes.jacobian, pushed)
    return found._economy.named(moves.astype(float))


def stated_problem_of(found: Equilibrium) -> SavingsProblem:
    """With its unknowns still open."""
    return found._economy.problem


def figures_of(found: Equilibrium, names: Sequence[str], continuous: bool = False) -> Figures:
    """Unknowns, parameters and statistics by name: as stated, or else as meant."""
    if found._root is None or found.problem is None:
        return dict.fromkeys(names, found.conclusion)
    if continuous:
        return equilibrium_as_meant(found._economy, found._root, found.problem, names).figures
    return named_figures(found._economy, found._root, names)


def statistic_of(found: Equilibrium, text: str) -> Figure:
    return wording.statistic_figure(found._root, text) if found._root else Figure(None)
