"""Several models side by side: one table, with a column for each."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePath
from typing import Any

from ...models import SavingsProblem
from ...rendering.columns import ColumnsDocument, checked_label, label_for, paper_table
from ...rendering.document import Document
from ...rendering.frames import DataFrame, frame
from ...results.figures import Figure, figure_table, plain_row
from ...results.notices import RELATIVE_UNITS
from ...results.output import check_destination, write_file
from ...results.presentable import REPORT_SUFFIXES, Presentable
from ...utilities.errors import InputError, located, shown
from .named import check_statistic, has_statistic, title_of
from .result import WealthDistribution, shown_group, statistic
from .statistics import OPTIONAL_MEANS

_USUAL = (
    ("mean_assets", "quantile(0.5)", "mean_consumption", "mean_income", "assets_to_income"),
    OPTIONAL_MEANS,
    ("gini", "lorenz(0.5)", "top_share(0.1)", "top_share(0.01)", "pareto_exponent"),
    ("constrained_share", "mean_mpc"),
)
_CAPTION = "The distribution of wealth"
_SEVERITY = ("holds", "unknown", "fails")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SideBySide(Presentable):
    """A table with a column for each model. Made by `side_by_side`.

    It prints itself. `save` writes a page, or one LaTeX table for the body of a paper.

    Attributes
    ----------
    results : dict
        By the column's name.
    """

    results: Mapping[str, Presentable]
    distributions: Mapping[str, WealthDistribution | None]
    statistics: Sequence[str] = ()
    caption: str | None = None
    label: str | None = None
    # By column, figures that stand above the statistics, such as prices.
    leading: Mapping[str, Mapping[str, Figure]] = field(default_factory=dict)
    command: str = "wealth"

    def __post_init__(self) -> None:
        if self.label is not None:
            checked_label(self.label)
        for name, found in self.distributions.items():
            with located(name):
                for text in self.statistics:
                    if found:
                        check_statistic(found.problem, text)

    @property
    def status(self) -> str:
        """The worst of the models'."""
        return max((each.status for each in self.results.values()), key=_SEVERITY.index)

    @property
    def conclusion(self) -> str:
        """What went wrong in any model."""
        return " ".join(self._doubts) or "Each model has a distribution, within the tolerance."

    @property
    def notices(self) -> tuple[str, ...]:
        """Those of each model."""
        pairs = ((name, notice) for name, each in self.results.items() for notice in each.notices)
        return tuple(f"in {name}, {text}" for name, text in pairs if RELATIVE_UNITS not in text)

    def to_frame(self, errors: bool = False) -> DataFrame:
        """A pandas DataFrame of the values, or of their `errors`, with a column for each model."""
        values = [
            [each.error if errors else each.value for each in row] for row in self._rows.values()
        ]
        exist = [[each.value is not None for each in row] for row in self._rows.values()]
        columns = dict(zip(self.results, zip(*values, strict=True), strict=True))
        return frame(columns, list(self._rows)).astype(float).where(exist)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write to `path` an .html page, or a .tex table that needs the package booktabs."""
        path = Path(path)
        check_destination(path, REPORT_SUFFIXES)
        if path.suffix.lower() != ".tex":
            return super().save(path)
        blocks = [
            {self._title(key): plain_row(row) for key, row in block.items()}
            for block in self._blocks
        ]
        accuracy = "Estimated numerical errors are less than one unit in the last digit."
        notes = " ".join([*self._remarks, accuracy, *self._doubts])
        label = self.label or label_for(path.stem)
        table = paper_table(list(self.results), blocks, self.caption or _CAPTION, label, notes)
        write_file(path, table.encode(errors="replace"))

    @cached_property
    def _blocks(self) -> list[dict[str, list[Figure]]]:
        """Groups of rows. A usual row in which nothing exists is left out."""
        keys = dict.fromkeys(key for column in self.leading.values() for key in column)
        columns = [self.leading.get(name, {}) for name in self.results]
        blocks = [{key: [each.get(key, Figure(None)) for each in columns] for key in keys}]
        for texts in _USUAL:
            rows = {text: self._row(text) for text in texts}
            blocks.append({text: row for text, row in rows.items() if _has_values(row)})
        titles = {self._title(key) for block in blocks for key in block}
        asked = {self._title(text): text for text in self.statistics}
        blocks.append(
            {text: self._row(text) for title, text in asked.items() if title not in titles}
        )
        return [each for each in blocks if each] or [{_USUAL[0][0]: self._row(_USUAL[0][0])}]

    @property
    def _rows(self) -> dict[str, list[Figure]]:
        return {key: row for block in self._blocks for key, row in block.items()}

    def _row(self, text: str) -> list[Figure]:
        return [_figure(found, text) for found in self.distributions.values()]

    def _title(self, key: str) -> str:
        is_leading = any(key in column for column in self.leading.values())
        return key if is_leading else _capitalised(title_of(key))

    @property
    def _doubts(self) -> list[str]:
        pairs = self.results.items()
        return [f"{name}: {each.conclusion}" for name, each in pairs if each.status != "holds"]

    @cached_property
    def _remarks(self) -> list[str]:
        """Who was counted, and in what units."""
        models: dict[str, list[str]] = {}
        for name, found in self.distributions.items():
            for remark in _remarks_on(found) if found else ():
                models.setdefault(remark, []).append(name)
        remarks = ["Assets are held at the end of the period, and income leaves out their return."]
        for remark, names in models.items():
            is_general = len(names) == len(self.results)
            text = remark if is_general else f"in {' and '.join(names)}, {remark}"
            remarks.append(f"{_capitalised(text)}.")
        if any("-" in plain_row(row) for row in self._rows.values()):
            remarks.append("A dash marks a figure that does not exist or was not found.")
        return remarks

    def _models(self) -> Sequence[SavingsProblem]:
        return [each._models()[0] for each in self.results.values()]

    def _content(self) -> dict[str, Any]:
        table = {
            key: {
                "values": [each.value for each in row],
                "errors": [math.nan if each.value is None else each.error for each in row],
            }
            for key, row in self._rows.items()
        }
        results = [each.to_dict() for each in self.results.values()]
        return {"models": list(self.results), "table": table, "results": results}

    def _document(self) -> Document:
        columns = {
            name: {self._title(key): row[index] for key, row in self._rows.items()}
            for index, name in enumerate(self.results)
        }
        return ColumnsDocument(
            command=self.command,
            subject=self._models()[0],
            models=dict(zip(self.results, self._models(), strict=True)),
            conclusion=self.conclusion,
            status=self.status,
            tables=[figure_table("", columns, 5)],
            remarks=self._remarks,
            notices=self.notices,
        )


def side_by_side(
    results: Mapping[str, WealthDistribution] | Sequence[WealthDistribution],
    statistics: Sequence[str] = (),
    caption: str | None = None,
    label: str | None = None,
) -> SideBySide:
    """One table for several distributions, in levels with `growth`, and over all ages.

    Parameters
    ----------
    results
        From `wealth_distribution`, by the name of the column. A list is named after the files.
    statistics
        Rows to add to the usual ones, such as "top_share(0.05)" or "gini(consumption)".
    caption, label
        Of the LaTeX table. The caption is plain text.

    Returns
    -------
    SideBySide
    """
    listed = list(results.values()) if isinstance(results, Mapping) else results
    is_list = isinstance(listed, Sequence) and len(listed) > 0
    if not (is_list and all(isinstance(each, WealthDistribution) for each in listed)):
        raise InputError("results must be a list or a dict of results of wealth_distribution")
    given = list(results) if isinstance(results, Mapping) else []
    names = column_names([each.problem for each in listed], given)
    named = dict(zip(names, listed, strict=True))
    statistics = [statistics] if isinstance(statistics, str) else list(statistics)
    return SideBySide(
        results=named, distributions=named, statistics=statistics, caption=caption, label=label
    )


def column_names(problems: Sequence[SavingsProblem], given: Sequence[str] = ()) -> list[str]:
    """Those `given`, or else the names of the files, with numbers where those are the same."""
    if names := [str(name) for name in given]:
        if len(set(names)) != len(names) or len(names) != len(problems):
            raise InputError(
                f"{len(problems)} models need as many different names, got {shown(names)}"
            )
        return names
    stems = [PurePath(each.source or "model").stem.replace("_", " ") for each in problems]
    stems = list(map(_capitalised, stems))
    if len(set(stems)) == len(stems):
        return stems
    return [f"{stem} ({number})" for number, stem in enumerate(stems, 1)]


def _figure(found: WealthDistribution | None, text: str) -> Figure:
    if found is None or not has_statistic(found.problem, text):
        return Figure(None)
    return statistic(found, text).figure


def _remarks_on(found: WealthDistribution) -> list[str]:
    if (group := shown_group(found)) is None:
        return []
    remarks = []
    if found.age is not None:
        remarks.append(f"the households are the survivors at age {found.age}")
    elif found.by_age:
        remarks.append("all ages are counted together")
    if group.levels:
        remarks.append("amounts are in levels, not ratios to permanent income")
        remarks += [group.levels.reason] if group.levels.reason else []
    return remarks


def _has_values(row: Sequence[Figure]) -> bool:
    return any(each.value is not None for each in row)


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
