"""Writes a bloq's decomposition as a circuit on numbered wires."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np
from qualtran import Bloq, BloqBuilder, Register, Side, Soquet, SoquetT

Port: TypeAlias = Sequence[int]


class Wires:
    """Hides the splitting and joining of Qualtran's registers.

    A port lists wires with the lowest bit first, as the IR does. Qualtran's own order is the
    reverse, so a register holds the same number in both.

    Attributes:
        gradient: The phase-gradient register, which goes to every callee that asks for one.
    """

    def __init__(self, builder: BloqBuilder) -> None:
        self._builder = builder
        self._numbers = itertools.count()
        self._soquets: dict[int, Soquet] = {}
        self.gradient: Port = ()

    def add(self, bloq: Bloq, **ports: Port) -> dict[str, list[int]]:
        """Applies `bloq`, and returns the wires of its output registers, new ones included."""
        ports.setdefault("gradient", self.gradient)
        inputs = {reg.name: self.close(reg, ports[reg.name]) for reg in bloq.signature.lefts()}
        outputs = self._builder.add_d(bloq, **inputs)
        return {
            reg.name: self.open(outputs[reg.name], ports[reg.name] if reg.side & Side.LEFT else ())
            for reg in bloq.signature.rights()
        }

    def gate(self, bloq: Bloq, *qubits: int) -> None:
        """Applies a gate whose registers are single qubits."""
        self.add(bloq, **{reg.name: [q] for reg, q in zip(bloq.signature, qubits, strict=True)})

    def allocate(self, size: int) -> list[int]:
        return [wire for _ in range(size) for wire in self.open(self._builder.allocate(1))]

    def free(self, port: Port) -> None:
        for wire in port:
            self._builder.free(self._soquets.pop(wire))

    @contextlib.contextmanager
    def scratch(self, size: int) -> Iterator[list[int]]:
        """Lends qubits that are 0, and must be left so."""
        port = self.allocate(size)
        yield port
        self.free(port)

    @contextlib.contextmanager
    def computed(self, bloq: Bloq, **ports: Port) -> Iterator[dict[str, list[int]]]:
        """Applies `bloq` on entry and its adjoint on exit."""
        outputs = self.add(bloq, **ports)
        yield outputs
        self.add(bloq.adjoint(), **outputs)

    def open(self, soquet: SoquetT, port: Port = ()) -> list[int]:
        """Spreads a register over the wires of `port`, or over new ones."""
        if not isinstance(soquet, Soquet):
            bits = list(soquet)
        elif soquet.reg.bitsize == 1:
            bits = [soquet]
        else:
            bits = list(self._builder.split(soquet))[::-1]
        wires = list(port) or [next(self._numbers) for _ in bits]
        self._soquets.update(zip(wires, bits, strict=True))
        return wires

    def close(self, register: Register, port: Port) -> SoquetT:
        """Gathers wires into a register."""
        bits = [self._soquets.pop(wire) for wire in port]
        if register.shape:
            return np.array(bits)
        if register.bitsize == 1:
            return bits[0]
        return self._builder.join(np.array(bits[::-1]), dtype=register.dtype)
