"""Turns tables of costs into whole numbers of 0 or more, and writes each into qubits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import cirq

from qvcompile.errors import QVCompileError
from qvcompile.ir import operations as ops
from qvcompile.passes.synthesis.ands import relative_and
from qvcompile.passes.synthesis.gates import cnot, inverse, on
from qvcompile.trellis import gf2

_Entries: TypeAlias = Sequence[tuple[int, int]]


@dataclass(frozen=True)
class Summand:
    """The value at an address. Addresses that are not listed never occur."""

    address: tuple[int, ...]
    entries: tuple[tuple[int, int], ...]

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


def summands_of(costs: Sequence[ops.Cost], resolution: float) -> tuple[list[Summand], int]:
    """Returns the costs in units of `resolution`: summands, the smallest first, and a constant."""
    summands, constant = [], 0
    for cost in costs:
        if not isinstance(cost, ops.TableCost):
            raise QVCompileError("Adders sum only tables of costs. sweep_threshold sums parities.")
        units = [(address, round(value / resolution)) for address, value in cost.entries]
        least = min(value for _, value in units)
        entries = tuple(sorted((address, value - least) for address, value in units))
        summands.append(Summand(tuple(ops.indices_of(cost.registers)), entries))
        constant += least
    return sorted((s for s in summands if s.largest), key=lambda s: s.largest), constant
