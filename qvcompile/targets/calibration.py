"""Error rates and gate times, in the form that placement and fidelity estimates need."""

import dataclasses
import math
import statistics
import warnings
from collections.abc import Mapping, Set
from dataclasses import dataclass

import cirq
import cirq_google

from qvcompile.display import short_repr
from qvcompile.errors import QVCompileWarning
from qvcompile.targets.gatesets import NATIVE_GATES

Pair = frozenset[cirq.Qid]
GateTimes = dict[type, float]

_T1, _PAULI = "single_qubit_idle_t1_micros", "single_qubit_rb_pauli_error_per_gate"
_INCOHERENT = "single_qubit_rb_incoherent_error_per_gate"


@short_repr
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
    decay_per_ns: Mapping[cirq.Qid, float]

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
            decay_per_ns={qubit: 1 / t1 for qubit, t1 in noise.t1_ns.items() if t1 > 0},
        )

    @classmethod
    def of_times(cls, times: GateTimes, gateset: str) -> "ErrorRates":
        """Returns the durations of a device that has no calibration, and so no error rates."""
        two_qubit, single_qubit, measurement = (
            times.get(kind, 0.0) for kind in timed_gates(gateset)
        )
        return cls({}, {}, {}, {}, two_qubit, single_qubit, measurement, {})

    @property
    def median_two_qubit(self) -> float:
        """The median two-qubit error, or infinity without calibration."""
        return statistics.median(self.two_qubit.values()) if self.two_qubit else math.inf


def timed_gates(gateset: str) -> tuple[type, ...]:
    """Returns the kinds of gate in a compiled circuit: two-qubit, one-qubit and measurement."""
    return type(NATIVE_GATES[gateset]), cirq.PhasedXZGate, cirq.MeasurementGate


def completed(calibration: cirq_google.Calibration) -> cirq_google.Calibration:
    """Fills in the incoherent error, from which Cirq works out dephasing, where it is missing."""
    metrics = {name: dict(values) for name, values in calibration.items()}
    known, whole = metrics.setdefault(_INCOHERENT, {}), metrics.get(_PAULI, {})
    if not (missing := [key for key in metrics.get(_T1, {}) if key not in known]):
        return calibration
    warnings.warn(
        f"The calibration has no {_INCOHERENT} for {len(missing)} qubits. All of their gate error "
        "is taken as incoherent, which overstates dephasing.",
        QVCompileWarning,
        stacklevel=5,
    )
    # An average error is two thirds of a Pauli error.
    known |= {key: [2 / 3 * float(whole.get(key, [0.0])[0])] for key in missing}
    return cirq_google.Calibration(metrics=metrics)


def restricted_noise(
    noise: cirq_google.GoogleNoiseProperties, qubits: Set[cirq.Qid]
) -> cirq_google.GoogleNoiseProperties:
    """Returns the noise of some qubits, in a form from which Cirq can build a model."""
    return dataclasses.replace(
        noise,
        t1_ns={q: noise.t1_ns[q] for q in qubits},
        tphi_ns={q: noise.tphi_ns[q] for q in qubits},
        # Cirq divides by these.
        readout_errors={
            q: [max(p, 1e-12) for p in flips]
            for q, flips in noise.readout_errors.items()
            if q in qubits
        },
        gate_pauli_errors={
            op: error
            for op, error in noise.gate_pauli_errors.items()
            if qubits >= set(op.qubits) and not math.isnan(error)
        },
        fsim_errors={op: g for op, g in noise.fsim_errors.items() if qubits >= set(op.qubits)},
    )
