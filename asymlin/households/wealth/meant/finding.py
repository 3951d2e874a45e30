"""The figures of the ladder, with those of the tail that it cannot give."""

from collections.abc import Callable

from ....continuous import Continuous, as_meant, figure_of, rich_as_meant
from ....models import SavingsProblem
from ....models.theory import usual_income
from ..result import WealthDistribution
from .figures import EXPONENT_ERROR, wealth_figures

TOLERANCE = 2e-4  # a fifth of the error that the means as meant may have
_FLOOR = 0.1  # times income: a smaller mean has the error of one this large
_UNBOUNDED = "a continuous process has no best outcome, so wealth need have no bound"


def wealth_as_meant(
    stated: WealthDistribution, find: Callable[[SavingsProblem], WealthDistribution]
) -> Continuous:
    """`find` gives the same kind of distribution for another problem."""
    problem = stated.problem
    found = as_meant(
        problem,
        lambda each: wealth_figures(find(each)),
        wealth_figures(stated),
        floor=_FLOOR * usual_income(problem),
    )
    if problem.horizon is not None or not found.rungs:
        return found
    # The exponent hangs on the shocks' far tails, which quadrature reaches and a solver need not.
    exponent = figure_of(stated.pareto_exponent, EXPONENT_ERROR, "")
    if stated.solution and (rich := rich_as_meant(problem, advises=False)):
        found = found.with_figure("pareto_exponent", exponent, rich.figures["pareto_exponent"])
    bound = figure_of(stated.largest_assets, stated.error_estimates.get("largest_assets", 0), "")
    return found.with_figure("largest_assets", bound, _UNBOUNDED)
