"""Several equilibria side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...results.figures import Figure
from ..wealth import SideBySide
from .result import Equilibrium, parameter_figures_of, statistic_of


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Equilibria(SideBySide):
    results: Mapping[str, Equilibrium]

    @property
    def _doubts(self) -> list[str]:
        """A column must not hide that its model has other equilibria."""
        return [
            f"{name}: {each.conclusion}"
            for name, each in self.results.items()
            if each.status != "holds" or each.other_roots
        ]

    def _row(self, text: str) -> list[Figure]:
        """With what the unknowns' errors add."""
        pairs = zip(self.results.values(), super()._row(text), strict=True)
        return [own if own.value is None else statistic_of(found, text) for found, own in pairs]


def equilibria_side_by_side(
    results: Mapping[str, Equilibrium],
    statistics: Sequence[str] = (),
    caption: str | None = None,
    label: str | None = None,
) -> SideBySide:
    """The unknowns, and the parameters that they move, stand above the usual statistics."""
    return _Equilibria(
        results=results,
        distributions={name: each.distribution for name, each in results.items()},
        statistics=statistics,
        caption=caption or "Stationary equilibria",
        label=label,
        leading={name: parameter_figures_of(each) for name, each in results.items()},
        command="equilibrium",
    )
