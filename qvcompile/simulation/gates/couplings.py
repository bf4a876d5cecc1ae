"""Rewrites gates as rotations, swaps and ZZ couplings, the form that sparse simulation takes.

The rewriting is numerical and exact. It undoes a native gate set: two Sycamore gates that make a
CNOT become one coupling, which permutes basis states instead of spreading them.
"""

import collections
import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import cirq
import numpy as np
from numpy.typing import NDArray

from qvcompile.passes.convert_to_native import pair_blocks
from qvcompile.passes.synthesis.two_qubit import block_unitary, steps_of

Matrix: TypeAlias = NDArray[np.complex128]
Pair: TypeAlias = tuple[int, int]

IDENTITY: Matrix = np.eye(2, dtype=np.complex128)
_SWAP = cirq.unitary(cirq.SWAP)
# The rotations that take the X, Y and Z axes to Z.
_TO_Z = (cirq.unitary(cirq.H), cirq.unitary(cirq.X**0.5), IDENTITY)
_NO_ANGLE, _OFF_AXIS = 1e-8, 1e-7


@dataclass(frozen=True, eq=False)
class Coupling:
    """A rotation of each qubit, then exp(i·angle·ZZ), or a swap where `angle` is None.

    The first qubit is the one to use as the control: it stays in the same basis for at least as
    many of the couplings that follow.
    """

    qubits: Pair
    rotations: tuple[Matrix, Matrix]
    angle: float | None


@dataclass(frozen=True, eq=False)
class Stretch:
    """Couplings, each as late as it can run, and then a last rotation of each qubit."""

    couplings: list[Coupling]
    rotations: Mapping[int, Matrix]


def to_couplings(moments: Iterable[cirq.Moment], numbers: Mapping[cirq.Qid, int]) -> Stretch:
    """Rewrites one- and two-qubit gates, numbering their qubits by `numbers`."""
    held: dict[int, Matrix] = collections.defaultdict(lambda: IDENTITY)
    couplings, unitary = [], functools.cache(cirq.unitary)
    operations = (operation for moment in moments for operation in moment)
    for block in pair_blocks(operations, lambda _: True):
        if not isinstance(block, list):
            qubit = numbers[block.qubits[0]]
            held[qubit] = unitary(block) @ held[qubit]
            continue
        first, second = map(numbers.__getitem__, block[0].qubits)
        steps, after = _factored(block_unitary(steps_of(block, block[0].qubits)).tobytes())
        for (left, right), angle in steps:
            rotations = left @ held[first], right @ held[second]
            couplings.append(Coupling((first, second), rotations, angle))
            held[first] = held[second] = IDENTITY
        held[first], held[second] = after[0] @ held[first], after[1] @ held[second]
    return Stretch(_latest_order(_steadier_first(couplings)), dict(held))


def is_monomial(matrix: Matrix) -> bool:
    """Whether a one-qubit unitary takes basis states to basis states."""
    return bool(abs(matrix[0, 0] * matrix[0, 1]) < _OFF_AXIS)


_Step: TypeAlias = tuple[tuple[Matrix, Matrix], float | None]


@functools.lru_cache(4096)
def _factored(matrix_bytes: bytes) -> tuple[list[_Step], tuple[Matrix, Matrix]]:
    """Returns the fewest couplings that make a two-qubit unitary, and the rotations after them."""
    matrix = np.frombuffer(matrix_bytes, dtype=np.complex128).reshape(4, 4)
    direct, direct_end = _by_kak(matrix)
    if len(direct) > 1:
        crossed, crossed_end = _by_kak(matrix @ _SWAP)
        if len(crossed) < len(direct):
            return [((IDENTITY, IDENTITY), None), *crossed], crossed_end
    return direct, direct_end


def _by_kak(matrix: Matrix) -> tuple[list[_Step], tuple[Matrix, Matrix]]:
    kak = cirq.kak_decomposition(matrix, check_preconditions=False)
    left, right = kak.single_qubit_operations_before
    steps: list[_Step] = []
    for turn, angle in zip(_TO_Z, kak.interaction_coefficients, strict=True):
        if abs(angle) > _NO_ANGLE:
            steps.append(((turn @ left, turn @ right), angle))
            left = right = turn.conj().T
    after = kak.single_qubit_operations_after
    return steps, (after[0] @ left, after[1] @ right)


def _steadier_first(couplings: list[Coupling]) -> list[Coupling]:
    # For each qubit, how many of the couplings to come are along its present axis.
    runs: dict[int, int] = collections.defaultdict(int)
    ordered = []
    for coupling in reversed(couplings):
        first, second = coupling.qubits
        if coupling.angle is None:
            runs[first], runs[second] = runs[second], runs[first]
        elif runs[second] > runs[first]:
            coupling = Coupling((second, first), coupling.rotations[::-1], coupling.angle)
        for qubit, rotation in zip(coupling.qubits, coupling.rotations, strict=True):
            runs[qubit] = (runs[qubit] + (coupling.angle is not None)) * is_monomial(rotation)
        ordered.append(coupling)
    return ordered[::-1]


def _latest_order(couplings: list[Coupling]) -> list[Coupling]:
    """Delays each coupling, so that no ancilla is touched long before it is needed."""
    heights: dict[int, int] = collections.defaultdict(int)
    ranked = []
    for coupling in reversed(couplings):
        height = 1 + max(heights[qubit] for qubit in coupling.qubits)
        heights.update(dict.fromkeys(coupling.qubits, height))
        ranked.append((height, coupling))
    return [coupling for _, coupling in sorted(ranked, key=lambda entry: -entry[0])]
