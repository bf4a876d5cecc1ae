"""Packs gates into moments that hardware runs well."""

import collections
import itertools
from collections.abc import Sequence

import cirq

from qvcompile.ir.rolled import join, moments_of, split
from qvcompile.passes.synthesis.gates import REST


@cirq.transformer
def pack_moments(
    circuit: cirq.AbstractCircuit, *, context: cirq.TransformerContext | None = None
) -> cirq.Circuit:
    """Alternates moments of one-qubit and two-qubit gates, with measurements last and alone.

    A moment lasts as long as its slowest gate, so mixing the two kinds would waste time. Gates
    run as late as they can, which keeps qubits in |0⟩ until they are needed. Only a gate with
    the tag "rest" runs as early as it can, and it loses that tag.
    """
    return join(split(circuit), _alternating_moments)


def _alternating_moments(operations: Sequence[cirq.Operation]) -> list[cirq.Moment]:
    # Slots count back from the end: 0 is for final measurements, odd ones for one-qubit gates.
    free: dict[cirq.Qid, int] = collections.defaultdict(int)
    slots: dict[int, list[cirq.Operation]] = collections.defaultdict(list)
    # Gates that wait to learn the slot of the gate before them, each with its own latest slot.
    resting: dict[cirq.Qid, list[tuple[int, cirq.Operation]]] = collections.defaultdict(list)
    for operation in reversed(operations):
        qubits = operation.qubits
        slot = max([free[qubit] for qubit in qubits], default=0)
        if slot or not isinstance(operation.gate, cirq.MeasurementGate):
            slot = slot | 1 if len(qubits) == 1 else max(slot + (slot & 1), 2)
        for qubit in qubits:
            free[qubit] = slot + 1
        if REST in operation.tags:
            resting[qubits[0]].append((slot, operation.untagged))
            continue
        slots[slot].append(operation)
        for qubit in qubits if resting else ():
            for index, (_, rest) in enumerate(reversed(resting.pop(qubit, []))):
                slots[(slot - 2 | 1) - 2 * index].append(rest)
    for slot, rest in itertools.chain.from_iterable(resting.values()):
        slots[slot].append(rest)
    return moments_of(slots[slot][::-1] for slot in sorted(slots, reverse=True))
