"""What a result gains by describing itself: JSON, a plot and report files."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..rendering.displayed import Displayed
from ..rendering.document import Panel
from ..rendering.latex import latex_table
from .extras import attempted
from .header import json_report
from .output import check_destination, write_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..models import SavingsProblem

REPORT_SUFFIXES = (".html", ".htm", ".tex")


class Presentable(Displayed):
    """A result has a `conclusion`, a `status` and `notices`, and overrides the private methods.

    Pages and figures are imported on use, since jinja and matplotlib are slow to load.
    """

    if TYPE_CHECKING:  # a subclass may hold them as fields

        @property
        def conclusion(self) -> str: ...
        @property
        def status(self) -> str: ...
        @property
        def notices(self) -> Sequence[str]: ...

    def to_dict(self) -> dict[str, Any]:
        """The content of --json, as plain lists and numbers."""
        return json_report(
            self._content(),
            status=self.status,
            conclusion=self.conclusion,
            notices=self.notices,
            models=self._models(),
        )

    def _content(self) -> dict[str, Any]:
        """The JSON keys below the header."""
        raise NotImplementedError

    def _models(self) -> Sequence["SavingsProblem"]:
        """The models that the header describes."""
        raise NotImplementedError

    def _panels(self) -> Mapping[str, Panel]:
        """The pictures, by their description."""
        return {}

    def plot(self) -> "Figure":
        """The pictures of the HTML page, side by side."""
        from ..rendering.figure import overview

        return overview(list(self._panels().values()))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the report to a file.

        Parameters
        ----------
        path : str or path
            Its suffix chooses the form: ``.html`` for a page that works offline, or ``.tex``
            for tables to include in a paper.
        """
        path = Path(path)
        check_destination(path, REPORT_SUFFIXES)
        is_latex = path.suffix.lower() == ".tex"
        content = latex_table(self._document()) if is_latex else self._page()
        write_file(path, content.encode(errors="replace"))

    def _page(self) -> str:
        from ..rendering.page import html_page

        document = self._document()
        page, failure = attempted("the pictures", lambda: html_page(document, self._panels()))
        return page or html_page(replace(document, notices=(*document.notices, *failure)), {})
