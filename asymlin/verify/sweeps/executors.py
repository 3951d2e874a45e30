"""Share a sweep's points out in batches, and collect their rows as they finish."""

from collections import Counter, deque
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from itertools import chain, islice

from ...models.numbers import whole_number
from ...utilities import InputError
from ...utilities.arrays import Indices
from ...version import VERSION
from .plans import Plan, SweepRow
from .pools import Pool, SweepStopped, core_count, dask_cluster, local_processes
from .sweep_points import FinishedRows, compute_rows

# Starting worker processes takes about as long as checking this many CRRA points, or as this
# many of any other kind.
_QUICK_POINTS_IN_A_START, _POINTS_IN_A_START = 1000, 3
# A batch is a fraction of a second's work or, if it is solved, one cold start and the rest warm.
_QUICK_BATCH, _BATCH = 50, 8
# A small sweep is still cut into about this many batches, to keep several workers busy.
_FEWEST_BATCHES = 16
_BATCHES_IN_FLIGHT = 1024
# A batch may be lost with its worker through no fault of its own. The sweep stops when one has
# failed this often while none finished.
_ATTEMPTS = 3
_CHECK_SECONDS = 1

_Rows = Generator[list[SweepRow], None, None]


@dataclass(frozen=True)
class Workers:
    """At most one of: a number of local processes, the user's executor, a Dask scheduler."""

    count: int | None = None
    executor: Executor | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if sum(choice is not None for choice in (self.count, self.executor, self.scheduler)) > 1:
            raise InputError("give at most one of workers, executor and scheduler")
        if self.count is not None:
            object.__setattr__(self, "count", whole_number(self.count, "workers", 1, 4096))

    def finished(self, plan: Plan, points: Indices) -> _Rows:
        """The batches do not depend on the workers, and so neither do the warm starts."""
        utility = plan.document["utility"]
        is_crra = isinstance(utility, dict) and utility.get("family") == "crra"
        is_quick = is_crra and not (plan.solve or plan.wealth)
        size = min(_QUICK_BATCH if is_quick else _BATCH, 1 + len(points) // _FEWEST_BATCHES)
        batches = (points[start : start + size].tolist() for start in range(0, len(points), size))
        with self._pool(len(points), is_quick) as pool:
            if pool is None:
                yield from (compute_rows(plan, batch).rows for batch in batches)
            else:
                yield from _collected(plan, batches, pool, is_shared=self.executor is not None)

    def _pool(self, points: int, is_quick: bool) -> AbstractContextManager[Pool | None]:
        if not points:
            return nullcontext()
        if self.executor is not None:
            return nullcontext(Pool(self.executor))
        if self.scheduler is not None:
            return dask_cluster(self.scheduler)
        is_worth_it = points > (_QUICK_POINTS_IN_A_START if is_quick else _POINTS_IN_A_START)
        count = min(self.count or (core_count() if is_worth_it else 1), points)
        return local_processes(count) if count > 1 else nullcontext()


def _collected(plan: Plan, batches: Iterator[list[int]], pool: Pool, is_shared: bool) -> _Rows:
    lost = deque[list[int]]()
    running: dict[Future[FinishedRows], list[int]] = {}
    # By a batch's first point, since any batch last finished.
    failures = Counter[int]()
    try:
        while True:
            again = (lost.popleft() for _ in range(len(lost)))
            for points in islice(chain(again, batches), _BATCHES_IN_FLIGHT - len(running)):
                running[pool.executor.submit(compute_rows, plan, points)] = points
            if not running:
                return
            pool.check()
            for future in wait(running, _CHECK_SECONDS, FIRST_COMPLETED).done:
                points = running.pop(future)
                failures[points[0]] += 1
                if failures[points[0]] < _ATTEMPTS and (future.cancelled() or future.exception()):
                    lost.append(points)
                else:
                    yield _rows_of_this_version(future.result())
                    failures.clear()
    except SweepStopped:
        raise
    except Exception as error:
        cause = "worker processes keep dying" if isinstance(error, BrokenExecutor) else repr(error)
        raise SweepStopped(cause) from error
    finally:
        # Our own pool is shut down instead, and would trip over cancelled futures.
        for future in running if is_shared else ():
            future.cancel()


def _rows_of_this_version(batch: FinishedRows | list[SweepRow]) -> list[SweepRow]:
    """Dask compares only its own libraries' versions, and workers may join at any time."""
    if isinstance(batch, FinishedRows) and batch.version == VERSION:
        return batch.rows
    theirs = batch.version if isinstance(batch, FinishedRows) else "0.2.0 or older"
    raise SweepStopped(
        f"a worker has asymlin {theirs}, and its rows were not kept. Install version "
        f"{VERSION} on every worker"
    )
