"""What a result gains by describing itself: a repr, a notebook view, a plot and report files."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..output import check_destination, write_file
from .document import Document, Panel
from .latex import latex_table
from .terminal import terminal_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

REPORT_SUFFIXES = (".html", ".htm", ".tex")


class Presentable:
    """Pages and figures are imported on use, since jinja and matplotlib are slow to load."""

    def to_dict(self) -> dict[str, Any]:
        """The content of --json."""
        raise NotImplementedError

    def _document(self) -> Document:
        raise NotImplementedError

    def _panels(self) -> Mapping[str, Panel]:
        """The pictures, by their description."""
        return {}

    def plot(self) -> "Figure":
        """The pictures of the HTML page, side by side."""
        from .figure import overview

        return overview(list(self._panels().values()))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a self-contained .html page, or a .tex table."""
        path = Path(path)
        check_destination(path, REPORT_SUFFIXES)
        if path.suffix.lower() == ".tex":
            content = latex_table(self._document())
        else:
            from .page import html_page

            content = html_page(self._document(), self._panels())
        write_file(path, content.encode(errors="replace"))

    def __repr__(self) -> str:
        return terminal_text(self._document()).plain

    def _repr_html_(self) -> str:
        from .page import notebook_view

        return notebook_view(self._document())
