"""The textbook circuit of a code problem, and the general compilers that are given it."""

import collections
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import cirq
import cirq_google
import networkx as nx

import qvcompile
from qvcompile.trellis import gf2

QISKIT_SEEDS = range(5)


@dataclass(frozen=True)
class Gate:
    name: str
    qubits: tuple[int, ...]
    radians: float | None = None


def textbook_circuit(problem: qvcompile.CodeProblem, iterations: int, omega: float) -> list[Gate]:
    """One qubit per bit, a CNOT fan around each rotation, and a relative-phase Toffoli chain.

    Equal parities share a rotation, and a recursive code is written in its register's input
    bits. Of the ways to aim the fans and order the Toffolis' controls, this one suits the peers
    best.
    """
    size = problem.message_length
    weights: dict[int, float] = collections.defaultdict(float)
    parities = problem.code.output_parities(problem.message_steps)
    for parity, llr in zip(parities, problem.step_llr.ravel(), strict=True):
        weights[parity] += float(llr)
    oracle = []
    for parity, weight in weights.items():
        if parity and weight:
            first, *others = gf2.support(parity)
            fan = [Gate("cx", (other, first)) for other in others]
            oracle += [*fan, Gate("rz", (first,), omega * weight), *reversed(fan)]
    chain, carry = [], 0
    for bit in range(1, size - 2):
        chain += _relative_toffoli(carry, bit, size + bit - 1)
        carry = size + bit - 1
    hadamards = [Gate("h", (bit,)) for bit in range(size)]
    there = [*hadamards, *(Gate("x", (bit,)) for bit in range(size)), *chain]
    back = [Gate(g.name, g.qubits, g.radians and -g.radians) for g in reversed(there)]
    return hadamards + [*oracle, *there, *_ccz(carry, size - 2, size - 1), *back] * iterations


def _relative_toffoli(first: int, second: int, target: int) -> list[Gate]:
    up, down = (Gate("ry", (target,), sign * math.pi / 4) for sign in (1, -1))
    outer = Gate("cx", (first, target))
    return [up, outer, up, Gate("cx", (second, target)), down, outer, down]


def _ccz(a: int, b: int, c: int) -> list[Gate]:
    def t(qubit: int, sign: int) -> Gate:
        return Gate("rz", (qubit,), sign * math.pi / 4)

    ab, ac, bc = Gate("cx", (a, b)), Gate("cx", (a, c)), Gate("cx", (b, c))
    return [
        bc,
        t(c, -1),
        ac,
        t(c, 1),
        bc,
        t(c, -1),
        ac,
        t(b, 1),
        t(c, 1),
        ab,
        t(a, 1),
        t(b, -1),
        ab,
    ]


def as_cirq(gates: Sequence[Gate], measured: int) -> cirq.Circuit:
    fixed = {"h": cirq.H, "x": cirq.X, "cx": cirq.CNOT}
    circuit = cirq.Circuit(
        (fixed.get(g.name) or getattr(cirq, g.name)(g.radians)).on(*map(cirq.LineQubit, g.qubits))
        for g in gates
    )
    return circuit + cirq.Moment(cirq.measure(*cirq.LineQubit.range(measured), key="path"))


# Each peer builds its input first, and returns the work to time. That work returns a way to list
# the qubits of the result's two-qubit gates.
Pairs = Callable[[], Iterable[Sequence[object]]]
Job = Callable[[], Pairs]


def cirq_job(gates: Sequence[Gate], measured: int, graph: nx.Graph, gateset: str) -> Job:
    circuit = as_cirq(gates, measured)
    native = {
        "cz": cirq.CZTargetGateset,
        "sycamore": cirq_google.SycamoreTargetGateset,
        "sqrt-iswap": cirq.SqrtIswapTargetGateset,
    }[gateset]()

    def run() -> Pairs:
        done = cirq.optimize_for_target_gateset(cirq.RouteCQC(graph)(circuit), gateset=native)
        gates = (op for op in done.all_operations() if not cirq.is_measurement(op))
        return lambda: (op.qubits for op in gates if len(op.qubits) == 2)

    return run


def qiskit_job(gates: Sequence[Gate], measured: int, graph: nx.Graph, seed: int) -> Job:
    import qiskit

    circuit = qiskit.QuantumCircuit(_width(gates), measured)
    for gate in gates:
        getattr(circuit, gate.name)(*([gate.radians] if gate.radians else []), *gate.qubits)
    circuit.measure(range(measured), range(measured))
    edges = nx.convert_node_labels_to_integers(graph).to_directed().edges
    coupling = qiskit.transpiler.CouplingMap(list(edges))

    def run() -> Pairs:
        done = qiskit.transpile(
            circuit,
            coupling_map=coupling,
            basis_gates=["cz", "rz", "sx", "x"],
            optimization_level=3,
            seed_transpiler=seed,
        )
        return lambda: (step.qubits for step in done.data if step.name == "cz")

    return run


def tket_job(gates: Sequence[Gate], measured: int, graph: nx.Graph) -> Job:
    import pytket
    from pytket import passes
    from pytket.architecture import Architecture

    circuit = pytket.Circuit(_width(gates), measured)
    for gate in gates:
        name = {"rz": "Rz", "ry": "Ry"}.get(gate.name, gate.name.upper())
        getattr(circuit, name)(*([gate.radians / math.pi] if gate.radians else []), *gate.qubits)
    for bit in range(measured):
        circuit.Measure(bit, bit)
    device = Architecture(list(nx.convert_node_labels_to_integers(graph).edges))

    def run() -> Pairs:
        for step in (
            passes.FullPeepholeOptimise(),
            passes.DefaultMappingPass(device),
            passes.DecomposeSwapsToCXs(device),
            passes.KAKDecomposition(allow_swaps=False),
            passes.CliffordSimp(allow_swaps=False),
            passes.SynthesiseTket(),
            passes.AutoRebase({pytket.OpType.CZ, pytket.OpType.PhasedX, pytket.OpType.Rz}),
            passes.RemoveRedundancies(),
        ):
            step.apply(circuit)
        return lambda: (step.qubits for step in circuit if step.op.type == pytket.OpType.CZ)

    return run


def _width(gates: Sequence[Gate]) -> int:
    return 1 + max(qubit for gate in gates for qubit in gate.qubits)
