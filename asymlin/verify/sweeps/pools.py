"""Where a sweep's points run: local processes, or a Dask cluster."""

import gc
import logging
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, NamedTuple

from ...utilities.errors import InputError

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

# The last one is for Apple's Accelerate.
_ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# How long Dask tries to reach a scheduler, at the start or after losing it.
_PATIENCE_SECONDS = 10
_DASK_LOGS = ("distributed", "tornado", "asyncio")


class SweepStopped(RuntimeError):
    """The workers failed, as opposed to a point. The rows that were written are kept."""

    def __str__(self) -> str:
        return f"the sweep stopped: {self.args[0]}; run it again to resume"


class Pool(NamedTuple):
    """`check` raises if what is still running will never finish."""

    executor: Executor
    check: Callable[[], None] = lambda: None


def core_count() -> int:
    import loky

    return int(loky.cpu_count())


def _start_worker(lifeline: "Connection") -> None:
    """Collect garbage rarely, leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        # Nothing is ever sent. Every system closes the other end when the parent dies.
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    gc.set_threshold(100_000)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


class _RestartingExecutor(Executor):
    """One dead worker breaks a whole pool of processes, so the next job starts a new pool."""

    def __init__(self, start: Callable[[], Any]) -> None:
        self._start, self.current = start, start()

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        try:
            return self.current.submit(function, *args, **kwargs)
        except BrokenExecutor:
            self.current.shutdown(kill_workers=True)
            self.current = self._start()
            return self.current.submit(function, *args, **kwargs)


@contextmanager
def local_processes(count: int) -> Iterator[Pool]:
    from multiprocessing import Pipe

    # Unlike the standard pool, loky works in notebooks and in scripts with no __main__ guard.
    import loky

    lifeline, parents_end = Pipe(duplex=False)
    options = {"initializer": _start_worker, "initargs": (lifeline,), "env": _ONE_THREAD}
    executor = _RestartingExecutor(lambda: loky.ProcessPoolExecutor(count, **options))
    with lifeline, parents_end:
        try:
            yield Pool(executor)
        except BaseException:
            executor.current.shutdown(kill_workers=True)
            raise
        executor.current.shutdown()


@contextmanager
def dask_cluster(address: str) -> Iterator[Pool]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'a scheduler needs Dask: in the repository, pip install ".[cluster]"'
        ) from None
    with _dask_logs_silenced():
        try:
            client = Client(address, timeout=_PATIENCE_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach the scheduler {address!r}: {error}") from None

        def check() -> None:
            # Dask never settles a future whose result was on its way when the connection broke.
            if client.status not in ("running", "connecting"):
                raise ConnectionError

        with client:
            try:
                yield Pool(client.get_executor(pure=False), check)
            except SweepStopped as error:
                if client.status == "running":
                    raise
                raise SweepStopped(f"the scheduler at {address} was lost") from error


@contextmanager
def _dask_logs_silenced() -> Iterator[None]:
    """A lost connection would log a traceback for each batch in flight."""
    names = [name for name in list(logging.root.manager.loggerDict) if name.startswith(_DASK_LOGS)]
    levels = {name: logging.getLogger(name).level for name in names}
    for name in names:
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for name, level in levels.items():
            logging.getLogger(name).setLevel(level)
