"""Exact probabilities and seeded shots of a compiled program's own circuit."""

import collections
import contextlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import cirq
import numpy as np
from numpy.typing import NDArray

from qvcompile import limits
from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.errors import LimitError, QVCompileError, whole_number
from qvcompile.simulation.gates import sparse, state_vector
from qvcompile.simulation.gates.framed_state import NotSparseError
from qvcompile.simulation.gates.noise import Progress, folded_rows, is_worth_folding, noisy_rows
from qvcompile.simulation.jobs import Job, run_jobs
from qvcompile.trellis.arrays import Floats, Ints
from qvcompile.trellis.problem import Path

Rows: TypeAlias = NDArray[np.uint8]
Seed: TypeAlias = int | np.random.Generator | None

# Single precision leaves about this much on rows that cannot occur.
_ROUNDING = 1e-11
# qsim updates _QUICK_WORK amplitudes in about a second. The sparse simulator takes _SPARSE_SLOWNESS
# times as long for each.
_QUICK_WORK = 2**33
_SPARSE_SLOWNESS = 2**10
_MOST_SPARSE_WORK = limits.MAX_SIMULATION_WORK // _SPARSE_SLOWNESS


@dataclass(frozen=True, eq=False)
class RowDistribution:
    """The rows that an ideal run can measure, their probabilities, and the simulator's name."""

    rows: Rows
    probabilities: Floats
    simulator: str

    def draw(self, shots: int, rng: np.random.Generator) -> Rows:
        """Returns independent shots."""
        return self.rows[rng.choice(len(self.rows), shots, p=self.probabilities)]

    def by_path(self, compiled: CompiledProgram) -> "PathDistribution":
        """Reads each row as a path of the program that was simulated."""
        paths: dict[Path | None, float] = collections.defaultdict(float)
        chances = self.probabilities.tolist()
        read = compiled.readout.paths(compiled.problem, self.rows)
        for path, chance in zip(read, chances, strict=True):
            paths[path] += chance
        return PathDistribution(dict(paths), self.simulator)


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
    """Simulates the circuit without noise: on qsim, or sparsely where that is much quicker.

    Raises:
        LimitError: If the circuit is too wide or too long to simulate.
    """
    gates, measured = compiled.rolled[:-1], compiled.measured_qubits
    others = sorted(compiled.rolled.all_qubits() - set(measured))
    dense_work = state_vector.work(compiled.counts)
    fits = compiled.counts.qubits <= limits.MAX_SIMULATED_QUBITS
    fits = fits and dense_work <= limits.MAX_SIMULATION_WORK
    budget = min(dense_work // _SPARSE_SLOWNESS, _MOST_SPARSE_WORK) if fits else _MOST_SPARSE_WORK
    if dense_work > _QUICK_WORK and sparse.may_finish(compiled, budget):
        with contextlib.suppress(NotSparseError):
            found = sparse.measured_probabilities(gates, measured, others, budget)
            return _distribution(*found, len(measured), sparse.NAME)
    if not fits:
        raise _too_large(compiled)
    weights = state_vector.measured_probabilities(gates, measured, others)
    values = np.flatnonzero(weights > _ROUNDING)
    return _distribution(values, weights[values], len(measured), state_vector.simulator_name())


def path_probabilities(compiled: CompiledProgram) -> PathDistribution:
    """Returns the exact probability of every path in an ideal run."""
    return row_distribution(compiled).by_path(compiled)


def sample(
    compiled: CompiledProgram,
    shots: int,
    *,
    seed: Seed = None,
    noise: bool = False,
    sampler: cirq.Sampler | None = None,
    progress: Progress | None = None,
    ideal: Callable[[CompiledProgram], RowDistribution] = row_distribution,
) -> Shots:
    """Runs the circuit `shots` times.

    Args:
        compiled: The program.
        shots: How many rows to measure.
        seed: Makes simulated shots repeatable. A sampler keeps its own randomness.
        noise: Whether to simulate the noise of the program's device.
        sampler: Takes the shots in place of the simulator, such as an Engine's sampler.
        progress: Called with the noisy shots done and wanted.
        ideal: What ideal shots are drawn from. A caller that needs it again can cache it.
    """
    check_shots(shots)
    rng = np.random.default_rng(seed)
    if sampler is None and noise:
        return Shots(*noisy_rows(compiled, shots, int(rng.integers(2**31)), progress))
    if sampler is None and is_sampled_folded(compiled):
        return Shots(*folded_rows(compiled, shots, int(rng.integers(2**31)), progress, noise=False))
    if sampler is None:
        distribution = ideal(compiled)
        return Shots(distribution.draw(shots, rng), distribution.simulator)
    check_sampler(sampler, noise)
    jobs: list[Job] = []
    run_jobs([(compiled, shots)], sampler, jobs.append)
    return Shots(np.concatenate([job.rows for job in jobs]), type(sampler).__name__)


def check_sampler(sampler: object, noise: bool) -> None:
    """Refuses anything but a sampler, and simulated noise on top of one."""
    if not isinstance(sampler, cirq.Sampler):
        raise QVCompileError(f"sampler must be a cirq.Sampler, not {sampler!r}.")
    if noise:
        raise QVCompileError("A sampler brings its own noise. Give noise or sampler, not both.")


def is_sampled_folded(compiled: CompiledProgram) -> bool:
    """Whether ideal shots are simulated one by one, as the outcomes are too many to list."""
    return compiled.problem.num_paths > limits.MAX_SPARSE_PATHS and is_worth_folding(compiled)


def check_shots(shots: int) -> None:
    """Refuses a number of shots that is not positive, or past the limit."""
    if whole_number("shots", shots, 1) > limits.MAX_SHOTS:
        raise LimitError(
            f"The limit is {limits.MAX_SHOTS:,} shots, not {shots:,}. Take them in several runs."
        )


def _distribution(values: Ints, weights: Floats, width: int, simulator: str) -> RowDistribution:
    as_bytes = values.astype("<u8").view(np.uint8).reshape(len(values), -1)
    rows = np.unpackbits(as_bytes, axis=1, count=width, bitorder="little")
    return RowDistribution(rows, weights / weights.sum(), simulator)


def _too_large(compiled: CompiledProgram) -> LimitError:
    qubits, paths = compiled.counts.qubits, compiled.problem.num_paths
    may_be_sparse = qubits <= sparse.MOST_QUBITS and paths <= limits.MAX_SPARSE_PATHS
    if may_be_sparse or qubits <= limits.MAX_SIMULATED_QUBITS:
        cause = "it is past the limit of some minutes and gigabytes"
        remedy = "a shorter frame or fewer iterations"
    else:
        cause = (
            f"the limit is {limits.MAX_SIMULATED_QUBITS} qubits, or {sparse.MOST_QUBITS} with at "
            f"most 2^{limits.MAX_SPARSE_PATHS.bit_length() - 1} paths"
        )
        remedy = "a shorter frame"
    return LimitError(
        f"Cannot simulate this circuit of {qubits} qubits and up to 2^{(paths - 1).bit_length()} "
        f"paths gate by gate: {cause}. Use {remedy}. `decode` and `tune` simulate long frames "
        "exactly without gates."
    )
