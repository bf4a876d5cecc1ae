"""Moves a logical circuit onto the device's qubits."""

import cirq
import networkx as nx

from qvcompile.ir.rolled import Segment, join, split
from qvcompile.passes.compilation import Compilation
from qvcompile.passes.synthesis.gates import index_of
from qvcompile.targets.target import Target


def place_and_route(compilation: Compilation) -> Compilation:
    """Applies the layout if one was chosen, and otherwise finds a placement and inserts SWAPs."""
    circuit, layout = compilation.assembled("place_and_route"), compilation.layout
    if compilation.target.graph is None:
        return compilation
    if layout is None:
        return compilation.replace(circuit=_routed(circuit, compilation.target))
    segments = []
    for segment in split(circuit):
        distinct = {id(operation): operation for operation in segment.operations}
        placed = {
            key: operation.with_qubits(*(layout.qubits[index_of(q)] for q in operation.qubits))
            for key, operation in distinct.items()
        }
        segments.append(Segment([placed[id(op)] for op in segment.operations], segment.repetitions))
    return compilation.replace(circuit=join(segments))


def _routed(circuit: cirq.Circuit, target: Target) -> cirq.Circuit:
    """Keeps every qubit at home, but for one trip there and back around each distant gate."""
    logical = sorted(circuit.all_qubits())
    target.require(len(logical))
    cells = list(nx.bfs_tree(target.graph, nx.center(target.graph)[0]))[: len(logical)]
    assert target.graph is not None
    paths = dict(nx.all_pairs_shortest_path(target.graph.subgraph(cells)))
    home, segments = dict(zip(logical, cells, strict=True)), []
    for segment in split(circuit):
        gates = []
        for gate in segment.operations:
            qubits, swaps = [home[qubit] for qubit in gate.qubits], []
            if len(qubits) == 2 and not cirq.is_measurement(gate):
                path = paths[qubits[0]][qubits[1]]
                swaps, qubits = list(map(cirq.SWAP, path, path[1:-1])), path[-2:]
            gates += [*swaps, gate.with_qubits(*qubits), *reversed(swaps)]
        segments.append(Segment(gates, segment.repetitions))
    return join(segments)
