"""What every layer's plots share, and the picture of a utility."""

import io
from typing import Any

import matplotlib.figure
import numpy as np
from matplotlib.axes import Axes

from .utility import Utility

THEORY_STYLE: dict[str, Any] = {"linestyle": "--", "linewidth": 1}


class Figure(matplotlib.figure.Figure):
    """Shows itself in a notebook without pyplot and its global state."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=100)
        return buffer.getvalue()


def literal(text: str, width: int = 30) -> str:
    """A label that matplotlib neither typesets as mathematics nor hides for its leading _."""
    short = text if len(text) <= width else text[: width - 1] + "…"
    if short.startswith("_"):
        short = f" {short}"
    return short.replace("$", r"\$")


def draw_risk_aversion(axes: Axes, utility: Utility, gamma: float | None, scale: float = 1) -> None:
    c = scale * np.logspace(-3, 9, 2401)
    values = utility.relative_risk_aversion(c)
    values = np.where(np.abs(values) < 1e100, values, np.nan)
    axes.semilogx(c, values, linewidth=1, label="γ(c)")
    for index, splice in enumerate(each for each in utility.in_logs.splices if c[0] < each < c[-1]):
        label = None if index else "pieces meet"
        axes.axvline(splice, color="grey", linestyle=":", linewidth=1, label=label)
    if gamma is not None:
        axes.axhline(gamma, color="black", label=f"γ = {gamma:.6g}", **THEORY_STYLE)
    finite = values[np.isfinite(values)]
    if finite.size and finite.min() > 0 and finite.max() > 1000 * max(finite.min(), 1):
        axes.set_yscale("log")
    elif finite.size and np.abs(finite).max() > 1000:
        axes.set_yscale("symlog")
    elif finite.size and finite.max() > 0:
        axes.set_ylim(min(0, 1.1 * finite.min()), 1.25 * max(finite.max(), gamma or 0))
    axes.set(xlabel="consumption c", ylabel="−c u''/u'", title="Relative risk aversion")
    axes.legend()
