"""Where a sweep's tasks run: in this process, on local cores, or on a Dask cluster."""

import concurrent.futures as futures
import contextlib
import ctypes
import itertools
import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from multiprocessing.connection import Connection
from typing import TypeVar

from qvcompile.errors import QVCompileError, QVCompileWarning

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_TASKS_PER_WORKER = 4
_CONNECT_SECONDS = 10
_RESUME = "Finished results are saved: run the sweep again to resume."
_NO_GUARD = (
    "No worker could start. Each one first imports your script, so the script must be a file that "
    'calls sweep under `if __name__ == "__main__":`. Add that line, or give workers=1.'
)


def local_cores() -> int:
    """Returns the number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_tasks(
    work: Callable[[Task], Outcome], tasks: Iterable[Task], workers: int, scheduler: str | None
) -> Iterator[tuple[Task, Outcome]]:
    """Yields each task with its outcome as it finishes. Only a few are handed out ahead."""
    if scheduler is None and workers == 1:
        yield from ((task, work(task)) for task in tasks)
        return
    waiting, running = iter(tasks), dict[futures.Future[Outcome], Task]()
    with _local_pool(workers) if scheduler is None else _cluster(scheduler) as (executor, size):
        while True:
            room = max(_TASKS_PER_WORKER * size() - len(running), 0)
            for task in itertools.islice(waiting, room):
                running[executor.submit(work, task)] = task
            if not running:
                return
            done, _ = futures.wait(running, return_when=futures.FIRST_COMPLETED)
            # Failures come last, so that what has finished is saved first.
            for future in sorted(done, key=lambda f: f.cancelled() or f.exception() is not None):
                yield running.pop(future), future.result()


_Pool = Iterator[tuple[futures.Executor, Callable[[], int]]]


@contextlib.contextmanager
def _local_pool(workers: int) -> _Pool:
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    has_started = context.RawValue(ctypes.c_bool)
    executor = futures.ProcessPoolExecutor(workers, context, _start_worker, (lifeline, has_started))
    # Each worker has a core, so its linear algebra must not take them all.
    unset = [name for name in _THREAD_VARIABLES if name not in os.environ]
    os.environ.update(dict.fromkeys(unset, "1"))
    try:
        yield executor, lambda: workers
        executor.shutdown()
    except futures.BrokenExecutor:
        if not has_started.value:
            raise ChildProcessError(_NO_GUARD) from None
        raise ChildProcessError(f"A worker died, perhaps for lack of memory. {_RESUME}") from None
    finally:
        held.close()
        executor.shutdown()
        lifeline.close()
        for name in unset:
            del os.environ[name]


def _start_worker(lifeline: Connection, has_started: ctypes.c_bool) -> None:
    """Makes a worker ignore Ctrl-C, and exit when its parent does, even if that is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    has_started.value = True

    def watch() -> None:
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def _cluster(address: str) -> _Pool:
    try:
        import distributed
    except ImportError:
        raise QVCompileError(
            'A scheduler needs Dask. In a clone of qvcompile, run: pip install ".[dask]"'
        ) from None
    if not address.strip():
        raise QVCompileError("The scheduler's address is empty. Give one like tcp://HOST:8786.")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise QVCompileError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        if not client.nthreads():
            message = f"The scheduler at {address} has no workers yet. Waiting for one."
            warnings.warn(message, QVCompileWarning, stacklevel=2)
        try:
            yield client.get_executor(pure=False), lambda: max(sum(client.nthreads().values()), 1)
        except (futures.CancelledError, distributed.KilledWorker) as error:
            raise ConnectionError(f"The cluster lost a task ({error!r}). {_RESUME}") from None
