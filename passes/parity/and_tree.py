"""A phase on the all-zero state that uses only the couplers of a layout."""

import collections
import heapq
from collections.abc import Sequence

import cirq

from qvcompile.passes.parity.layout import Layout
from qvcompile.passes.parity.network import Network, finish_times
from qvcompile.passes.parity.one_ancilla import gather_on_path_qubits
from qvcompile.passes.synthesis.ands import Input, conjunction
from qvcompile.passes.synthesis.gates import cnot_count, on, pairs_of

# Gates that leave two neighbouring qubits at 1 just where every path qubit was 0, and those two.
Gathering = tuple[list[cirq.Operation], tuple[int, int]]


def gathering(layout: Layout, ready: Sequence[int], gateset: str = "cz") -> Gathering:
    """Returns the first half of the phase, given the layer at which each path qubit is free."""
    if layout.tree:
        return _along_bus(layout.tree, ready, gateset)
    return gather_on_path_qubits(layout.coupling, gateset), (len(ready), 0)


def reflection_cnots(layout: Layout, gateset: str = "cz") -> float:
    """Counts the two-qubit gates of a whole reflection, in CNOTs."""
    gates, _ = gathering(layout, [0] * len(layout.coupling), gateset)
    return 2 * cnot_count(gates) + 1


def iteration_depth(layout: Layout, network: Network, gateset: str) -> int:
    """Counts the two-qubit layers from the centre of one reflection to that of the next."""

    def after(oracle: Network) -> list[tuple[int, int]]:
        times = finish_times(oracle.cnots)
        ready = [times[wire] for wire in range(len(oracle.start))]
        return pairs_of(gathering(layout, ready, gateset)[0])

    pairs = [*reversed(after(network.reversed())), *network.cnots, *after(network)]
    return max(finish_times(pairs).values()) + 1


def _along_bus(tree: Sequence[tuple[int, int]], ready: Sequence[int], gateset: str) -> Gathering:
    """Peels the tree from its earliest leaves, so the ANDs chase the oracle along the chain."""
    hanging = {host: (other,) for host, other in tree if max(host, other) < len(ready)}
    neighbours = collections.defaultdict(set)
    for first, second in tree:
        if hanging.get(first) != (second,):
            neighbours[first].add(second)
            neighbours[second].add(first)
    leaves = [node for node in sorted(neighbours) if node < len(ready)]
    gates, times = [on(cirq.X, leaf) for leaf in leaves], dict(enumerate(ready))
    # A host cannot be at the centre, so hosts go first.
    queue = sorted((leaf not in hanging, ready[leaf], leaf) for leaf in leaves)
    inputs = collections.defaultdict(list)
    for _ in range(len(neighbours) - 2):
        *_, node = heapq.heappop(queue)
        (parent,) = neighbours[node]
        neighbours[parent].remove(node)
        inputs[parent].append(Input(node, hanging.get(node, ())))
        if len(neighbours[parent]) == 1:
            gates += (joining := conjunction(inputs[parent], parent, gateset))
            times = finish_times(pairs_of(joining), times)
            heapq.heappush(queue, (True, times[parent], parent))
    return gates, (queue[0][-1], queue[1][-1])
