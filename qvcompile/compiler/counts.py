"""Gate counts, duration and fidelity of a circuit, without unrolling it."""

import collections
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import cirq

from qvcompile.ir.rolled import moment_runs
from qvcompile.targets.calibration import ErrorRates


@dataclass(frozen=True)
class Counts:
    """Exact counts of a circuit.

    Attributes:
        qubits: The qubits that it touches.
        two_qubit_gates: Its two-qubit gates.
        single_qubit_gates: Its one-qubit gates.
        depth: Its moments, the measurement included.
        two_qubit_depth: Its moments that hold a two-qubit gate.
        gates: The number of gates of each kind.
    """

    qubits: int
    two_qubit_gates: int
    single_qubit_gates: int
    depth: int
    two_qubit_depth: int
    gates: Mapping[str, int]


def count(circuit: cirq.AbstractCircuit) -> Counts:
    """Counts a flat or rolled circuit."""
    qubits: set[cirq.Qid] = set()
    kinds: collections.Counter[str] = collections.Counter()
    by_arity: collections.Counter[int] = collections.Counter()
    depth = two_qubit_depth = 0
    for moment, times in _distinct_moments(circuit):
        qubits.update(moment.qubits)
        arities = [_arity(operation) for operation in moment]
        for operation, arity in zip(moment, arities, strict=True):
            kinds[_kind(operation)] += times
            by_arity[arity] += times
        depth += times
        two_qubit_depth += times * (2 in arities)
    return Counts(len(qubits), by_arity[2], by_arity[1], depth, two_qubit_depth, dict(kinds))


def duration_ns(circuit: cirq.AbstractCircuit, rates: ErrorRates) -> float:
    """Returns the time of one shot. A moment lasts as long as its slowest gate."""
    return sum(
        _moment_ns(moment, rates) * _as_float(times) for moment, times in _distinct_moments(circuit)
    )


def estimated_fidelity(circuit: cirq.AbstractCircuit, rates: ErrorRates) -> float:
    """Models the chance of a shot with no gate, idle or readout error.

    Errors are taken as independent. A qubit idles in every moment without a gate on it, except
    that ancillas no longer matter during the measurement.
    """
    moments = list(_distinct_moments(circuit))
    qubits = {qubit for moment, _ in moments for qubit in moment.qubits}
    all_idle = sum(rates.idle_per_ns[qubit] for qubit in qubits)
    uncalibrated, log_fidelity = rates.median_two_qubit, 0.0
    for moment, times in moments:
        errors, idle = [], all_idle - sum(rates.idle_per_ns[qubit] for qubit in moment.qubits)
        for operation in moment:
            if _arity(operation) == 0:
                errors += [rates.readout.get(qubit, 0.0) for qubit in operation.qubits]
                idle = 0.0
            elif _arity(operation) == 1:
                errors.append(rates.single_qubit.get(operation.qubits[0], 0.0))
            else:
                errors.append(rates.two_qubit.get(frozenset(operation.qubits), uncalibrated))
        survival = sum(math.log1p(-min(error, 1 - 1e-12)) for error in errors)
        log_fidelity += (survival - idle * _moment_ns(moment, rates)) * _as_float(times)
    return math.exp(log_fidelity)


def _distinct_moments(circuit: cirq.AbstractCircuit) -> Iterator[tuple[cirq.Moment, int]]:
    for moments, repetitions in moment_runs(circuit):
        by_id = {id(moment): moment for moment in moments}
        for key, times in collections.Counter(map(id, moments)).items():
            yield by_id[key], times * repetitions


def _arity(operation: cirq.Operation) -> int:
    """The number of qubits of a gate, or 0 for a measurement."""
    return 0 if isinstance(operation.gate, cirq.MeasurementGate) else len(operation.qubits)


def _kind(operation: cirq.Operation) -> str:
    if _arity(operation) == 2:
        return str(operation.gate)
    return type(operation.gate).__name__.removesuffix("Gate")


def _moment_ns(moment: cirq.Moment, rates: ErrorRates) -> float:
    lengths = (rates.measurement_ns, rates.single_qubit_ns, rates.two_qubit_ns)
    return max((lengths[min(_arity(operation), 2)] for operation in moment), default=0.0)


def _as_float(times: int) -> float:
    return float(times) if times.bit_length() < 1000 else 1e308
