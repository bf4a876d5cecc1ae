"""How every bloq here is written: its sizes, its callees, and a circuit on numbered wires."""

import abc
import contextlib
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, TypeAlias

import attrs
import numpy as np
from qualtran import (
    AddControlledT,
    Adjoint,
    Bloq,
    BloqBuilder,
    CompositeBloq,
    Controlled,
    CtrlSpec,
    DecomposeTypeError,
    QAny,
    QBit,
    Register,
    Side,
    Signature,
    Soquet,
    SoquetT,
)
from qualtran.resource_counting import CostKey, QubitCount

from qvcompile.estimates.bloqs.core.sizes import Size, is_symbolic

Port: TypeAlias = Sequence[int]
Calls: TypeAlias = Iterable[tuple[Bloq, Size]]
Ports: TypeAlias = Mapping[str, Port]


class Wires:
    """Hides the splitting and joining of Qualtran's registers.

    A port lists wires with the lowest bit first, as the IR does. Qualtran's own order is the
    reverse, so a register holds the same number in both.

    Attributes:
        gradient: The phase-gradient register, which goes to every callee that asks for one.
        control: A qubit that controls every gate, except those that are undone again. It may be
            None.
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
        """Like `add`, but never controlled. It is for work that is undone again."""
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


class Operand(Bloq):
    """Says what a register of `bits` qubits holds. It is a bloq only so that protos can hold it."""

    bits: Size

    @property
    def signature(self) -> Signature:
        return Signature([])


class WiredBloq(Bloq):
    """A bloq whose costs follow from its sizes alone. Only its decomposition needs data."""

    # Registers that the bloq creates.
    outputs: ClassVar[tuple[str, ...]] = ()

    @property
    @abc.abstractmethod
    def sizes(self) -> dict[str, Size]:
        """The size of each register. Empty ones are left out of the signature."""

    @property
    def workspace(self) -> Size:
        """The most ancillas that are in use at once."""
        return 0

    @property
    def depths(self) -> dict[str, Size]:
        """Its layers of "toffoli" or "rotation", where its callees do not simply run in turn."""
        return {}

    @abc.abstractmethod
    def calls(self) -> Calls:
        """Yields each callee with how often it is called."""

    @abc.abstractmethod
    def wire(self, wires: Wires, ports: Ports) -> Ports | None:
        """Adds the decomposition to `wires`, and returns the registers that it created."""

    @property
    def signature(self) -> Signature:
        return Signature(
            Register(
                name,
                QBit() if size == 1 else QAny(size),
                side=Side.RIGHT if name in self.outputs else Side.THRU,
            )
            for name, size in self.sizes.items()
            if size != 0
        )

    def decompose_bloq(self) -> CompositeBloq:
        if any(map(is_symbolic, self.sizes.values())):
            raise DecomposeTypeError(f"{self} has symbolic sizes.")
        return super().decompose_bloq()

    def build_composite_bloq(self, bb: BloqBuilder, **soqs: SoquetT) -> dict[str, SoquetT]:
        return self.compose(Wires(bb), soqs)

    def compose(self, wires: Wires, soqs: Mapping[str, SoquetT]) -> dict[str, SoquetT]:
        ports: dict[str, Port] = dict.fromkeys(self.sizes, ())
        ports |= {name: wires.open(soquet) for name, soquet in soqs.items()}
        wires.gradient = ports.get("gradient", ())
        ports |= self.wire(wires, ports) or {}
        return {reg.name: wires.close(reg, ports[reg.name]) for reg in self.signature.rights()}

    def build_call_graph(self, ssa: object) -> dict[Bloq, Size]:
        totals: dict[Bloq, Size] = {}
        for callee, times in self.calls():
            if times != 0:
                totals[callee] = totals.get(callee, 0) + times
        return totals

    def my_static_costs(self, cost_key: CostKey[Any]) -> Any:
        if isinstance(cost_key, QubitCount):
            return sum(self.sizes.values()) + self.workspace
        return NotImplemented

    def adjoint(self) -> Bloq:
        return _Undone(self)

    def get_ctrl_system(self, ctrl_spec: CtrlSpec) -> tuple[Bloq, AddControlledT]:
        return _control(self, ctrl_spec)

    def __str__(self) -> str:
        return f"{type(self).__name__}({', '.join(str(s) for s in self.sizes.values() if s != 0)})"


@attrs.frozen
class _Undone(Adjoint):
    """An adjoint that can count its qubits without decomposing."""

    subbloq: Bloq

    def my_static_costs(self, cost_key: CostKey[Any]) -> Any:
        if isinstance(cost_key, QubitCount):
            return self.subbloq.my_static_costs(cost_key)
        return NotImplemented

    def get_ctrl_system(self, ctrl_spec: CtrlSpec) -> tuple[Bloq, AddControlledT]:
        return _control(self, ctrl_spec)


@attrs.frozen
class _Controlled(Controlled):
    """Like Qualtran's `Controlled`, but leaves uncontrolled the work that is undone again."""

    subbloq: Bloq
    ctrl_spec: CtrlSpec

    def build_composite_bloq(self, bb: BloqBuilder, **soqs: SoquetT) -> dict[str, SoquetT]:
        if isinstance(self.subbloq, Adjoint):
            outputs = bb.add_from(self.adjoint().decompose_bloq().adjoint(), **soqs)
            return dict(zip((reg.name for reg in self.signature), outputs, strict=True))
        (name,) = self.ctrl_reg_names
        wires = Wires(bb, soqs.pop(name))
        return {**self.subbloq.compose(wires, soqs), name: wires.control}

    def build_call_graph(self, ssa: object) -> Any:
        return self.decompose_bloq().build_call_graph(ssa)


def _control(bloq: Bloq, ctrl_spec: CtrlSpec) -> tuple[Bloq, AddControlledT]:
    if ctrl_spec == CtrlSpec() and all(reg.side == Side.THRU for reg in bloq.signature):
        controlled, add = _Controlled.make_ctrl_system(bloq, ctrl_spec)
    else:
        controlled, add = Bloq.get_ctrl_system(bloq, ctrl_spec)
    return controlled, add


def workspace_of(bloq: Bloq) -> Size:
    """Returns the ancillas of one of our bloqs or its adjoint. Plain gates have none."""
    inner = bloq.subbloq if isinstance(bloq, Adjoint) else bloq
    return inner.workspace if isinstance(inner, WiredBloq) else 0


def both_ways(bloq: Bloq, times: Size = 1) -> Calls:
    """The calls of `Wires.computed`."""
    return [(bloq, times), (bloq.adjoint(), times)]
