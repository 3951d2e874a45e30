"""What households do with a one-off payment: the MPC that empirical papers report."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ...models import SavingsProblem
from ...models.theory import usual_income
from ...rendering.document import Document, Panel, Table
from ...results.figures import Figure, error_text, percent
from ...results.header import strict_json
from ...results.presentable import Presentable
from ...solvers.distribution import SHAPE_LENIENCY, Census, Estimate, spending
from ...solvers.mesh import checked_count, checked_number
from ...utilities import InputError
from ...utilities.arrays import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIFTHS = ("poorest", "second", "middle", "fourth", "richest")
_MOST_PERIODS, _MOST_ROWS = 1000, 20
_LARGEST = 1e12  # times mean income


@dataclass(frozen=True, eq=False, repr=False)
class Windfall(Presentable):
    """How a payment is spent that every household gets once, unforeseen.

    Made by `WealthDistribution.windfall`. Each household counts once, with its extra consumption
    in money over its own payment. Those who have died spend nothing.

    Attributes
    ----------
    problem : SavingsProblem
    amount : float
        The payment. With `growth` it is a share of each household's permanent income. 0 stands for
        the limit of small amounts.
    age : int or None
        The age of those who get it, or None for everyone.
    thresholds : array
        The four levels of cash on hand, before the payment, that part the fifths.
    """

    problem: SavingsProblem
    amount: float
    age: int | None
    thresholds: Array
    _shares: Estimate
    _tol: float

    @property
    def spent(self) -> Array:
        """The share of the payment that is spent in the periods 0, 1, 2, ..."""
        return self._shares.value[0, :, 0]

    @property
    def cumulative(self) -> Array:
        """The sum of `spent` up to each period. Interest can take it above 1."""
        return self._shares.value[0, :, 1]

    @property
    def spent_by_fifth(self) -> Array:
        """`spent` as [fifth, period], from the fifth with the least cash on hand."""
        return self._shares.value[1:, :, 0]

    @property
    def cumulative_by_fifth(self) -> Array:
        """`cumulative` as [fifth, period]."""
        return self._shares.value[1:, :, 1]

    @property
    def error_estimates(self) -> dict[str, float]:
        """The largest absolute error of each of those four."""
        everyone = self._shares.error[0].max(axis=0)
        by_fifth = self._shares.error[1:].max(axis=(0, 1))
        keys = ("spent", "cumulative", "spent_by_fifth", "cumulative_by_fifth")
        return dict(zip(keys, [*everyone.tolist(), *by_fifth.tolist()], strict=True))

    @property
    def status(self) -> str:
        """Only "holds" if `spent` meets the tolerance for shares; otherwise "unknown"."""
        return "holds" if self.error_estimates["spent"] <= self._tol else "unknown"

    @property
    def conclusion(self) -> str:
        """The result in a sentence."""
        what = f"a windfall of {self.amount:g}" if self.amount else "a small windfall"
        if self.amount and self.problem.is_relative_to_permanent_income:
            what += " times permanent income"
        who = "households" if self.age is None else f"households aged {self.age}"
        text = f"Of {what}, {who} spend {self._percent(0, 0, 0)} at once"
        if len(self.spent) > 1:
            text += f", and {self._percent(0, -1, 1)} within {len(self.spent)} periods"
        if self.status != "holds":
            text += f". The tolerance {self._tol:g} was not met"
        return f"{text}."

    def to_dict(self) -> dict[str, Any]:
        """The object `windfall` of ``asymlin wealth --windfall X --json``."""
        errors = self.error_estimates
        figures = {key: getattr(self, key) for key in ("amount", "age", *errors, "thresholds")}
        return strict_json(figures | {"error_estimates": errors})

    def _percent(self, *place: int) -> str:
        return percent(self._shares.value[place], 3, error=self._shares.error[place])

    def _document(self) -> Document:
        return Document(
            command="wealth",
            subject=self.problem,
            conclusion=self.conclusion,
            status=self.status,
            tables=[windfall_table(self)],
            settings={"windfall": self.amount},
        )

    def _panels(self) -> Mapping[str, Panel]:
        return windfall_panels(self)


def windfall_table(windfall: Windfall) -> Table:
    value, error = windfall._shares.value, windfall._shares.error
    places = [(0, 0), (0, 1), *((fifth + 1, 0) for fifth in range(len(_FIFTHS)))]
    rows = [
        [str(t), *(Figure(value[g, t, k], error[g, t, k]).text(4) for g, k in places)]
        for t in range(len(windfall.spent))
    ]
    rows.append(["error", *(error_text(error[g, :, k].max()) for g, k in places)])
    *lower, last = (f"{level:.3g}" for level in windfall.thresholds)
    unit = " times permanent income" if windfall.problem.is_relative_to_permanent_income else ""
    caption = (
        "Share of the windfall spent by all households, and by each fifth. The fifths part at "
        f"cash on hand of {', '.join(lower)} and {last}{unit}:"
    )
    return Table([["period", "spent", "so far", *_FIFTHS], *rows], caption, _MOST_ROWS + 1)


def windfall_panels(windfall: Windfall) -> dict[str, Panel]:
    titles = ("A windfall: spent in each period", "A windfall: spent so far")
    return {
        title: partial(_draw, shares=windfall._shares.value[..., k], title=title)
        for k, title in enumerate(titles)
    }


def _draw(axes: "Axes", shares: Array, title: str) -> None:
    everyone, *fifths = shares
    axes.plot(everyone, ".-", color="black", linewidth=2, label="all", zorder=3)
    for name, spent in zip(_FIFTHS, fifths, strict=True):
        axes.plot(spent, ".-", markersize=3, linewidth=1, label=f"{name} fifth")
    axes.set(xlabel="periods after the windfall", ylabel="share of it", title=title)
    axes.set_ylim(bottom=0)
    axes.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
    axes.legend(fontsize="small")


def checked_windfall(problem: SavingsProblem, amount: object) -> float:
    amount = checked_number("windfall", amount)
    if not 0 <= amount <= _LARGEST * usual_income(problem):
        raise InputError(
            f"windfall must be from 0, for the limit of small amounts, to {_LARGEST:.0e} times "
            f"mean income; got {amount:g}"
        )
    return amount


def windfall_of(computed: Census, amount: float, periods: int, age: int | None) -> Windfall:
    problem = computed.solution.problem
    amount = checked_windfall(problem, amount)
    periods = checked_count("periods", periods, 1, _MOST_PERIODS)
    shares, thresholds = spending(computed, amount, periods, age)
    tol = computed.leniency * SHAPE_LENIENCY * computed.tol
    return Windfall(problem, amount, age, np.asarray(thresholds), shares, tol)
