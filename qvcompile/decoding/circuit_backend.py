"""Takes a strategy's shots from compiled circuits: simulated, noisy or on any sampler."""

import collections
import functools
from collections.abc import Mapping, Sequence

import numpy as np

from qvcompile import limits
from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.compiler.mitigation import mitigate
from qvcompile.decoding.hardware import Hardware
from qvcompile.errors import LimitError
from qvcompile.simulation.gates import circuits
from qvcompile.simulation.jobs import Job, run_jobs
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
        self._ideal = functools.cache(circuits.row_distribution)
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
        return self._tallies({run: shots})[run]

    def search(self, runs: Sequence[ThresholdRun]) -> list[Path | None]:
        """Takes a shot of each run. Returns the paths below the threshold, and None for no path."""
        tallies = self._tallies(collections.Counter(runs))
        return [
            path
            for run in dict.fromkeys(runs)
            for path in tallies[run].elements()
            if path is None or path.cost < run.threshold
        ]

    def fidelity(self, like: PhaseRun) -> Fidelity:
        """Models how errors wear down runs like this one."""
        if self._hardware.is_ideal or not self._hardware.target.is_calibrated:
            return Fidelity()
        if like.schedule is NO_ITERATIONS:
            return Fidelity(self.compiled(like).estimated_fidelity or 0.0)
        return Fidelity.of(lambda run: self.compiled(run).estimated_fidelity or 0.0, like)

    def _tallies(self, wanted: Mapping[Run, int]) -> dict[Run, collections.Counter[Path | None]]:
        """Takes so many shots of each run: first those in the log, and then the rest together."""
        if max(wanted.values()) > limits.MAX_SHOTS:
            raise LimitError(
                f"This decode needs over {limits.MAX_SHOTS:,} shots of one circuit. Use the "
                "simulator 'exact', another strategy or a shorter frame."
            )
        sampler, noise, log = self._hardware.sampler, self._hardware.noise, self._hardware.log
        runs = {self.compiled(run): run for run in wanted}
        self.why_not = self.why_not or next((c.why_not for c in runs if c.why_not), None)
        self.is_approximate |= any(c.lowered and c.lowered.is_approximate for c in runs)
        seen = {run: collections.Counter[Path | None]() for run in wanted}

        def count(run: Run, paths: Mapping[Path | None, int], simulator: str) -> None:
            seen[run].update(paths)
            self.name, self.jobs = simulator, self.jobs + self.is_queued

        def keep(job: Job, simulator: str = type(sampler).__name__) -> None:
            if log is not None:
                log.append(runs[job.compiled], job, simulator, self._rng)
            count(runs[job.compiled], job.compiled.tally(job.rows), simulator)

        for run, shots in wanted.items():
            for saved in log.replay(run, shots) if log else ():
                self._rng.bit_generator.state = saved.random_state
                count(run, saved.tally(self._problem), saved.simulator)
        left = ((compiled, wanted[run] - seen[run].total()) for compiled, run in runs.items())
        missing = [(compiled, shots) for compiled, shots in left if shots]
        if sampler is None:
            for compiled, shots in missing:
                taken = circuits.sample(
                    compiled, shots, seed=self._rng, noise=noise, ideal=self._ideal
                )
                keep(Job(compiled, taken.rows), taken.simulator)
        else:
            circuits.check_sampler(sampler, noise)
            run_jobs(missing, sampler, keep, is_urgent=log is not None)
        return seen
