"""Error rates and gate times, in the form that placement and fidelity estimates need."""

import math
import statistics
from collections.abc import Mapping
from dataclasses import dataclass

import cirq
import cirq_google

from qvcompile.targets.gatesets import NATIVE_GATES

Pair = frozenset[cirq.Qid]


@dataclass(frozen=True)
class ErrorRates:
    """Pauli error rates for one native gate, and durations in nanoseconds.

    `two_qubit` is empty where the gate has no calibration.
    """

    two_qubit: Mapping[Pair, float]
    single_qubit: Mapping[cirq.Qid, float]
    readout: Mapping[cirq.Qid, float]
    idle_per_ns: Mapping[cirq.Qid, float]
    two_qubit_ns: float
    single_qubit_ns: float
    measurement_ns: float

    @classmethod
    def of(cls, noise: cirq_google.GoogleNoiseProperties, gateset: str) -> "ErrorRates":
        """Reads the rates of `gateset` from Google's noise properties."""
        native, times = type(NATIVE_GATES[gateset]), noise.gate_times_ns
        errors = [(op, e) for op, e in noise.gate_pauli_errors.items() if not math.isnan(e)]
        return cls(
            two_qubit={frozenset(op.qubits): e for op, e in errors if op.gate_type is native},
            single_qubit={op.qubits[0]: e for op, e in errors if op.gate_type is cirq.PhasedXZGate},
            readout={qubit: sum(flips) / 2 for qubit, flips in noise.readout_errors.items()},
            # The first-order term of Cirq's decoherence_pauli_error.
            idle_per_ns={
                qubit: 1 / (2 * t1) + 1 / (2 * noise.tphi_ns.get(qubit, math.inf))
                for qubit, t1 in noise.t1_ns.items()
                if t1 > 0
            },
            two_qubit_ns=times.get(native, 0.0),
            single_qubit_ns=times[cirq.PhasedXZGate],
            measurement_ns=times[cirq.MeasurementGate],
        )

    @property
    def median_two_qubit(self) -> float:
        """The median two-qubit error, or infinity without calibration."""
        return statistics.median(self.two_qubit.values()) if self.two_qubit else math.inf
