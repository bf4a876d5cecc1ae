"""Merges runs of gates on one pair of qubits, and spells each in the native gate."""

from collections.abc import Callable, Iterable, Sequence

import cirq

from qvcompile.errors import QVCompileError
from qvcompile.ir.rolled import Segment, join, split
from qvcompile.passes.synthesis.two_qubit import Step, native_steps

Block = list[cirq.Operation]


@cirq.transformer
def convert_to_native(
    circuit: cirq.AbstractCircuit,
    *,
    context: cirq.TransformerContext | None = None,
    gateset: str = "cz",
) -> cirq.Circuit:
    """Leaves only the gateset's two-qubit gate, one-qubit gates and measurements.

    Args:
        circuit: Gates on one or two qubits. Only one-qubit gates may hold symbols.
        context: Operations with one of its `tags_to_ignore` are left as they are.
        gateset: "cz", "sycamore" or "sqrt-iswap".
    """
    ignored = frozenset(context.tags_to_ignore if context else ())
    speller = _Speller(gateset)
    segments = []
    for segment in split(circuit):
        operations: list[cirq.Operation] = []
        for item in pair_blocks(segment.operations, lambda op: _is_mergeable(op, ignored)):
            operations += speller.spell(item) if isinstance(item, list) else [item]
        segments.append(Segment(operations, segment.repetitions))
    return join(segments)


def pair_blocks(
    operations: Iterable[cirq.Operation], is_mergeable: Callable[[cirq.Operation], bool]
) -> list[cirq.Operation | Block]:
    """Groups gates into blocks that begin and end with a two-qubit gate on one pair.

    The one-qubit gates outside blocks, and whatever is not mergeable, stay single operations.
    """
    items: list[cirq.Operation | Block] = []
    open_block: dict[cirq.Qid, Block] = {}
    waiting: dict[cirq.Qid, list[cirq.Operation]] = {}
    mergeable: dict[int, bool] = {}
    for operation in operations:
        qubits = operation.qubits
        if (key := id(operation)) not in mergeable:
            mergeable[key] = is_mergeable(operation)
        if not mergeable[key]:
            for qubit in qubits:
                items += waiting.pop(qubit, ())
                open_block.pop(qubit, None)
            items.append(operation)
        elif len(qubits) == 1:
            waiting.setdefault(qubits[0], []).append(operation)
        else:
            first, second = qubits
            between = [*waiting.pop(first, ()), *waiting.pop(second, ())]
            block = open_block.get(first)
            if block is not None and block is open_block.get(second):
                block += [*between, operation]
            else:
                open_block[first] = open_block[second] = [operation]
                items += [*between, open_block[first]]
    return items + [operation for rest in waiting.values() for operation in rest]


def _is_mergeable(operation: cirq.Operation, ignored: frozenset[object]) -> bool:
    gate, size = operation.gate, len(operation.qubits)
    if not ignored.isdisjoint(operation.tags) or isinstance(gate, cirq.MeasurementGate):
        return False
    if isinstance(gate, cirq.EigenGate):  # Spares most gates Cirq's slower protocols.
        is_unitary = isinstance(gate.exponent, int | float) or cirq.has_unitary(gate)
    else:
        is_unitary = gate is not None and cirq.has_unitary(gate)
    if size > 2 or (size == 2 and not is_unitary):
        raise QVCompileError(f"Cannot convert {operation}: it is no fixed one- or two-qubit gate.")
    return is_unitary and size > 0


class _Speller:
    """Converts blocks, remembering each by the identity of its gates."""

    def __init__(self, gateset: str) -> None:
        self._gateset = gateset
        self._by_operations: dict[tuple[int, ...], list[cirq.Operation]] = {}
        self._by_gates: dict[tuple[tuple[int, tuple[int, ...]], ...], Sequence[Step]] = {}
        self._placed: dict[tuple[object, ...], cirq.Operation] = {}

    def spell(self, block: Block) -> list[cirq.Operation]:
        key = tuple(map(id, block))
        if key not in self._by_operations:
            pair = block[0].qubits
            steps = [(op.gate, tuple(map(pair.index, op.qubits))) for op in block if op.gate]
            shape = tuple((id(gate), places) for gate, places in steps)
            if shape not in self._by_gates:
                self._by_gates[shape] = native_steps(steps, self._gateset)
            self._by_operations[key] = [
                self._place(gate, [pair[place] for place in places])
                for gate, places in self._by_gates[shape]
            ]
        return self._by_operations[key]

    def _place(self, gate: cirq.Gate, qubits: list[cirq.Qid]) -> cirq.Operation:
        key = (id(gate), *qubits)
        if key not in self._placed:
            self._placed[key] = gate.on(*qubits)
        return self._placed[key]
