"""Takes a strategy's shots from compiled circuits: simulated, noisy or on any sampler."""

import collections

import cirq
import networkx as nx
import numpy as np

from qvcompile import limits
from qvcompile.compiler.compile import compile_run
from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.errors import LimitError
from qvcompile.passes.compilation import Options
from qvcompile.plans.runs import PhaseRun, Run, ThresholdRun
from qvcompile.simulation import circuits
from qvcompile.simulation.state_vector import work
from qvcompile.targets.target import Target
from qvcompile.trellis.problem import Path, Problem

# Amplitude updates that take about a second. A threshold search runs dozens of circuits.
_QUICK_WORK = 2**32
_CIRCUITS_PER_SEARCH = 32


class CircuitMachine:
    """Compiles each run that is asked for, and runs it gate by gate.

    Attributes:
        target: What the circuits are compiled for.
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
        self._problem, self.target, self._rng = problem, target, rng
        self._options, self._encoding = options, encoding
        self._noise, self._sampler = noise, sampler
        self._compiled: dict[Run, CompiledProgram] = {}
        self._ideal: dict[Run, circuits.RowDistribution] = {}
        self.name = "none"

    def compiled(self, run: Run) -> CompiledProgram:
        """Returns the run's circuit."""
        if run not in self._compiled:
            self._compiled[run] = compile_run(
                self._problem, run, self.target, self._options, encoding=self._encoding
            )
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
        rough = compile_run(self._problem, run, unrouted, self._options, encoding=self._encoding)
        return work(rough.counts) <= budget and work(self.compiled(run).counts) <= budget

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
