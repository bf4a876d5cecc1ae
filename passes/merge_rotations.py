"""Merges each run of one-qubit gates into one PhasedXZGate."""

import cmath
import math
from collections.abc import Iterable, Sequence

import cirq

from qvcompile.ir.operations import Scalar
from qvcompile.ir.rolled import Segment, join, split
from qvcompile.passes.synthesis.gates import REST

# A one-qubit unitary as four Python numbers, which multiply far faster than a small array.
Matrix = tuple[complex, complex, complex, complex]

IDENTITY: Matrix = (1, 0, 0, 1)
_TOLERANCE = 1e-11
_DIGITS = 13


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
                    pending[qubit] = product(matrix, held) if held else matrix
                    if REST in operation.tags:
                        done += [due.with_tags(REST) for due in self._flushed(qubit)]
                    continue
                if isinstance(gate, cirq.ZPowGate):
                    done += self._settle_symbols([qubit])
                    self._symbolic[qubit] = (pending.pop(qubit, IDENTITY), gate.exponent)
                    continue
            if self._symbolic:
                done += self._settle_symbols(qubits)
            commutes = isinstance(gate, cirq.CZPowGate)
            for qubit in qubits:
                if (held := pending.get(qubit)) and not (commutes and is_diagonal(held)):
                    done += self._gate(pending.pop(qubit), qubit)
            if isinstance(gate, cirq.MeasurementGate):
                done += self.flush_to({})
            done.append(operation)
        return done + self._settle_symbols(list(self._symbolic))

    def flush_to(self, kept: dict[cirq.Qid, Matrix]) -> list[cirq.Operation]:
        """Returns the gates after which exactly `kept` is held back."""
        done = self._settle_symbols(list(self._symbolic))
        for qubit in self.pending | kept:
            undo = adjoint(kept.get(qubit, IDENTITY))
            done += self._gate(product(undo, self.pending.get(qubit, IDENTITY)), qubit)
        self.pending.clear()
        self.pending.update(kept)
        return done

    def _flushed(self, qubit: cirq.Qid) -> list[cirq.Operation]:
        """Returns what is held back on a qubit, but for a Z rotation, which may as well wait."""
        done = self._settle_symbols([qubit])
        if not is_diagonal(self.pending[qubit]):
            done += self._gate(self.pending.pop(qubit), qubit)
        return done

    def _settle_symbols(self, qubits: Iterable[cirq.Qid]) -> list[cirq.Operation]:
        done = []
        for qubit in qubits:
            if qubit in self._symbolic:
                before, power = self._symbolic.pop(qubit)
                after = self.pending.get(qubit, IDENTITY)
                gate, self.pending[qubit] = around_symbol(before, power, after)
                done.append(gate.on(qubit))
        return done

    def _matrix(self, gate: cirq.Gate) -> Matrix | None:
        if id(gate) not in self._matrices:
            self._matrices[id(gate)] = matrix_of(gate)
        return self._matrices[id(gate)]

    def _gate(self, matrix: Matrix, qubit: cirq.Qid) -> list[cirq.Operation]:
        if (found := self._by_matrix.get((matrix, qubit))) is not None:
            return found
        found = self._by_matrix[matrix, qubit] = []
        if not is_identity(matrix):
            powers = exponents(matrix)
            if (key := (*powers, qubit)) not in self._by_exponents:
                self._by_exponents[key] = phased_xz(*powers).on(qubit)
            found.append(self._by_exponents[key])
        return found


def matrix_of(gate: cirq.Gate) -> Matrix | None:
    """Returns the gate's unitary up to phase, or None if it has none."""
    if isinstance(gate, cirq.ZPowGate) and isinstance(gate.exponent, float):
        return 1, 0, 0, cmath.rect(1, math.pi * gate.exponent)
    if (unitary := cirq.unitary(gate, None)) is None:
        return None
    (a, b), (c, d) = unitary.tolist()
    return a, b, c, d


def product(later: Matrix, earlier: Matrix) -> Matrix:
    a, b, c, d = later
    e, f, g, h = earlier
    return a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h


def adjoint(matrix: Matrix) -> Matrix:
    a, b, c, d = matrix
    return a.conjugate(), c.conjugate(), b.conjugate(), d.conjugate()


def is_diagonal(matrix: Matrix) -> bool:
    return abs(matrix[1]) < _TOLERANCE


def is_identity(matrix: Matrix) -> bool:
    """Whether the matrix is a global phase."""
    return is_diagonal(matrix) and abs(matrix[0] - matrix[3]) < _TOLERANCE


def exponents(matrix: Matrix) -> tuple[float, float, float]:
    """Returns (x, z, axis) such that the matrix is Z^(z + axis) X^x Z^-axis, up to phase."""
    a, b, c, d = matrix
    if is_diagonal(matrix):
        return 0.0, _half_turns(d / a), 0.0
    if abs(a) < _TOLERANCE:
        return 1.0, 0.0, _half_turns(c / b) / 2
    x = round(2 / math.pi * math.atan2(abs(c), abs(a)), _DIGITS)
    # The determinant keeps z accurate where the diagonal is small.
    return x, _half_turns((a * d - b * c) / (a * a)), -_half_turns(1j * b / a) + 0.0


def phased_xz(x: Scalar, z: Scalar, axis: Scalar) -> cirq.PhasedXZGate:
    return cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)


def around_symbol(before: Matrix, power: Scalar, after: Matrix) -> tuple[cirq.PhasedXZGate, Matrix]:
    """Writes after · Z^power · before as a gate and a fixed remainder, the identity if possible."""
    (x0, z0, axis0), (x1, z1, axis1) = exponents(before), exponents(after)
    if x1 == 0:
        return phased_xz(x0, power + (z0 + z1), axis0), IDENTITY
    if x0 == 0:
        return phased_xz(x1, power + (z0 + z1), (axis1 - z0) - power), IDENTITY
    if math.isclose(x0, 0.5, abs_tol=_TOLERANCE) and math.isclose(x1, 0.5, abs_tol=_TOLERANCE):
        # Between two quarter turns, a rotation about Z is one about X.
        x = power + (z0 + axis0 - axis1 - 1)
        return phased_xz(x, z1 + axis1 - axis0 - 1, axis0 + 0.5), IDENTITY
    return phased_xz(x0, power + z0, axis0), after


def _half_turns(value: complex) -> float:
    return round(cmath.phase(value) / math.pi, _DIGITS) + 0.0
