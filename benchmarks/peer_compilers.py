"""Cirq, Qiskit and tket as peers, and a file that keeps what they made of each circuit."""

import hashlib
import importlib.metadata
import inspect
import json
import math
import multiprocessing
import pathlib
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import cirq
import cirq_google
import networkx as nx
from peer_circuits import Gate, as_cirq

from qvcompile.passes.parity.network import finish_times
from qvcompile.targets.resolve import resolve_target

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
        getattr(circuit, gate.name)(*gate.angles, *gate.qubits)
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
        name = gate.name.capitalize() if gate.angles else gate.name.upper()
        getattr(circuit, name)(*(angle / math.pi for angle in gate.angles), *gate.qubits)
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


# Each peer's package, its job, and the seeds that it gets.
_PEERS = {
    "Cirq": ("cirq-core", cirq_job, [None]),
    "Qiskit": ("qiskit", qiskit_job, range(5)),
    "tket": ("pytket", tket_job, [None]),
}
NAMES = tuple(_PEERS)


class Result(NamedTuple):
    """Two-qubit gates, their depth, and seconds of processor time."""

    count: int
    depth: int
    seconds: float = math.nan

    def __str__(self) -> str:
        return f"{self.count} / {self.depth}"


class Peers:
    """Runs the peers in a worker that can be timed out.

    A kept result is known by its circuit, its device, and the peer's version and settings, so it
    is never used for anything else.

    Attributes:
        inputs: The kinds of circuit that the peers are to be given: "textbook", "logical" or both.
    """

    def __init__(self, timeout: float, path: pathlib.Path | None, inputs: Iterable[str]) -> None:
        self.inputs = tuple(inputs)
        self._timeout, self._path, self._pool = timeout, path, None
        lines = path.read_text().splitlines() if path and path.exists() else []
        self._kept = dict(map(json.loads, lines))

    def best(
        self, peer: str, forms: Sequence[list[Gate]], measured: int, device: str, gateset: str
    ) -> Result | None:
        """Returns the least count, depth and time over all forms and seeds, if any run ends."""
        runs = [
            self._result((peer, gates, measured, device, gateset, seed))
            for gates in forms
            for seed in _PEERS[peer][2]
        ]
        return Result(*map(min, zip(*filter(None, runs), strict=True))) if any(runs) else None

    def _result(self, request: tuple) -> Result | None:
        package, job, _ = _PEERS[request[0]]
        identity = request, importlib.metadata.version(package), inspect.getsource(job)
        key = hashlib.sha256(repr(identity).encode()).hexdigest()
        # A run that timed out is kept as the seconds that it had.
        kept = self._kept.get(key, 0)
        if not isinstance(kept, list) and kept < self._timeout:
            print(request[0], len(request[1]), "gates", file=sys.stderr, flush=True)
            self._pool = self._pool or multiprocessing.get_context("spawn").Pool(1)
            try:
                kept = list(self._pool.apply_async(_run, request).get(self._timeout))
            except multiprocessing.TimeoutError:
                self._pool.terminate()
                self._pool, kept = None, self._timeout
            self._kept[key] = kept
            if self._path:
                with self._path.open("a") as file:
                    print(json.dumps([key, kept]), file=file)
        return Result(*kept) if isinstance(kept, list) else None


def _run(
    peer: str, gates: list[Gate], measured: int, device: str, gateset: str, seed: int | None
) -> Result:
    settings = {"Cirq": [gateset], "Qiskit": [seed], "tket": []}[peer]
    job = _PEERS[peer][1](gates, measured, resolve_target(device).graph, *settings)
    start = time.process_time()
    listing = job()
    seconds, pairs = time.process_time() - start, list(listing())
    return Result(len(pairs), max(finish_times(pairs).values()), seconds)
