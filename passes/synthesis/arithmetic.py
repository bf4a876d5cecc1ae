"""Qualtran's adder and comparator, as one- and two-qubit gates.

Qualtran uncomputes an AND by measuring it, which needs classical control that devices refuse.
Here the AND's own gates run backwards instead. Registers list their lowest bit first.
"""

import functools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import cirq
import numpy as np

from qvcompile.passes.synthesis.ands import relative_and
from qvcompile.passes.synthesis.gates import cnot, inverse, on

if TYPE_CHECKING:
    from qualtran import GateWithRegisters

# Each gate's name, and its qubits' places among the bloq's registers and then its ancillas.
_Netlist = tuple[tuple[str, tuple[int, ...]], ...]


def add(addend: Sequence[int], total: Sequence[int], clean: Sequence[int]) -> list[cirq.Operation]:
    """Adds `addend` into `total`, which is no shorter. It borrows len(total) − 1 clean qubits."""
    from qualtran import QUInt
    from qualtran.bloqs.arithmetic import Add

    return _placed(_netlist(Add(QUInt(len(addend)), QUInt(len(total)))), [*addend, *total, *clean])


def less_than(
    value: Sequence[int], bound: int, target: int, clean: Sequence[int]
) -> list[cirq.Operation]:
    """Flips `target` where value < bound. It borrows len(value) + 1 clean qubits."""
    from qualtran.bloqs.arithmetic import LessThanConstant

    return _placed(_netlist(LessThanConstant(len(value), bound)), [*value, target, *clean])


@functools.lru_cache(512)
def _netlist(bloq: "GateWithRegisters") -> _Netlist:
    from qualtran.bloqs.basic_gates import CNOT, XGate
    from qualtran.bloqs.mcmt import And

    plain: dict[object, str] = {cirq.X: "x", XGate(): "x", cirq.CNOT: "cnot", CNOT(): "cnot"}
    places: dict[cirq.Qid, int] = {}
    registers = {}
    for register in bloq.signature:
        qubits = cirq.LineQubit.range(len(places), len(places) + register.total_bits())
        places |= {qubit: qubit.x for qubit in qubits}
        registers[register.name] = np.array(qubits[::-1])  # Qualtran puts the highest bit first.
    context = cirq.DecompositionContext(cirq.ops.SimpleQubitManager())

    def gates() -> Iterator[tuple[str, tuple[int, ...]]]:
        for operation in cirq.flatten_to_ops(
            bloq.decompose_from_registers(context=context, **registers)
        ):
            gate = operation.gate
            if isinstance(gate, And) and (gate.cv1, gate.cv2) == (1, 1):
                name = "unand" if gate.uncompute else "and"
            else:
                name = plain[getattr(gate, "bloq", gate)]
            yield name, tuple(places.setdefault(qubit, len(places)) for qubit in operation.qubits)

    return tuple(gates())


def _placed(netlist: _Netlist, qubits: Sequence[int]) -> list[cirq.Operation]:
    gates = []
    for name, places in netlist:
        where = [qubits[place] for place in places]
        if name == "x":
            gates.append(on(cirq.X, *where))
        elif name == "cnot":
            gates.append(cnot(*where))
        else:
            gates += _and(*where, undo=name == "unand")
    return gates


@functools.lru_cache(1 << 14)
def _and(first: int, second: int, target: int, undo: bool) -> list[cirq.Operation]:
    gates = relative_and(first, second, target)
    return inverse(gates) if undo else gates
