"""Merges each run of one-qubit gates into one PhasedXZGate."""

from collections.abc import Iterable, Sequence

import cirq

from qvcompile.ir.operations import Scalar
from qvcompile.ir.rolled import Segment, join, split
from qvcompile.passes.synthesis import one_qubit
from qvcompile.passes.synthesis.one_qubit import IDENTITY, Matrix


@cirq.transformer
def merge_rotations(
    circuit: cirq.AbstractCircuit, *, context: cirq.TransformerContext | None = None
) -> cirq.Circuit:
    """Spells all one-qubit gates as PhasedXZGate, the only kind that Google's noise models price.

    Z rotations are carried through CZ gates, and runs merge across the seams of loops. A symbolic
    Z power is absorbed too. Operations with one of the context's `tags_to_ignore` stay.
    """
    merger = _Merger(frozenset(context.tags_to_ignore if context else ()))
    segments = []
    for segment in split(circuit):
        entering = dict(merger.pending)
        operations = merger.run(segment.operations)
        if segment.repetitions > 1:
            operations += merger.flush_to(entering)
        segments.append(Segment(operations, segment.repetitions))
    return join([*segments, Segment(merger.flush_to({}))])


class _Merger:
    """Holds back each qubit's latest rotations until a gate needs them applied."""

    def __init__(self, ignored: frozenset[object]) -> None:
        self.pending: dict[cirq.Qid, Matrix] = {}
        # What precedes `pending` on a qubit: a fixed rotation, then a symbolic Z power.
        self._symbolic: dict[cirq.Qid, tuple[Matrix, Scalar]] = {}
        self._ignored = ignored
        self._matrices: dict[int, Matrix | None] = {}
        self._by_matrix: dict[tuple[Matrix, cirq.Qid], list[cirq.Operation]] = {}
        self._by_exponents: dict[tuple[object, ...], cirq.Operation] = {}

    def run(self, operations: Sequence[cirq.Operation]) -> list[cirq.Operation]:
        done: list[cirq.Operation] = []
        pending = self.pending
        for operation in operations:
            qubits, gate = operation.qubits, operation.gate
            if len(qubits) == 1 and gate and self._ignored.isdisjoint(operation.tags):
                (qubit,) = qubits
                if matrix := self._matrix(gate):
                    held = pending.get(qubit)
                    pending[qubit] = one_qubit.product(matrix, held) if held else matrix
                    continue
                if isinstance(gate, cirq.ZPowGate):
                    done += self._settle_symbols([qubit])
                    self._symbolic[qubit] = (pending.pop(qubit, IDENTITY), gate.exponent)
                    continue
            if self._symbolic:
                done += self._settle_symbols(qubits)
            commutes = isinstance(gate, cirq.CZPowGate)
            for qubit in qubits:
                if (held := pending.get(qubit)) and not (commutes and one_qubit.is_diagonal(held)):
                    done += self._gate(pending.pop(qubit), qubit)
            if isinstance(gate, cirq.MeasurementGate):
                done += self.flush_to({})
            done.append(operation)
        return done + self._settle_symbols(list(self._symbolic))

    def flush_to(self, kept: dict[cirq.Qid, Matrix]) -> list[cirq.Operation]:
        """Returns the gates after which exactly `kept` is held back."""
        done = self._settle_symbols(list(self._symbolic))
        for qubit in self.pending | kept:
            undo = one_qubit.adjoint(kept.get(qubit, IDENTITY))
            done += self._gate(one_qubit.product(undo, self.pending.get(qubit, IDENTITY)), qubit)
        self.pending.clear()
        self.pending.update(kept)
        return done

    def _settle_symbols(self, qubits: Iterable[cirq.Qid]) -> list[cirq.Operation]:
        done = []
        for qubit in qubits:
            if qubit in self._symbolic:
                before, power = self._symbolic.pop(qubit)
                after = self.pending.get(qubit, IDENTITY)
                gate, self.pending[qubit] = one_qubit.around_symbol(before, power, after)
                done.append(gate.on(qubit))
        return done

    def _matrix(self, gate: cirq.Gate) -> Matrix | None:
        if id(gate) not in self._matrices:
            self._matrices[id(gate)] = one_qubit.matrix_of(gate)
        return self._matrices[id(gate)]

    def _gate(self, matrix: Matrix, qubit: cirq.Qid) -> list[cirq.Operation]:
        if (found := self._by_matrix.get((matrix, qubit))) is not None:
            return found
        found = self._by_matrix[matrix, qubit] = []
        if not one_qubit.is_identity(matrix):
            powers = one_qubit.exponents(matrix)
            if (key := (*powers, qubit)) not in self._by_exponents:
                self._by_exponents[key] = one_qubit.phased_xz(*powers).on(qubit)
            found.append(self._by_exponents[key])
        return found
