"""Check a model over a grid of calibrations."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from ...models.files import Model, as_problem
from ...results.output import check_destination
from ...utilities.arrays import Indices
from .executors import Workers
from .plans import Plan, SweepRow, make_plan
from .regime_maps import RegimeMap
from .row_lines import PackedRows
from .sweep_file import SweepFile, locked
from .sweep_result import SweepResult

Progress = Callable[[int, int], None]


def sweep(
    problem: Model,
    vary: Mapping[str, Iterable[float]],
    *,
    out: str | os.PathLike[str] | None = None,
    solve: bool = False,
    wealth: bool = False,
    age: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> SweepResult:
    """Check a model at every combination of some of its numbers.

    Parameters
    ----------
    problem
        The model, or the path of its file.
    vary
        The values for each number, by its name in the model file, such as ``"sigma[1]"``.
    out
        A CSV file, which gets the rows as they finish. An unfinished file is resumed.
    solve
        Also solve each model, and measure the MPC of the rich on its solution.
    wealth
        Also give the statistics of each model's distribution of wealth.
    age
        With a finite horizon, the age of the MPCs and of the distribution.
    workers
        The number of local processes; all cores by default.
    executor
        Your own executor, in place of ``workers``.
    scheduler
        The address of a Dask scheduler, in place of ``workers``.
    progress
        Called as ``progress(done, total)`` when rows arrive.

    Returns
    -------
    SweepResult
        One row for each combination, with the last name of ``vary`` changing fastest.

    Examples
    --------
    >>> import asymlin
    >>> result = asymlin.sweep(asymlin.example("business_cycle"), {"gamma": [3, 15]})
    >>> [row["regime"] for row in result]
    ['positive', 'zero']
    """
    plan = make_plan(as_problem(problem), vary, solve, wealth, age)
    where, report = Workers(workers, executor, scheduler), progress or (lambda done, total: None)
    if out is None:
        rows: list[SweepRow] = []
        _compute(plan, np.arange(plan.size), where, rows.extend, report)
        return SweepResult(tuple(sorted(rows, key=lambda row: row["point"])), plan.axes)
    notices: list[str] = []
    with _completed(plan, Path(out), where, report, notices.append) as file:
        return SweepResult(PackedRows(file.plan.columns, file.lines()), plan.axes, tuple(notices))


def sweep_to_file(
    plan: Plan, out: Path, where: Workers, progress: Progress, notify: Callable[[str], None]
) -> RegimeMap:
    """The same as `sweep`, without holding the rows."""
    with _completed(plan, out, where, progress, notify) as file:
        return RegimeMap(plan.axes, file.regimes)


@contextmanager
def _completed(
    plan: Plan, out: Path, where: Workers, progress: Progress, notify: Callable[[str], None]
) -> Iterator[SweepFile]:
    check_destination(out, [".csv"])
    with locked(out), closing(SweepFile(out, plan)) as file:
        for notice in file.resume():
            notify(notice)
        _compute(file.plan, file.missing, where, file.append, progress)
        yield file
        file.sort()


def _compute(
    plan: Plan,
    points: Indices,
    where: Workers,
    keep: Callable[[list[SweepRow]], None],
    progress: Progress,
) -> None:
    done = plan.size - len(points)
    progress(done, plan.size)
    with closing(where.finished(plan, points)) as batches:
        for batch in batches:
            keep(batch)
            progress(done := done + len(batch), plan.size)
