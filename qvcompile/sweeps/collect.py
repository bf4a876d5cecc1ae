"""Runs whatever a sweep still lacks, and adds up its results."""

import bisect
import itertools
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence

from qvcompile import limits
from qvcompile.errors import LimitError, QVCompileWarning, whole_number
from qvcompile.files.formats.atomic import check_writable
from qvcompile.sweeps.log import ResultLog
from qvcompile.sweeps.points import Point, Result
from qvcompile.sweeps.workers import run_tasks

Progress = Callable[[int, int], None]
_Task = tuple[Point, range]


class _Tally:
    """One point's total so far. Its memory does not grow with the number of trials."""

    def __init__(self, point: Point) -> None:
        self.point = point
        self.total: Result | None = None
        self.done = 0
        # The starts and stops, in turn, of the stretches of trials that are still missing.
        self._gaps = [0, point.trials]

    def add(self, trials: range, result: Result) -> None:
        """Counts a batch, unless any of its trials is counted already or not wanted."""
        gap = bisect.bisect_right(self._gaps, trials.start)
        if not trials or gap % 2 == 0 or trials.stop > self._gaps[gap]:
            return
        self.total = self.point.merge(self.total, result)
        self.done += len(trials)
        around = [(self._gaps[gap - 1], trials.start), (trials.stop, self._gaps[gap])]
        self._gaps[gap - 1 : gap + 1] = [
            end for ends in around if ends[0] < ends[1] for end in ends
        ]

    def missing(self) -> Iterator[_Task]:
        size = self.point.batch_size
        gaps = list(zip(self._gaps[::2], self._gaps[1::2], strict=True))
        return (
            (self.point, range(first, min(first + size, stop)))
            for start, stop in gaps
            for first in range(start, stop, size)
        )


def collect(
    points: Sequence[Point],
    path: str | os.PathLike[str] | None = None,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> list[Result]:
    """Returns each point's total, taking from the results file what it already holds.

    Args:
        points: What to run.
        path: The results file, to which each batch is appended as it finishes.
        workers: The number of local processes.
        scheduler: The address of a Dask scheduler, to use in place of those.
        progress: Called with the trials done and wanted: before any work, and after each batch.
    """
    if whole_number("workers", workers, 1) > limits.MAX_WORKERS:
        raise LimitError(f"The limit is {limits.MAX_WORKERS} local workers. Use a Dask scheduler.")
    tallies = {point.identity: _Tally(point) for point in points}
    log = None if path is None else ResultLog(path)

    def accept(identity: str, trials: range, result: Result) -> None:
        if identity in tallies:
            tallies[identity].add(trials, result)

    if log is not None:
        log.replay(accept)
    done = sum(tally.done for tally in tallies.values())
    wanted = sum(tally.point.trials for tally in tallies.values())
    report = progress or (lambda *_: None)
    report(done, wanted)
    if done < wanted:
        if path is not None:
            check_writable(path)
        for (point, trials), result in _run_missing(tallies.values(), workers, scheduler):
            if log is not None:
                log.append(point, trials, result)
            accept(point.identity, trials, result)
            done += len(trials)
            report(done, wanted)
    return [tallies[point.identity].total or {} for point in points]


def _run_missing(
    tallies: Iterable[_Tally], workers: int, scheduler: str | None
) -> Iterator[tuple[_Task, Result]]:
    # Points take turns, so that one that cannot run fails at the start.
    turns = itertools.zip_longest(*(tally.missing() for tally in tallies))
    tasks = filter(None, itertools.chain.from_iterable(turns))
    warned: set[str] = set()
    for task, (result, messages) in run_tasks(_run, tasks, workers, scheduler):
        yield task, result
        for message in sorted(messages - warned):
            warnings.warn(message, QVCompileWarning, stacklevel=4)
        warned |= messages


def _run(task: _Task) -> tuple[Result, set[str]]:
    """Runs one batch, and carries its warnings back from the worker."""
    point, trials = task
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", QVCompileWarning)
        result = point.run(trials)
    return result, {str(item.message) for item in caught if item.category is QVCompileWarning}
