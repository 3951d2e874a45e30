"""Decide whether proposed bounds enclose the consumption function. Nothing here searches."""

from .archive import read_bounds, to_bytes
from .bounds import Bound, Bounds, Knots, Stage
from .checker import CheckedBounds, check_enclosure, is_one_crra, judge, require_inada, width_of
from .gauges import Gauge, PowerGauge, TableGauge, formula_of
from .inequalities import image, violations
from .outcomes import OutcomeGroup, RoundedOutcomes, step_from, utilities_of
from .polylines import LARGEST, LOWER, SIDES, SMALLEST, SPENDING_ALL, UPPER, BoundCurve, rising
from .readings import FLOOR_SHARE, consumption_bound, counted, typical_income

__all__ = [
    "FLOOR_SHARE",
    "LARGEST",
    "LOWER",
    "SIDES",
    "SMALLEST",
    "SPENDING_ALL",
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
    "Stage",
    "TableGauge",
    "check_enclosure",
    "consumption_bound",
    "counted",
    "formula_of",
    "image",
    "is_one_crra",
    "judge",
    "read_bounds",
    "require_inada",
    "rising",
    "step_from",
    "to_bytes",
    "typical_income",
    "utilities_of",
    "violations",
    "width_of",
]
