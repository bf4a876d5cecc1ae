"""Writes out the bloqs that logical estimates count, as Cirq gates on numbered qubits."""

import contextlib
import functools
import heapq
from collections.abc import Callable, Iterator, Sequence

import cirq
from qualtran import Adjoint, Bloq
from qualtran.bloqs import basic_gates
from qualtran.bloqs.mcmt import And

from qvcompile.estimates.bloqs.core.base import Port, WiredBloq, Wires
from qvcompile.estimates.bloqs.parts.gates import Rotation
from qvcompile.passes.lower_threshold import netlist
from qvcompile.passes.synthesis.gates import cnot, inverse, on, phase

_T_DAGGER, _S_DAGGER = cirq.T**-1, cirq.S**-1
_GATES = {
    basic_gates.CNOT(): cirq.CNOT,
    basic_gates.CZ(): cirq.CZ,
    basic_gates.Hadamard(): cirq.H,
    basic_gates.SGate(): cirq.S,
    basic_gates.SGate(is_adjoint=True): _S_DAGGER,
    basic_gates.TGate(): cirq.T,
    basic_gates.XGate(): cirq.X,
    basic_gates.ZGate(): cirq.Z,
}


class GateWriter(Wires):
    """Takes the place of Qualtran's builder in a bloq's `wire`. A wire is a qubit's number.

    Qualtran undoes an AND by a measurement. This circuit is unitary, so the AND's four T gates run
    backwards instead. Each rotation is left as a Z power.

    Attributes:
        gates: What has been written so far.
    """

    def __init__(self, first_scratch: int) -> None:
        self.gates: list[cirq.Operation] = []
        self.control, self.gradient = None, ()
        self._unused, self._freed = first_scratch, list[int]()

    def always(self, bloq: Bloq, **ports: Port) -> dict[str, list[int]]:
        lefts = (register.name for register in bloq.signature.lefts())
        qubits = [qubit for name in lefts for qubit in ports[name]]
        if isinstance(bloq, Rotation):
            self.gates += _rotation(bloq.axis, bloq.radians, *qubits)
        elif isinstance(bloq, WiredBloq):
            ports |= bloq.wire(self, dict.fromkeys(bloq.sizes, ()) | ports) or {}
        elif isinstance(bloq, Adjoint):
            start = len(self.gates)
            self.always(bloq.subbloq, **ports)
            self.gates[start:] = inverse(self.gates[start:])
        elif isinstance(bloq, And) and bloq.uncompute:
            self.gates += inverse(_and(*qubits, bloq.cv1, bloq.cv2))
            self.free(ports.pop("target"))
        elif isinstance(bloq, And):
            ports["target"] = self.allocate(1)
            self.gates += _and(*qubits, *ports["target"], bloq.cv1, bloq.cv2)
        elif bloq in _GATES:
            self.gates.append(on(_GATES[bloq], *qubits))
        elif not isinstance(bloq, basic_gates.GlobalPhase):
            self._arithmetic(bloq, ports)
        return {name: list(port) for name, port in ports.items()}

    @contextlib.contextmanager
    def computed(self, bloq: Bloq, **ports: Port) -> Iterator[dict[str, list[int]]]:
        start = len(self.gates)
        outputs = self.always(bloq, **ports)
        undoing = inverse(self.gates[start:])
        yield outputs
        self.gates += undoing
        self.free([qubit for name in outputs.keys() - ports.keys() for qubit in outputs[name]])

    def allocate(self, size: int) -> list[int]:
        while len(self._freed) < size:
            heapq.heappush(self._freed, self._unused)
            self._unused += 1
        return [heapq.heappop(self._freed) for _ in range(size)]

    def free(self, port: Port) -> None:
        for qubit in port:
            heapq.heappush(self._freed, qubit)

    def _arithmetic(self, bloq: Bloq, ports: dict[str, Port]) -> None:
        """Writes one of Qualtran's adders, and adds the registers that it creates to `ports`."""
        for register in bloq.signature:
            if register.name not in ports:
                ports[register.name] = self.allocate(register.total_bits())
        qubits = [qubit for register in bloq.signature for qubit in ports[register.name]]
        steps = netlist(bloq)
        width = max((max(places) + 1 for _, places in steps), default=0)
        with self.scratch(max(width - len(qubits), 0)) as carries:
            qubits += carries
            for name, places in steps:
                self.gates += _ARITHMETIC[name](*(qubits[place] for place in places))


@functools.lru_cache(1 << 14)
def _and(first: int, second: int, target: int, *values: int) -> Sequence[cirq.Operation]:
    """Sets a target that is 0 where the two controls are 1, or have the given `values`."""
    flips = [on(cirq.X, q) for q, value in zip((first, second), values, strict=False) if not value]
    h, t, t_dagger = (on(gate, target) for gate in (cirq.H, cirq.T, _T_DAGGER))
    outer, inner = cnot(second, target), cnot(first, target)
    flip_times_i = (h, t, outer, t_dagger, inner, t, outer, t_dagger, h)
    return (*flips, *flip_times_i, on(_S_DAGGER, target), *flips)


def _rotation(axis: str, radians: float, qubit: int) -> list[cirq.Operation]:
    y_to_z = [on(_S_DAGGER, qubit), on(cirq.H, qubit)] if axis == "y" else []
    return [*y_to_z, phase(qubit, radians), *inverse(y_to_z)] if radians else []


_ARITHMETIC: dict[str, Callable[..., Sequence[cirq.Operation]]] = {
    "x": lambda qubit: [on(cirq.X, qubit)],
    "cnot": lambda control, target: [cnot(control, target)],
    "and": _and,
    "unand": lambda *qubits: inverse(_and(*qubits)),
}
