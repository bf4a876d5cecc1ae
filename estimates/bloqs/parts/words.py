"""Draws that short Clifford+T words make exactly, so that no rotation need be synthesised.

They give the right probabilities, with phases of their own. `passes.clifford_t.words` finds them.
"""

import math
from collections.abc import Sequence

import attrs
from qualtran import Bloq
from qualtran.bloqs.basic_gates import CZ, Hadamard, SGate, TGate

from qvcompile.estimates.bloqs.core.base import Calls, Ports, WiredBloq, Wires
from qvcompile.estimates.bloqs.core.sizes import Size
from qvcompile.estimates.bloqs.parts.addresses import Addresses
from qvcompile.estimates.bloqs.parts.data import Data, as_data, given
from qvcompile.estimates.bloqs.parts.gates import Leaf, XorParity, XorWord
from qvcompile.passes.clifford_t.words import pair_for, row_for, undone

_GATES = {"H": Hadamard(), "S": SGate(), "s": SGate(is_adjoint=True)}


@attrs.frozen
class Clifford(Leaf):
    """The gates of a word between two of its T gates, which are one Clifford gate together."""

    letters: str | None = None

    @property
    def sizes(self) -> dict[str, Size]:
        return {"q": 1}

    def calls(self) -> Calls:
        return [(_GATES[letter], 1) for letter in self.letters or ""]

    def wire(self, wires: Wires, ports: Ports) -> None:
        for letter in given(self.letters):
            wires.add(_GATES[letter], **ports)

    def adjoint(self) -> Bloq:
        return Clifford(self.letters and undone(self.letters))


@attrs.frozen(cache_hash=True)
class TableDraw(WiredBloq):
    """Draws the target by the `Row` of each address. `t_gates` are those of all rows together."""

    addresses: Addresses
    t_gates: Size
    rows: Data | None = attrs.field(default=None, converter=as_data)

    @classmethod
    def of(cls, addresses: Addresses, angles: Sequence[float]) -> "TableDraw | None":
        """Returns a bloq with the chances of R_y(angle) at each address, if words give them."""
        rows = [row for angle in angles if (row := row_for(_chance(angle)))]
        t_gates = sum(2 * row.word.count("T") for row in rows)
        return cls(addresses, t_gates, rows) if len(rows) == len(angles) else None

    @property
    def sizes(self) -> dict[str, Size]:
        return {"address": self.addresses.bits, "target": 1}

    @property
    def workspace(self) -> Size:
        return self.addresses.workspace

    def calls(self) -> Calls:
        count = self.addresses.count
        yield from self.addresses.calls()
        yield from [(CZ(), count), (XorWord(1), count), *_word_calls(2 * count, self.t_gates)]

    def wire(self, wires: Wires, ports: Ports) -> None:
        (target,), flags = ports["target"], self.addresses.flags(wires, ports["address"])
        for flag, (word, flips) in zip(flags, given(self.rows), strict=True):
            _run(wires, undone(word), target)
            wires.gate(CZ(), flag, target)
            _run(wires, word, target)
            wires.add(XorWord(1, ones=[0] * flips), ctrl=[flag], x=[target])


@attrs.frozen(cache_hash=True)
class PairDraw(WiredBloq):
    """Draws the target by a `Pair`, whose control is the parity of some `taps` of x."""

    bits: Size
    t_gates: Size
    words: Data | None = attrs.field(default=None, converter=as_data)
    taps: Data | None = attrs.field(default=None, converter=as_data)

    @classmethod
    def of(cls, bits: int, angles: Sequence[float]) -> "PairDraw | None":
        """Returns a bloq with the chances of R_y(angle) for each control, if words give them."""
        pair = pair_for([_chance(angles[0]), _chance(angles[-1])])
        return None if pair is None else cls(bits, "".join(pair).count("T"), pair)

    @property
    def sizes(self) -> dict[str, Size]:
        return {"x": self.bits, "target": 1}

    def calls(self) -> Calls:
        return [(XorParity(self.bits), 1), *_word_calls(2, self.t_gates)]

    def wire(self, wires: Wires, ports: Ports) -> None:
        before, after = given(self.words)
        _run(wires, before, *ports["target"])
        wires.add(XorParity(self.bits, self.taps), **ports)
        _run(wires, after, *ports["target"])


def _chance(angle: float) -> float:
    return math.sin(angle / 2) ** 2


def _word_calls(words: Size, t_gates: Size) -> Calls:
    return [(TGate(), t_gates), (Clifford(), t_gates + words)]


def _run(wires: Wires, word: str, qubit: int) -> None:
    for index, letters in enumerate(word.split("T")):
        if index:
            wires.gate(TGate(), qubit)
        wires.gate(Clifford(letters), qubit)
