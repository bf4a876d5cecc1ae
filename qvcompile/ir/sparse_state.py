"""A state vector that stores only its non-zero amplitudes, so clean ancillas cost nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

_NEGLIGIBLE = 1e-12


@dataclass(frozen=True)
class SparseState:
    """Basis states, in which qubit i is bit i, and their amplitudes."""

    keys: NDArray[Any]
    amplitudes: NDArray[np.complex128]

    @classmethod
    def basis(cls, num_qubits: int, key: int = 0) -> "SparseState":
        """Returns one basis state, with room for `num_qubits` qubits."""
        keys = np.array([key], dtype=np.int64 if num_qubits < 63 else object)
        return cls(keys, np.ones(1, dtype=np.complex128))

    @classmethod
    def summed(cls, keys: NDArray[Any], amplitudes: NDArray[np.complex128]) -> "SparseState":
        """Adds up the amplitudes of equal keys, and drops those that cancel."""
        distinct, rank = np.unique(keys, return_inverse=True)
        total = np.bincount(rank, amplitudes.real) + 1j * np.bincount(rank, amplitudes.imag)
        kept = np.abs(total) > _NEGLIGIBLE
        return cls(distinct[kept], total[kept].astype(np.complex128))

    def read(self, qubits: Sequence[int]) -> NDArray[Any]:
        """Returns the number that `qubits` spell in each basis state, the first qubit lowest."""
        value = np.zeros_like(self.keys)
        for place, qubit in enumerate(qubits):
            value |= (self.keys >> qubit & 1) << place
        return value

    def apply(self, matrix: NDArray[Any], qubits: Sequence[int]) -> "SparseState":
        """Applies a unitary given in Cirq's order, the first qubit highest."""
        lowest_first = qubits[::-1]
        column = self.read(lowest_first).astype(np.int64)
        spread = [scatter(value, lowest_first) for value in range(len(matrix))]
        placed = np.array(spread, dtype=self.keys.dtype)
        entries = matrix[:, column]
        row, term = np.nonzero(np.abs(entries) > _NEGLIGIBLE)
        keys = (self.keys ^ placed[column])[term] | placed[row]
        amplitudes = entries[row, term] * self.amplitudes[term]
        if np.count_nonzero(np.abs(matrix) > _NEGLIGIBLE) == len(matrix):
            return SparseState(keys, amplitudes)
        return SparseState.summed(keys, amplitudes)

    def overlap(self, other: "SparseState") -> complex:
        """Returns ⟨self|other⟩."""
        _, mine, theirs = np.intersect1d(self.keys, other.keys, return_indices=True)
        return complex(np.vdot(self.amplitudes[mine], other.amplitudes[theirs]))

    def probabilities(self, qubits: Sequence[int]) -> dict[int, float]:
        """Returns the distribution of the number that `qubits` spell."""
        values, rank = np.unique(self.read(qubits), return_inverse=True)
        weights = np.bincount(rank, np.abs(self.amplitudes) ** 2)
        return dict(zip(values.tolist(), weights.tolist(), strict=True))


def scatter(value: int, qubits: Sequence[int]) -> int:
    """Returns the basis state in which `qubits` spell `value`, the first qubit lowest."""
    return sum((value >> place & 1) << qubit for place, qubit in enumerate(qubits))
