"""Exact probabilities and seeded shots of a compiled program's own circuit."""

import collections
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import cirq
import numpy as np
from numpy.typing import NDArray

from qvcompile import limits
from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.errors import LimitError, QVCompileError, whole_number
from qvcompile.ir.readout import MEASUREMENT_KEY
from qvcompile.simulation import state_vector
from qvcompile.simulation.noise import noisy_sampler
from qvcompile.trellis.problem import Path

Rows: TypeAlias = NDArray[np.uint8]
Seed: TypeAlias = int | np.random.Generator | None

# Single precision leaves about this much on rows that cannot occur.
_NEGLIGIBLE = 1e-11


@dataclass(frozen=True, eq=False)
class RowDistribution:
    """The rows that an ideal run can measure, their probabilities, and the simulator's name."""

    rows: Rows
    probabilities: NDArray[np.float64]
    simulator: str

    def draw(self, shots: int, rng: np.random.Generator) -> Rows:
        """Returns independent shots."""
        return self.rows[rng.choice(len(self.rows), shots, p=self.probabilities)]


@dataclass(frozen=True, eq=False)
class PathDistribution:
    """The probability of each path, None standing for rows that spell no path."""

    probabilities: Mapping[Path | None, float]
    simulator: str


@dataclass(frozen=True, eq=False)
class Shots:
    """Measured rows in the order they were taken. `CompiledProgram.tally` reads them."""

    rows: Rows
    simulator: str


def row_distribution(compiled: CompiledProgram) -> RowDistribution:
    """Simulates the circuit without noise.

    Raises:
        LimitError: If the circuit is too wide or too long to simulate.
    """
    counts = compiled.counts
    gates = counts.two_qubit_gates + counts.single_qubit_gates
    if counts.qubits > limits.MAX_SIMULATED_QUBITS:
        raise LimitError(f"The circuit has {counts.qubits} qubits, too many to simulate.")
    if gates << max(counts.qubits, 14) > limits.MAX_SIMULATION_WORK:
        raise LimitError("The circuit is too long to simulate. Ask for fewer iterations.")
    measured = compiled.measured_qubits
    others = sorted(compiled.rolled.all_qubits() - set(measured))
    weights = state_vector.measured_probabilities(compiled.rolled[:-1], measured, others)
    values = np.flatnonzero(weights > _NEGLIGIBLE)
    rows = (values[:, None] >> np.arange(len(measured))[::-1] & 1).astype(np.uint8)
    kept = weights[values]
    return RowDistribution(rows, kept / kept.sum(), state_vector.simulator_name())


def path_probabilities(compiled: CompiledProgram) -> PathDistribution:
    """Returns the exact probability of every path in an ideal run."""
    ideal = row_distribution(compiled)
    paths: dict[Path | None, float] = collections.defaultdict(float)
    for row, probability in zip(ideal.rows, ideal.probabilities.tolist(), strict=True):
        (path,) = compiled.tally(row)
        paths[path] += probability
    return PathDistribution(dict(paths), ideal.simulator)


def sample(
    compiled: CompiledProgram,
    shots: int,
    *,
    seed: Seed = None,
    noise: bool = False,
    sampler: cirq.Sampler | None = None,
) -> Shots:
    """Runs the circuit `shots` times.

    Args:
        compiled: The program.
        shots: How many rows to measure.
        seed: Makes simulated shots repeatable. A sampler keeps its own randomness.
        noise: Whether to simulate the noise of the program's device.
        sampler: Takes the shots in place of the simulator, such as an Engine's sampler.
    """
    if whole_number("shots", shots, 1) > limits.MAX_SHOTS:
        raise LimitError(f"The limit is {limits.MAX_SHOTS:,} shots, not {shots:,}.")
    rng = np.random.default_rng(seed)
    if sampler is not None:
        if noise:
            raise QVCompileError("A sampler brings its own noise. Give noise or sampler, not both.")
        name = type(sampler).__name__
    elif noise:
        sampler, name = noisy_sampler(compiled, shots, int(rng.integers(2**31)))
    else:
        ideal = row_distribution(compiled)
        return Shots(ideal.draw(shots, rng), ideal.simulator)
    # Flat, because neither devices nor noise models look inside a loop.
    result = sampler.run(compiled.circuit, repetitions=shots)
    return Shots(result.measurements[MEASUREMENT_KEY].astype(np.uint8), name)
