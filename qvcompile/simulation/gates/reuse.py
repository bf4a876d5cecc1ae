"""Folds a wide circuit onto few qubits, by measuring each as soon as it is finished.

Operations on different qubits commute, noise included, so this changes no probability. Guided
loading keeps only about 2K qubits busy, and a shot then takes time linear in the frame's length.
"""

import collections
from collections.abc import Sequence

import cirq

from qvcompile.simulation.gates.channels import merged_channels
from qvcompile.targets.target import Target
from qvcompile.trellis import gf2


def folded_width(circuit: cirq.Circuit) -> int:
    """Returns the qubits of the `folded` circuit."""
    pairs = [op.qubits for op in circuit[:-1].all_operations() if len(op.qubits) == 2]
    live, widest = set[cirq.Qid](), 1
    for indices, finished in _schedule(pairs, sorted(circuit.all_qubits())):
        live.update(qubit for index in indices for qubit in pairs[index])
        widest = max(widest, len(live | {finished}))
        live.discard(finished)
    return widest


def folded(circuit: cirq.Circuit, target: Target | None) -> cirq.Circuit:
    """Returns the circuit under a target's noise, if any. Each qubit's name is its key."""
    coupled, last = merged_channels(circuit, target)
    free: list[cirq.Qid] = []
    slots: dict[cirq.Qid, cirq.Qid] = {}
    operations: list[cirq.Operation] = []

    def slot(qubit: cirq.Qid, gate: cirq.Gate | None) -> cirq.Qid:
        if qubit not in slots and free:
            slots[qubit] = free.pop()
            operations.append(cirq.reset(slots[qubit]))
        place = slots.setdefault(qubit, cirq.LineQubit(len(slots)))
        operations.extend([gate.on(place)] if gate is not None else [])
        return place

    for indices, finished in _schedule([step.operation.qubits for step in coupled], list(last)):
        for operation, before in (coupled[index] for index in indices):
            places = list(map(slot, operation.qubits, before))
            operations.append(operation.with_qubits(*places))
        operations.append(cirq.measure(slot(finished, last[finished]), key=measured_key(finished)))
        free.append(slots.pop(finished))
    return cirq.Circuit.from_moments(*map(cirq.Moment.from_ops, operations))


def measured_key(qubit: cirq.Qid) -> str:
    return str(qubit).replace(":", ";")


def _schedule(
    pairs: Sequence[tuple[cirq.Qid, ...]], qubits: Sequence[cirq.Qid]
) -> list[tuple[list[int], cirq.Qid]]:
    """Orders the gates so that few qubits are in use at once.

    Each step finishes the qubit whose remaining gates bring in the fewest new qubits. It is
    returned as the indices of the gates to run, and that qubit.
    """
    needs = {qubit: 1 << index for index, qubit in enumerate(qubits)}
    pasts: dict[cirq.Qid, int] = collections.defaultdict(int)
    for index, (first, second) in enumerate(pairs):
        needs[first] = needs[second] = needs[first] | needs[second]
        pasts[first] = pasts[second] = pasts[first] | pasts[second] | 1 << index
    started, done, steps = 0, 0, []
    while needs:
        qubit = min(needs, key=lambda q: ((needs[q] | started).bit_count(), pasts[q]))
        steps.append((list(gf2.support(pasts[qubit] & ~done)), qubit))
        started, done = started | needs.pop(qubit), done | pasts[qubit]
    return steps
