"""Noisy shots from Google's Quantum Virtual Machine."""

import warnings

import cirq
import cirq_google

from qvcompile import limits
from qvcompile.compiler.compiled import CompiledProgram
from qvcompile.errors import LimitError, QVCompileError, QVCompileWarning
from qvcompile.ir.rolled import moment_runs
from qvcompile.simulation.state_vector import load_qsim

# Up to here one density matrix is quicker than Cirq's shot-by-shot trajectories.
_DENSITY_MATRIX_QUBITS = 10


def noisy_sampler(compiled: CompiledProgram, shots: int, seed: int) -> tuple[cirq.Sampler, str]:
    """Returns a simulator with the noise of the program's calibration, and its name.

    Raises:
        QVCompileError: If the target has no calibration, or `shots` would take too long.
    """
    properties = compiled.target.noise
    if properties is None:
        raise QVCompileError(
            f"There is no noise model for {compiled.target.name}. Compile for willow, weber or "
            "rainbow, or for your own device with its calibration."
        )
    _check_size(compiled, shots)
    _warn_of_uncalibrated_gates(compiled, properties)
    model = cirq_google.NoiseModelFromGoogleNoiseProperties(properties)
    if qsimcirq := load_qsim():
        sampler, name = qsimcirq.QSimSimulator(noise=model, seed=seed), "qsim"
    elif compiled.counts.qubits <= _DENSITY_MATRIX_QUBITS:
        sampler = cirq.DensityMatrixSimulator(noise=model, seed=seed)
        name = "cirq.DensityMatrixSimulator"
    else:
        sampler, name = cirq.Simulator(noise=model, seed=seed), "cirq.Simulator"
    return sampler, f"{name} with the noise model of {compiled.target.name}"


def _check_size(compiled: CompiledProgram, shots: int) -> None:
    counts = compiled.counts
    # Every qubit decoheres in every moment, and a small state costs as much as 2^8 amplitudes.
    per_shot = counts.depth * counts.qubits << max(counts.qubits, 8)
    affordable = limits.MAX_NOISY_WORK // per_shot
    if shots > affordable:
        fewer = f"at most {affordable:,} shots, " if affordable else ""
        raise LimitError(
            f"{shots:,} noisy shots of {counts.qubits} qubits and {counts.depth:,} moments are "
            f"past the limit on noisy simulation. Ask for {fewer}fewer iterations or a shorter "
            "frame, or read the estimated fidelity that `compile` reports."
        )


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
            stacklevel=4,
        )
