"""Takes a strategy's shots from compiled circuits: simulated, noisy or on any sampler."""

import collections

import cirq
import numpy as np

from qvcompile import limits
from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.compiler.strategies import compile_run
from qvcompile.errors import LimitError
from qvcompile.ir.runs import PhaseRun, Run, ThresholdRun
from qvcompile.passes.compilation import Options
from qvcompile.simulation import circuits
from qvcompile.targets.target import Target
from qvcompile.trellis.problem import Path, Problem


class CircuitMachine:
    """Compiles each run that is asked for, and runs it gate by gate.

    Attributes:
        name: The simulator or sampler that took the last shot.
    """

    def __init__(
        self,
        problem: Problem,
        target: Target,
        rng: np.random.Generator,
        *,
        options: Options,
        encoding: str | None = None,
        noise: bool = False,
        sampler: cirq.Sampler | None = None,
    ) -> None:
        self._problem, self._target, self._rng = problem, target, rng
        self._options, self._encoding = options, encoding
        self._noise, self._sampler = noise, sampler
        self._compiled: dict[Run, CompiledProgram] = {}
        self._ideal: dict[Run, circuits.RowDistribution] = {}
        self.name = "none"

    def compiled(self, run: Run) -> CompiledProgram:
        """Returns the run's circuit."""
        if run not in self._compiled:
            self._compiled[run] = compile_run(
                self._problem, run, self._target, self._options, encoding=self._encoding
            )
        return self._compiled[run]

    def sample(self, run: PhaseRun, shots: int) -> collections.Counter[Path | None]:
        """Counts the paths that `shots` runs measure. None stands for shots that spell none."""
        return self._tally(run, shots)

    def search(self, run: ThresholdRun) -> Path | None:
        """Takes one shot, and returns its path if that is below the threshold."""
        (path,) = self._tally(run, 1)
        return path if path is not None and path.cost < run.threshold else None

    def _tally(self, run: Run, shots: int) -> collections.Counter[Path | None]:
        if shots > limits.MAX_SHOTS:
            raise LimitError(
                f"This decode needs over {limits.MAX_SHOTS:,} shots of one circuit. Use the "
                "simulator 'exact', another strategy or a shorter frame."
            )
        compiled = self.compiled(run)
        if self._noise or self._sampler is not None:
            taken = circuits.sample(
                compiled, shots, seed=self._rng, noise=self._noise, sampler=self._sampler
            )
            self.name = taken.simulator
            return compiled.tally(taken.rows)
        if run not in self._ideal:
            self._ideal[run] = circuits.row_distribution(compiled)
        self.name = self._ideal[run].simulator
        return compiled.tally(self._ideal[run].draw(shots, self._rng))
