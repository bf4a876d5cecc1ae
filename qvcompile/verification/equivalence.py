"""Proves, with no state vector, that routing and conversion to native gates changed nothing.

A routed circuit is checked by following each qubit through the SWAPs. A native circuit and its
original are both merged into two-qubit blocks, which are then compared in order. After each block,
the two circuits may differ only by a one-qubit rotation on each qubit, called its *frame*.
"""

import collections
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import cirq
import numpy as np
from numpy.typing import NDArray

from qvcompile.errors import VerificationError
from qvcompile.ir.rolled import Segment, split, unroll

Matrix: TypeAlias = NDArray[np.complex128]
Frames: TypeAlias = dict[cirq.Qid, Matrix]

_TOLERANCE = 1e-6
_IDENTITY: Matrix = np.eye(2, dtype=np.complex128)
_SWAPPED = np.ix_([0, 2, 1, 3], [0, 2, 1, 3])
Places = dict[cirq.Qid, cirq.Qid]


def check_equivalent(circuit: cirq.AbstractCircuit, reference: cirq.AbstractCircuit) -> None:
    """Raises VerificationError unless two circuits that end in a measurement give the same one."""
    ours, theirs = _alternating(circuit), _alternating(reference)
    if [part.repetitions for part in ours] != [part.repetitions for part in theirs]:
        ours, theirs = _alternating(unroll(circuit)), _alternating(unroll(reference))
    if _take_measurements(ours) != _take_measurements(theirs):
        raise VerificationError("The circuit measures the wrong qubits, or in the wrong order.")
    frames: Frames = collections.defaultdict(lambda: _IDENTITY)
    for actual, expected in zip(ours, theirs, strict=True):
        entering = dict(frames)
        _compare(_Blocks(actual.operations), _Blocks(expected.operations), frames)
        for qubit, frame in frames.items() if actual.repetitions > 1 else ():
            drift = entering.get(qubit, _IDENTITY).conj().T @ frame
            if np.abs(drift - drift[0, 0] * _IDENTITY).max() > _TOLERANCE:
                raise VerificationError(f"Each round of a loop leaves a stray rotation on {qubit}.")
    for qubit, frame in frames.items():
        if abs(frame[0, 1]) > _TOLERANCE:
            raise VerificationError(f"The circuit ends with a stray rotation on {qubit}.")


def _alternating(circuit: cirq.AbstractCircuit) -> list[Segment]:
    """Puts one segment on either side of each loop, even where merging has emptied it."""
    segments = [Segment([])]
    for segment in split(circuit):
        if segment.repetitions == 1:
            segments[-1] = Segment([*segments[-1].operations, *segment.operations])
        else:
            segments += [segment, Segment([])]
    return segments


def _take_measurements(segments: list[Segment]) -> list[cirq.Operation]:
    """Removes the final measurement, which gates on ancillas may follow."""
    last = segments[-1].operations
    segments[-1] = Segment([op for op in last if not isinstance(op.gate, cirq.MeasurementGate)])
    return [op for op in last if isinstance(op.gate, cirq.MeasurementGate)]


@dataclass(eq=False)
class _Block:
    pair: tuple[cirq.Qid, cirq.Qid]
    matrix: Matrix


class _Blocks:
    """Gates as entangling blocks that cannot merge further, and a last rotation of each qubit."""

    def __init__(self, operations: Sequence[cirq.Operation]) -> None:
        self.in_order: dict[_Block, None] = {}
        self.on: dict[cirq.Qid, collections.deque[_Block]] = collections.defaultdict(
            collections.deque
        )
        self.rotations: Frames = {}
        for operation in operations:
            matrix = _unitary(operation)
            if len(operation.qubits) == 1:
                (qubit,) = operation.qubits
                self.rotations[qubit] = matrix @ self.rotations.get(qubit, _IDENTITY)
            elif (pair := operation.qubits)[0] < pair[1]:
                self._add((pair[0], pair[1]), matrix)
            else:
                self._add((pair[1], pair[0]), matrix[_SWAPPED])

    def _add(self, pair: tuple[cirq.Qid, cirq.Qid], gate: Matrix) -> None:
        matrix = gate @ _product(*(self.rotations.pop(qubit, _IDENTITY) for qubit in pair))
        first, second = (self.on[qubit] for qubit in pair)
        if first and second and first[-1] is second[-1]:
            del self.in_order[first.pop()]
            matrix = matrix @ second.pop().matrix
        if (factors := _factors(matrix)) is not None:
            self.rotations.update(zip(pair, factors, strict=True))
            return
        block = _Block(pair, matrix)
        self.in_order[block] = None
        first.append(block)
        second.append(block)


def _compare(actual: _Blocks, expected: _Blocks, frames: Frames) -> None:
    for block in expected.in_order:
        first, second = block.pair
        found = {actual.on[q].popleft() if actual.on[q] else None for q in block.pair}
        match, factors = found.pop(), None
        if match is not None and not found:
            before = _product(frames[first], frames[second])
            factors = _factors(match.matrix @ before @ block.matrix.conj().T)
        if factors is None:
            raise VerificationError(f"The gates on {first} and {second} are not as they should be.")
        frames[first], frames[second] = factors
    for qubit, blocks in actual.on.items():
        if blocks:
            raise VerificationError(f"There is a two-qubit gate too many on {qubit}.")
    for qubit in actual.rotations | expected.rotations:
        undone = expected.rotations.get(qubit, _IDENTITY).conj().T
        frames[qubit] = actual.rotations.get(qubit, _IDENTITY) @ frames[qubit] @ undone


def _product(first: Matrix, second: Matrix) -> Matrix:
    return (first[:, None, :, None] * second[None, :, None, :]).reshape(4, 4)


def _factors(matrix: Matrix) -> tuple[Matrix, Matrix] | None:
    """Returns the rotations of two qubits whose product is `matrix`, if there are such."""
    left, weights, right = np.linalg.svd(matrix.reshape(2, 2, 2, 2).swapaxes(1, 2).reshape(4, 4))
    if weights[1] > _TOLERANCE:
        return None
    return np.sqrt(2) * left[:, 0].reshape(2, 2), np.sqrt(2) * right[0].reshape(2, 2)


def _unitary(operation: cirq.Operation) -> Matrix:
    if operation.gate is None or (matrix := _gate_matrix(operation.gate)) is None:
        raise VerificationError(f"{operation} is not a fixed unitary gate.")
    return matrix


@functools.lru_cache(4096)
def _gate_matrix(gate: cirq.Gate) -> Matrix | None:
    if isinstance(gate, cirq.ZPowGate) and isinstance(gate.exponent, float):
        gate = cirq.ZPowGate(exponent=gate.exponent % 2)  # Many whole turns would cost digits.
    return cirq.unitary(gate, None)


def check_routing(
    routed: Sequence[Segment], logical: Sequence[Segment], start: Mapping[cirq.Qid, cirq.Qid]
) -> None:
    """Raises VerificationError unless the router only placed gates, bridged them and swapped.

    Args:
        routed: The gates on the device, in the order of those that they stand for.
        logical: The gates before routing. None is a SWAP.
        start: Where each logical qubit is at first.
    """
    places = dict(start)
    if len(set(places.values())) < len(places):
        raise VerificationError("The router starts two qubits in one place.")
    if [part.repetitions for part in routed] != [part.repetitions for part in logical]:
        raise VerificationError("The router changed the loops.")
    for actual, expected in zip(routed, logical, strict=True):
        entering, waiting = dict(places), collections.deque(actual.operations)
        for operation in expected.operations:
            _take_swaps(waiting, places)
            _take(waiting, operation.with_qubits(*(places[q] for q in operation.qubits)))
        _take_swaps(waiting, places)
        if waiting:
            raise VerificationError(f"The router added {waiting[0]}.")
        if actual.repetitions > 1 and places != entering:
            raise VerificationError("A routed loop does not end with its qubits where they began.")


def _take_swaps(waiting: collections.deque[cirq.Operation], places: Places) -> None:
    while waiting and waiting[0].gate == cirq.SWAP:
        first, second = waiting.popleft().qubits
        moved = {first: second, second: first}
        places |= {qubit: moved[place] for qubit, place in places.items() if place in moved}


def _take(waiting: collections.deque[cirq.Operation], operation: cirq.Operation) -> None:
    """Takes the operation itself, or the four gates that bridge it over a qubit between."""
    gates = [operation]
    if waiting and operation.gate in (cirq.CNOT, cirq.CZ):
        (control, target), middle = operation.qubits, waiting[0].qubits[-1]
        if middle not in operation.qubits:
            gates = [cirq.CNOT(control, middle), operation.with_qubits(middle, target)] * 2
    for gate in gates:
        if not waiting or waiting.popleft() != gate:
            raise VerificationError(f"The router lost or misplaced {operation}.")
