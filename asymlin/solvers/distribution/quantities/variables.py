"""What a household has and does within a period, in the user's terms."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from ....models import SavingsProblem
from ....models.problem import checked_arguments_of
from ....models.reduction import Conversion, conversion
from ....utilities.arrays import Array, Indices
from ...egm import Allocation, PeriodChoice
from ..flow import Flow
from ..outcomes import OutcomeList


class Households(NamedTuple):
    """Those who `saved` these amounts meet these `outcomes`. `chosen` is [outcome, point]."""

    age: int
    saved: Array
    outcomes: OutcomeList
    chosen: Allocation
    choice: PeriodChoice
    convert: Conversion

    @property
    def states(self) -> Indices:
        return self.outcomes.next_states[:, None]

    @property
    def hours(self) -> Array:
        return self.choice.hours(self.chosen.consumption, self.states)


class VariableName(str):
    """A formula that is one variable, even if a parameter of the model has the same name."""


class Variable(NamedTuple):
    """With `growth`, its level is its ratio times permanent income to the power `degree`."""

    read: Callable[[Households], Array]
    degree: int = 1


RISING_WITH_WEALTH = {
    "assets": Variable(lambda at: at.convert.user_savings(at.chosen.savings, at.states)),
    "wealth": Variable(lambda at: at.convert.user_wealth(at.chosen.wealth, at.states)),
    "consumption": Variable(
        lambda at: at.convert.user_consumption(at.chosen.consumption, at.states)
    ),
}
_OF_LABOUR = {
    "hours": Variable(lambda at: at.hours, degree=0),
    "earnings": Variable(lambda at: at.choice.wage[at.states] * at.hours),
}
_OF_TAXES = {"tax": Variable(lambda at: at.outcomes.tax_paid(at.saved))}


def variables_of(problem: SavingsProblem) -> dict[str, Variable]:
    """The tax is that which was taken from this period's wealth, so the newborn have paid none."""
    is_taxed = checked_arguments_of(problem).tax != 0
    return (
        RISING_WITH_WEALTH
        | (_OF_LABOUR if problem.labour else {})
        | (_OF_TAXES if is_taxed else {})
    )


def households_in(flow: Flow, age: int) -> Iterator[Households]:
    """One for each of the flow's batches."""
    choice, convert = flow.policy.rule.choice, conversion(flow.policy.solution.problem, age)
    for outcomes, chosen in flow.batches():
        yield Households(age, flow.points, outcomes, chosen, choice, convert)
