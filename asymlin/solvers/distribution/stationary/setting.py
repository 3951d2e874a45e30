"""One class of households who never mix with the others, and the outcomes that move them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....models.curves import UNTAXED
from ....models.reduction import Conversion, conversion
from ....models.theory import cohort_growth, newborns, population_classes
from ....utilities.arrays import Array
from ...solution import Solution
from ..census import Holdings, Means, Shape, income_scale
from ..flow import Arrivals
from ..outcomes import OutcomeList, births, survivors
from ..policy import Policy
from .reach import Paths, Reach


@dataclass(frozen=True, eq=False)
class Setting:
    """A class whose states have these `shares` of the whole population.

    `staying` are the outcomes of those who survive, and `born` those of the newborn, if there are
    any. `cash` is what households start with, which seldom matters in the long run.
    """

    policy: Policy
    staying: OutcomeList
    born: OutcomeList | None
    shares: Array
    scale: float
    cash: float | None

    @cached_property
    def outcomes(self) -> OutcomeList:
        return self.staying if self.born is None else self.staying.renewed(self.born)

    @property
    def convert(self) -> Conversion:
        return conversion(self.policy.solution.problem)

    @property
    def limit(self) -> Array:
        return self.convert.limit[self.staying.states]

    @cached_property
    def paths(self) -> Paths:
        return Paths(self.outcomes, self.policy, self.scale)

    @cached_property
    def reach(self) -> Reach:
        states, start = self.staying.states, np.maximum(self.limit, 0)
        if self.policy.substitute:
            # Its savings need not rise with wealth, so the extreme paths are not known.
            return Reach(0 * start, np.inf + start)
        if self.cash is not None:
            wealth = self.convert.feasible_wealth(np.full(len(states), self.cash), states)
            start = self.policy.allocation(wealth, states).savings
        return self.paths.reach(start)

    @cached_property
    def perturbed_reach(self) -> Reach:
        paths, reach = replace(self.paths, policy=self.policy.perturbed()), self.reach
        least = paths.least_from(reach.least)
        return Reach(
            least,
            np.maximum(paths.most_from(reach.most), least) if reach.is_bounded else reach.most,
        )

    @cached_property
    def depends_on_start(self) -> bool:
        return self.paths.depends_on_start(self.reach)

    def by_income(self, shares: Array, growth: float) -> "Setting":
        """Counting permanent income, which has these shares and grows by this factor in all."""
        staying = self.staying.by_income().scaled(1 / growth)
        if self.born is None:
            # Births that add up to nothing keep the total, where states grow at different rates.
            first = self.staying[:1]
            born = replace(
                first, source=0 * first.source, R=0 * first.R, tariff=0 * first.R + UNTAXED
            )
        else:
            born = self.born.by_income()
        weighted = replace(self, staying=staying, born=born, shares=shares)
        vars(weighted).update(reach=self.reach, depends_on_start=self.depends_on_start)
        return weighted

    def means(self, savings: Array, consumption: Array) -> Means:
        """From the reduced model's means in the states of this class."""
        assets = self.convert.user_savings(savings, self.staying.states)
        shares, assets, spent = self._placed(self.shares, assets, consumption)
        return Means(shares, assets, self.convert.user_consumption(spent))

    def shape(
        self, mpc: Array, constrained: Array, held: Sequence[Holdings], arrivals: Arrivals
    ) -> Shape:
        """From masses that add up to 1 within this class."""
        share = float(self.shares.sum())
        figures = self._placed(self.shares, mpc, constrained)
        return Shape(*figures, [(share, each) for each in held], [arrivals.scaled(share)])

    def _placed(self, *parts: Array) -> tuple[Array, Array, Array]:
        values = np.zeros((3, self.policy.solution.problem.n_states))
        values[:, self.staying.states] = parts
        return values[0], values[1], values[2]


def settings(solution: Solution | Policy, cash: float | None = None) -> list[Setting]:
    """Each class of the population. `cash` is that at the start, and with a table the newborns'."""
    policy = solution if isinstance(solution, Policy) else Policy(solution)
    problem, found = policy.solution.problem, []
    classes, table, scale = population_classes(problem), problem.population, income_scale(problem)
    born = None
    if table or any(each.is_renewed for each in classes):
        born = newborns(problem, cash if table else None)
        if cash is None and table and table.cash is not None:
            cash = float(born.share @ born.cash)
    for states, shares, is_renewed in classes:
        staying = survivors(problem, 0, states).scaled(1 / cohort_growth(problem))
        renewal = births(born, states) if born is not None and is_renewed else None
        found.append(Setting(policy, staying, renewal, shares, scale, cash))
    return found
