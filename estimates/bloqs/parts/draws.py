"""Guided loading of a linear code, which has no state register and no table."""

import math
from collections.abc import Iterator, Sequence

import attrs
from qualtran.bloqs.basic_gates import Hadamard

from qvcompile.estimates.bloqs.core.base import Calls, Ports, WiredBloq, Wires
from qvcompile.estimates.bloqs.core.sizes import Size, ceil_ratio
from qvcompile.estimates.bloqs.parts.data import Data, as_data, given
from qvcompile.estimates.bloqs.parts.gates import Rotation, XorParity, XorWord
from qvcompile.ir.operations import Draw
from qvcompile.trellis import gf2

_COIN = (math.pi / 2,)


@attrs.frozen(cache_hash=True)
class DrawParities(WiredBloq):
    """Draws each parity on a qubit of its own, and then turns the parities into the free bits.

    A draw is an R_y for each subset of its controls, negated by that subset's parity.

    Attributes:
        coins: The draws that are Hadamards instead.
        rotations: Those of all other draws together.
        layers: The layers that those take. One draw's rotations commute.
        draws: The parity, controls and angles of each.
    """

    bits: Size
    coins: Size
    rotations: Size
    layers: Size
    draws: Data | None = attrs.field(default=None, converter=as_data)

    @classmethod
    def of(cls, draws: Sequence[Draw], with_data: bool) -> "DrawParities":
        sizes = [len(draw.angles) for draw in draws if draw.angles != _COIN]
        layers = sum(ceil_ratio(size, len(draws)) for size in sizes)
        listed = [(draw.parity, draw.controls, draw.angles) for draw in draws]
        coins = len(draws) - len(sizes)
        return cls(len(draws), coins, sum(sizes), layers, listed if with_data else None)

    @classmethod
    def sized(cls, bits: Size, controls: int) -> "DrawParities":
        """Returns the dearest one whose draws have so many controls."""
        each = 2**controls
        return cls(bits, 0, bits * each, bits * (1 if controls < 2 else ceil_ratio(each, bits)))

    @property
    def sizes(self) -> dict[str, Size]:
        return {"x": self.bits}

    def calls(self) -> Calls:
        yield from [(Hadamard(), self.coins), (Rotation("y"), self.rotations)]
        yield XorParity(self.bits - 1), 2 * (self.rotations + self.coins - self.bits)
        yield XorWord(self.bits - 1), self.bits if self.bits != 1 else 0

    def wire(self, wires: Wires, ports: Ports) -> None:
        draws = given(self.draws)
        drawn = gf2.Span(parity for parity, _, _ in draws)
        pivots, fans = zip(*_eliminated(drawn.basis), strict=True)
        qubits = [ports["x"][pivot] for pivot in pivots]
        others = [[*qubits[:index], *qubits[index + 1 :]] for index in range(self.bits)]
        for (_, controls, angles), qubit, rest in zip(draws, qubits, others, strict=True):
            wires.gate(Hadamard() if angles == _COIN else Rotation("y", angles[0]), qubit)
            for subset in range(1, len(angles)):
                taps = gf2.support(drawn.express(gf2.combine(subset, controls)))
                with wires.computed(XorParity(len(rest), taps), x=rest, target=[qubit]):
                    wires.gate(Rotation("y", angles[subset]), qubit)
        for fan, qubit, rest in zip(fans, qubits, others, strict=True):
            if rest:
                wires.add(XorWord(len(rest), ones=fan), ctrl=[qubit], x=rest)

    @property
    def depths(self) -> dict[str, Size]:
        return {"rotation": self.layers}


def _eliminated(parities: Sequence[int]) -> Iterator[tuple[int, list[int]]]:
    """Gauss–Jordan: yields the bit that each row ends as, and the other rows that it joins."""
    rows = list(parities)
    for index in range(len(rows)):
        row = rows.pop(index)
        pivot = row.bit_length() - 1
        fan = [place for place, other in enumerate(rows) if other >> pivot & 1]
        for place in fan:
            rows[place] ^= row
        rows.insert(index, row)
        yield pivot, fan
