"""Gate counts, duration and fidelity of a circuit, without unrolling it."""

import collections
import functools
import math
import statistics
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import cirq

from qvcompile.ir.rolled import moment_runs
from qvcompile.targets.calibration import ErrorRates
from qvcompile.targets.gatesets import CLIFFORD_T_GATES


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
        t_gates: Its T and T† gates.
    """

    qubits: int
    two_qubit_gates: int
    single_qubit_gates: int
    depth: int
    two_qubit_depth: int
    gates: Mapping[str, int]
    t_gates: int = 0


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
    sizes = (by_arity[2], by_arity[1], depth, two_qubit_depth)
    return Counts(len(qubits), *sizes, dict(kinds), kinds["T"] + kinds["T**-1"])


def duration_ns(circuit: cirq.AbstractCircuit, rates: ErrorRates) -> float:
    """Returns the time of one shot. A moment lasts as long as its slowest gate."""
    return sum(
        _moment_ns(moment, rates) * _as_float(times) for moment, times in _distinct_moments(circuit)
    )


def estimated_fidelity(circuit: cirq.AbstractCircuit, rates: ErrorRates) -> float:
    """Models the chance that no error changes the measured path, taking errors as independent.

    Every gate and readout error counts as harmful. A few Pauli errors are not, but coherent errors
    add up faster than assumed, and the two roughly cancel. An idle qubit suffers only decay, and
    only after its first gate. A measured qubit is taken to be 1 half of the time, and an ancilla,
    which holds an AND, a quarter of the time.
    """
    waiting = set(circuit.all_qubits())
    measured = {q for op in circuit[-1:].all_operations() if _arity(op) == 0 for q in op.qubits}
    typical_decay, uncalibrated = (
        statistics.median(rates.decay_per_ns.values()),
        rates.median_two_qubit,
    )
    decay = {
        q: rates.decay_per_ns.get(q, typical_decay) / (2 if q in measured else 4) for q in waiting
    }

    @functools.cache
    def gate_loss(arity: int, qubits: tuple[cirq.Qid, ...]) -> float:
        if arity == 2:
            errors = [rates.two_qubit.get(frozenset(qubits), uncalibrated)]
        else:
            errors = [(rates.single_qubit if arity else rates.readout).get(q, 0.0) for q in qubits]
        return -sum(math.log1p(-min(error, 1 - 1e-12)) for error in errors)

    loss = started = 0.0
    for moments, times in moment_runs(circuit):
        # From a loop's second round on, all of its qubits have had their first gate.
        looped = {qubit for moment in moments for qubit in moment.qubits} if times > 1 else set()
        for moment in moments:
            turned = waiting & (looped or moment.qubits)
            started, waiting = started + sum(decay[qubit] for qubit in turned), waiting - turned
            idle = max(started - sum(decay.get(qubit, 0.0) for qubit in moment.qubits), 0.0)
            own = sum(gate_loss(_arity(operation), operation.qubits) for operation in moment)
            loss += (own + idle * _moment_ns(moment, rates)) * _as_float(times)
    return math.exp(-loss)


def _distinct_moments(circuit: cirq.AbstractCircuit) -> Iterator[tuple[cirq.Moment, int]]:
    for moments, repetitions in moment_runs(circuit):
        by_id = {id(moment): moment for moment in moments}
        for key, times in collections.Counter(map(id, moments)).items():
            yield by_id[key], times * repetitions


def _arity(operation: cirq.Operation) -> int:
    """The number of qubits of a gate, or 0 for a measurement."""
    return 0 if isinstance(operation.gate, cirq.MeasurementGate) else len(operation.qubits)


def _kind(operation: cirq.Operation) -> str:
    gate = operation.gate
    if _arity(operation) == 2 or (isinstance(gate, cirq.EigenGate) and gate in CLIFFORD_T_GATES):
        return str(gate)
    return type(gate).__name__.removesuffix("Gate")


def _moment_ns(moment: cirq.Moment, rates: ErrorRates) -> float:
    lengths = (rates.measurement_ns, rates.single_qubit_ns, rates.two_qubit_ns)
    return max((lengths[min(_arity(operation), 2)] for operation in moment), default=0.0)


def _as_float(times: int) -> float:
    return float(times) if times.bit_length() < 1000 else 1e308
