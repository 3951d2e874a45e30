"""Reproduce a table as the solution of an Euler equation that values wealth at u'(c) everywhere.

That is the paper's operator, and the textbook method's. It is not optimal on a flat of the period's
choice: where nothing is consumed it caps the marginal value at u'(0).
"""

from collections.abc import Iterator

from ....solvers.egm import euler_by_age
from ..comparisons import Comparison
from .grid_advice import ample_scheme, replayed
from .grid_faults import replayed_from_table
from .suspects import Allowance, Fault, Fit, reproducing_distance
from .textbook_solver import Scheme
from .visible_grids import own_nodes, shows_a_grid

_FAULT = Fault(
    "capped_marginal_value",
    "next period's wealth valued at u'(c), even where c is zero or at a kink of u",
    "Carry the marginal value of wealth from step to step: for those who save, it is the right "
    "side of the Euler equation. Where they consume nothing, that is more than u'(0).",
)


def capped_equation(comparison: Comparison, allowance: Allowance) -> Iterator[Fit]:
    if not euler_by_age(comparison.problem)[0].coordinates.has_flats:
        return
    fine, allowed = ample_scheme(comparison), reproducing_distance(comparison)
    capped = replayed(comparison, fine, allowance)
    optimal = comparison.redrawn(comparison.truth, comparison.sample)
    if capped is None or comparison.distance(capped, optimal) <= comparison.tol:
        return
    replays = [capped]
    if shows_a_grid(comparison):
        own = Scheme(own_nodes(comparison, "line"))
        replays += filter(None, [replayed_from_table(comparison, own, allowed, allowance)])
    remaining = min(comparison.distance(policy, comparison.curves) for policy in replays)
    yield Fit(remaining, lambda allowance: [_FAULT], [_FAULT])
