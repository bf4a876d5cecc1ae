"""Controlled state preparation, V_y: ours and the paper's."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import attrs
from qualtran.bloqs.basic_gates import CNOT

from qvcompile.estimates.bloqs.core.base import Calls, Port, Ports, WiredBloq, Wires
from qvcompile.estimates.bloqs.core.sizes import Size, each, is_positive, largest
from qvcompile.estimates.bloqs.parts.addresses import Addresses
from qvcompile.estimates.bloqs.parts.data import Data, as_data, given
from qvcompile.estimates.bloqs.parts.gates import Match, Rotation, XorWord
from qvcompile.estimates.bloqs.parts.tables import Lookup, TableRy
from qvcompile.trellis import gf2

# The (value, amplitude) pairs that one address prepares.
Row: TypeAlias = tuple[tuple[int, float], ...]


@attrs.frozen(cache_hash=True)
class PrepareAmplitudes(WiredBloq):
    """Prepares each address's row on a small target, one qubit at a time from the highest."""

    addresses: Addresses
    bits: Size
    gradient_bits: Size = 0
    rows: Data | None = attrs.field(default=None, converter=as_data)

    @property
    def sizes(self) -> dict[str, Size]:
        return {"address": self.addresses.bits, "target": self.bits, "gradient": self.gradient_bits}

    @property
    def workspace(self) -> Size:
        levels = (0, self.bits - 1) if self.addresses.count == 1 else (self.bits - 1,)
        return largest(*(self.level(done).workspace for done in levels))

    def calls(self) -> Calls:
        yield self.level(0), 1
        for done, times in each("j", 1, self.bits):
            yield self.level(done), times

    def wire(self, wires: Wires, ports: Ports) -> None:
        target = ports["target"]
        for done in range(self.bits):
            address = [*target[self.bits - done :], *ports["address"]]
            wires.add(self.level(done), address=address, target=[target[-1 - done]])

    def level(self, done: Size) -> TableRy:
        """Returns what turns the next qubit, once `done` qubits have joined the address."""
        angles = tuple(a for row in self.rows or () for a in self._angles(row, done)) or None
        return TableRy(self.addresses.widened(done), self.gradient_bits, angles)

    def _angles(self, row: Row, done: int) -> Iterator[float]:
        weights = [0.0] * (2 << done)
        for value, amplitude in row:
            weights[value >> self.bits - done - 1] += amplitude**2
        for zero, one in zip(weights[::2], weights[1::2], strict=True):
            yield 2 * math.atan2(math.sqrt(one), math.sqrt(zero))


@attrs.frozen
class Relabel(WiredBloq):
    """Replaces a branch's number, held in the target's low bits, by the value it stands for.

    With it, preparing F values out of |Q| costs two look-ups instead of |Q| rotations per row.

    Attributes:
        load: From (number, address) to value.
        erase: From (value, address) to number.
    """

    load: Lookup
    erase: Lookup

    @property
    def sizes(self) -> dict[str, Size]:
        return {"address": self.load.addresses.bits - self.erase.bits, "target": self.load.bits}

    @property
    def workspace(self) -> Size:
        return self.erase.bits + largest(self.load.workspace, self.erase.workspace)

    def calls(self) -> Calls:
        return [(CNOT(), 2 * self.erase.bits), (self.load, 1), (self.erase, 1)]

    def wire(self, wires: Wires, ports: Ports) -> None:
        address, target = ports["address"], ports["target"]
        with wires.scratch(self.erase.bits) as number:
            for low, spare in zip(target, number, strict=False):
                wires.gate(CNOT(), low, spare)
                wires.gate(CNOT(), spare, low)
            wires.add(self.load, address=[*number, *address], target=target)
            wires.add(self.erase, address=[*target, *address], target=number)


@attrs.frozen(cache_hash=True)
class PrepareViaTwoLevels(WiredBloq):
    """The paper's V_y: one controlled U_ψ per address, of one two-level R_y per branch.

    The Gray-code walk between two levels is done by one multi-target CNOT. That is the same
    unitary, and the cheapest reading of the paper.

    Attributes:
        branches: The entries of all rows together.
    """

    addresses: Addresses
    bits: Size
    branches: Size
    rows: Data | None = attrs.field(default=None, converter=as_data)

    @property
    def sizes(self) -> dict[str, Size]:
        return {"address": self.addresses.bits, "target": self.bits}

    @property
    def workspace(self) -> Size:
        return self.addresses.workspace + Match(self.bits).workspace

    def calls(self) -> Calls:
        yield from self.addresses.calls()
        yield from Match(self.bits).calls(self.branches)
        yield from [(CNOT(), 2 * self.branches), (Rotation("y"), 2 * self.branches)]
        yield XorWord(self.bits - 1), 2 * self.branches * is_positive(self.bits - 1)

    def wire(self, wires: Wires, ports: Ports) -> None:
        flags = self.addresses.flags(wires, ports["address"])
        for flag, row in zip(flags, given(self.rows), strict=True):
            for first, second, angle in _two_level_chain(row):
                self._rotate(wires, flag, ports["target"], (first, second), angle)

    def _rotate(
        self, wires: Wires, flag: int, target: Port, levels: tuple[int, int], angle: float
    ) -> None:
        place = (levels[0] ^ levels[1]).bit_length() - 1
        pivot, others = target[place], [*target[:place], *target[place + 1 :]]
        # Both levels agree with the lower one below the pivot, once the fan-out is done.
        low, high = (level >> place + 1 << place | level % (1 << place) for level in levels)
        with contextlib.ExitStack() as undo:
            if others:
                walk = XorWord(len(others), ones=gf2.support(low ^ high))
                undo.enter_context(wires.computed(walk, ctrl=[pivot], x=others))
            match = Match(self.bits).flags(wires, [flag, *others], low << 1 | 1)
            (control,) = undo.enter_context(match)
            wires.gate(Rotation("y", angle / 2), pivot)
            with wires.computed(CNOT(), ctrl=[control], target=[pivot]):
                wires.gate(Rotation("y", -angle / 2), pivot)


def _two_level_chain(row: Sequence[tuple[int, float]]) -> Iterator[tuple[int, int, float]]:
    """Yields rotations (lower level, higher level, angle) that pass the amplitude up the row."""
    level, kept, left = 0, 0.0, 1.0
    for value, amplitude in sorted(row):
        if value == 0:
            yield 0, 1, 0.0
        else:
            yield level, value, 2 * math.atan2(math.sqrt(max(left, 0.0)), kept)
        level, kept, left = value, amplitude, left - amplitude**2
