"""Runs a compiled program, and sets the result beside the classical answer."""

import collections
import functools
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import cirq
import numpy as np

from qvcompile.compiler.compiled import CompiledProgram, check_compiled
from qvcompile.compiler.mitigation import mitigate
from qvcompile.display import Pictured
from qvcompile.errors import LimitError, QVCompileError, whole_number
from qvcompile.simulation.gates import circuits
from qvcompile.simulation.gates.noise import Progress
from qvcompile.simulation.intervals import wilson_interval
from qvcompile.trellis.decoders.classical import best_path
from qvcompile.trellis.problem import Path, cost_tolerance

DEFAULT_SHOTS = 1000


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Pictured):
    """The outcome of a program: exact without noise, and counted where shots were taken.

    The ideal figures are None only where shots came from elsewhere, for a circuit that is too
    large to simulate.

    Attributes:
        compiled: The program that ran.
        counts: The shots that gave each path. None stands for shots that spell no path.
        sampler: What took the shots, or None if there were none.

    Example:
        >>> problem = qvcompile.CodeProblem("5,7", "11 11 00 10")
        >>> result = qvcompile.simulate(qvcompile.compile(problem), shots=100, seed=1)
        >>> result.shots, result.classical.message
        (100, (1, 0, 1, 1))
    """

    compiled: CompiledProgram
    counts: collections.Counter[Path | None]
    sampler: str | None
    _ideal: circuits.RowDistribution | None

    def __repr__(self) -> str:
        figures = {"success": self.success, "measured success": self.measured_success}
        shown = [f"{name} {value:.4f}" for name, value in figures.items() if value is not None]
        return f"<Simulation on {self.sampler or self.simulator}: {', '.join(shown)}>"

    @property
    def simulator(self) -> str | None:
        """The simulator of the ideal figures."""
        return None if self._ideal is None else self._ideal.simulator

    @functools.cached_property
    def classical(self) -> Path:
        """Classical Viterbi's answer. It only marks the results, and never shapes the run."""
        return best_path(self.compiled.problem)

    @functools.cached_property
    def probabilities(self) -> Mapping[Path | None, float]:
        """Each path's ideal probability, the likeliest first. None is a heralded shot."""
        if self._ideal is None:
            return {}
        found = self._ideal.by_path(self.compiled).probabilities
        return {path: found[path] for path in sorted(found, key=lambda p: _rank(p, found[p]))}

    @functools.cached_property
    def success(self) -> float | None:
        """The ideal probability of measuring a lowest-cost path, tied ones included."""
        if self._ideal is None:
            return None
        return sum(chance for path, chance in self.probabilities.items() if self.is_best(path))

    @property
    def shots(self) -> int:
        """The shots taken, those that spell no path included."""
        return self.counts.total()

    @property
    def measured_success(self) -> float | None:
        """The share of all shots that gave a lowest-cost path."""
        return self._best_shots / self.shots if self.shots else None

    @property
    def kept_success(self) -> float | None:
        """The same share of the shots that were not discarded."""
        kept = self.shots - self.counts[None]
        return self._best_shots / kept if kept else None

    @property
    def interval(self) -> tuple[float, float] | None:
        """The 95% Wilson interval of `measured_success`."""
        return wilson_interval(self._best_shots, self.shots) if self.shots else None

    def is_best(self, path: Path | None) -> bool:
        """Compares a path with the classical answer.

        Args:
            path: A path, or None for a discarded shot.

        Returns:
            Whether no path is cheaper.
        """
        best = self.classical.cost
        return path is not None and path.cost <= best + cost_tolerance(best)

    def most_likely(self, count: int | None = None) -> list[Path]:
        """Ranks the paths: by shots if there are any, or else by probability.

        Args:
            count: How many to return. By default all.

        Returns:
            The paths, the likeliest first.
        """
        count = None if count is None else whole_number("count", count)
        ranked = [path for path, _ in self.counts.most_common()] or self.probabilities
        return [path for path in ranked if path is not None][:count]

    @property
    def _best_shots(self) -> int:
        return sum(shots for path, shots in self.counts.items() if self.is_best(path))


def simulate(
    compiled: CompiledProgram,
    *,
    shots: int | None = None,
    noise: bool = False,
    seed: int | None = None,
    sampler: cirq.Sampler | None = None,
    measurements: Any = None,
    mitigation: Collection[str] = (),
    progress: Progress | None = None,
) -> Simulation:
    """Simulates a program's own circuit exactly, and takes shots of it if asked to.

    Args:
        compiled: What `compile` or `load_program` returned.
        shots: How many shots to take. By default 1,000 with `noise` or `sampler`, else none.
        noise: Whether the shots suffer the device's noise, as on Google's Quantum Virtual Machine.
        seed: Makes simulated shots repeatable.
        sampler: Any `cirq.Sampler`, such as an Engine's, to take the shots.
        measurements: Shots that were taken elsewhere, in any form that `CompiledProgram.tally`
            takes. Bit 0 comes first, and is highest in a number.
        mitigation: Methods of `mitigate` for the noisy shots. The ideal figures are without them.
        progress: Called with the noisy shots done and wanted.

    Returns:
        The ideal probability of each path, and the counts of any shots.

    Raises:
        QVCompileError: If an argument is invalid, or the circuit is too large to simulate.

    Example:
        >>> problem = qvcompile.CodeProblem("5,7", "00" * 4)
        >>> paper = qvcompile.compile(problem, iterations=3, omega=0.68)
        >>> round(qvcompile.simulate(paper).success, 2)
        0.67
    """
    check_compiled(compiled)
    rng = np.random.default_rng(None if seed is None else whole_number("seed", seed))
    ideal = functools.cache(circuits.row_distribution)

    def ideal_if_possible() -> circuits.RowDistribution | None:
        try:
            return None if circuits.is_sampled_folded(compiled) else ideal(compiled)
        except LimitError:
            return None

    if measurements is not None:
        if shots is not None or noise or sampler is not None:
            raise QVCompileError("Measurements are already taken: leave out shots and noise.")
        if not (counts := compiled.tally(measurements)):
            raise QVCompileError("The measurements hold no shots.")
        return Simulation(compiled, counts, "given measurements", ideal_if_possible())
    if mitigation and not noise and sampler is None:
        raise QVCompileError("Mitigation needs noise or a sampler.")
    if shots is None and not noise and sampler is None:
        return Simulation(compiled, collections.Counter(), None, ideal(compiled))
    run, shots = mitigate(compiled, mitigation), DEFAULT_SHOTS if shots is None else shots
    taken = circuits.sample(
        run, shots, seed=rng, noise=noise, sampler=sampler, progress=progress, ideal=ideal
    )
    return Simulation(compiled, run.tally(taken.rows), taken.simulator, ideal_if_possible())


def _rank(path: Path | None, probability: float) -> tuple[float, float]:
    """Puts the cheapest first among paths that only a simulator's rounding tells apart."""
    return -float(f"{probability:.5g}"), math.inf if path is None else path.cost
