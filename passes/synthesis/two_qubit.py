"""The fewest native gates for a run of gates on one pair of qubits."""

import functools
import math
from collections.abc import Sequence

import cirq
import cirq_google
import numpy as np
from numpy.typing import NDArray

from qvcompile.targets.gatesets import NATIVE_GATES

# A gate, and its qubits as positions in the pair.
Step = tuple[cirq.Gate, tuple[int, ...]]
Matrix = NDArray[np.complex128]

_PAIR = (cirq.LineQubit(0), cirq.LineQubit(1))
_TOLERANCE = 1e-8


def native_steps(block: Sequence[Step], gateset: str) -> Sequence[Step]:
    """Returns native two-qubit gates and any one-qubit gates that equal `block` up to phase."""
    if len(block) == 1:
        return _one_gate(*block[0], gateset)
    separate, matrix = _gate_by_gate(block, gateset), block_unitary(block)
    if gateset == "cz" and cirq.num_cnots_required(matrix, atol=1e-11) >= _cost(separate):
        return separate
    merged = _from_matrix(matrix.tobytes(), gateset)
    return merged if _cost(merged) < _cost(separate) else separate


@functools.lru_cache(1024)
def _one_gate(gate: cirq.Gate, places: tuple[int, ...], gateset: str) -> Sequence[Step]:
    if gate == NATIVE_GATES[gateset]:
        return [(NATIVE_GATES[gateset], places)]
    if gate == cirq.CNOT:
        turn = (cirq.H, places[1:])
        return [turn, *_one_gate(cirq.CZ, (0, 1), gateset), turn]
    if gate == cirq.SWAP and gateset == "cz":
        return [
            step for way in [(0, 1), (1, 0), (0, 1)] for step in _one_gate(cirq.CNOT, way, "cz")
        ]
    return _from_matrix(block_unitary([(gate, places)]).tobytes(), gateset)


@functools.lru_cache(4096)
def _from_matrix(entries: bytes, gateset: str) -> Sequence[Step]:
    matrix = np.frombuffer(entries, dtype=np.complex128).reshape(4, 4)
    if gateset != "cz" and (known := _from_known_class(matrix, gateset)) is not None:
        return known
    if gateset == "sqrt-iswap":
        return steps_of(cirq.two_qubit_matrix_to_sqrt_iswap_operations(*_PAIR, matrix))
    czs = cirq.two_qubit_matrix_to_cz_operations(*_PAIR, matrix, allow_partial_czs=False)
    return _gate_by_gate(steps_of(czs), gateset)


def _gate_by_gate(block: Sequence[Step], gateset: str) -> list[Step]:
    return [
        step
        for gate, places in block
        for step in (_one_gate(gate, places, gateset) if len(places) == 2 else [(gate, places)])
    ]


def _core(x: float, y: float, z: float, gateset: str) -> Sequence[Step]:
    """Returns native gates with the given KAK coefficients, if a short form is known."""
    is_cnot, is_iswap, is_swap = (abs(value - math.pi / 4) < _TOLERANCE for value in (x, y, z))
    if gateset == "sqrt-iswap":
        # Cirq's general formula loses half its digits at these two, and loops add up the loss.
        root = (cirq.SQRT_ISWAP, (0, 1))
        if is_swap:
            cycle = [(gate, (place,)) for gate in (cirq.H, cirq.S) for place in (0, 1)]
            return [root, *cycle, root, *cycle, root]
        return [root, (cirq.X, (0,)), root] if is_cnot and y < _TOLERANCE else []
    if x > _TOLERANCE and y < _TOLERANCE:
        model: cirq.Gate = cirq.CZ ** (4 * x / math.pi)
    elif is_swap or (is_iswap and abs(z) < _TOLERANCE):
        model = cirq.SWAP if is_swap else cirq.ISWAP
    else:
        return []
    return steps_of(cirq_google.known_2q_op_to_sycamore_operations(model.on(*_PAIR)) or [])


def _from_known_class(matrix: Matrix, gateset: str) -> Sequence[Step] | None:
    """Builds `matrix` from a known short form and one-qubit gates. None if none is known."""
    wanted = cirq.kak_decomposition(matrix)
    if not (core := _core(*wanted.interaction_coefficients, gateset)):
        return None
    given = cirq.kak_decomposition(block_unitary(core))
    before, after = [], []
    for place in (0, 1):
        entering = given.single_qubit_operations_before[place].conj().T
        leaving = given.single_qubit_operations_after[place].conj().T
        before.append(_local(entering @ wanted.single_qubit_operations_before[place], place))
        after.append(_local(wanted.single_qubit_operations_after[place] @ leaving, place))
    steps = [*before, *core, *after]
    matches = cirq.allclose_up_to_global_phase(block_unitary(steps), matrix, rtol=0, atol=1e-7)
    return steps if matches else None


def _local(matrix: Matrix, place: int) -> Step:
    return cirq.PhasedXZGate.from_matrix(matrix), (place,)


def steps_of(operations: cirq.OP_TREE, pair: Sequence[cirq.Qid] = _PAIR) -> list[Step]:
    """Returns each operation's gate, with the places of its qubits in `pair`."""
    return [
        (operation.gate, tuple(map(pair.index, operation.qubits)))
        for operation in cirq.flatten_to_ops(operations)
        if operation.gate is not None and operation.qubits
    ]


def _cost(steps: Sequence[Step]) -> int:
    return sum(len(places) == 2 for _, places in steps)


def block_unitary(steps: Sequence[Step]) -> Matrix:
    """Multiplies out a run of gates on one pair."""
    total = np.eye(4, dtype=np.complex128)
    for gate, places in steps:
        total = _embedded(gate, places) @ total
    return total


@functools.lru_cache(4096)
def _embedded(gate: cirq.Gate, places: tuple[int, ...]) -> Matrix:
    matrix = cirq.unitary(gate)
    if len(places) == 1:
        matrix = np.kron(matrix, np.eye(2))
    if places[0] == 1:
        matrix = matrix[np.ix_([0, 2, 1, 3], [0, 2, 1, 3])]
    return matrix.astype(np.complex128)
