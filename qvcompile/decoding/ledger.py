"""The boundary between a strategy and the machine that takes its shots.

A machine holds the problem, and a simulated one knows its whole spectrum. A strategy is handed
only a `BlindView` and a `Ledger`, which returns measured paths and counts what they cost.
"""

import collections
from collections.abc import Callable
from typing import Protocol

from qvcompile.ir.runs import PhaseRun, Run, ThresholdRun
from qvcompile.trellis.problem import Path

Progress = Callable[[int, int], None]


class Machine(Protocol):
    """Something that takes shots: an exact simulator, or compiled circuits."""

    name: str

    def sample(self, run: PhaseRun, shots: int) -> collections.Counter[Path | None]:
        """Counts the paths that `shots` runs measure. None stands for shots that spell none."""

    def search(self, run: ThresholdRun) -> Path | None:
        """Takes one shot, and returns its path if a classical check puts it below the threshold."""


class Ledger:
    """Takes shots for a strategy, and keeps the account.

    Attributes:
        shots: All shots so far.
        oracle_calls: Their iterations.
        discarded: Sampled shots that were heralded or spelt no path.
        seen: How often each path came up.
        least_cost: The lowest cost among them.
    """

    def __init__(self, machine: Machine, progress: Progress | None = None) -> None:
        self._machine, self._progress = machine, progress
        self.shots = self.oracle_calls = self.discarded = 0
        self.seen: collections.Counter[Path] = collections.Counter()
        self.least_cost = float("inf")

    @property
    def best(self) -> Path:
        """The cheapest path seen, and among tied ones the most frequent."""
        return min(self.seen, key=lambda path: (path.cost, -self.seen[path]))

    def sample(self, run: PhaseRun, shots: int) -> None:
        """Takes shots of a phase run, and checks the cost of every path that they measure."""
        for path, times in self._machine.sample(run, shots).items():
            if path is None:
                self.discarded += times
            else:
                self._record(path, times)
        self._charge(run, shots)

    def search(self, run: ThresholdRun) -> bool:
        """Takes one shot of a threshold run. Returns whether its path is below the threshold."""
        path = self._machine.search(run)
        if path is not None:
            self._record(path, 1)
        self._charge(run, 1)
        return path is not None

    def _record(self, path: Path, times: int) -> None:
        self.seen[path] += times
        self.least_cost = min(self.least_cost, path.cost)

    def _charge(self, run: Run, shots: int) -> None:
        self.shots += shots
        self.oracle_calls += shots * run.iterations
        if self._progress is not None:
            self._progress(self.shots, self.oracle_calls)
