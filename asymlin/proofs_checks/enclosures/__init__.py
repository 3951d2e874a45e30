"""Decide whether proposed bounds enclose the consumption function. Nothing here searches."""

from .archive import read_bounds, to_bytes
from .bounds import Bound, Bounds, Stage
from .checker import (
    CheckedBounds,
    check_enclosure,
    is_one_crra,
    judge,
    reaches_a_corner,
    require_inada,
    require_plain_budget,
    width_of,
)
from .gauges import Gauge, PowerGauge, TableGauge, formula_of, smooth_marginal
from .inequalities import image, violations
from .outcomes import OutcomeGroup, RoundedOutcomes, indices_of, step_from, utilities_of
from .polylines import LARGEST, LOWER, SIDES, SMALLEST, UPPER, BoundCurve, rising
from .readings import FLOOR_SHARE, consumption_bound, counted, typical_income
from .scales import Knots, Scale

__all__ = [
    "FLOOR_SHARE",
    "LARGEST",
    "LOWER",
    "SIDES",
    "SMALLEST",
    "UPPER",
    "Bound",
    "BoundCurve",
    "Bounds",
    "CheckedBounds",
    "Gauge",
    "Knots",
    "OutcomeGroup",
    "PowerGauge",
    "RoundedOutcomes",
    "Scale",
    "Stage",
    "TableGauge",
    "check_enclosure",
    "consumption_bound",
    "counted",
    "formula_of",
    "image",
    "indices_of",
    "is_one_crra",
    "judge",
    "reaches_a_corner",
    "read_bounds",
    "require_inada",
    "require_plain_budget",
    "rising",
    "smooth_marginal",
    "step_from",
    "to_bytes",
    "typical_income",
    "utilities_of",
    "violations",
    "width_of",
]
