"""Guided loading of a linear code, which has no state register and no table."""

import collections
import contextlib
import math
from collections.abc import Iterator, Sequence

import attrs
from qualtran import Bloq
from qualtran.bloqs.basic_gates import Hadamard
from scipy.linalg import hadamard

from qvcompile.estimates.bloqs.core.base import Calls, Port, Ports, WiredBloq, Wires
from qvcompile.estimates.bloqs.core.interop import generalize
from qvcompile.estimates.bloqs.core.sizes import Size, ceil_ratio, largest
from qvcompile.estimates.bloqs.parts.addresses import Addresses
from qvcompile.estimates.bloqs.parts.data import Data, as_data, given
from qvcompile.estimates.bloqs.parts.gates import Rotation, XorParity, XorWord
from qvcompile.estimates.bloqs.parts.words import PairDraw, TableDraw
from qvcompile.ir.operations import Draw
from qvcompile.passes.clifford_t.words import MOST_T_GATES
from qvcompile.trellis import gf2

_COIN = (math.pi / 2,)


@attrs.frozen(cache_hash=True)
class DrawParities(WiredBloq):
    """Draws each parity on a qubit of its own, and then turns the parities into the free bits.

    A draw is an R_y for each subset of its controls, negated by that subset's parity. With cheap
    angles it is a `PairDraw` instead, or a `TableDraw` if it has several controls.

    Attributes:
        coins: The draws that are Hadamards instead.
        rotations: The total number of rotations in the draws that are neither coins nor cheap.
        layers: The layers that those take. One draw's rotations commute.
        cheap: Each kind of cheap draw, without its data, and how many there are of it.
        draws: The parity, controls and angles of each.
    """

    bits: Size
    coins: Size
    rotations: Size
    layers: Size
    cheap: Data = attrs.field(default=Data(), converter=as_data)
    draws: Data | None = attrs.field(default=None, converter=as_data)

    @classmethod
    def of(cls, draws: Sequence[Draw], with_data: bool, cheap_angles: bool) -> "DrawParities":
        bits, sizes, cheap = len(draws), [], collections.Counter[Bloq]()
        for draw in (draw for draw in draws if draw.angles != _COIN):
            if cheap_angles and (bloq := _cheap_draw(bits, draw.angles)):
                cheap[generalize(bloq)] += 1
            else:
                sizes.append(len(draw.angles))
        layers = sum(ceil_ratio(size, bits) for size in sizes)
        listed = [(draw.parity, draw.controls, draw.angles) for draw in draws]
        coins = bits - len(sizes) - cheap.total()
        return cls(bits, coins, sum(sizes), layers, cheap.items(), listed if with_data else None)

    @classmethod
    def sized(cls, bits: Size, controls: int, cheap_angles: bool) -> "DrawParities":
        """Returns the costliest such bloq whose draws each have `controls` controls."""
        each = 2**controls
        if not cheap_angles:
            return cls(bits, 0, bits * each, bits * (1 if controls < 2 else ceil_ratio(each, bits)))
        table = TableDraw(Addresses(controls, each, controls), 2 * MOST_T_GATES * each)
        draw = table if controls > 1 else PairDraw(bits - 1, MOST_T_GATES)
        return cls(bits, 0, 0, 0, [(draw, bits)])

    @property
    def sizes(self) -> dict[str, Size]:
        return {"x": self.bits}

    @property
    def workspace(self) -> Size:
        return largest(*(table.addresses.bits + table.workspace for table, _ in self._tables))

    def calls(self) -> Calls:
        yield from [(Hadamard(), self.coins), (Rotation("y"), self.rotations), *self.cheap]
        turned = self.bits - self.coins - sum(times for _, times in self.cheap)
        looked_up = sum(table.addresses.bits * times for table, times in self._tables)
        yield XorParity(self.bits - 1), 2 * (self.rotations - turned + looked_up)
        yield XorWord(self.bits - 1), self.bits if self.bits != 1 else 0

    def wire(self, wires: Wires, ports: Ports) -> None:
        draws = given(self.draws)
        drawn = gf2.Span(parity for parity, _, _ in draws)
        pivots, fans = zip(*_eliminated(drawn.basis), strict=True)
        qubits = [ports["x"][pivot] for pivot in pivots]
        others = [[*qubits[:index], *qubits[index + 1 :]] for index in range(self.bits)]
        for (_, controls, angles), qubit, rest in zip(draws, qubits, others, strict=True):
            taps = [tuple(gf2.support(drawn.express(control))) for control in controls]
            if angles == _COIN:
                wires.gate(Hadamard(), qubit)
            elif self.cheap and (bloq := _cheap_draw(self.bits, angles)):
                _wire_cheap(wires, bloq, taps, rest, qubit)
            else:
                wires.gate(Rotation("y", angles[0]), qubit)
                for subset in range(1, len(angles)):
                    sign = gf2.support(drawn.express(gf2.combine(subset, controls)))
                    with wires.computed(XorParity(len(rest), sign), x=rest, target=[qubit]):
                        wires.gate(Rotation("y", angles[subset]), qubit)
        for fan, qubit, rest in zip(fans, qubits, others, strict=True):
            if rest:
                wires.add(XorWord(len(rest), ones=fan), ctrl=[qubit], x=rest)

    @property
    def depths(self) -> dict[str, Size]:
        return {"rotation": self.layers}

    @property
    def _tables(self) -> list[tuple[TableDraw, Size]]:
        return [(bloq, times) for bloq, times in self.cheap if isinstance(bloq, TableDraw)]


def drawn_qubits(draws: Sequence[Draw]) -> list[int]:
    """Returns the bit of the register on which `DrawParities` makes each draw."""
    return [pivot for pivot, _ in _eliminated([draw.parity for draw in draws])]


def _cheap_draw(bits: int, angles: Sequence[float]) -> PairDraw | TableDraw | None:
    """Returns the words that make a draw exactly, if there are any."""
    turns, controls = (hadamard(len(angles)) @ angles).tolist(), len(angles).bit_length() - 1
    if controls < 2:
        return PairDraw.of(bits - 1, turns)
    return TableDraw.of(Addresses.of(controls, range(len(turns)), False, False), turns)


def _wire_cheap(
    wires: Wires, bloq: Bloq, taps: Sequence[Sequence[int]], rest: Port, qubit: int
) -> None:
    """Each control is the parity of its `taps` among the qubits `rest`."""
    if isinstance(bloq, PairDraw):
        wires.add(attrs.evolve(bloq, taps=taps[0] if taps else ()), x=rest, target=[qubit])
        return
    with wires.scratch(len(taps)) as address, contextlib.ExitStack() as undo:
        for control, held in zip(taps, address, strict=True):
            undo.enter_context(wires.computed(XorParity(len(rest), control), x=rest, target=[held]))
        wires.add(bloq, address=address, target=[qubit])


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
