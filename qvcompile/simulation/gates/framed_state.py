"""A sparse state that keeps each qubit in whichever basis needs the fewest amplitudes.

Native gates leave a clean ancilla in a state such as |+⟩, so a plain sparse vector would double
with every ancilla. Here the true state is (⊗ frames)·(stored amplitudes): a one-qubit gate only
changes a frame, and most couplings only permute the stored basis states. The choice of bases
affects the speed, never the result.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qvcompile.simulation.gates.couplings import IDENTITY, Coupling, Matrix
from qvcompile.simulation.gates.loop_operator import LoopOperator
from qvcompile.trellis.arrays import Ints

# What is left of an amplitude that cancelled: relative to its pair, and outright.
_RESIDUE = 1e-7
_NOTHING = 1e-13
_SLIGHT_GAIN = 1.2


@dataclass(frozen=True)
class _Pairs:
    """The amplitudes in two rows, by the value of one qubit. `rest` holds the other bits."""

    qubit: int
    rest: Ints
    table: Matrix
    places: Ints

    def kept(self, table: Matrix) -> NDArray[np.bool_]:
        """Marks the entries of a table like ours that are not rounding errors."""
        weights = table.real**2 + table.imag**2
        return np.asarray(weights > (weights[0] + weights[1]) * _RESIDUE**2 + _NOTHING**2)

    def size_in(self, basis: Matrix, table: Matrix) -> int:
        return int(np.count_nonzero(self.kept(basis @ table)))


@dataclass
class FramedState:
    """The state of up to 63 qubits. Qubit i is bit i of a key.

    Attributes:
        keys: The stored basis states.
        amplitudes: Their amplitudes.
        frames: For each qubit, the rotation from its stored basis to the true one.
        ancillas: The qubits that are expected to be functions of the others, most of the time.
        busy: The ancillas that are not, in mid-computation. The latest is last.
        recording: Records each change of the amplitudes, if it is set.
        work: The amplitudes mixed so far.
    """

    keys: Ints
    amplitudes: Matrix
    frames: list[Matrix]
    ancillas: frozenset[int]
    busy: tuple[int, ...] = ()
    recording: LoopOperator | None = None
    work: int = 0

    @classmethod
    def zero(cls, num_qubits: int, ancillas: frozenset[int]) -> "FramedState":
        """Returns |0…0⟩."""
        return cls(
            np.zeros(1, np.int64), np.ones(1, np.complex128), [IDENTITY] * num_qubits, ancillas
        )

    def copy(self) -> "FramedState":
        """Returns a state that changes independently. Arrays are never written in place."""
        return dataclasses.replace(self, frames=list(self.frames))

    def rotate(self, qubit: int, matrix: Matrix) -> None:
        """Applies a one-qubit gate."""
        frame = matrix @ self.frames[qubit]
        # One Newton step back towards a unitary, or rounding errors would compound.
        self.frames[qubit] = 1.5 * frame - frame @ frame.conj().T @ frame / 2

    def apply(self, coupling: Coupling) -> None:
        """Applies a coupling, as a gate on one qubit that the other's stored bit controls."""
        for qubit, matrix in zip(coupling.qubits, coupling.rotations, strict=True):
            self.rotate(qubit, matrix)
        if coupling.angle is None:
            self._swap(*coupling.qubits)
            return
        control = self._choose_control(coupling.qubits)
        target = sum(coupling.qubits) - control
        angle = coupling.angle if abs(self.frames[control][0, 0]) > 0.5 else -coupling.angle
        turn = np.diag(np.exp([1j * angle, -1j * angle]))
        # The frame takes what happens where the control is 0, and `gate` is the difference.
        self.rotate(target, turn)
        frame = self.frames[target]
        gate = frame.conj().T @ turn.conj() ** 2 @ frame
        if _is_monomial(gate):
            self._permute(target, gate, self.keys >> control & 1)
        else:
            self._mix(self._paired(target), gate, control)

    def reframe(self, qubit: int, frame: Matrix) -> None:
        """Stores the same state with `frame` as the qubit's frame."""
        change = frame.conj().T @ self.frames[qubit]
        if _is_monomial(change):
            self._permute(qubit, change, 1)
        else:
            pairs = self._paired(qubit)
            self._store(pairs, change @ pairs.table, change, change, 0)
        self.frames[qubit] = frame

    def _choose_control(self, qubits: tuple[int, int]) -> int:
        """Returns a qubit that is stored in its true basis, putting one there if neither is."""
        idle = [qubit for qubit in qubits if qubit not in self.busy]
        candidates = idle or [min(qubits, key=self.busy.index)]
        for qubit in candidates:
            if _is_monomial(self.frames[qubit]):
                return qubit

        def drawback(qubit: int) -> tuple[int, bool]:
            pairs = self._paired(qubit)
            return pairs.size_in(self.frames[qubit], pairs.table), qubit in self.ancillas

        control = min(candidates, key=drawback) if len(candidates) > 1 else candidates[0]
        self.reframe(control, IDENTITY)
        return control

    def _swap(self, first: int, second: int) -> None:
        differ = (self.keys >> first ^ self.keys >> second) & 1
        self.keys = self.keys ^ differ * (1 << first | 1 << second)
        self.frames[first], self.frames[second] = self.frames[second], self.frames[first]
        moved = {first: second, second: first}
        self.ancillas = frozenset(moved.get(qubit, qubit) for qubit in self.ancillas)
        self.busy = tuple(moved.get(qubit, qubit) for qubit in self.busy)

    def _permute(self, qubit: int, gate: Matrix, active: Ints | int) -> None:
        flips = int(abs(gate[0, 0]) < 0.5)
        phases = np.array([1, 1, gate[flips, 0], gate[1 - flips, 1]])
        factors = phases[2 * active + (self.keys >> qubit & 1)]
        self.amplitudes = self.amplitudes * factors
        if flips:
            self.keys = self.keys ^ active << qubit
        if self.recording is not None:
            self.recording.scale(factors)

    def _paired(self, qubit: int) -> _Pairs:
        others = self.keys & ~(1 << qubit)
        order = np.argsort(others, kind="stable")
        ordered = others[order]
        is_new = np.concatenate([[True], ordered[1:] != ordered[:-1]])
        rest = ordered[is_new]
        places = np.empty_like(order)
        places[order] = np.cumsum(is_new) - 1
        places += (self.keys >> qubit & 1) * len(rest)
        table = np.zeros(2 * len(rest), np.complex128)
        table[places] = self.amplitudes
        self.work += len(places)
        return _Pairs(qubit, rest, table.reshape(2, -1), places)

    def _mix(self, pairs: _Pairs, gate: Matrix, control: int) -> None:
        """Applies a controlled gate, and stores its target in the best of three bases."""
        active = pairs.rest >> control & 1
        table = np.where(active, gate @ pairs.table, pairs.table)
        largest = table[:, np.argmax(np.abs(table.real) + np.abs(table.imag)) % table.shape[1]]
        zero, one = largest / np.linalg.norm(largest)
        bases = [self.frames[pairs.qubit], IDENTITY, np.array([np.conj([zero, one]), [-one, zero]])]
        sizes = [pairs.size_in(basis, table) for basis in bases]
        # A slight gain is an accident of this state, unless it leaves nothing more to gain.
        enough = min(sizes) * (1 if min(sizes) <= len(pairs.rest) else _SLIGHT_GAIN)
        basis = next(basis for basis, size in zip(bases, sizes, strict=True) if size <= enough)
        self._store(pairs, basis @ table, basis, basis @ gate, active)
        self.frames[pairs.qubit] = self.frames[pairs.qubit] @ basis.conj().T
        self.busy = tuple(qubit for qubit in self.busy if qubit != pairs.qubit)
        if pairs.qubit in self.ancillas and len(self.keys) > len(pairs.rest):
            self.busy += (pairs.qubit,)

    def _store(
        self, pairs: _Pairs, table: Matrix, idle: Matrix, acting: Matrix, active: Ints | int
    ) -> None:
        """Keeps `table`, which is the pairs times `acting` where `active`, and `idle` elsewhere."""
        kept = np.flatnonzero(pairs.kept(table))
        self.keys = np.concatenate([pairs.rest, pairs.rest | 1 << pairs.qubit])[kept]
        self.amplitudes = table.ravel()[kept]
        if self.recording is not None:
            value, pair = np.divmod(kept, len(pairs.rest))
            sources = np.full(table.size, -1)
            sources[pairs.places] = np.arange(len(pairs.places))
            row = 2 * np.broadcast_to(active, len(pairs.rest))[pair] + value
            self.recording.combine(sources.reshape(2, -1).T[pair], np.vstack([idle, acting])[row])


def _is_monomial(matrix: Matrix) -> bool:
    """Whether a one-qubit unitary takes basis states to basis states."""
    return bool(abs(matrix[0, 0] * matrix[0, 1]) < _RESIDUE)
