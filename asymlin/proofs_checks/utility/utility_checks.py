"""`check_utility`: the choice of method, and the cache."""

import math
import threading
from collections import OrderedDict
from collections.abc import Hashable
from dataclasses import replace
from functools import lru_cache

import sympy

from ...utilities import InputError, Utility
from ...utilities.errors import shown
from ...utilities.evaluation import precision
from ...utilities.formulas import CONSUMPTION
from ..arithmetic import (
    DEFAULT_WORK_LIMIT,
    Case,
    Undecided,
    WorkLimitReached,
    checked_work_limit,
    limited,
)
from ..asymptotics import ending
from ..reports import UtilityReport, utility_report
from ..verdict import formula_text, holds
from .curves import BITS, Subject
from .domain import requirements
from .formula_checks import check_formula
from .function_checks import check_function

_CACHE_SIZE = 512  # reports; a sweep returns to the same few utilities
_cache: OrderedDict[Hashable, UtilityReport] = OrderedDict()
_cache_lock = threading.Lock()


def check_utility(utility: Utility, *, budget: float = DEFAULT_WORK_LIMIT) -> UtilityReport:
    """Decide the Inada assumption, the three classes of tail and bounded risk aversion.

    Parameters
    ----------
    utility : Utility
        It may have free parameters. A verdict that depends on them says how.
    budget : float
        A bound on the work, in nominal seconds. What it does not reach is `unknown`.

    Returns
    -------
    UtilityReport
        A verdict for each check, and γ, the risk aversion of the rich.

    Examples
    --------
    >>> import asymlin
    >>> report = asymlin.check_utility(asymlin.Utility.from_marginal("c^-2 / log(e + c)"))
    >>> report.checks["regular_variation"].status, report.gamma
    ('holds', 2.0)
    """
    if not isinstance(utility, Utility):
        raise InputError(
            f"expected a Utility, such as Utility.from_marginal('c**-2'); got {shown(utility)}"
        )
    subsistence, of_excess = utility.subsistence_split
    if subsistence != 0:
        return _above_subsistence(utility, subsistence, check_utility(of_excess, budget=budget))
    key = (utility, checked_work_limit(budget))
    try:
        hash(key)
    except TypeError:
        return check_function(utility)
    with _cache_lock:
        report = _cache.get(key)
    is_repeatable = True
    if report is None:
        report, is_repeatable = _check(*key)
    if is_repeatable:
        with _cache_lock:
            _cache[key] = report
            _cache.move_to_end(key)
            if len(_cache) > _CACHE_SIZE:
                _cache.popitem(last=False)
    # Equal utilities may be spelt differently, and a report shows the caller's spelling.
    return report if report.utility is utility else replace(report, utility=utility)


def _above_subsistence(
    utility: Utility, subsistence: sympy.Expr, of_excess: UtilityReport
) -> UtilityReport:
    preface = f"With c as consumption above the subsistence level {formula_text(subsistence)}: "
    verdicts = {
        name: replace(verdict, detail=preface + verdict.detail)
        for name, verdict in of_excess.checks.items()
    }
    return utility_report(
        utility, verdicts, of_excess.gamma_expression, of_excess.risk_aversion_bounds
    )


def _check(utility: Utility, work_limit: float) -> tuple[UtilityReport, bool]:
    if utility.marginal_expression is None:
        return check_function(utility), True
    if is_crra(utility):
        return _crra_report(utility), True
    with precision(BITS), limited(work_limit) as account:
        return check_formula(utility), not account.stopped_by_clock


def is_crra(utility: Utility) -> bool:
    """u' is k·c^-γ, and u, if given, has no singularity or free parameter that u' hides."""
    level = utility.level_expression
    return 0 < (utility.crra_gamma or 0) < math.inf and (
        level is None
        or (
            level.free_symbols == {CONSUMPTION}
            and all(part == CONSUMPTION for part, _ in requirements(level))
        )
    )


def _crra_report(utility: Utility) -> UtilityReport:
    factors = sympy.Mul.make_args(utility.marginal_expression)
    index = next(-factor.exp for factor in factors if factor.is_Pow and factor.base == CONSUMPTION)
    gamma = float(utility.crra_gamma or 0)
    text = f"{gamma:.15g}"
    verdicts = {
        "inada": holds(f"u' is a positive multiple of c^-{text}, which falls to 0."),
        "acrra": holds(f"γ(c) = {text} for all c."),
        "regular_variation": holds(f"u'(λc)/u'(c) = λ^-{text} for every λ > 0."),
        "asymptotic_exponent": holds(f"log u'/log c → -{text} as c → ∞."),
        "brra": holds(f"γ(c) = {text} for all c."),
    }
    is_exact = index.is_Rational and (index.p, index.q) == gamma.as_integer_ratio()
    bounds = (
        (gamma, gamma) if is_exact else (math.nextafter(gamma, 0), math.nextafter(gamma, math.inf))
    )
    return utility_report(utility, verdicts, index, bounds)


@lru_cache(maxsize=_CACHE_SIZE)
def is_finite_at_zero(marginal: sympy.Expr) -> bool | None:
    """Whether u'(0) is finite; None if that is not proved either way."""
    if isinstance(marginal, sympy.Piecewise):
        marginal = marginal.args[0].expr
    with precision(BITS), limited(DEFAULT_WORK_LIMIT):
        subject = Subject(marginal, None, Case())
        try:
            found = ending(subject.zero, subject.log_marginal)
            if found.growth is None:
                return True if found.limit is not None else None
            if subject.case.sign(found.high.value) > 0:
                return False
            return None if found.low.sequence else True
        except (Undecided, WorkLimitReached):
            return None
