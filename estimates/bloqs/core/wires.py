"""Writes a bloq's decomposition as a circuit on numbered wires."""

import contextlib
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

import numpy as np
from qualtran import Bloq, BloqBuilder, CtrlSpec, Register, Side, Soquet, SoquetT

Port: TypeAlias = Sequence[int]


class Wires:
    """Hides the splitting and joining of Qualtran's registers.

    A port lists wires with the lowest bit first, as the IR does. Qualtran's own order is the
    reverse, so a register holds the same number in both.

    Attributes:
        gradient: The phase-gradient register, which goes to every callee that asks for one.
        control: The qubit that controls all but what is computed and undone again, if any.
    """

    def __init__(self, builder: BloqBuilder, control: SoquetT | None = None) -> None:
        self.control = control
        self._builder = builder
        self._numbers = itertools.count()
        self._soquets: dict[int, Soquet] = {}
        self.gradient: Port = ()

    def add(self, bloq: Bloq, **ports: Port) -> dict[str, list[int]]:
        """Applies `bloq`, and returns the wires of its output registers, new ones included."""
        if self.control is None:
            return self.always(bloq, **ports)
        _, add_controlled = bloq.get_ctrl_system(CtrlSpec())
        inputs = self._inputs(bloq, ports)
        (self.control,), outputs = add_controlled(self._builder, [self.control], inputs)
        return self._outputs(bloq, ports, outputs)

    def always(self, bloq: Bloq, **ports: Port) -> dict[str, list[int]]:
        """`add`, whatever the control holds. It is for work that is undone again."""
        return self._outputs(bloq, ports, self._builder.add_t(bloq, **self._inputs(bloq, ports)))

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
        outputs = self.always(bloq, **ports)
        yield outputs
        self.always(bloq.adjoint(), **outputs)

    def open(self, soquet: SoquetT, port: Port = ()) -> list[int]:
        """Spreads a register over the wires of `port`, or over new ones."""
        bits = []
        for part in [soquet] if isinstance(soquet, Soquet) else soquet:
            bits += [part] if part.reg.bitsize == 1 else list(self._builder.split(part))[::-1]
        wires = list(port) or [next(self._numbers) for _ in bits]
        self._soquets.update(zip(wires, bits, strict=True))
        return wires

    def close(self, register: Register, port: Port) -> SoquetT:
        """Gathers wires into a register."""
        rows = np.reshape([self._soquets.pop(wire) for wire in port], (-1, register.bitsize))
        parts = [
            row[0] if len(row) == 1 else self._builder.join(row[::-1], dtype=register.dtype)
            for row in rows
        ]
        return np.array(parts) if register.shape else parts[0]

    def _inputs(self, bloq: Bloq, ports: dict[str, Port]) -> dict[str, SoquetT]:
        ports.setdefault("gradient", self.gradient)
        return {reg.name: self.close(reg, ports[reg.name]) for reg in bloq.signature.lefts()}

    def _outputs(
        self, bloq: Bloq, ports: dict[str, Port], soquets: Iterable[SoquetT]
    ) -> dict[str, list[int]]:
        return {
            reg.name: self.open(soquet, ports[reg.name] if reg.side & Side.LEFT else ())
            for reg, soquet in zip(bloq.signature.rights(), soquets, strict=True)
        }
