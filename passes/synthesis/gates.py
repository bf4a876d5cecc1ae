"""Gates on numbered qubits. Equal gates are one object, which later passes exploit for speed."""

import functools
import math
from collections.abc import Iterable, Sequence

import cirq

from qvcompile.ir.operations import Scalar

_CACHE_SIZE = 1 << 16
# The tag of a one-qubit gate after which its qubit has a long wait. The gate is merged with earlier
# gates but not with later ones, and runs as early as it can.
REST = "rest"


@functools.lru_cache(_CACHE_SIZE)
def on(gate: cirq.Gate, *indices: int) -> cirq.Operation:
    """Applies `gate` to the qubits with the given numbers."""
    return gate.on(*map(cirq.LineQubit, indices))


@functools.lru_cache(_CACHE_SIZE)
def cnot(control: int, target: int) -> cirq.Operation:
    return on(cirq.CNOT, control, target)


@functools.lru_cache(_CACHE_SIZE)
def cz(first: int, second: int) -> cirq.Operation:
    return on(cirq.CZ, first, second)


def index_of(qubit: cirq.Qid) -> int:
    """Returns the number of a program's qubit."""
    assert isinstance(qubit, cirq.LineQubit)
    return qubit.x


def indices_touched(operations: Iterable[cirq.Operation]) -> set[int]:
    """Returns the numbers of the qubits that the gates act on."""
    distinct = {id(operation): operation for operation in operations}
    return {index_of(qubit) for operation in distinct.values() for qubit in operation.qubits}


def pairs_of(operations: Iterable[cirq.Operation]) -> list[tuple[int, int]]:
    """Returns the numbers of the qubits of each two-qubit gate."""
    pairs = (qubits for operation in operations if len(qubits := operation.qubits) == 2)
    return [(index_of(first), index_of(second)) for first, second in pairs]


def cnot_count(operations: Iterable[cirq.Operation]) -> float:
    """Counts two-qubit gates. A √iSWAP is half of one, since two of them make a CNOT."""
    gates = (operation.gate for operation in operations if len(operation.qubits) == 2)
    return sum(0.5 if isinstance(gate, cirq.ISwapPowGate) else 1 for gate in gates)


def phase(index: int, radians: Scalar) -> cirq.Operation:
    """Multiplies |1⟩ by exp(i·radians)."""
    return cirq.ZPowGate(exponent=radians / math.pi).on(cirq.LineQubit(index))


def inverse(operations: Sequence[cirq.Operation]) -> list[cirq.Operation]:
    """Returns the gates that undo `operations`."""
    distinct = {id(operation): operation for operation in operations}
    undone = {
        key: operation if _is_own_inverse(operation.gate) else operation**-1
        for key, operation in distinct.items()
    }
    return [undone[id(operation)] for operation in reversed(operations)]


def _is_own_inverse(gate: cirq.Gate | None) -> bool:
    return any(gate is known for known in (cirq.CNOT, cirq.CZ, cirq.H, cirq.X, cirq.I, cirq.SWAP))
