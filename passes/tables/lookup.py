"""Large look-ups, by the unary iteration of Qualtran's QROM.

With no low bits this is the QROM itself: raise a flag for each address, and copy its word. With a
few, there is a flag for each block of addresses, and each bit of a block is a sum of products of
the low bits. Every AND is undone by gates, since the devices have no classical control.
"""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import cirq
import numpy as np

from qvcompile.passes.synthesis.ands import relative_and
from qvcompile.passes.synthesis.gates import cnot, cz, index_of, inverse, on
from qvcompile.trellis import gf2
from qvcompile.trellis.arrays import Ints

_MOST_LOW_BITS, _LARGEST_GROUP = 5, 3
_AND_GATES = 3
_UP, _DOWN = cirq.Y**0.25, cirq.Y**-0.25


@dataclass(frozen=True, eq=False)
class TableLookup:
    """A plan to add words into a register, exact but for signs that depend on the basis state.

    Attributes:
        low: How many address bits go into products.
        high: How many are iterated over.
        group: How many products have all their sums at hand, so that one gate adds any of them.
        coefficients: For each block and each product of low bits, the word to add.
    """

    low: int
    high: int
    group: int
    coefficients: Ints

    @classmethod
    def plans(cls, addresses: Ints, words: Ints) -> Iterator["TableLookup"]:
        """Yields a plan for each way to split the address and to group the products."""
        bits = int(addresses.max()).bit_length()
        for low in range(min(_MOST_LOW_BITS + 1, bits - 1)):
            table = np.full((int(addresses.max() >> low) + 1, 1 << low), -1)
            table.flat[addresses] = words
            coefficients = _coefficients(table)
            for group in range(1, _LARGEST_GROUP + 1 if low > 1 else 2):
                yield cls(low, bits - low, group, coefficients)

    @property
    def ancillas(self) -> int:
        return _combinations(self.low) + self._sums + self.high - 1

    @functools.cached_property
    def two_qubit_gates(self) -> int:
        """Counts the gates without building them."""
        varying = np.bitwise_or.reduce(self.coefficients[:, 1:], axis=1)
        words = [self.coefficients[:, 0] & ~varying, varying, varying]
        words += [np.bitwise_or.reduce(self.coefficients[:, g], axis=1) for g in self._groups]
        ands = self._forks + _combinations(self.low)
        logic = 2 * _AND_GATES * ands + self._forks + 4 * self._sums
        return int(np.bitwise_count(words).sum()) + logic

    def gates(
        self, address: Sequence[int], target: Sequence[int], clean: Sequence[int]
    ) -> list[cirq.Operation]:
        """Builds the look-up. `clean` must have `ancillas` qubits, which are 0 before and after."""
        spare, setup = iter(clean), list[cirq.Operation]()
        products = _combined(address[: self.low], relative_and, spare, setup)
        sums = [_combined([products[i - 1] for i in g], _sum, spare, setup) for g in self._groups]
        gates = list(setup)
        for steps, flag, block in self._flags(address[self.low :][: self.high], list(spare)):
            gates += steps
            for bit, qubit in enumerate(target if block is not None else ()):
                terms = (self.coefficients[block] >> bit & 1).tolist()
                picks = (gf2.pack(terms[index] for index in group) for group in self._groups)
                summed = [held[pick - 1] for held, pick in zip(sums, picks, strict=True) if pick]
                gates += _add_if(flag, terms[0], summed, qubit)
        return gates + inverse(setup)

    @functools.cached_property
    def _groups(self) -> list[range]:
        products = range(1, 1 << self.low)
        return [
            products[start : start + self.group] for start in range(0, len(products), self.group)
        ]

    @property
    def _sums(self) -> int:
        return sum(_combinations(len(group)) for group in self._groups)

    @property
    def _forks(self) -> int:
        """The ANDs of the iteration, which splits each range of blocks that has anything to add."""
        blocks, forks = len(self.coefficients), 0
        for level in range(self.high - 1):
            half = 1 << level
            starts = np.arange(0, blocks, 2 * half)
            is_busy = np.logical_or.reduceat(self.coefficients.any(axis=1), starts)
            is_whole = starts + 2 * half <= blocks
            forks += int(np.sum((starts + half < blocks) & (is_busy | ~is_whole)))
        return forks

    def _flags(
        self, selection: Sequence[int], clean: Sequence[int]
    ) -> Iterator[tuple[list[cirq.Operation], int, int | None]]:
        """Yields the gates that raise each flag, the flag and its block. The last has no block."""
        from qualtran.bloqs.multiplexers.unary_iteration_bloq import unary_iteration

        closing: list[cirq.Operation] = []
        leaves = unary_iteration(
            0,
            len(self.coefficients),
            closing,
            [],
            [cirq.LineQubit(qubit) for qubit in reversed(selection)],
            _Lender(clean),
            break_early=lambda start, stop: not self.coefficients[start:stop].any(),
        )
        for steps, flag, block in leaves:
            yield list(_unitary_steps(steps)), index_of(flag), block
        yield list(_unitary_steps(closing)), 0, None


class _Lender(cirq.QubitManager):
    """Hands Qualtran the scratch qubits that were set aside for it."""

    def __init__(self, clean: Sequence[int]) -> None:
        self._clean = clean

    def qalloc(self, n: int, dim: int = 2) -> list[cirq.Qid]:
        return [cirq.LineQubit(qubit) for qubit in self._clean[:n]]

    def qborrow(self, n: int, dim: int = 2) -> list[cirq.Qid]:
        return self.qalloc(n, dim)

    def qfree(self, qubits: object) -> None:
        """Nothing to do: there is one loan."""


def _unitary_steps(steps: cirq.OP_TREE) -> Iterator[cirq.Operation]:
    """Spells Qualtran's X, CNOT and And, the only bloqs of a unary iteration."""
    from qualtran.bloqs.mcmt import And

    for step in cirq.flatten_to_ops(steps):
        qubits = list(map(index_of, step.qubits))
        if len(qubits) < 3:
            yield on(cirq.X, *qubits) if len(qubits) == 1 else cnot(*qubits)
        else:
            assert isinstance(step.gate, And)
            negation = [] if step.gate.cv2 else [on(cirq.X, qubits[1])]
            yield from (*negation, *relative_and(*qubits), *negation)


def _coefficients(table: Ints) -> Ints:
    """Returns each row's algebraic normal form. An entry of −1 is a don't-care: it adds no term."""
    coefficients = np.zeros_like(table)
    for place in range(table.shape[1]):
        factors = [subset for subset in range(place) if subset & place == subset]
        known = np.bitwise_xor.reduce(coefficients[:, factors], axis=1)
        coefficients[:, place] = np.where(table[:, place] < 0, 0, table[:, place] ^ known)
    return coefficients


def _combinations(count: int) -> int:
    """The subsets of two or more, each of which takes an ancilla."""
    return (1 << count) - count - 1


def _combined(
    bits: Sequence[int],
    combine: Callable[[int, int, int], list[cirq.Operation]],
    spare: Iterator[int],
    gates: list[cirq.Operation],
) -> list[int]:
    """Returns a qubit for each non-empty subset of `bits`, and appends the gates that fill them."""
    subsets: list[int] = []
    for bit in bits:
        earlier = list(subsets)
        subsets.append(bit)
        for other in earlier:
            subsets.append(next(spare))
            gates += combine(other, bit, subsets[-1])
    return subsets


def _sum(first: int, second: int, target: int) -> list[cirq.Operation]:
    return [cnot(first, target), cnot(second, target)]


def _add_if(flag: int, constant: int, summed: Sequence[int], target: int) -> list[cirq.Operation]:
    """Adds a sum into the target if the flag is up. Otherwise the sum only sets a sign."""
    if not summed:
        return [cnot(flag, target)] * constant
    up, down = on(_UP, target), on(_DOWN, target)
    signs = [cz(qubit, target) for qubit in summed] + [on(cirq.Z, target)] * constant
    # A controlled Hadamard on either side turns Z into X.
    hadamard = [down, cz(flag, target), up]
    return [*hadamard, *signs, *hadamard]
