"""Takes a strategy's shots from compiled circuits: simulated, noisy or on any sampler."""

import collections
from collections.abc import Sequence

import numpy as np

from qvcompile import limits
from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.compiler.mitigation import mitigate
from qvcompile.decoding.hardware import Hardware
from qvcompile.errors import LimitError
from qvcompile.simulation.gates import circuits
from qvcompile.strategies.parts.fidelity import Fidelity
from qvcompile.strategies.parts.runs import NO_ITERATIONS, PhaseRun, Run, ThresholdRun
from qvcompile.strategies.parts.shot_log import Backend
from qvcompile.trellis.problem import Path, Problem


class CircuitBackend(Backend):
    """Compiles each run that is asked for, and runs it gate by gate."""

    runs_circuits = True

    def __init__(self, problem: Problem, hardware: Hardware, rng: np.random.Generator) -> None:
        self._problem, self._hardware, self._rng = problem, hardware, rng
        self._compiled: dict[Run, CompiledProgram] = {}
        self._ideal: dict[Run, circuits.RowDistribution] = {}
        self.is_ideal, self.is_queued = hardware.is_ideal, hardware.sampler is not None

    def compiled(self, run: Run) -> CompiledProgram:
        """Returns the run's circuit."""
        if run not in self._compiled:
            self._compiled[run] = mitigate(
                self._hardware.programs.compiled(self._problem, run), self._hardware.mitigation
            )
        return self._compiled[run]

    def sample(self, run: PhaseRun, shots: int) -> collections.Counter[Path | None]:
        """Counts the paths that `shots` runs measure. None stands for shots that spell none."""
        return self._tally(run, shots)

    def search(self, runs: Sequence[ThresholdRun]) -> list[Path | None]:
        """Takes a shot of each run. Returns the paths below the threshold, and None for no path."""
        tallies = [(run, self._tally(run, n)) for run, n in collections.Counter(runs).items()]
        return [
            path
            for run, seen in tallies
            for path in seen.elements()
            if path is None or path.cost < run.threshold
        ]

    def fidelity(self, like: PhaseRun) -> Fidelity:
        """Models how errors wear down runs like this one."""
        if self._hardware.is_ideal or not self._hardware.target.is_calibrated:
            return Fidelity()
        if like.schedule is NO_ITERATIONS:
            return Fidelity(self.compiled(like).estimated_fidelity or 0.0)
        return Fidelity.of(lambda run: self.compiled(run).estimated_fidelity or 0.0, like)

    def _tally(self, run: Run, shots: int) -> collections.Counter[Path | None]:
        if shots > limits.MAX_SHOTS:
            raise LimitError(
                f"This decode needs over {limits.MAX_SHOTS:,} shots of one circuit. Use the "
                "simulator 'exact', another strategy or a shorter frame."
            )
        compiled, hardware = self.compiled(run), self._hardware
        self.why_not = self.why_not or compiled.why_not
        if not self.is_ideal or circuits.is_sampled_folded(compiled):
            taken = circuits.sample(
                compiled, shots, seed=self._rng, noise=hardware.noise, sampler=hardware.sampler
            )
            self.name, self.jobs = taken.simulator, self.jobs + taken.jobs
            return compiled.tally(taken.rows)
        if run not in self._ideal:
            self._ideal[run] = circuits.row_distribution(compiled)
        self.name = self._ideal[run].simulator
        return compiled.tally(self._ideal[run].draw(shots, self._rng))
