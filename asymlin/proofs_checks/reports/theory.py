"""What the checks found about a utility or a model, before any of it is put into words."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
import sympy

from ...models import SavingsProblem
from ...models.theory import Condition, RichLimits, buffer_stock, curvatures_of, rich_limits
from ...utilities import Utility
from ...utilities.arrays import Array, Mask
from ...utilities.formulas import text_of
from ..certificate import Certificate
from ..verdict import Step, Verdict

Regime = Literal["no solution", "zero", "positive", "mixed", "finite horizon", "unknown"]


class Checks(Mapping[str, Verdict]):
    """Verdicts by name: read-only, since reports are cached and shared."""

    def __init__(self, verdicts: Mapping[str, Verdict]) -> None:
        self._verdicts = dict(verdicts)

    def __getitem__(self, name: str) -> Verdict:
        return self._verdicts[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._verdicts)

    def __len__(self) -> int:
        return len(self._verdicts)

    def __repr__(self) -> str:
        return repr(self._verdicts)


def _shared_keys(checks: Mapping[str, Verdict], gamma: float | None) -> dict[str, Any]:
    return {"checks": {name: each.to_dict() for name, each in checks.items()}, "gamma": gamma}


@dataclass(frozen=True, repr=False)
class UtilityTheory:
    """The content of a `UtilityReport`, which describes the fields."""

    utility: Utility
    checks: Mapping[str, Verdict]
    gamma: float | None
    gamma_expression: sympy.Expr | None
    risk_aversion_bounds: tuple[float, float] | None

    def to_dict(self) -> dict[str, Any]:
        """The verdicts and γ, as plain values that make strict JSON."""
        index = self.gamma_expression
        in_parameters = text_of(index) if index is not None and index.free_symbols else None
        notices = list(self.utility.notices)
        return _shared_keys(self.checks, self.gamma) | {
            "gamma_formula": in_parameters,
            "notices": notices,
        }


@dataclass(frozen=True, repr=False, eq=False)
class ProblemTheory:
    """The content of a `ProblemReport`, which describes the fields."""

    problem: SavingsProblem
    utility_report: UtilityTheory
    checks: Mapping[str, Verdict]
    gamma: float | None
    spectral_radii: dict[str, float | None]
    asymptotic_mpc: Array | None
    certificate: Certificate | None
    route: str | None
    steps: tuple[Step, ...]
    regime: Regime
    utility_reports: Mapping[str, UtilityTheory] = field(default_factory=dict)
    rich_limits: RichLimits | None = None  # with several utilities
    has_zero_limit: Mask | None = None

    @cached_property
    def asymptotic_elasticity(self) -> Array | None:
        """By state, the formula's limit of log c / log a: 1 wherever the limit MPC is positive."""
        mpc, limits = self.asymptotic_mpc, self.rich_limits
        if mpc is None or self.regime == "no solution":
            return None
        if limits is None and not mpc.all():
            index = self.utility_report.gamma_expression
            limits = rich_limits(self.problem, curvatures_of(self.problem, lambda _: index))
        if limits is None:
            return np.broadcast_to(1.0, mpc.shape)
        return None if np.isnan(limits.elasticity[0]).any() else limits.elasticity[0]

    @property
    def buffer_stock(self) -> dict[str, Condition] | None:
        """Carroll's conditions, for CRRA utility with one state and constant β and R."""
        return buffer_stock(self.problem)

    def to_dict(self) -> dict[str, Any]:
        """The verdicts and numbers, as plain values that make strict JSON."""
        elasticity = self.asymptotic_elasticity
        factors = {name: each.factor for name, each in (self.buffer_stock or {}).items()}
        return _shared_keys(self.checks, self.gamma) | {
            "buffer_stock": factors or None,
            "spectral_radii": dict(self.spectral_radii),
            "asymptotic_mpc": None if self.asymptotic_mpc is None else self.asymptotic_mpc.tolist(),
            "asymptotic_elasticity": None if elasticity is None else elasticity.tolist(),
            "utilities": {
                use: {"utility": str(report.utility), **report.to_dict()}
                for use, report in self.utility_reports.items()
            },
            "certificate": None if self.certificate is None else self.certificate.to_dict(),
            "notices": list(self.problem.notices),
        }
