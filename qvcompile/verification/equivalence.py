"""Proves that a native circuit equals the one it was converted from, a pair of qubits at a time.

Both circuits are consumed together. What they have done so far may differ only by a rotation of
each qubit, its frame, so no state vector is needed.
"""

import collections
import functools
from collections.abc import Sequence
from typing import TypeAlias

import cirq
import numpy as np
from numpy.typing import NDArray

from qvcompile.errors import VerificationError
from qvcompile.ir.rolled import split, unroll

Matrix: TypeAlias = NDArray[np.complex128]
Frames: TypeAlias = dict[cirq.Qid, Matrix]

_TOLERANCE = 1e-6
_IDENTITY: Matrix = np.eye(2, dtype=np.complex128)


def check_equivalent(circuit: cirq.AbstractCircuit, reference: cirq.AbstractCircuit) -> None:
    """Raises VerificationError unless the two give the same final measurement from any state."""
    ours, theirs = split(circuit), split(reference)
    if [part.repetitions for part in ours] != [part.repetitions for part in theirs]:
        ours, theirs = split(unroll(circuit)), split(unroll(reference))
    frames: Frames = collections.defaultdict(lambda: _IDENTITY)
    if not ours:
        raise VerificationError("The circuit is empty.")
    for actual, expected in zip(ours, theirs, strict=True):
        entering = dict(frames)
        _consume(_Stream(actual.operations), _Stream(expected.operations), frames)
        for qubit, frame in frames.items() if actual.repetitions > 1 else ():
            drift = entering.get(qubit, _IDENTITY).conj().T @ frame
            if np.abs(drift - drift[0, 0] * _IDENTITY).max() > _TOLERANCE:
                raise VerificationError(f"Each round of a loop leaves a stray rotation on {qubit}.")
    for qubit, frame in frames.items():
        if abs(frame[0, 1]) > _TOLERANCE:
            raise VerificationError(f"The circuit ends with a stray rotation on {qubit}.")


class _Stream:
    """The gates that each qubit has yet to meet."""

    def __init__(self, operations: Sequence[cirq.Operation]) -> None:
        self.operations = operations
        self.queues: dict[cirq.Qid, collections.deque[int]] = collections.defaultdict(
            collections.deque
        )
        for index, operation in enumerate(operations):
            for qubit in operation.qubits:
                self.queues[qubit].append(index)

    def take_rotations(self, qubit: cirq.Qid) -> Matrix:
        total, queue = _IDENTITY, self.queues[qubit]
        while queue and len((gate := self.operations[queue[0]]).qubits) == 1:
            if cirq.is_measurement(gate):
                break
            total = _unitary(gate) @ total
            queue.popleft()
        return total

    def take_gate(self, first: cirq.Qid, second: cirq.Qid) -> Matrix | None:
        """Takes the next gate if both qubits wait for it."""
        left, right = self.queues[first], self.queues[second]
        if not left or not right or left[0] != right[0]:
            return None
        gate = self.operations[left[0]]
        if len(gate.qubits) != 2 or cirq.is_measurement(gate):
            return None
        left.popleft()
        right.popleft()
        order = [0, 1, 2, 3] if gate.qubits[0] == first else [0, 2, 1, 3]
        return _unitary(gate)[np.ix_(order, order)]

    def take_both(self, first: cirq.Qid, second: cirq.Qid) -> Matrix:
        pair = np.einsum("ac,bd->abcd", self.take_rotations(first), self.take_rotations(second))
        return np.asarray(pair.reshape(4, 4))

    def left_on(self, qubit: cirq.Qid) -> list[cirq.Operation]:
        return [self.operations[index] for index in self.queues[qubit]]


def _consume(actual: _Stream, expected: _Stream, frames: Frames) -> None:
    for index, gate in enumerate(expected.operations):
        if len(gate.qubits) == 2 and not cirq.is_measurement(gate):
            queue = expected.queues[gate.qubits[0]]
            if queue and queue[0] <= index:
                _match_block(actual, expected, frames, *gate.qubits)
    for qubit in sorted({*actual.queues, *expected.queues}):
        undone = expected.take_rotations(qubit).conj().T
        frames[qubit] = actual.take_rotations(qubit) @ frames[qubit] @ undone
        if actual.left_on(qubit) != expected.left_on(qubit):
            raise VerificationError(f"{qubit} ends with a wrong gate or measurement.")


def _match_block(
    actual: _Stream, expected: _Stream, frames: Frames, first: cirq.Qid, second: cirq.Qid
) -> None:
    """Cancels a run of expected gates on one pair against as few actual ones as do it."""
    block = expected.take_both(first, second)
    while (gate := expected.take_gate(first, second)) is not None:
        block = expected.take_both(first, second) @ gate @ block
    residue = np.kron(frames[first], frames[second]) @ block.conj().T
    while True:
        residue = actual.take_both(first, second) @ residue
        left, weights, right = np.linalg.svd(
            residue.reshape(2, 2, 2, 2).swapaxes(1, 2).reshape(4, 4)
        )
        if weights[1] < _TOLERANCE:
            frames[first] = np.sqrt(2) * left[:, 0].reshape(2, 2)
            frames[second] = np.sqrt(2) * right[0].reshape(2, 2)
            return
        if (gate := actual.take_gate(first, second)) is None:
            raise VerificationError(
                f"The gates on {first} and {second} are not what they should be."
            )
        residue = gate @ residue


def _unitary(operation: cirq.Operation) -> Matrix:
    if operation.gate is None or (matrix := _gate_matrix(operation.gate)) is None:
        raise VerificationError(f"{operation} is not a fixed unitary gate.")
    return matrix


@functools.lru_cache(4096)
def _gate_matrix(gate: cirq.Gate) -> Matrix | None:
    return cirq.unitary(gate, None)
