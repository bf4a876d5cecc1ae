"""Counts and simulates a bloq from its decomposition alone, never from its call graph."""

import collections
import functools
import itertools

import cirq
import numpy as np
from qualtran import LeftDangle, RightDangle, Soquet
from qualtran.bloqs.basic_gates import GlobalPhase, TGate
from qualtran.bloqs.bookkeeping import Allocate, Cast, Free, Join, Partition, Split
from qualtran.bloqs.mcmt import And

from qvcompile.estimates.bloqs.parts.gates import Leaf, Rotation, XorParity
from qvcompile.ir.sparse_state import SparseState

_WIRING = (Split, Join, Partition, Cast)
_CLIFFORDS = {"CNOT", "CZ", "Hadamard", "SGate", "XGate", "ZGate"}


def flatten(bloq, *, keep_leaves):
    """Returns the (gate, qubits) in order. A register's first qubit is its highest bit."""
    numbers, gates, decompositions = itertools.count(), [], {}

    def run(bloq, inputs):
        qubits = [qubit for register in bloq.signature.lefts() for qubit in inputs[register.name]]
        if bloq not in decompositions:
            decompositions[bloq] = _decomposition(bloq, keep_leaves)
        if decompositions[bloq] is not None:
            return run_parts(decompositions[bloq], inputs)
        rights = list(bloq.signature.rights())
        qubits += [next(numbers) for _ in range(sum(r.total_bits() for r in rights) - len(qubits))]
        if not isinstance(bloq, _WIRING):
            gates.append((bloq, qubits))
        left = iter(qubits)
        return {r.name: list(itertools.islice(left, r.total_bits())) for r in rights}

    def run_parts(composite, inputs):
        held = {}

        def put(binst, register, qubits):
            rows = np.reshape(qubits, (*register.shape, register.bitsize))
            for index in register.all_idxs():
                held[Soquet(binst, register, index)] = rows[index].tolist()

        def take(connections):
            found = collections.defaultdict(list)
            for connection in sorted(connections, key=lambda c: c.right.idx):
                found[connection.right.reg.name] += held.pop(connection.left)
            return found

        incoming = collections.defaultdict(list)
        for connection in composite.connections:
            incoming[connection.right.binst].append(connection)
        for register in composite.signature.lefts():
            put(LeftDangle, register, inputs[register.name])
        for binst in sorted(composite.bloq_instances, key=lambda binst: binst.i):
            outputs = run(binst.bloq, take(incoming[binst]))
            for register in binst.bloq.signature.rights():
                put(binst, register, outputs[register.name])
        return take(incoming[RightDangle])

    inputs = {r.name: [next(numbers) for _ in range(r.total_bits())] for r in bloq.signature}
    assert run(bloq, inputs) == inputs
    return gates, inputs


def _decomposition(bloq, keep_leaves):
    if isinstance(bloq, (*_WIRING, Allocate, Free, And, GlobalPhase)):
        return None
    if isinstance(bloq, Leaf) and keep_leaves:
        return None
    if type(bloq).__name__ in {*_CLIFFORDS, "Ry", "TGate", "ZPowGate"}:
        return None
    return bloq.decompose_bloq()


def counts(bloq):
    """Returns the gates by kind, the most qubits alive at once, and the layers of each."""
    gates, inputs = flatten(bloq, keep_leaves=True)
    found = dict.fromkeys(["toffoli", "rotations", "clifford", "measurements", "cheap_t"], 0)
    alive = most = sum(map(len, inputs.values()))
    layer = collections.defaultdict(int)
    for gate, qubits in gates:
        is_and = isinstance(gate, And) and not gate.uncompute
        if isinstance(gate, Allocate | Free):
            alive += len(qubits) if isinstance(gate, Allocate) else -len(qubits)
        elif isinstance(gate, And):
            # An AND is undone by a measurement and a controlled CZ.
            found["toffoli" if is_and else "measurements"] += 1
            found["clifford"] += not is_and
            alive += 1 if is_and else -1
        elif isinstance(gate, TGate):
            found["cheap_t"] += 1
        elif not isinstance(gate, GlobalPhase):
            assert isinstance(gate, Leaf) or type(gate).__name__ in _CLIFFORDS, gate
            found["rotations" if isinstance(gate, Rotation) else "clifford"] += 1
        most = max(most, alive)
        reached = max((layer[qubit] for qubit in qubits), default=0) + is_and
        layer.update(dict.fromkeys(qubits, reached))
    depths = {"toffoli_depth": max(layer.values(), default=0)}
    return {**found, **depths, "qubits": most, "rotation_depth": _rotation_layers(gates, most)}


def _rotation_layers(gates, room):
    """Rotations commute while they share an axis and only parities are moved between them."""
    layers, axis, filled = 0, None, 0
    for gate, qubits in gates:
        if isinstance(gate, Rotation):
            own = ("y", *qubits) if gate.axis == "y" else "z"
            if own != axis or filled == room:
                layers, axis, filled = layers + 1, own, 0
            filled += 1
        elif not isinstance(gate, Allocate | Free | GlobalPhase | XorParity):
            axis = None
    return layers


def final_state(bloq):
    """Runs the bloq on 0, checking each ancilla as it is freed. Bit i is bit i of `qubits`."""
    gates, inputs = flatten(bloq, keep_leaves=False)
    order = [qubit for register in inputs.values() for qubit in reversed(register)]
    place = {qubit: index for index, qubit in enumerate(order)}
    spare, state, phase = list(range(len(order), 62)), SparseState.basis(62), 1
    for gate, qubits in gates:
        place.update({qubit: spare.pop(0) for qubit in qubits if qubit not in place})
        places = [place[qubit] for qubit in qubits]
        if isinstance(gate, GlobalPhase):
            phase *= gate.coefficient
        elif isinstance(gate, And):
            controlled = cirq.X.controlled(control_values=[gate.cv1, gate.cv2])
            state = state.apply(_matrix(controlled), places)
        elif not isinstance(gate, Allocate | Free):
            state = state.apply(_matrix(gate), places)
        freed = qubits if isinstance(gate, Free) else qubits[2:] * getattr(gate, "uncompute", 0)
        for qubit in freed:
            dirty = state.read([place[qubit]]) == 1
            assert np.sum(np.abs(state.amplitudes[dirty]) ** 2) < 1e-16, "an ancilla is not 0"
            state = SparseState(state.keys[~dirty], state.amplitudes[~dirty])
            spare.append(place.pop(qubit))
    return SparseState(state.keys, state.amplitudes * phase)


@functools.cache
def _matrix(gate):
    if isinstance(gate, cirq.Gate):
        return cirq.unitary(gate)
    return cirq.unitary(gate.as_composite_bloq().to_cirq_circuit())
