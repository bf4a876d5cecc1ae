"""Words, phases and rotation angles that are read from a table."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import attrs
import numpy as np
from qualtran import Bloq, QUInt
from qualtran.bloqs.arithmetic import Add
from qualtran.bloqs.basic_gates import CNOT, Hadamard, SGate
from qualtran.bloqs.data_loading.qroam_clean import QROAMClean, QROAMCleanAdjointWrapper

from qvcompile.estimates.bloqs.core.base import Calls, Port, Ports, WiredBloq, Wires, both_ways
from qvcompile.estimates.bloqs.core.sizes import Size, largest
from qvcompile.estimates.bloqs.parts.addresses import Addresses
from qvcompile.estimates.bloqs.parts.data import Data, as_data, given
from qvcompile.estimates.bloqs.parts.gates import Rotation, Superpose, XorWord
from qvcompile.trellis import gf2

# A QROAM lists every value of its address, so a sparser table would mostly load zeros.
_MOST_PADDING = 4
# Qualtran holds its words in NumPy's integers.
_WIDEST_DATA = 63


@dataclass(frozen=True)
class QROAM:
    """Loads 2^`block_bits` words at once and swaps the wanted one out. Measuring erases them."""

    addresses: Addresses
    bits: int
    block_bits: int

    @classmethod
    def if_cheaper(cls, addresses: Addresses, bits: Size, walks: int) -> "QROAM | None":
        """Returns the best one, if it beats so many walks over the addresses."""
        if not addresses.in_blocks or 1 << addresses.bits > _MOST_PADDING * addresses.count:
            return None
        near = (addresses.bits - bits.bit_length()) // 2
        choices = [cls(addresses, bits, size) for size in range(max(near, 0), max(near, 0) + 3)]
        best = min(choices, key=lambda qroam: qroam._toffolis)
        return best if best.block_bits and best._toffolis < walks * (addresses.count - 2) else None

    @property
    def held(self) -> int:
        """The qubits that hold the block while its word is used."""
        return self.bits << self.block_bits

    @property
    def workspace(self) -> int:
        """The most ancillas while loading or erasing. Erasing spells half the address in unary."""
        address_bits: int = self.addresses.bits
        return max(self.held, 1 << address_bits // 2) + address_bits

    def calls(self) -> Calls:
        size = 1 << self.addresses.bits
        load = QROAMClean.build_from_bitsize(size, self.bits, log_block_sizes=self.block_bits)
        return [(load, 1), (self._erasure(load), 1)]

    @contextlib.contextmanager
    def loaded(self, wires: Wires, port: Port, words: Sequence[int] | None) -> Iterator[Port]:
        """Lends the qubits that hold the word of the address in `port`."""
        table = np.zeros(1 << self.addresses.bits, np.int64)
        listed = given(words if self.bits <= _WIDEST_DATA else None)
        table[list(given(self.addresses.listed))] = list(listed)
        load = QROAMClean.build_from_data(
            table, target_bitsizes=(self.bits,), log_block_sizes=self.block_bits
        )
        outputs = wires.always(load, selection=port)
        yield outputs["target0_"]
        wires.always(self._erasure(load), **outputs)

    def _erasure(self, load: QROAMClean) -> QROAMCleanAdjointWrapper:
        return QROAMCleanAdjointWrapper(load, (self.addresses.bits // 2,))

    @property
    def _toffolis(self) -> int:
        size, half = 1 << self.addresses.bits, self.addresses.bits // 2
        loading = (size >> self.block_bits) - 2 + self.held - self.bits
        return int(loading + (size >> half) + (1 << half) - 4)


@attrs.frozen(cache_hash=True)
class Lookup(WiredBloq):
    """target ⊕= the address's word."""

    addresses: Addresses
    bits: Size
    words: Data | None = attrs.field(default=None, converter=as_data)

    @property
    def sizes(self) -> dict[str, Size]:
        return {"address": self.addresses.bits, "target": self.bits}

    @property
    def workspace(self) -> Size:
        return (self._qroam or self.addresses).workspace

    def calls(self) -> Calls:
        if qroam := self._qroam:
            return [*qroam.calls(), (CNOT(), self.bits)]
        return [*self.addresses.calls(), (XorWord(self.bits), self.addresses.count)]

    def wire(self, wires: Wires, ports: Ports) -> None:
        if qroam := self._qroam:
            with qroam.loaded(wires, ports["address"], self.words) as held:
                for pair in zip(held, ports["target"], strict=True):
                    wires.gate(CNOT(), *pair)
            return
        flags = self.addresses.flags(wires, ports["address"])
        for flag, word in zip(flags, given(self.words), strict=True):
            wires.add(XorWord(self.bits, ones=gf2.support(word)), ctrl=[flag], x=ports["target"])

    def adjoint(self) -> Bloq:
        return self

    @property
    def _qroam(self) -> QROAM | None:
        return QROAM.if_cheaper(self.addresses, self.bits, walks=1)


@attrs.frozen
class AddLookup(WiredBloq):
    """total += the address's word, modulo the register's size."""

    lookup: Lookup

    @property
    def sizes(self) -> dict[str, Size]:
        return {"address": self.lookup.addresses.bits, "total": self.lookup.bits}

    @property
    def workspace(self) -> Size:
        carries = self.lookup.bits - 1
        if qroam := self._qroam:
            return max(qroam.workspace, qroam.held + carries)
        return self.lookup.bits + largest(self.lookup.workspace, carries)

    def calls(self) -> Calls:
        yield from qroam.calls() if (qroam := self._qroam) else [(self.lookup, 2)]
        yield Add(QUInt(self.lookup.bits)), 1

    def wire(self, wires: Wires, ports: Ports) -> None:
        lookup, address = self.lookup, ports["address"]
        with contextlib.ExitStack() as undo:
            if qroam := self._qroam:
                word = undo.enter_context(qroam.loaded(wires, address, lookup.words))
            else:
                word = undo.enter_context(wires.scratch(lookup.bits))
                undo.enter_context(wires.computed(lookup, address=address, target=word))
            wires.add(Add(QUInt(lookup.bits)), a=word, b=ports["total"])

    @property
    def _qroam(self) -> QROAM | None:
        return QROAM.if_cheaper(self.lookup.addresses, self.lookup.bits, walks=2)


@attrs.frozen
class PhaseGradient(WiredBloq):
    """Prepares the state that gains the phase exp(2πi·w/2^bits) when w is added to it."""

    bits: Size

    @property
    def sizes(self) -> dict[str, Size]:
        return {"gradient": self.bits}

    def calls(self) -> Calls:
        return [(Superpose(self.bits), 1), (Rotation("z"), self.bits)]

    def wire(self, wires: Wires, ports: Ports) -> None:
        wires.add(Superpose(self.bits), x=wires.gradient)
        for place, qubit in enumerate(wires.gradient):
            wires.gate(Rotation("z", -math.ldexp(math.tau, place - self.bits)), qubit)

    @property
    def depths(self) -> dict[str, Size]:
        return {"rotation": 1}


@attrs.frozen(cache_hash=True)
class TablePhases(WiredBloq):
    """Multiplies each address by exp(i·its angle), with one rotation per address."""

    addresses: Addresses
    angles: Data | None = attrs.field(default=None, converter=as_data)

    @property
    def sizes(self) -> dict[str, Size]:
        return {"address": self.addresses.bits}

    @property
    def workspace(self) -> Size:
        return self.addresses.workspace

    def calls(self) -> Calls:
        yield from self.addresses.calls()
        yield Rotation("z"), self.addresses.count

    def wire(self, wires: Wires, ports: Ports) -> None:
        flags = self.addresses.flags(wires, ports["address"])
        for flag, angle in zip(flags, given(self.angles), strict=True):
            wires.gate(Rotation("z", angle), flag)


@attrs.frozen
class TablePhasesViaGradient(WiredBloq):
    """`TablePhases` with no rotation: each angle, rounded, is added into a phase gradient."""

    phases: TablePhases
    gradient_bits: Size

    @property
    def sizes(self) -> dict[str, Size]:
        return {**self.phases.sizes, "gradient": self.gradient_bits}

    @property
    def workspace(self) -> Size:
        return self._addition.workspace

    def calls(self) -> Calls:
        yield self._addition, 1

    def wire(self, wires: Wires, ports: Ports) -> None:
        wires.add(self._addition, address=ports["address"], total=wires.gradient)

    @property
    def _addition(self) -> AddLookup:
        angles = self.phases.angles
        words = angles and tuple(_turns(angle, self.gradient_bits) for angle in angles)
        return AddLookup(Lookup(self.phases.addresses, self.gradient_bits, words))


@attrs.frozen(cache_hash=True)
class TableRy(WiredBloq):
    """Turns the target by R_y(the address's angle), through a phase gradient if it has bits."""

    addresses: Addresses
    gradient_bits: Size = 0
    angles: Data | None = attrs.field(default=None, converter=as_data)

    @property
    def sizes(self) -> dict[str, Size]:
        return {"address": self.addresses.bits, "target": 1, "gradient": self.gradient_bits}

    @property
    def workspace(self) -> Size:
        return self._kickback.workspace if self.gradient_bits != 0 else self.addresses.workspace

    def calls(self) -> Calls:
        if self.gradient_bits != 0:
            yield from both_ways(SGate())
            yield from [(Hadamard(), 2), (XorWord(self.gradient_bits), 2), (self._kickback, 1)]
        else:
            yield from self.addresses.calls()
            yield CNOT(), 2 * self.addresses.count
            yield Rotation("y"), self.addresses.count + 1

    def wire(self, wires: Wires, ports: Ports) -> None:
        target, angles = ports["target"], given(self.angles)
        if self.gradient_bits:
            # Adding between two complements subtracts, so the phase's sign follows the target.
            complement = XorWord(self.gradient_bits, ones=range(self.gradient_bits))
            with (
                wires.computed(SGate().adjoint(), q=target),
                wires.computed(Hadamard(), q=target),
                wires.computed(complement, ctrl=target, x=wires.gradient),
            ):
                wires.add(self._kickback, address=ports["address"])
            return
        # Each address turns by −angle/2, or by +angle/2 where it is flagged.
        for flag, angle in zip(self.addresses.flags(wires, ports["address"]), angles, strict=True):
            with wires.computed(CNOT(), ctrl=[flag], target=target):
                wires.gate(Rotation("y", -angle / 2), *target)
        wires.gate(Rotation("y", sum(angles) / 2), *target)

    @property
    def _kickback(self) -> TablePhasesViaGradient:
        halves = self.angles and tuple(-angle / 2 for angle in self.angles)
        return TablePhasesViaGradient(TablePhases(self.addresses, halves), self.gradient_bits)


def _turns(radians: float, bits: int) -> int:
    """Rounds an angle to a whole number of 2^−bits turns."""
    numerator, denominator = (radians / math.tau).as_integer_ratio()
    return ((numerator << bits) + denominator // 2) // denominator % (1 << bits)
