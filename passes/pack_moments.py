"""Packs gates into moments that hardware runs well."""

import collections
from collections.abc import Sequence

import cirq

from qvcompile.ir.rolled import join, moments_of, split


@cirq.transformer
def pack_moments(
    circuit: cirq.AbstractCircuit, *, context: cirq.TransformerContext | None = None
) -> cirq.Circuit:
    """Alternates moments of one-qubit and two-qubit gates, with measurements last and alone.

    A moment lasts as long as its slowest gate, so mixing the two kinds would waste time. Gates
    run as late as they can, which keeps qubits in |0⟩ until they are needed.
    """
    return join(split(circuit), _alternating_moments)


def _alternating_moments(operations: Sequence[cirq.Operation]) -> list[cirq.Moment]:
    # Slots count back from the end: 0 is for final measurements, odd ones for one-qubit gates.
    free: dict[cirq.Qid, int] = collections.defaultdict(int)
    slots: dict[int, list[cirq.Operation]] = collections.defaultdict(list)
    for operation in reversed(operations):
        qubits = operation.qubits
        slot = max([free[qubit] for qubit in qubits], default=0)
        if slot or not isinstance(operation.gate, cirq.MeasurementGate):
            slot = slot | 1 if len(qubits) == 1 else max(slot + (slot & 1), 2)
        slots[slot].append(operation)
        for qubit in qubits:
            free[qubit] = slot + 1
    return moments_of(slots[slot][::-1] for slot in sorted(slots, reverse=True))
