"""The boundary between a strategy and the backend that takes its shots.

A backend holds the problem, and a simulated one knows its whole spectrum. A rule is handed only
a `Plan` and a `ShotLog`, which returns measured paths and counts what they cost.
"""

import abc
import collections
import heapq
import math
from collections.abc import Callable, Mapping, Sequence

from qvcompile import limits
from qvcompile.errors import LimitError, QVCompileError
from qvcompile.strategies.parts.fidelity import Fidelity
from qvcompile.strategies.parts.runs import PhaseRun, Run, ThresholdRun
from qvcompile.trellis.problem import Path

Progress = Callable[[int, int], None]


class NoPathError(QVCompileError):
    """A decode in which no shot gave a valid path."""


class Backend(abc.ABC):
    """Something that takes shots: an exact simulator, or compiled circuits.

    Attributes:
        name: What took the last shot.
        runs_circuits: Whether every shot is measured from a circuit, and so counted.
        is_ideal: Whether its shots are free of noise, so that a stop can be proven.
        is_approximate: Whether a circuit that ran had synthesised rotations. Their error can take a
            path's chance below its floor, even to 0, so no stop is then proven.
        is_queued: Whether each request is a job that waits in a queue, so that they should be few.
        jobs: The circuits sent to a sampler.
        why_not: Why Google's service would refuse one of the circuits that ran, if it would.
        paths_wanted: How many of a batch's cheapest paths `sample` must report.
    """

    name = "none"
    is_ideal = True
    runs_circuits = is_approximate = is_queued = False
    jobs = paths_wanted = 0
    why_not: str | None = None

    @abc.abstractmethod
    def sample(self, run: PhaseRun, shots: int) -> collections.Counter[Path | None]:
        """Counts the paths that `shots` runs measure. None stands for shots that spell none.

        With a great many shots, paths that are not the cheapest so far may be left uncounted.
        """

    @abc.abstractmethod
    def search(self, runs: Sequence[ThresholdRun]) -> Sequence[Path | None]:
        """Takes a shot of each run, and returns the paths whose cost is below the threshold.

        It also returns a None for each shot that spells no path.
        """

    def fidelity(self, like: PhaseRun) -> Fidelity:
        """Models how errors wear down runs like this one."""
        return Fidelity()


class Tally:
    """Measured paths, each with its cost checked classically.

    Attributes:
        seen: How often each path came up.
        discarded: Shots that were heralded or spelt no path.
        least_cost: The lowest cost seen.
    """

    def __init__(self) -> None:
        self.seen: collections.Counter[Path] = collections.Counter()
        self.discarded = 0
        self.least_cost = math.inf

    def add(self, paths: Mapping[Path | None, int]) -> None:
        """Counts more shots."""
        for path, times in paths.items():
            if path is None:
                self.discarded += times
            else:
                self.seen[path] += times
                self.least_cost = min(self.least_cost, path.cost)

    @property
    def best(self) -> Path:
        """The cheapest path, and among tied ones the most frequent."""
        if not self.seen:
            raise NoPathError(
                "No shot gave a valid path: all were discarded by a herald or spoilt by noise. "
                "Take more shots, or use a shorter frame."
            )
        return self.cheapest(1)[0]

    def cheapest(self, count: int) -> list[Path]:
        """Returns up to `count` different paths in the order of their costs, from `best` on."""
        return heapq.nsmallest(count, self.seen, key=lambda path: (path.cost, -self.seen[path]))

    @property
    def mode(self) -> Path:
        """The most frequent path, and among equally frequent ones the cheapest."""
        return min(self.seen, key=lambda path: (-self.seen[path], path.cost))


class ShotLog(Tally):
    """Takes shots for a strategy, and keeps the account.

    Attributes:
        shots: All shots so far.
        oracle_calls: Their iterations.
    """

    def __init__(self, backend: Backend, progress: Progress | None = None) -> None:
        super().__init__()
        self.backend, self._progress = backend, progress
        self.shots = self.oracle_calls = 0

    def sample(self, run: PhaseRun, shots: int) -> None:
        """Takes shots of a phase run."""
        self.add(self.backend.sample(run, shots))
        self._charge(run, shots)

    def search(self, runs: Sequence[ThresholdRun]) -> bool:
        """Takes a shot of each run. Returns whether a path was below the threshold."""
        paths = self.backend.search(runs)
        self.add(collections.Counter(paths))
        for run in runs:
            self._charge(run, 1)
        return any(path is not None for path in paths)

    def _charge(self, run: Run, shots: int) -> None:
        self.shots += shots
        self.oracle_calls += shots * run.iterations
        if max(self.shots, self.oracle_calls).bit_length() > limits.MAX_COUNT_BITS:
            raise LimitError(
                f"This decode needs over 2^{limits.MAX_COUNT_BITS} shots or oracle calls. Use a "
                f"shorter frame, or the strategy {limits.FOR_LONG_FRAMES} if the costs are very "
                "large."
            )
        if self._progress is not None:
            self._progress(self.shots, self.oracle_calls)
