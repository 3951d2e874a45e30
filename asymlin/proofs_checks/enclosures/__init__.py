"""Decide whether proposed bounds enclose the consumption function. Nothing here searches."""

from .archive import read_bounds, to_bytes
from .bounds import Bound, Bounds, Stage
from .checker import Judgement, check_enclosure, judge, require_inada, width_of
from .gauges import Gauge, PowerGauge, TableGauge, formula_of
from .inequalities import image, violations
from .outcomes import OutcomeGroup, RoundedOutcomes
from .polylines import LARGEST, LOWER, SIDES, SMALLEST, SPENDING_ALL, UPPER, BoundCurve, rising
from .readings import FLOOR_SHARE, consumption_bound, typical_income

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
    "Gauge",
    "Judgement",
    "OutcomeGroup",
    "PowerGauge",
    "RoundedOutcomes",
    "Stage",
    "TableGauge",
    "check_enclosure",
    "consumption_bound",
    "formula_of",
    "image",
    "judge",
    "read_bounds",
    "require_inada",
    "rising",
    "to_bytes",
    "typical_income",
    "violations",
    "width_of",
]
