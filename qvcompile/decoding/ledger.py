"""The boundary between a strategy and the machine that takes its shots.

A machine holds the problem, and a simulated one knows its whole spectrum. A strategy is handed
only a `BlindView` and a `Ledger`, which returns measured paths and counts what they cost.
"""

import collections
import math
from collections.abc import Callable, Mapping
from typing import Protocol

from qvcompile import limits
from qvcompile.errors import LimitError, QVCompileError
from qvcompile.plans.runs import PhaseRun, Run, ThresholdRun
from qvcompile.trellis.problem import Path

Progress = Callable[[int, int], None]


class NoPathError(QVCompileError):
    """A decode in which no shot spelt a path."""


class Machine(Protocol):
    """Something that takes shots: an exact simulator, or compiled circuits."""

    name: str

    def sample(self, run: PhaseRun, shots: int) -> collections.Counter[Path | None]:
        """Counts the paths that `shots` runs measure. None stands for shots that spell none."""

    def search(self, run: ThresholdRun) -> Path | None:
        """Takes one shot, and returns its path if a classical check puts it below the threshold."""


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
                "No shot spelt a path: all were heralded or spoilt by noise. Take more shots, or "
                "use a shorter frame."
            )
        return min(self.seen, key=lambda path: (path.cost, -self.seen[path]))

    @property
    def mode(self) -> Path:
        """The most frequent path, and among equally frequent ones the cheapest."""
        return min(self.seen, key=lambda path: (-self.seen[path], path.cost))


class Ledger(Tally):
    """Takes shots for a strategy, and keeps the account.

    Attributes:
        shots: All shots so far.
        oracle_calls: Their iterations.
    """

    def __init__(self, machine: Machine, progress: Progress | None = None) -> None:
        super().__init__()
        self._machine, self._progress = machine, progress
        self.shots = self.oracle_calls = 0

    def sample(self, run: PhaseRun, shots: int) -> None:
        """Takes shots of a phase run."""
        self.add(self._machine.sample(run, shots))
        self._charge(run, shots)

    def search(self, run: ThresholdRun) -> bool:
        """Takes one shot of a threshold run. Returns whether its path is below the threshold."""
        path = self._machine.search(run)
        if path is not None:
            self.add({path: 1})
        self._charge(run, 1)
        return path is not None

    def _charge(self, run: Run, shots: int) -> None:
        self.shots += shots
        self.oracle_calls += shots * run.iterations
        if max(self.shots, self.oracle_calls).bit_length() > limits.MAX_COUNT_BITS:
            raise LimitError(
                f"This decode needs over 2^{limits.MAX_COUNT_BITS} shots or oracle calls. Use a "
                "shorter frame, or the strategy 'minimum' if the costs are very large."
            )
        if self._progress is not None:
            self._progress(self.shots, self.oracle_calls)
