"""`equilibrium`: check the arguments, and search."""

from ...continuous import is_asked_for, with_continuous
from ...models.files import Model, as_problem
from ...solvers.mesh import checked_tolerance
from ...utilities.errors import InputError, located
from ...utilities.progress import task
from .economy import Economy
from .meant import equilibrium_as_meant
from .result import Equilibrium
from .search import find_root

_LOOSEST = 0.1


def equilibrium(problem: Model, *, tol: float = 1e-4, continuous: bool = False) -> Equilibrium:
    """Find the unknowns of a model at which its conditions hold.

    The equilibrium is stationary: transitions between two of them are not computed.

    Parameters
    ----------
    problem
        A problem with an `equilibrium`, or the path of a model file with that table.
    tol
        The tolerance of the statistics, as in `wealth_distribution`.
    continuous
        Also find the equilibrium with the chain and the shocks continuous, as the result's
        `continuous`.

    Returns
    -------
    Equilibrium
        If none was found, its `unknowns` are None, and it shows the residuals that were seen.

    Examples
    --------
    >>> import asymlin
    >>> found = asymlin.equilibrium(asymlin.example("aiyagari_economy"))
    >>> round(found.unknowns["r"], 5), round(found.distribution.gini, 2)
    (0.02916, 0.38)
    """
    problem, tol = as_problem(problem), min(checked_tolerance(tol), _LOOSEST)
    continuous = is_asked_for(continuous)
    with located(problem.source or "the model"):
        economy = Economy(problem, tol)
        with task("Finding the equilibrium"):
            root = find_root(economy)
        if root is None:
            _refuse_missing_statistics(economy)
    found = Equilibrium(economy, root)
    if continuous and root and (solved := found.problem):
        return with_continuous(found, lambda: equilibrium_as_meant(economy, root, solved))
    return found


def _refuse_missing_statistics(economy: Economy) -> None:
    """A statistic that no distribution had, though it had a mean, is one that the model lacks."""
    trials = [
        each for each in economy.rough_trials if each.distribution and each.distribution.by_state
    ]
    for name, text in economy.statistics.items():
        is_of_tail = text in ("pareto_exponent", "measured_pareto_exponent", "largest_assets")
        if is_of_tail and trials and all(name not in each.values for each in trials):
            kind = "unbounded" if text == "largest_assets" else "without a Pareto tail"
            raise InputError(
                f"[equilibrium]: this model has no {text}, since wealth was {kind} at all "
                f"{len(trials)} values that were tried"
            )
