"""Splits a cost into whole numbers that are never negative, and writes each into qubits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import cirq

from qvcompile.ir import operations as ops
from qvcompile.ir.meaning import parity_terms
from qvcompile.passes.synthesis import arithmetic
from qvcompile.passes.synthesis.ands import relative_and
from qvcompile.passes.synthesis.gates import cnot, inverse, on
from qvcompile.trellis import gf2

_Entries: TypeAlias = Sequence[tuple[int, int]]


@dataclass(frozen=True)
class Parity:
    """`largest` where the parity of the qubits in `mask` is 1 (or 0, if `negated`)."""

    mask: int
    negated: bool
    largest: int
    garbage = ancillas = 0

    def write(self, target: Sequence[int], clean: Sequence[int]) -> list[cirq.Operation]:
        first, *others = (target[bit] for bit in gf2.support(self.largest))
        gates = [cnot(qubit, first) for qubit in gf2.support(self.mask)]
        return [*gates, *[on(cirq.X, first)] * self.negated, *(cnot(first, q) for q in others)]


@dataclass(frozen=True)
class Count:
    """The sum of some parities of weight 1. Writing it leaves `garbage` clean qubits dirty."""

    parities: tuple[Parity, ...]

    @property
    def largest(self) -> int:
        return len(self.parities)

    @property
    def garbage(self) -> int:
        return self.largest + arithmetic.junk_bits(self.largest)

    @property
    def ancillas(self) -> int:
        return self.garbage

    def write(self, target: Sequence[int], clean: Sequence[int]) -> list[cirq.Operation]:
        bits, junk = clean[: self.largest], clean[self.largest :]
        pairs = zip(self.parities, bits, strict=True)
        gates = [gate for parity, bit in pairs for gate in parity.write([bit], [])]
        return gates + arithmetic.count_ones(bits, junk, target)


@dataclass(frozen=True)
class Table:
    """The value at an address. Addresses that are not listed never occur."""

    address: tuple[int, ...]
    entries: tuple[tuple[int, int], ...]
    garbage = 0

    @property
    def largest(self) -> int:
        return max(value for _, value in self.entries)

    @property
    def ancillas(self) -> int:
        return max(len(self.address) - 1, 0)

    def write(self, target: Sequence[int], clean: Sequence[int]) -> list[cirq.Operation]:
        return list(self._select(None, self.entries, 0, target, clean))

    def _select(
        self,
        control: int | None,
        entries: _Entries,
        written: int,
        target: Sequence[int],
        clean: Sequence[int],
    ) -> Iterator[cirq.Operation]:
        """Unary iteration that splits only where values differ, and writes only the differences."""
        some_address, value = entries[0]
        for bit in gf2.support(value ^ written):
            yield on(cirq.X, target[bit]) if control is None else cnot(control, target[bit])
        if all(other == value for _, other in entries):
            return
        place = max(address ^ some_address for address, _ in entries).bit_length() - 1
        low, high = ([e for e in entries if e[0] >> place & 1 == side] for side in (0, 1))
        selector = self.address[place]
        if control is None:
            choose, flip = [], on(cirq.X, selector)
        else:
            choose, flip = relative_and(control, selector, clean[0]), cnot(control, clean[0])
            selector, clean = clean[0], clean[1:]
        yield from choose
        yield from self._select(selector, high, value, target, clean)
        if zero_side := list(self._select(selector, low, value, target, clean)):
            yield from (flip, *zero_side, flip)
        yield from inverse(choose)


Summand: TypeAlias = Parity | Count | Table


def summands_of(costs: Sequence[ops.Cost], resolution: float) -> tuple[list[Summand], int]:
    """Returns the costs in units of `resolution`: summands, and a constant to add to them."""
    summands: list[Summand] = []
    constant = 0
    for cost in costs:
        if isinstance(cost, ops.TableCost):
            units = [(address, round(value / resolution)) for address, value in cost.entries]
            least = min(value for _, value in units)
            entries = tuple(sorted((address, value - least) for address, value in units))
            summands.append(Table(tuple(ops.indices_of(cost.registers)), entries))
            constant += least
            continue
        for mask, weight in parity_terms(cost):
            if mask:
                size = round(float(weight) / resolution)
                summands.append(Parity(mask << cost.register.start, size < 0, abs(size)))
                constant += min(size, 0)
    return [summand for summand in summands if summand.largest], constant


def counted(summands: Sequence[Summand], group: int) -> list[Summand]:
    """Gathers the parities of weight 1 into counts of up to `group`, and puts small ones first."""
    ones = [s for s in summands if isinstance(s, Parity) and s.largest == 1]
    others = [s for s in summands if not isinstance(s, Parity) or s.largest != 1]
    groups = (tuple(ones[start : start + group]) for start in range(0, len(ones), group))
    counts: list[Summand] = [Count(some) if len(some) > 1 else some[0] for some in groups]
    return counts + sorted(others, key=lambda summand: summand.largest)
