"""Takes a strategy's shots from compiled circuits: simulated, noisy or on any sampler."""

import collections
from collections.abc import Sequence

import networkx as nx
import numpy as np

from qvcompile import limits
from qvcompile.compiler.compile import compile_run
from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.decoding.hardware import Hardware
from qvcompile.errors import LimitError
from qvcompile.simulation.gates import circuits
from qvcompile.simulation.gates.state_vector import work
from qvcompile.strategies.parts.fidelity import Fidelity
from qvcompile.strategies.parts.runs import NO_ITERATIONS, PhaseRun, Run, ThresholdRun
from qvcompile.targets.target import Target
from qvcompile.trellis.problem import Path, Problem

# Amplitude updates that take about a second. A threshold search runs dozens of circuits.
_QUICK_WORK = 2**32
_CIRCUITS_PER_SEARCH = 32


class CircuitBackend:
    """Compiles each run that is asked for, and runs it gate by gate.

    Attributes:
        target: What the circuits are compiled for.
        name: The simulator or sampler that took the last shot.
    """

    def __init__(self, problem: Problem, hardware: Hardware, rng: np.random.Generator) -> None:
        self._problem, self._hardware, self._rng = problem, hardware, rng
        self.target = hardware.target
        self._compiled: dict[Run, CompiledProgram] = {}
        self._ideal: dict[Run, circuits.RowDistribution] = {}
        self.name = "none"
        self.is_ideal, self.is_queued = hardware.is_ideal, hardware.sampler is not None

    def compiled(self, run: Run) -> CompiledProgram:
        """Returns the run's circuit."""
        if run not in self._compiled:
            self._compiled[run] = self._hardware.programs.compiled(self._problem, run)
        return self._compiled[run]

    def is_quick(self, run: Run) -> bool:
        """Returns whether runs like this are quick to simulate gate by gate.

        Raises:
            DoesNotFitError: If the run needs more qubits than the target has.
        """
        # Routing takes long and cannot change either answer for the better, so try without it.
        couplers = None if self.target.graph is None else nx.complete_graph(self.target.graph)
        unrouted = Target(self.target.name, self.target.gateset, couplers)
        budget = _QUICK_WORK // (_CIRCUITS_PER_SEARCH if isinstance(run, ThresholdRun) else 1)
        rough = compile_run(self._problem, run, unrouted, self._hardware.options)
        return work(rough.counts) <= budget and work(self.compiled(run).counts) <= budget

    def sample(self, run: PhaseRun, shots: int) -> collections.Counter[Path | None]:
        """Counts the paths that `shots` runs measure. None stands for shots that spell none."""
        return self._tally(run, shots)

    def search(self, runs: Sequence[ThresholdRun]) -> list[Path]:
        """Takes a shot of each run. Returns the paths that are below the threshold."""
        tallies = [(run, self._tally(run, n)) for run, n in collections.Counter(runs).items()]
        return [
            p for run, seen in tallies for p in seen if p is not None and p.cost < run.threshold
        ]

    def fidelity(self, like: PhaseRun) -> Fidelity:
        """Models how errors wear down runs like this one."""
        if self._hardware.is_ideal or not self.target.is_calibrated:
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
        compiled = self.compiled(run)
        if not self._hardware.is_ideal:
            noise, sampler = self._hardware.noise, self._hardware.sampler
            taken = circuits.sample(compiled, shots, seed=self._rng, noise=noise, sampler=sampler)
            self.name = taken.simulator
            return compiled.tally(taken.rows)
        if run not in self._ideal:
            self._ideal[run] = circuits.row_distribution(compiled)
        self.name = self._ideal[run].simulator
        return compiled.tally(self._ideal[run].draw(shots, self._rng))
