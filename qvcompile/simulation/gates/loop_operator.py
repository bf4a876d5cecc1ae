"""Records what one pass through a loop does to the stored amplitudes, to replay it cheaply."""

import numpy as np
from scipy import sparse

from qvcompile.simulation.gates.couplings import Matrix
from qvcompile.trellis.arrays import Ints

_CANCELLED = 1e-9
# Two factors are multiplied out only if their product has at most about this many entries a row.
# That merges two layers of one-qubit gates (4 entries), but not three (8), which would be slower to
# replay.
_MOST_ENTRIES_PER_ROW = 4.5


class LoopOperator:
    """A product of sparse matrices. Neighbours are multiplied out while that keeps them small.

    Computing and uncomputing ancillas thus collapses to a diagonal, and little more than the
    layers of Hadamards is left to replay.
    """

    def __init__(self, size: int) -> None:
        self._factors = [sparse.eye_array(size, dtype=np.complex128, format="csr")]
        self._scale: Matrix = np.ones(size, np.complex128)

    @property
    def entries(self) -> int:
        """The multiplications in one replay."""
        return sum(factor.nnz for factor in self._factors)

    def scale(self, factors: Matrix) -> None:
        """Records that each amplitude was multiplied by its factor."""
        self._scale = self._scale * factors

    def combine(self, sources: Ints, weights: Matrix) -> None:
        """Records that amplitude i became Σⱼ weights[i, j]·amplitude[sources[i, j]].

        A source of -1 stands for an amplitude of 0.
        """
        rows, width = sources.shape
        columns = sources.ravel()
        entries = weights.ravel() * np.append(self._scale, 0)[columns]
        starts = np.arange(0, rows * width + 1, width, dtype=np.int32)
        indices = np.maximum(columns, 0).astype(np.int32)
        step = sparse.csr_array((entries, indices, starts), shape=(rows, len(self._scale)))
        self._scale = np.ones(rows, np.complex128)
        self._factors.append(_pruned(step))
        while len(self._factors) > 1:
            earlier, later = self._factors[-2:]
            expected = (earlier.nnz / earlier.shape[1]) * (later.nnz / max(later.shape))
            if expected > _MOST_ENTRIES_PER_ROW:
                break
            self._factors[-2:] = [_pruned(later @ earlier)]

    def replay(self, amplitudes: Matrix) -> Matrix:
        """Returns what the recorded steps make of other amplitudes."""
        for factor in self._factors:
            amplitudes = factor @ amplitudes
        return amplitudes * self._scale


def _pruned(matrix: sparse.csr_array) -> sparse.csr_array:
    matrix.data[np.abs(matrix.data.real) + np.abs(matrix.data.imag) < _CANCELLED] = 0
    matrix.eliminate_zeros()
    return matrix
