"""Oracles of a cost that is a weighted sum of parities, as a linear code's is."""

from collections.abc import Iterator
from typing import Any

import attrs
import sympy
from qualtran import QUInt
from qualtran.bloqs.arithmetic import Add, HammingWeightCompute

from qvcompile.estimates.bloqs.core.base import (
    Calls,
    Operand,
    Port,
    Ports,
    WiredBloq,
    Wires,
    both_ways,
)
from qvcompile.estimates.bloqs.core.sizes import Size, bit_length, ceil_ratio, is_symbolic, popcount
from qvcompile.estimates.bloqs.parts.data import Data, as_data, given
from qvcompile.estimates.bloqs.parts.gates import Rotation, XorParity, XorWord
from qvcompile.trellis import gf2


@attrs.frozen(cache_hash=True)
class Parities(Operand):
    """Terms weight·(parity(x & mask) ⊕ flip), given as (mask, flip, weight) or only counted."""

    bits: Size
    count: Size
    terms: Data | None = attrs.field(default=None, converter=as_data)

    def each(self, wires: Wires, port: Port) -> Iterator[tuple[int, Any]]:
        """Yields a qubit that holds each parity in turn, with its weight."""
        with wires.scratch(1) as held:
            for mask, flip, weight in given(self.terms):
                with wires.computed(
                    XorParity(self.bits, gf2.support(mask), flip), x=port, target=held
                ):
                    yield held[0], weight


@attrs.frozen
class ParityPhases(WiredBloq):
    """Multiplies by exp(i·Σ terms), with one rotation per term."""

    parities: Parities

    @property
    def sizes(self) -> dict[str, Size]:
        return {"address": self.parities.bits}

    @property
    def workspace(self) -> Size:
        return 1

    def calls(self) -> Calls:
        yield XorParity(self.parities.bits), 2 * self.parities.count
        yield Rotation("z"), self.parities.count

    def wire(self, wires: Wires, ports: Ports) -> None:
        for qubit, angle in self.parities.each(wires, ports["address"]):
            wires.gate(Rotation("z", angle), qubit)

    @property
    def depths(self) -> dict[str, Size]:
        return {"rotation": ceil_ratio(self.parities.count, self.parities.bits + self.workspace)}


@attrs.frozen
class AddParities(WiredBloq):
    """total += Σ terms, for whole weights."""

    parities: Parities
    total_bits: Size

    @property
    def sizes(self) -> dict[str, Size]:
        return {"address": self.parities.bits, "total": self.total_bits}

    @property
    def workspace(self) -> Size:
        return 2 * self.total_bits

    def calls(self) -> Calls:
        yield XorParity(self.parities.bits), 2 * self.parities.count
        yield XorWord(self.total_bits), 2 * self.parities.count
        yield Add(QUInt(self.total_bits)), self.parities.count

    def wire(self, wires: Wires, ports: Ports) -> None:
        with wires.scratch(self.total_bits) as word:
            for qubit, weight in self.parities.each(wires, ports["address"]):
                load = XorWord(self.total_bits, ones=gf2.support(weight))
                with wires.computed(load, ctrl=[qubit], x=word):
                    wires.add(Add(QUInt(self.total_bits)), a=word, b=ports["total"])


@attrs.frozen
class _HammingWeight(HammingWeightCompute):
    """Qualtran's adder tree, whose own symbolic sizes are only bounds."""

    bitsize: Size

    @property
    def out_bitsize(self) -> Size:
        return bit_length(self.bitsize)

    @property
    def bit_count_of_bitsize(self) -> Size:
        count = popcount(self.bitsize)
        return count if is_symbolic(self.bitsize) else int(count)

    @property
    def depths(self) -> dict[str, Size]:
        # The lowest adders run in a chain, and each higher level ends one layer later.
        half = sympy.floor(self.bitsize / 2) if is_symbolic(self.bitsize) else self.bitsize // 2
        return {"toffoli": half + self.out_bitsize - 2}

    def __str__(self) -> str:
        return f"HammingWeightCompute({self.bitsize})"


@attrs.frozen
class CountParities(WiredBloq):
    """Counts the terms that are 1. For a hard-decision word, that is the Hamming distance."""

    parities: Parities
    outputs = ("held", "junk", "out")

    @property
    def sizes(self) -> dict[str, Size]:
        adders = _HammingWeight(self.parities.count)
        made = (adders.bitsize, adders.junk_bitsize, adders.out_bitsize)
        return {"address": self.parities.bits, **dict(zip(self.outputs, made, strict=True))}

    @property
    def created(self) -> Size:
        """The qubits of its output registers."""
        return sum(self.sizes[name] for name in self.outputs)

    def calls(self) -> Calls:
        yield XorParity(self.parities.bits), self.parities.count
        yield _HammingWeight(self.parities.count), 1

    def wire(self, wires: Wires, ports: Ports) -> Ports:
        terms = given(self.parities.terms)
        held = wires.allocate(len(terms))
        for qubit, (mask, flip, _) in zip(held, terms, strict=True):
            parity = XorParity(self.parities.bits, gf2.support(mask), flip)
            wires.add(parity, x=ports["address"], target=[qubit])
        made = wires.add(_HammingWeight(len(terms)), x=held)
        return {"held": held, "junk": made["junk"], "out": made["out"]}


@attrs.frozen
class ParityPhasesViaHammingWeight(ParityPhases):
    """`ParityPhases` for equal weights: one rotation per bit of the count."""

    @property
    def workspace(self) -> Size:
        return CountParities(self.parities).created

    def calls(self) -> Calls:
        yield from both_ways(CountParities(self.parities))
        yield Rotation("z"), bit_length(self.parities.count)

    def wire(self, wires: Wires, ports: Ports) -> None:
        _, _, angle = given(self.parities.terms)[0]
        with wires.computed(CountParities(self.parities), address=ports["address"]) as counted:
            for place, qubit in enumerate(counted["out"]):
                wires.gate(Rotation("z", angle * 2**place), qubit)

    @property
    def depths(self) -> dict[str, Size]:
        return {"rotation": 1}
