"""How the utilities of one model are checked together, and how their curvatures compare."""

import math
from collections.abc import Mapping
from functools import partial

import sympy

from ...models import SavingsProblem
from ...models.theory import (
    Curvatures,
    curvatures_of,
    estimated_log_ratio,
)
from ...utilities import InputError, Utility
from ...utilities.evaluation import precision
from ...utilities.formulas import as_float
from ..arithmetic import Case, Undecided, WorkLimitReached, limited
from ..asymptotics import ending
from ..reports import UTILITY_CHECKS, UtilityReport
from ..utility import BITS, Subject, check_utility
from ..verdict import Verdict, weakest

_MOST_QUOTED = 3  # utilities in one verdict


def joint_checks(reports: Mapping[str, UtilityReport]) -> dict[str, Verdict]:
    """Each check on a utility, as a statement about all of them: it takes the worst status."""
    joint = {}
    for name in UTILITY_CHECKS:
        verdicts = {use: report.checks[name] for use, report in reports.items()}
        statuses = {verdict.status for verdict in verdicts.values()}
        status = next(each for each in ("fails", "unknown", "holds") if each in statuses)
        worst = {use: verdict for use, verdict in verdicts.items() if verdict.status == status}
        parts = [f"For {use}: {verdict.detail}" for use, verdict in worst.items()]
        if len(parts) > _MOST_QUOTED:
            parts[1:] = [f"The verdict is the same for {len(parts) - 1} more utilities."]
        evidence = None if status == "unknown" else weakest(*worst.values())
        joint[name] = Verdict(status, evidence, " ".join(parts))
    return joint


def proved_curvatures(problem: SavingsProblem, work_limit: float) -> Curvatures | None:
    """None if a utility has no index γ, or if two indices cannot be ordered."""

    def curvature(utility: Utility) -> sympy.Expr:
        report = check_utility(utility, budget=work_limit)
        if report.gamma is None or report.gamma_expression is None:
            raise InputError(f"{utility} has no index")
        return report.gamma_expression

    try:
        return curvatures_of(problem, curvature, partial(_log_ratio, work_limit=work_limit))
    except InputError:
        return None


def _log_ratio(utility: Utility, other: Utility, work_limit: float) -> float:
    """The limit of log(u'/other'), or NaN unless it is shown to be finite."""
    if utility.marginal_expression is None or other.marginal_expression is None:
        return estimated_log_ratio(utility, other)
    with precision(BITS), limited(work_limit):
        try:
            tails = (
                u.pieces[-1].marginal if u.pieces else u.marginal_expression
                for u in (utility, other)
            )
            first, second = (Subject(tail, None, Case()) for tail in tails)
            limit = ending(first.infinity, first.log_marginal - second.log_marginal).limit
        except (Undecided, WorkLimitReached):
            return math.nan
    return math.nan if limit is None else as_float(limit)
