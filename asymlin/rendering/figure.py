"""Panels as one matplotlib figure."""

from collections.abc import Sequence

from ..utilities.figures import Figure
from .document import Panel


def overview(panels: Sequence[Panel]) -> Figure:
    columns = 3 if len(panels) % 3 == 0 and panels else min(max(len(panels), 1), 2)
    rows = max(1, -(-len(panels) // columns))
    figure = Figure(figsize=(5 * columns, 3.8 * rows), layout="constrained")
    if not panels:
        figure.text(0.5, 0.5, "There are no numbers to plot.", ha="center")
    for index, panel in enumerate(panels, 1):
        panel(figure.add_subplot(rows, columns, index))
    return figure
