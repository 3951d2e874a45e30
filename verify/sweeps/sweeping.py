"""Check a model over a grid of calibrations."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import ExitStack, closing
from pathlib import Path

from ...models.numbers import whole_number
from ...utilities import InputError
from ..output import check_destination
from ..verification import Model, as_problem
from . import executors, sweep_file
from .sweep_points import Plan, SweepRow, compute_rows, make_plan
from .sweep_result import SweepResult

# Starting worker processes takes about as long as checking this many CRRA points.
_WORTH_A_POOL = 1000
_LARGEST_BATCH = 50
_BATCHES_IN_FLIGHT = 1024
_ATTEMPTS = 3


class SweepStopped(RuntimeError):
    """The workers failed, as opposed to a point. The rows that were written are kept."""


def sweep(
    problem: Model,
    vary: Mapping[str, Iterable[float]],
    *,
    out: str | os.PathLike[str] | None = None,
    solve: bool = False,
    workers: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> SweepResult:
    """One row for each combination of the values in `vary`, whose keys name numbers of the model.

    Rows go to the CSV file `out` as they finish, and an unfinished file is resumed. The points run
    on `workers` local processes (all cores by default), on your `executor`, or on the Dask
    `scheduler`. `progress(done, total)` is called as rows arrive.
    """
    plan = make_plan(as_problem(problem), vary, solve)
    if sum(choice is not None for choice in (workers, executor, scheduler)) > 1:
        raise InputError("give at most one of workers, executor and scheduler")
    if workers is not None:
        workers = whole_number(workers, "workers", 1, 4096)
    report = progress or (lambda done, total: None)
    with ExitStack() as stack:
        if scheduler is not None:
            executor = stack.enter_context(executors.dask_cluster(scheduler))
        file = None
        if out is not None:
            check_destination(Path(out), [".csv"])
            file = stack.enter_context(sweep_file.opened(Path(out), plan))
        rows = file.resume() if file else {}
        report(len(rows), plan.size)
        points = [point for point in range(plan.size) if point not in rows]
        is_quick = not solve and plan.document["utility"].get("family") == "crra"
        if workers is None and executor is None:
            workers = (
                executors.core_count() if len(points) > (_WORTH_A_POOL if is_quick else 3) else 1
            )
        if workers is not None and min(workers, len(points)) > 1:
            executor = stack.enter_context(executors.local_processes(min(workers, len(points))))
        size = 1 if solve else min(_LARGEST_BATCH if is_quick else 8, 1 + len(points) // 64)
        batches = [points[start : start + size] for start in range(0, len(points), size)]
        for batch in stack.enter_context(
            closing(_finished(plan, batches, executor, is_shared=workers is None))
        ):
            if file:
                file.append(batch)
            rows |= {row["point"]: row for row in batch}
            report(len(rows), plan.size)
        ordered = tuple(rows[point] for point in range(plan.size))
        if file:
            file.finish(ordered)
    return SweepResult(ordered, plan.axes)


def _finished(
    plan: Plan, batches: Sequence[list[int]], executor: Executor | None, is_shared: bool
) -> Generator[list[SweepRow], None, None]:
    if executor is None:
        yield from (compute_rows(plan, batch) for batch in batches)
        return
    waiting = deque((batch, 1) for batch in batches)
    running: dict[Future[list[SweepRow]], tuple[list[int], int]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < _BATCHES_IN_FLIGHT:
                task = waiting.popleft()
                running[executor.submit(compute_rows, plan, task[0])] = task
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                batch, attempt = running.pop(future)
                if not future.cancelled() and future.exception() is None:
                    yield future.result()
                elif attempt < _ATTEMPTS:
                    waiting.append((batch, attempt + 1))
                else:
                    future.result()
    except Exception as error:
        cause = "a worker process died" if isinstance(error, BrokenExecutor) else repr(error)
        raise SweepStopped(f"the sweep stopped: {cause}; run it again to resume") from error
    finally:
        # Our own pool is killed instead, and would trip over cancelled futures.
        for future in running if is_shared else ():
            future.cancel()
