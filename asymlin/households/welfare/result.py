"""What `compare` found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ...models import SavingsProblem
from ...models.reduction import conversion
from ...models.theory import state_label
from ...rendering.document import Document, Panel, Table, spread
from ...rendering.frames import DataFrame, frame
from ...results.figures import Figure, error_text, percent
from ...results.notices import model_notices
from ...results.presentable import Presentable
from ...solvers.arguments import typical_income
from ...utilities.arrays import Array
from .gains import Economy, Gain, counts_growth, gain_at, mean_gain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_STATES = 7
_ASSETS = {"mean_assets_in_levels": " in levels", "mean_assets": " / permanent income"}


@dataclass(frozen=True, eq=False, repr=False)
class WelfareComparison(Presentable):
    """The gain g from model A to model B, as a share of consumption. Made by `compare`.

    Consuming 1 + g times as much in A, in every period, is as good as B. The average and mean
    assets need both distributions of wealth, which are found on first use.

    Attributes
    ----------
    wealth : array
        The levels of cash on hand at which the models are compared, over permanent income in A.
    age : int
        The age at which they are compared. The average is always that of age 0.
    tol : float
        The relative error in consumption to which both were solved.
    """

    wealth: Array
    age: int
    tol: float
    _a: Economy
    _b: Economy

    @property
    def consumption_equivalent(self) -> Array:
        """g as [state, wealth]: inf if no g is enough, and NaN where a value is not finite."""
        return self._by_wealth.share

    @property
    def mean_consumption_equivalent(self) -> float | None:
        """The g that equates the mean values, or None if there is none.

        Each mean is over the model's own stationary distribution, or its newborns if the horizon
        is finite. So it compares two steady states at given prices, without the move between them.
        """
        return None if isinstance(self._mean, str) else float(self._mean.share[0])

    @cached_property
    def asymptotic_mpc(self) -> dict[str, Array | None]:
        """The limit MPC by state under the keys "a" and "b", and its "change"."""
        return _with_change(self._a.limit_mpc(self.age), self._b.limit_mpc(self.age))

    @property
    def mean_assets(self) -> dict[str, float | None]:
        """Under the keys "a", "b" and "change". With a finite horizon, over all ages."""
        return _with_change(self._a.mean_assets[0], self._b.mean_assets[0])

    @property
    def mean_assets_in_levels(self) -> dict[str, float | None] | None:
        """With `growth`, the same for assets times permanent income; `mean_assets` is of ratios."""
        if not self._is_relative:
            return None
        return _with_change(self._a.mean_assets_in_levels[0], self._b.mean_assets_in_levels[0])

    @property
    def error_estimates(self) -> dict[str, Any]:
        """Absolute errors: of g by state and wealth, of its mean, and of the change in assets."""
        errors: dict[str, Any] = {"consumption_equivalent": self._by_wealth.error}
        if not isinstance(self._mean, str):
            errors["mean_consumption_equivalent"] = float(self._mean.error[0])
        for key in _ASSETS:
            if (means := getattr(self, key)) and means["change"] is not None:
                errors[key] = getattr(self._a, key)[1] + getattr(self._b, key)[1]
        return errors

    @property
    def status(self) -> str:
        """Only "holds" if both models were solved to the tolerance; otherwise "unknown"."""
        solutions = (each.solution for each in (self._a, self._b))
        return "holds" if all(each.converged for each in solutions) else "unknown"

    @property
    def conclusion(self) -> str:
        """The result in a sentence or two."""
        share, error = self._by_wealth
        if not isinstance(self._mean, str):
            opening = f"{self._whose_mean}, {_worth(self._mean.share[0], self._mean.error[0])}."
            leaning = np.sign(share[np.abs(share) > error]) * np.sign(self._mean.share[0])
            if (
                leaning.size
                and (leaning < 0).all()
                and abs(self._mean.share[0]) > self._mean.error[0]
            ):
                better = "A" if self._mean.share[0] > 0 else "B"
                opening += f" Yet at the wealth shown below, households prefer {better}."
        elif (known := np.flatnonzero(~np.isnan(share))).size:
            ends = known[[share.flat[known].argmin(), share.flat[known].argmax()]]
            least, most = (percent(share.flat[end], 3, error=error.flat[end]) for end in ends)
            opening = f"The gain from A to B lies between {least} and {most} of consumption."
        else:
            opening = "The gain from A to B is not defined at these levels of wealth."
        unsolved = (each for each in (self._a, self._b) if not each.solution.converged)
        return opening + "".join(f" Model {e.name}: {e.solution.reason}" for e in unsolved)

    @cached_property
    def notices(self) -> tuple[str, ...]:
        """What the reader should know about either model, or about the pair."""
        a, b = self._models()
        notices = [
            f"in model {each.name}, {notice}"
            for each in (self._a, self._b)
            for notice in (*model_notices(each.solution.problem, None), *each.value.notices)
        ]
        if a.state_names != b.state_names:
            notices.append(
                "the states of A and B have different names, and are matched by position"
            )
        return tuple(notices)

    def to_frame(self) -> DataFrame:
        """A pandas DataFrame of the gain and its error, with a row for each state and wealth."""
        states, wealth = np.meshgrid(self._problem.state_names, self.wealth, indexing="ij")
        names = ("state", "wealth", "consumption_equivalent", "error")
        return frame(
            dict(zip(names, map(np.ravel, (states, wealth, *self._by_wealth)), strict=True))
        )

    def _models(self) -> Sequence[SavingsProblem]:
        return [self._a.solution.problem, self._b.solution.problem]

    def _content(self) -> dict[str, Any]:
        figures = ("consumption_equivalent", "mean_consumption_equivalent", "asymptotic_mpc")
        return {
            "age": self.age,
            "tolerance": self.tol,
            "wealth": self.wealth,
            **{key: getattr(self, key) for key in (*figures, *_ASSETS, "error_estimates")},
            "remarks": self._remarks(),
        }

    @property
    def _problem(self) -> SavingsProblem:
        return self._a.solution.problem

    @property
    def _is_relative(self) -> bool:
        return any(model.is_relative_to_permanent_income for model in self._models())

    @property
    def _whose_mean(self) -> str:
        if self._problem.horizon is not None:
            return "For the newborn"
        words = "On average, comparing two steady states without the transition between them"
        if not counts_growth(self._a, self._b):
            words += " and with everyone at their first permanent income"
        return words

    @cached_property
    def _least(self) -> Array:
        """By state, the least wealth that both models allow."""
        by_model = [
            conversion(each.solution.problem, self.age).least_wealth[:, None]
            * (each.income / self._a.income)
            for each in (self._a, self._b)
        ]
        return np.max(by_model, axis=0)

    @cached_property
    def _by_wealth(self) -> Gain:
        found = gain_at(self._a, self._b, np.maximum(self.wealth, self._least), self.age)
        return Gain(*(np.where(self.wealth >= self._least, part, np.nan) for part in found))

    @cached_property
    def _mean(self) -> Gain | str:
        return mean_gain(self._a, self._b)

    def _remarks(self) -> list[str]:
        if isinstance(self._mean, str):
            remarks = [self._mean]
        elif self._problem.horizon is None:
            remarks = [
                "Each steady state has its own distribution of wealth, at given prices. The "
                "average leaves out the cost of saving, or the gain from running wealth down, on "
                "the way between them. The figures by wealth include it."
            ]
            if not counts_growth(self._a, self._b):
                remarks.append(
                    "The average leaves out past growth in permanent income, which spreads so far "
                    "that the mean value has no steady state. It counts future growth."
                )
        else:
            remarks = ["The average is over each model's own newborn, at given prices."]
        if not np.allclose(self._a.income, self._b.income, rtol=1e-12, atol=0):
            remarks.append(
                "In the figures by wealth, a household has the mean permanent income of each "
                "model's newborn in its state. Its wealth is the same amount in both, and is shown "
                "over permanent income in A."
            )
        if self._problem.bequest or self._problem.wealth_utility:
            remarks.append("Only consumption is scaled: bequests and wealth stay as they are in A.")
        if np.isinf(self.consumption_equivalent).any():
            remarks.append("Where the gain is infinite, no rise in consumption is as good as B.")
        if np.isnan(self.consumption_equivalent).any():
            remarks.append(
                "A figure is missing where a model does not allow that wealth, its value is not "
                "finite, the gain is too large to measure, or no cut in consumption in A is as bad "
                "as B."
            )
        return remarks

    def _document(self) -> Document:
        return Document(
            command="compare",
            subject=self._problem,
            conclusion=self.conclusion,
            status=self.status,
            tables=[self._table_by_wealth(), self._table_of_changes()],
            remarks=self._remarks(),
            notices=self.notices,
            settings={"tolerance": self.tol},
            compared_with=self._b.solution.problem,
        )

    def _table_by_wealth(self) -> Table:
        problem, (share, error) = self._problem, self._by_wealth
        states = spread(problem.n_states, _MOST_STATES)
        labels = [state_label(problem, z) if problem.n_states > 1 else "gain" for z in states]
        rows = [
            [
                f"{level:g}",
                *(percent(share[z, i], 5, error=error[z, i]) for z in states),
                _doubt(error[:, i]),
            ]
            for i, level in enumerate(self.wealth)
        ]
        a, b = (f" ({model.source})" if model.source else "" for model in self._models())
        caption = f"The gain from A{a} to B{b}, as a share of consumption in A"
        caption += f", at age {self.age}" * (problem.horizon is not None)
        caption += f", in {len(states)} of {problem.n_states} states" * (
            len(states) < problem.n_states
        )
        wealth = "wealth" + " / permanent income" * self._is_relative
        return Table([[wealth, *labels, "error"], *rows], f"{caption}:")

    def _table_of_changes(self) -> Table:
        problem, limits = self._problem, self.asymptotic_mpc.values()
        rows, whose = [], ", all ages" * (problem.horizon is not None)
        for key, unit in _ASSETS.items():
            if means := getattr(self, key):
                errors = [getattr(each, key)[1] for each in (self._a, self._b)]
                pairs = zip(means.values(), [*errors, sum(errors)], strict=True)
                label = f"mean assets{unit * self._is_relative}{whose}"
                rows.append([label, *(Figure(*pair).text(5) for pair in pairs)])
        is_alike = all(each is None or np.ptp(each) < 1e-12 for each in limits)
        for z in [0] if is_alike else spread(problem.n_states, _MOST_STATES):
            cells = (Figure(None if each is None else each[z], 1e-12).text(5) for each in limits)
            rows.append(["limit MPC" + f", {state_label(problem, z)}" * (not is_alike), *cells])
        return Table([["", "A", "B", "change"], *rows])

    def _panels(self) -> Mapping[str, Panel]:
        return {"The gain in consumption against wealth": self._draw}

    def _draw(self, axes: "Axes") -> None:
        from ...solvers.plotting import add_legend, lines_by_state  # matplotlib is slow to import

        income = typical_income(self._problem, self.age)
        debt = max(-self._least.min(), 0)  # which a log axis cannot show
        top = 20 + debt / income if debt else 1e3
        wealth = self._least + income * np.geomspace(0.05, top, 300)
        share = gain_at(self._a, self._b, wealth, self.age).share
        for z, colour, label in lines_by_state(self._problem):
            axes.plot(wealth[z], 100 * share[z], color=colour, label=label)
        if not self.age and (mean := self.mean_consumption_equivalent) is not None:
            axes.axhline(100 * mean, color="black", linestyle="--", linewidth=1, label="average")
        axes.axhline(0, color="grey", linewidth=0.5)
        axes.set_xlim(wealth.min(), wealth.max())  # there may be no gain to draw
        axes.set_xscale("linear" if debt else "log")
        xlabel = "wealth a" + f" at age {self.age}" * (self._problem.horizon is not None)
        xlabel += ", over permanent income" * self._is_relative
        axes.set(xlabel=xlabel, ylabel="% of consumption in A", title="The gain from A to B")
        add_legend(axes)


def _with_change(a: Any, b: Any) -> dict[str, Any]:
    return {"a": a, "b": b, "change": None if a is None or b is None else b - a}


def _doubt(errors: Array) -> str:
    finite = errors[np.isfinite(errors)]
    return f"{error_text(100 * finite.max())}%" if finite.size else "-"


def _worth(share: float, error: float) -> str:
    if np.isinf(share):
        return "B is better than any rise in consumption in A"
    if abs(share) <= error:
        return f"A and B are equally good, to within {percent(error, 1)} of consumption"
    size = percent(abs(share), 4, error=error)
    return f"B is as good as {size} {'more' if share > 0 else 'less'} consumption in A, for life"
