"""An HMM's circuit as a careful Qiskit user would write it, from multiplexors and diagonal gates.

It starts from qvcompile's own front end, so it too holds only reachable states, in either
encoding. A preparation that is the same for every state has no controls, an even split is a
Hadamard, and look-ups that the last preparation would only clear again are left out.
"""

import math
from collections.abc import Sequence
from typing import Any

import networkx as nx
import numpy as np
import qiskit
from qiskit.circuit.library import DiagonalGate, UCRYGate
from qiskit.quantum_info import Statevector

import qvcompile
from qvcompile.ir import operations as ops
from qvcompile.ir.meaning import final_state
from qvcompile.ir.schedule import Schedule
from qvcompile.options import ENCODINGS
from qvcompile.strategies.parts.preparations import EQUAL, Preparation
from qvcompile.strategies.parts.run_frontend import prepared_space


def textbook_circuit(
    problem: qvcompile.Problem,
    encoding: str,
    iterations: int = 0,
    omega: float = 0.0,
    loading: Preparation = EQUAL,
) -> qiskit.QuantumCircuit:
    """Returns the run without its measurement. The path registers come in their usual order."""
    space = prepared_space(problem, loading, encoding)
    path, width = ops.indices_of(space.measured), len(ops.indices_of(space.registers))
    most = max(width, 2 * len(path) - 3) if iterations else width
    clean = [qubit for qubit in range(most) if qubit not in path]
    size = len(path) + len(clean)
    preparation = _prepared(space.preparation, size)
    circuit = qiskit.QuantumCircuit(size)
    for _ in range(iterations):
        circuit.compose(preparation, inplace=True)
        for table in space.costs:
            if qubits := ops.indices_of(table.registers):
                costs = _dense(dict(table.entries), len(qubits))
                circuit.append(DiagonalGate(np.exp(1j * omega * costs).tolist()), qubits)
        circuit.compose(preparation.inverse(), inplace=True)
        _sign_on_zero(circuit, path, clean)
    steps = list(space.preparation)
    reading = [i for i, step in enumerate(steps) if _is_controlled(step)]
    last = [
        s for i, s in enumerate(steps) if isinstance(s, ops.Prepare) or i < max(reading, default=0)
    ]
    circuit.compose(_prepared(last, size), inplace=True)
    lookups = [step for step in last if isinstance(step, ops.Lookup)]
    return circuit.compose(_prepared(lookups, size).inverse())


def fewest_gates(
    problem: qvcompile.Problem, graph: nx.Graph, seeds: Sequence[int], **run: Any
) -> int:
    """Returns Qiskit's best. An encoding with far more gates before routing is not routed."""
    circuits = [textbook_circuit(problem, name, **run) for name in ENCODINGS]
    plain = (qiskit.transpile(c, basis_gates=["cx", "u"], optimization_level=0) for c in circuits)
    sizes = [circuit.count_ops()["cx"] for circuit in plain]
    hopeful = [c for c, size in zip(circuits, sizes, strict=True) if size < 1.5 * min(sizes)]
    return min(_transpiled_gates(circuit, graph, seed) for circuit in hopeful for seed in seeds)


def check(
    problem: qvcompile.Problem,
    iterations: int = 0,
    omega: float = 0.0,
    loading: Preparation = EQUAL,
) -> None:
    """Makes sure that these circuits run the same algorithm as ours."""
    for encoding in ENCODINGS:
        space = prepared_space(problem, loading, encoding)
        program = space.amplified(Schedule(iterations, (omega,)))
        path = ops.indices_of(space.measured)
        meant = _dense(final_state(program).probabilities(path), len(path))
        state = Statevector(textbook_circuit(problem, encoding, iterations, omega, loading))
        np.testing.assert_allclose(state.probabilities(path), meant, atol=1e-9)


def _transpiled_gates(circuit: qiskit.QuantumCircuit, graph: nx.Graph, seed: int) -> int:
    edges = nx.convert_node_labels_to_integers(graph).to_directed().edges
    done = qiskit.transpile(
        circuit.measure_all(inplace=False),
        coupling_map=qiskit.transpiler.CouplingMap(list(edges)),
        basis_gates=["cz", "rz", "sx", "x"],
        optimization_level=3,
        seed_transpiler=seed,
    )
    return done.count_ops().get("cz", 0)


def _is_controlled(step: ops.Operation) -> bool:
    if not isinstance(step, ops.Prepare):
        return False
    return len({tuple((v, round(a, 12)) for v, a in row) for _, row in step.rows}) > 1


def _dense(entries: dict[int, float], bits: int) -> np.ndarray:
    table = np.zeros(1 << bits)
    table[list(entries)] = list(entries.values())
    return table


def _prepared(steps: Sequence[ops.Operation], size: int) -> qiskit.QuantumCircuit:
    circuit = qiskit.QuantumCircuit(size)
    for step in steps:
        controls = ops.indices_of(step.controls)
        if isinstance(step, ops.Lookup):
            for bit, target in enumerate(step.target.indices):
                angles = {address: math.pi * (word >> bit & 1) for address, word in step.entries}
                _rotate(circuit, controls, target, angles)
            continue
        rows = step.rows
        if not _is_controlled(step):
            controls, rows = [], [(0, rows[0][1])]
        shift = len(controls)
        for bit, target in enumerate(ops.indices_of(step.targets)):
            weights: dict[int, list[float]] = {}
            for address, row in rows:
                for value, amplitude in row:
                    key = address | value % (1 << bit) << shift
                    weights.setdefault(key, [0, 0])[value >> bit & 1] += amplitude**2
            angles = {key: 2 * math.atan2(b**0.5, a**0.5) for key, (a, b) in weights.items()}
            _rotate(circuit, controls, target, angles)
            controls = [*controls, target]
    return circuit


def _rotate(
    circuit: qiskit.QuantumCircuit, controls: list[int], target: int, angles: dict[int, float]
) -> None:
    if np.ptp(list(angles.values())) < 1e-12:
        circuit.ry(next(iter(angles.values())), target)
    else:
        circuit.append(UCRYGate(_dense(angles, len(controls)).tolist()), [target, *controls])


def _sign_on_zero(circuit: qiskit.QuantumCircuit, path: list[int], clean: list[int]) -> None:
    """A chain of relative-phase Toffoli gates that ends in a CCZ."""
    chain, carry = qiskit.QuantumCircuit(circuit.num_qubits), path[0]
    chain.x(path)
    for qubit, ancilla in zip(path[1:-2], clean, strict=False):
        chain.rccx(qubit, carry, ancilla)
        carry = ancilla
    circuit.compose(chain, inplace=True)
    circuit.ccz(carry, *path[-2:])
    circuit.compose(chain.inverse(), inplace=True)
