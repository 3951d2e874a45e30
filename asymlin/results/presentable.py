"""What a result gains by describing itself: JSON, a plot and report files."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

from ..rendering.displayed import Displayed
from ..rendering.document import Document, Panel
from ..rendering.latex import latex_table
from .discretisation import discretisation_remarks
from .extras import attempted
from .header import json_report
from .output import check_destination, write_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..models import SavingsProblem

REPORT_SUFFIXES = (".html", ".htm", ".tex")

Result = TypeVar("Result", bound="Presentable")


class Presentable(Displayed):
    """A result has a `conclusion`, a `status` and `notices`, and overrides the private methods.

    Pages and figures are imported on use, since jinja and matplotlib are slow to load.
    """

    # The figures as meant, if they were asked for. Their class is in the layer above.
    continuous: Any = None
    _failures: tuple[str, ...] = ()

    if TYPE_CHECKING:  # a subclass may hold them as fields

        @property
        def conclusion(self) -> str: ...
        @property
        def status(self) -> str: ...
        @property
        def notices(self) -> Sequence[str]: ...

    def to_dict(self) -> dict[str, Any]:
        """The content of --json, as plain lists and numbers."""
        return self._report(self._content(), self.conclusion)

    def _report(self, content: dict[str, Any], conclusion: str | None) -> dict[str, Any]:
        if self.continuous or self._failures:
            content = content | {"continuous": self.continuous and self.continuous.to_dict()}
        return json_report(
            content,
            status=self.status,
            conclusion=conclusion,
            notices=(*self.notices, *self._failures),
            models=self._models(),
        )

    def _whole_document(self) -> Document:
        document = self._document()
        document = replace(document, notices=(*document.notices, *self._failures))
        if self.continuous is None or self.continuous.is_brief:
            remarks = discretisation_remarks(self._models())
            document = replace(document, remarks=[*document.remarks, *remarks])
        return self.continuous.added_to(document) if self.continuous else document

    def _all_panels(self) -> Mapping[str, Panel]:
        return {**self._panels(), **(self.continuous.panels() if self.continuous else {})}

    def _content(self) -> dict[str, Any]:
        """The JSON keys below the header."""
        raise NotImplementedError

    def _models(self) -> Sequence["SavingsProblem"]:
        """The models that the header describes."""
        return []

    def _panels(self) -> Mapping[str, Panel]:
        """The pictures, by their description."""
        return {}

    def plot(
        self, *, ax: Any = None, label: str | None = None, which: str | None = None
    ) -> "Figure":
        """The pictures of the HTML page, side by side.

        Parameters
        ----------
        ax
            Where to draw: matplotlib axes, a list of them, or a figure. The pictures fill them in
            order, and axes that already show a model get the same picture of this one.
        label
            The model's name in the legends.
        which
            A word from the description of the only picture to draw, such as "Lorenz".
        """
        from ..rendering.figure import overview

        return overview(self._all_panels(), ax, label, which)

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
        content = latex_table(self._whole_document()) if is_latex else self._page()
        write_file(path, content.encode(errors="replace"))

    def _page(self) -> str:
        from ..rendering.page import html_page

        document = self._whole_document()
        page, failure = attempted("the pictures", lambda: html_page(document, self._all_panels()))
        return page or html_page(replace(document, notices=(*document.notices, *failure)), {})


def add_continuous(result: Presentable, found: object, failures: tuple[str, ...]) -> None:
    """For the function that makes the result, before anyone has seen it."""
    vars(result).update(continuous=found, _failures=failures)


def changed(result: Result, **changes: Any) -> Result:
    """`dataclasses.replace`, which would lose what `add_continuous` added."""
    copy: Result = replace(cast(Any, result), **changes)
    add_continuous(copy, result.continuous, result._failures)
    return copy
