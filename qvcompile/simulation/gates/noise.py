"""Noisy shots from Google's Quantum Virtual Machine."""

import warnings
from collections.abc import Callable

import cirq
import cirq_google
import numpy as np
from numpy.typing import NDArray

from qvcompile import limits
from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.errors import LimitError, QVCompileError, QVCompileWarning
from qvcompile.ir.readout import MEASUREMENT_KEY
from qvcompile.ir.rolled import moment_runs
from qvcompile.simulation.gates import reuse, state_vector
from qvcompile.targets.calibration import restricted_noise

_CIRQ_SIMULATORS: dict[str, Callable[..., cirq.Sampler]] = {
    "cirq.Simulator": cirq.Simulator,
    "cirq.DensityMatrixSimulator": cirq.DensityMatrixSimulator,
}
# Adding noise to a circuit and translating it for qsim takes as long as this many shots.
_SETUP_SHOTS = 100
# Shots are taken in batches only to report progress. They do not depend on the batches.
_MOST_BATCHES, _LEAST_BATCH = 20, 50
# With up to this many qubits, no qubit is reused, so the shots are exactly those of Google's
# virtual machine.
_FEW_QUBITS = 8

Progress = Callable[[int, int], None]


def noisy_rows(
    compiled: CompiledProgram, shots: int, seed: int, progress: Progress | None = None
) -> tuple[NDArray[np.uint8], str]:
    """Returns shots under the noise of the program's calibration, and the simulator's name.

    Raises:
        QVCompileError: If the target has no calibration, or `shots` would take too long.
    """
    properties = compiled.target.noise
    if properties is None:
        raise QVCompileError(
            f"There is no noise model for {compiled.target.name}. Compile for willow, weber or "
            "rainbow, or for your own device with its calibration."
        )
    _warn_of_uncalibrated_gates(compiled, properties)
    if (counts := compiled.counts).qubits > _FEW_QUBITS:
        return folded_rows(compiled, shots, seed, progress, noise=True)
    name = _quickest_simulator(counts.qubits, counts.depth * counts.qubits, shots)
    # The virtual machine's own steps, which here also take a user's calibration. The circuit is
    # flat because the model adds no noise inside a loop.
    own = restricted_noise(properties, compiled.circuit.all_qubits())
    circuit = compiled.circuit.with_noise(cirq_google.NoiseModelFromGoogleNoiseProperties(own))
    rows = _sampled(circuit, [MEASUREMENT_KEY], name, shots, seed, progress)
    return rows, f"{name} with the noise model of {compiled.target.name}"


def is_worth_folding(compiled: CompiledProgram) -> bool:
    """Whether it is a wide circuit with no loop, whose qubits are not all busy at once."""
    if compiled.counts.qubits <= _FEW_QUBITS or not _may_fold(compiled):
        return False
    return reuse.folded_width(compiled.circuit) < compiled.counts.qubits


def _may_fold(compiled: CompiledProgram) -> bool:
    """Whether qubits may be reused. A whole reflection rules it out: it needs all at once."""
    return not compiled.iterations or bool(compiled.schedule and compiled.schedule.local_bits)


def folded_rows(
    compiled: CompiledProgram,
    shots: int,
    seed: int,
    progress: Progress | None = None,
    *,
    noise: bool,
) -> tuple[NDArray[np.uint8], str]:
    """Returns shots of the circuit with its finished qubits reused, and the simulator's name."""
    width = reuse.folded_width(compiled.circuit) if _may_fold(compiled) else compiled.counts.qubits
    operations = 5 * compiled.counts.two_qubit_gates
    name = _quickest_simulator(width, operations, shots, is_terminal=False)
    circuit = reuse.folded(compiled.circuit, compiled.target if noise else None)
    keys = list(map(reuse.measured_key, compiled.measured_qubits))
    model = f" with the noise model of {compiled.target.name}" if noise else ""
    rows = _sampled(circuit, keys, name, shots, seed, progress)
    return rows, f"{name}{model}, reusing finished qubits (no approximation)"


def _sampled(
    circuit: cirq.Circuit,
    keys: list[str],
    name: str,
    shots: int,
    seed: int,
    progress: Progress | None,
) -> NDArray[np.uint8]:
    if qsimcirq := state_vector.load_qsim():
        simulator = qsimcirq.QSimSimulator(seed=seed, circuit_memoization_size=1)
        batch = shots if progress is None else max(-(-shots // _MOST_BATCHES), _LEAST_BATCH)
    else:
        simulator, batch = _CIRQ_SIMULATORS[name](seed=seed), shots
    rows = []
    for done in range(0, shots, batch):
        if progress is not None:
            progress(done, shots)
        result = simulator.run(circuit, repetitions=min(batch, shots - done))
        rows.append(np.hstack([result.measurements[key] for key in keys]).astype(np.uint8))
    return np.concatenate(rows)


def _quickest_simulator(qubits: int, channels: int, shots: int, *, is_terminal: bool = True) -> str:
    """Names the simulator with the least work, measured in qsim's amplitude updates."""
    size = 1 << qubits
    if state_vector.load_qsim():
        work = {"qsim": channels * (shots * (size + 2**17) + _SETUP_SHOTS * 2**17)}
    else:
        work = {"cirq.Simulator": channels * shots * (size + 2**15) * 2**9}
        if is_terminal:
            work["cirq.DensityMatrixSimulator"] = channels * (size * size + 2**13) * 2**12
    name = min(work, key=work.__getitem__)
    if qubits > limits.MAX_SIMULATED_QUBITS or work[name] > limits.MAX_NOISY_WORK:
        raise LimitError(
            f"{shots:,} noisy shots of this circuit, with {qubits} qubits busy at once, are past "
            f"the limits of {limits.MAX_SIMULATED_QUBITS} qubits and about ten minutes of work. "
            "Ask for fewer shots or iterations or a shorter frame, or read the estimated fidelity "
            "that `compile` reports."
        )
    return name


def _warn_of_uncalibrated_gates(
    compiled: CompiledProgram, properties: cirq_google.GoogleNoiseProperties
) -> None:
    calibrated = {(op.gate_type, frozenset(op.qubits)) for op in properties.gate_pauli_errors}
    used = {
        (type(operation.gate), frozenset(operation.qubits))
        for moments, _ in moment_runs(compiled.rolled)
        for moment in moments
        for operation in moment
        # Z rotations are virtual, and readout has errors of its own.
        if not isinstance(operation.gate, cirq.ZPowGate | cirq.MeasurementGate)
    }
    if names := sorted({kind.__name__ for kind, _ in used - calibrated}):
        warnings.warn(
            f"The calibration of {compiled.target.name} has no error rate for "
            f"{' or '.join(names)} where this circuit uses it, so the noisy result is too good. "
            "Leave the gate set to its default, which is the best calibrated gate.",
            QVCompileWarning,
            stacklevel=5,
        )
