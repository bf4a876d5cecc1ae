"""A phase on the all-zero state that uses only the couplers of a layout."""

import collections
import heapq
from collections.abc import Sequence

import cirq

from qvcompile.passes.parity.layout import Layout
from qvcompile.passes.parity.network import Network, finish_times
from qvcompile.passes.synthesis.ands import (
    AND_CNOTS,
    HANGING_CNOTS,
    Input,
    conjunction,
    finish_time,
)
from qvcompile.passes.synthesis.gates import cnot, index_of, on

# Gates that leave two neighbouring qubits at 1 just where every path qubit was 0, and those two.
Gathering = tuple[list[cirq.Operation], tuple[int, int]]


def gathering(layout: Layout, ready: Sequence[int]) -> Gathering:
    """Returns the first half of the phase, given the layer at which each path qubit is free."""
    return _along_tree(layout.tree, ready) if layout.tree else _along_line(len(ready))


def reflection_cnots(layout: Layout) -> int:
    """Counts the two-qubit gates of a whole reflection."""
    size = len(layout.coupling)
    if not layout.tree:
        return 2 * sum(len(gate.qubits) - 1 for gate in _along_line(size)[0]) + 1
    neighbours, hanging = _split(layout.tree, size)
    ands = sum(
        AND_CNOTS[len(around) + len(around & hanging.keys()) - 1]
        for node, around in neighbours.items()
        if node >= size
    )
    return 2 * (ands + HANGING_CNOTS * len(hanging)) + 1


def iteration_depth(layout: Layout, network: Network) -> int:
    """Counts the two-qubit layers from the centre of one reflection to that of the next."""

    def there(oracle: Network) -> list[tuple[int, ...]]:
        times = finish_times(oracle.cnots)
        gates, _ = gathering(layout, [times.get(wire, 0) for wire in range(len(oracle.start))])
        return [tuple(map(index_of, gate.qubits)) for gate in gates if len(gate.qubits) == 2]

    before, after = there(network.reversed()), there(network)
    return max(finish_times([*reversed(before), *network.cnots, *after]).values()) + 1


def _split(
    tree: Sequence[tuple[int, int]], size: int
) -> tuple[dict[int, set[int]], dict[int, int]]:
    """Returns the tree without the hanging qubits, and which hangs on each host."""
    hanging = {host: other for host, other in tree if host < size and other < size}
    neighbours = collections.defaultdict(set)
    for first, second in tree:
        if hanging.get(first) != second:
            neighbours[first].add(second)
            neighbours[second].add(first)
    return neighbours, hanging


def _along_tree(tree: Sequence[tuple[int, int]], ready: Sequence[int]) -> Gathering:
    """Peels the tree from its earliest leaves, so the ANDs chase the oracle along the chain."""
    neighbours, hanging = _split(tree, len(ready))
    leaves = [node for node in sorted(neighbours) if node < len(ready)]
    gates = [on(cirq.X, leaf) for leaf in leaves]
    times = {leaf: max(ready[leaf], ready[hanging.get(leaf, leaf)]) for leaf in leaves}
    # A host cannot be at the centre, so hosts go first.
    queue = sorted((leaf not in hanging, times[leaf], leaf) for leaf in leaves)
    inputs = collections.defaultdict(list)
    for _ in range(len(neighbours) - 2):
        *_, node = heapq.heappop(queue)
        (parent,) = neighbours[node]
        neighbours[parent].remove(node)
        inputs[parent].append(node)
        if len(neighbours[parent]) == 1:
            sources = _in_slots(inputs[parent], hanging)
            gates += conjunction(sources, parent)
            times[parent] = finish_time([times[source.qubit] for source in sources])
            heapq.heappush(queue, (True, times[parent], parent))
    return gates, (queue[0][-1], queue[1][-1])


def _in_slots(nodes: Sequence[int], hanging: dict[int, int]) -> list[Input]:
    """Two bits are 0 just where one of them and their sum are."""
    hosts = [node for node in nodes if node in hanging]
    plain = [Input(node) for node in nodes if node not in hanging]
    sums = [Input(host, hanging[host]) for host in hosts]
    early = (len(plain) + 2 * len(hosts)) // 2 - len(hosts)
    return [*map(Input, hosts), *plain[:early], *sums, *plain[early:]]


def _along_line(size: int) -> Gathering:
    """Needs one ancilla, beside qubit 0, and about 5 CNOTs a qubit.

    Where an AND is 1 its inputs are known, and where it is 0 nothing else matters. So its inputs
    can hold later ANDs, as with Khattar and Gidney's conditionally clean ancillas. Odd qubits
    take the ANDs of pairs on the way out, and even ones their negated product on the way back.
    """
    hosts = range(0, size, 2)
    gates = [on(cirq.X, host) for host in hosts]
    for host in hosts:
        pair = [Input(host), Input(host, host + 1)]
        gates += conjunction(pair[: size - host], host - 1 if host else size)
    gates.append(cnot(hosts[-1] - 1, hosts[-2]))
    for host in reversed(hosts[1:-1]):
        gates += conjunction([Input(host - 1), Input(host - 1, host)], host - 2)
    return [*gates, on(cirq.X, 0)], (size, 0)
