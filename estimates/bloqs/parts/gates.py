"""The leaves of every call graph, and the smallest circuits made of them.

A leaf costs the same whatever its angle, word or mask, so no count depends on what was received.
"""

import collections
import contextlib
import math
from collections.abc import Iterator
from typing import Any, Literal

import attrs
from qualtran import Bloq
from qualtran.bloqs.basic_gates import CNOT, CZ, Hadamard, Ry, XGate, ZGate, ZPowGate
from qualtran.bloqs.mcmt import And
from qualtran.resource_counting import CostKey, GateCounts, QECGatesCost

from qvcompile.estimates.bloqs.core.base import Calls, Port, Ports, WiredBloq, Wires, both_ways
from qvcompile.estimates.bloqs.core.sizes import Size, at_most, ceil_log2
from qvcompile.estimates.bloqs.parts.data import Data, as_data, given
from qvcompile.trellis import gf2


class Leaf(WiredBloq):
    """A gate at which counting stops. In its caller's call graph it carries no data."""

    def my_static_costs(self, cost_key: CostKey[Any]) -> Any:
        turns = int(isinstance(self, Rotation))
        if isinstance(cost_key, QECGatesCost):
            return GateCounts(rotation=turns, clifford=1 - turns)
        return super().my_static_costs(cost_key)

    def adjoint(self) -> Bloq:
        return self


@attrs.frozen
class Rotation(Leaf):
    """R_y(radians), or the phase exp(i·radians) on |1⟩. It is priced as an arbitrary angle."""

    axis: Literal["y", "z"]
    radians: Any = None

    @property
    def sizes(self) -> dict[str, Size]:
        return {"q": 1}

    @property
    def depths(self) -> dict[str, Size]:
        return {"rotation": 1}

    def calls(self) -> Calls:
        return [] if self.radians is None else [(self._gate, 1)]

    def wire(self, wires: Wires, ports: Ports) -> None:
        wires.add(self._gate, **ports)

    @property
    def _gate(self) -> Bloq:
        radians = given(self.radians)
        return Ry(radians) if self.axis == "y" else ZPowGate(radians / math.pi)

    def adjoint(self) -> Bloq:
        return self if self.radians is None else Rotation(self.axis, -self.radians)

    def __str__(self) -> str:
        return f"R{self.axis}"


@attrs.frozen
class XorWord(Leaf):
    """x ⊕= word, under one control or none. Like Qualtran's MultiTargetCNOT, it is one Clifford.

    `ones` are the places of the word's ones.
    """

    bits: Size
    has_control: bool = True
    ones: Data | None = attrs.field(default=None, converter=as_data)

    @property
    def sizes(self) -> dict[str, Size]:
        return {"ctrl": int(self.has_control), "x": self.bits}

    def calls(self) -> Calls:
        yield CNOT() if self.has_control else XGate(), len(self.ones or ())

    def wire(self, wires: Wires, ports: Ports) -> None:
        for place in given(self.ones):
            wires.gate(CNOT() if self.has_control else XGate(), *ports["ctrl"], ports["x"][place])


@attrs.frozen
class XorParity(Leaf):
    """target ⊕= (the taps of x) ⊕ flip: a multi-target CNOT in the X basis, so one Clifford."""

    bits: Size
    taps: Data | None = attrs.field(default=None, converter=as_data)
    flip: bool | None = None

    @property
    def sizes(self) -> dict[str, Size]:
        return {"x": self.bits, "target": 1}

    def calls(self) -> Calls:
        return [(CNOT(), len(self.taps or ())), (XGate(), int(self.flip or 0))]

    def wire(self, wires: Wires, ports: Ports) -> None:
        for place in given(self.taps):
            wires.gate(CNOT(), ports["x"][place], *ports["target"])
        if self.flip:
            wires.gate(XGate(), *ports["target"])


@attrs.frozen
class Superpose(WiredBloq):
    """A Hadamard on each qubit."""

    bits: Size

    @property
    def sizes(self) -> dict[str, Size]:
        return {"x": self.bits}

    def calls(self) -> Calls:
        yield Hadamard(), self.bits

    def wire(self, wires: Wires, ports: Ports) -> None:
        for qubit in ports["x"]:
            wires.gate(Hadamard(), qubit)

    def adjoint(self) -> Bloq:
        return self


@attrs.frozen
class AndTree(WiredBloq):
    """Computes ANDs in a balanced tree, until `roots` qubits hold the AND of all of x."""

    bits: Size
    roots: int = 1
    outputs = ("ands",)

    @property
    def sizes(self) -> dict[str, Size]:
        return {"x": self.bits, "ands": self.bits - self.roots}

    def calls(self) -> Calls:
        yield And(), self.bits - self.roots

    def wire(self, wires: Wires, ports: Ports) -> Ports:
        live, ands = collections.deque(ports["x"]), []
        while len(live) > self.roots:
            ands += wires.add(And(), ctrl=[live.popleft(), live.popleft()])["target"]
            live.append(ands[-1])
        return {"ands": ands}

    @property
    def depths(self) -> dict[str, Size]:
        return {"toffoli": ceil_log2(self.bits) - (self.roots - 1)}


@attrs.frozen
class Match:
    """Flags whether a register holds a given word. With no bits, the flag is always set."""

    bits: Size
    roots: int = 1

    @property
    def workspace(self) -> Size:
        return 1 if self.bits == 0 else self.bits - self.roots

    def calls(self, times: Size = 1) -> Calls:
        yield XorWord(self.bits or 1, has_control=False), 2 * times
        if not at_most(self.bits, self.roots):
            yield from both_ways(AndTree(self.bits, self.roots), times)

    @contextlib.contextmanager
    def flags(self, wires: Wires, port: Port, word: int) -> Iterator[list[int]]:
        """Lends the `roots` qubits that are all 1 just where `port` holds `word`."""
        with contextlib.ExitStack() as undo:
            live = list(port) or undo.enter_context(wires.scratch(1))
            zeros = ~word & (1 << len(live)) - 1
            undo.enter_context(
                wires.computed(XorWord(len(live), False, gf2.support(zeros)), x=live)
            )
            if len(live) > self.roots:
                tree = AndTree(self.bits, self.roots)
                live = live + undo.enter_context(wires.computed(tree, x=live))["ands"]
            yield live[-self.roots :]


@attrs.frozen
class PhaseOnZero(WiredBloq):
    """Multiplies |0…0⟩ by exp(i·angle): the heart of the reflection."""

    bits: Size
    angle: float = math.pi

    @property
    def sizes(self) -> dict[str, Size]:
        return {"x": self.bits}

    @property
    def workspace(self) -> Size:
        return self._match.workspace

    def calls(self) -> Calls:
        yield from self._match.calls()
        yield self._centre(None), 1

    def wire(self, wires: Wires, ports: Ports) -> None:
        with self._match.flags(wires, ports["x"], 0) as flags:
            wires.gate(self._centre(self.angle), *flags)

    @property
    def _match(self) -> Match:
        return Match(self.bits, roots=2 if self.angle == math.pi and self.bits != 1 else 1)

    def _centre(self, radians: float | None) -> Bloq:
        if self.angle != math.pi:
            return Rotation("z", radians)
        return ZGate() if self.bits == 1 else CZ()
