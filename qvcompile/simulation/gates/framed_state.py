"""A sparse state that keeps each qubit in whichever basis needs the fewest amplitudes.

Native gates leave a clean ancilla in a state such as |+⟩, so a plain sparse vector would double
with every ancilla. Here the true state is (⊗ frames)·(stored amplitudes): a one-qubit gate only
changes a frame, and most couplings only permute the stored basis states. A qubit that the others
merely turn, such as one of a Fourier accumulator, has a small vector for each of their basis states
instead. These choices affect the speed, never the result.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qvcompile import limits
from qvcompile.simulation.gates.couplings import IDENTITY, Coupling, Matrix, is_monomial
from qvcompile.simulation.gates.loop_operator import LoopOperator
from qvcompile.trellis.arrays import Ints

# An amplitude counts as 0 if it is below _RESIDUE times the size of its pair, or below _NOTHING.
_RESIDUE = 1e-7
_NOTHING = 1e-13
_SLIGHT_GAIN = 1.2
# Qubits in mid-computation multiply the paths by a small factor.
_MOST_AMPLITUDES = 8 * limits.MAX_SPARSE_PATHS


class NotSparseError(Exception):
    """The state outgrew the limits on stored amplitudes or on work."""


@dataclass(frozen=True)
class _Pairs:
    """Groups the basis states that differ only in `qubit`. `firsts` has one from each `group`."""

    qubit: int
    firsts: Ints
    group: Ints


@dataclass
class FramedState:
    """The state of up to 63 qubits. Qubit i is bit i of a key.

    Attributes:
        keys: The stored basis states.
        amplitudes: Their amplitudes.
        frames: For each qubit, the rotation from its stored basis to the true one.
        loose: The qubits that are not part of the keys. Each has a 2 × len(keys) array, with that
            qubit's state in each stored basis state.
        recording: Records each change of the amplitudes, if it is set.
        work: The amplitudes mixed so far.
    """

    keys: Ints
    amplitudes: Matrix
    frames: list[Matrix]
    loose: dict[int, Matrix]
    recording: LoopOperator | None = None
    work: int = 0

    @classmethod
    def zero(cls, num_qubits: int) -> "FramedState":
        """Returns |0…0⟩."""
        return cls(np.zeros(1, np.int64), np.ones(1, np.complex128), [IDENTITY] * num_qubits, {})

    def copy(self) -> "FramedState":
        """Returns a state that changes independently. Arrays are never written in place."""
        return dataclasses.replace(self, frames=list(self.frames), loose=dict(self.loose))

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
        # The rotation for control 0 goes into the target's frame. `gate` is the further rotation
        # for control 1.
        self.rotate(target, turn)
        frame = self.frames[target]
        gate = frame.conj().T @ turn.conj() ** 2 @ frame
        if target not in self.loose and is_monomial(gate):
            self._permute(target, gate, self.keys >> control & 1)
            return
        pairs = None if target in self.loose else self._paired(target)
        if pairs is None or len(pairs.firsts) == len(self.keys):
            self._turn(target, gate, control)
        else:
            self._mix(pairs, gate, control)

    def reframe(self, qubit: int, frame: Matrix) -> None:
        """Stores the same state with the qubit in the keys, and `frame` as its frame."""
        change = frame.conj().T @ self.frames[qubit]
        if qubit in self.loose:
            self._settle(qubit, change)
        elif is_monomial(change):
            self._permute(qubit, change, 1)
        else:
            pairs = self._aligned(self._paired(qubit))
            self._store(pairs, change @ self._table(pairs), change, change, 0)
        self.frames[qubit] = frame

    def _choose_control(self, qubits: tuple[int, int]) -> int:
        """Returns a qubit that is stored in its true basis, putting one there if neither is."""
        stored = [qubit for qubit in qubits if qubit not in self.loose]
        for qubit in stored:
            if is_monomial(self.frames[qubit]):
                return qubit

        def size_with(qubit: int) -> int:
            pairs = self._paired(qubit)
            if self._entangled(pairs):
                return 2 * len(self.keys)
            return _size(self.frames[qubit] @ self._table(self._aligned(pairs)))

        # Use the second qubit only if that adds no amplitudes. Otherwise use the first, which stays
        # a control for longer.
        is_free = qubits[1] in stored and size_with(qubits[1]) <= len(self.keys)
        self.reframe(qubits[is_free], IDENTITY)
        return qubits[is_free]

    def _swap(self, first: int, second: int) -> None:
        differ = (self.keys >> first ^ self.keys >> second) & 1
        self.keys = self.keys ^ differ * (1 << first | 1 << second)
        self.frames[first], self.frames[second] = self.frames[second], self.frames[first]
        moved = {first: second, second: first}
        self.loose = {moved.get(qubit, qubit): columns for qubit, columns in self.loose.items()}

    def _permute(self, qubit: int, gate: Matrix, active: Ints | int) -> None:
        flips = int(abs(gate[0, 0]) < 0.5)
        phases = np.array([1, 1, gate[flips, 0], gate[1 - flips, 1]])
        self._scale(phases[2 * active + (self.keys >> qubit & 1)])
        if flips:
            self.keys = self.keys ^ active << qubit

    def _scale(self, factors: Matrix) -> None:
        self.amplitudes = self.amplitudes * factors
        if self.recording is not None:
            self.recording.scale(factors)

    def _turn(self, qubit: int, gate: Matrix, control: int) -> None:
        """Applies a controlled gate to a qubit that is loose, or that the others determine."""
        if qubit not in self.loose:
            self.loose[qubit] = IDENTITY[:, self.keys >> qubit & 1]
            self.keys = self.keys & ~(1 << qubit)
        columns = self.loose[qubit]
        self.loose[qubit] = columns = np.where(self.keys >> control & 1, gate @ columns, columns)
        self.work += len(self.keys)
        # If the other qubits determine this one, store it as a bit again. Testing a few keys first
        # often rules that out quickly.
        basis, tries = _basis_along(columns[:, 0]), (columns[:, -8:], columns)
        if all(np.abs(np.prod(basis @ some, axis=0)).max() < _RESIDUE for some in tries):
            self.reframe(qubit, self.frames[qubit] @ basis.conj().T)

    def _settle(self, qubit: int, change: Matrix) -> None:
        """Takes a loose qubit back into the keys."""
        columns = change @ self.loose.pop(qubit)
        values, rows = np.nonzero(np.abs(columns) > _RESIDUE)
        self._keep(rows, qubit, values)
        self.amplitudes = self.amplitudes[rows] * (factors := columns[values, rows])
        if self.recording is not None:
            self.recording.combine(rows[:, None], factors[:, None])

    def _keep(self, rows: Ints, qubit: int, values: Ints) -> None:
        """Makes new keys from some of the old ones, with new values of one qubit."""
        if len(rows) * max(1, len(self.loose) // 4) > _MOST_AMPLITUDES:
            raise NotSparseError
        self.keys = self.keys[rows] & ~(1 << qubit) | values << qubit
        self.loose = {other: columns[:, rows] for other, columns in self.loose.items()}

    def _paired(self, qubit: int) -> _Pairs:
        others = self.keys & ~(1 << qubit)
        order = np.argsort(others, kind="stable")
        ordered = others[order]
        is_new = np.concatenate([[True], ordered[1:] != ordered[:-1]])
        group = np.empty_like(order)
        group[order] = np.cumsum(is_new) - 1
        self.work += len(order)
        return _Pairs(qubit, order[is_new], group)

    def _entangled(self, pairs: _Pairs) -> list[int]:
        """Returns the loose qubits that tell the two members of some pair apart."""
        partners = pairs.firsts[pairs.group]
        return [
            qubit
            for qubit, (zero, one) in self.loose.items()
            if np.abs(zero * one[partners] - one * zero[partners]).max() > _RESIDUE
        ]

    def _aligned(self, pairs: _Pairs) -> _Pairs:
        """Gives both members of each pair the same columns, so that they can interfere."""
        while entangled := self._entangled(pairs):
            self._settle(entangled[0], IDENTITY)
            pairs = self._paired(pairs.qubit)
        partners = pairs.firsts[pairs.group]
        for qubit, columns in self.loose.items():
            self.loose[qubit] = columns[:, partners]
            self._scale((self.loose[qubit].conj() * columns).sum(axis=0))
        return pairs

    def _table(self, pairs: _Pairs) -> Matrix:
        """Returns the amplitudes in two rows, by the value of the pairs' qubit."""
        table = np.zeros((2, len(pairs.firsts)), np.complex128)
        table[self.keys >> pairs.qubit & 1, pairs.group] = self.amplitudes
        return table

    def _mix(self, pairs: _Pairs, gate: Matrix, control: int) -> None:
        """Applies a controlled gate, and stores its target in the best of three bases."""
        pairs = self._aligned(pairs)
        active, table = self.keys[pairs.firsts] >> control & 1, self._table(pairs)
        table = np.where(active, gate @ table, table)
        largest = table[:, np.argmax(np.abs(table.real) + np.abs(table.imag)) % table.shape[1]]
        bases = [self.frames[pairs.qubit], IDENTITY, _basis_along(largest)]
        sizes = [_size(basis @ table) for basis in bases]
        # Prefer the earlier bases. A slightly smaller size is likely a coincidence, unless it is
        # down to one amplitude a pair.
        enough = min(sizes) * (1 if min(sizes) <= len(active) else _SLIGHT_GAIN)
        basis = next(basis for basis, size in zip(bases, sizes, strict=True) if size <= enough)
        self._store(pairs, basis @ table, basis, basis @ gate, active)
        self.frames[pairs.qubit] = self.frames[pairs.qubit] @ basis.conj().T

    def _store(
        self, pairs: _Pairs, table: Matrix, idle: Matrix, acting: Matrix, active: Ints | int
    ) -> None:
        """Keeps `table`, which is the pairs times `acting` where `active`, and `idle` elsewhere."""
        values, pair = np.nonzero(_kept(table))
        if self.recording is not None:
            sources = np.full(table.shape[::-1], -1)
            sources[pairs.group, self.keys >> pairs.qubit & 1] = np.arange(len(self.keys))
            row = 2 * np.broadcast_to(active, len(sources))[pair] + values
            self.recording.combine(sources[pair], np.vstack([idle, acting])[row])
        self._keep(pairs.firsts[pair], pairs.qubit, values)
        self.amplitudes = table[values, pair]


def _kept(table: Matrix) -> NDArray[np.bool_]:
    """Marks the entries of a table of pairs that are not rounding errors."""
    weights = table.real**2 + table.imag**2
    return np.asarray(weights > (weights[0] + weights[1]) * _RESIDUE**2 + _NOTHING**2)


def _size(table: Matrix) -> int:
    return int(np.count_nonzero(_kept(table)))


def _basis_along(column: Matrix) -> Matrix:
    """Returns a rotation that takes `column` to |0⟩."""
    zero, one = column / np.linalg.norm(column)
    return np.array([np.conj([zero, one]), [-one, zero]])
