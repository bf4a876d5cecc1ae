"""A phase on the all-zero state that uses only the couplers of a layout."""

import collections
import functools
import heapq
import math
import random
from collections.abc import Iterator, Sequence

import cirq

from qvcompile.passes.parity.layout import Layout
from qvcompile.passes.parity.network import Network, finish_times
from qvcompile.passes.parity.steiner import Coupling
from qvcompile.passes.synthesis.ands import AND_CNOTS, Input, conjunction
from qvcompile.passes.synthesis.gates import cnot_count, on, pairs_of
from qvcompile.trellis import gf2

# Gates that leave two neighbouring qubits at 1 just where every path qubit was 0, and those two.
Gathering = tuple[list[cirq.Operation], tuple[int, int]]
# A node, whether it is tested on the way out, and its inputs, each with those that hang on it.
_Test = tuple[int, bool, list[tuple[int, list[int]]]]

# The gates that a layer is worth for each qubit that idles in it.
_LAYER_PRICE = 0.04
# Branches within about this many layers of the deepest count too, so that each can be shortened.
_SOFTNESS = 8
# The annealing's steps for each qubit, their most work in nodes visited, and its first temperature.
_STEPS, _MOST_WORK, _HEAT = 100, 600_000, 5.0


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
    """Computes the ANDs from the leaves that are free first, so they overlap with the oracle."""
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


def gather_on_path_qubits(coupling: Coupling, gateset: str) -> list[cirq.Operation]:
    """Sets the ancilla and its neighbour, qubit 0, both to 1 only if all path qubits were 0.

    The tests follow a tree that spans the couplers, with the ancilla as its root. Where a test
    passes its inputs are known to be 0, and where it fails nothing else matters. So its inputs can
    hold later tests, as with Khattar and Gidney's conditionally clean ancillas (arXiv:2407.17966).
    On the way out, each node at an even depth takes the test of its children and theirs. On the way
    back, each node at an odd depth takes the test of the results that its children and theirs hold.
    """
    tests = list(_tests(_spanning_tree(coupling, gateset)))
    in_order = [t for t in reversed(tests) if t[1]] + [t for t in tests if not t[1]]
    gates = []
    for node, _, inputs in in_order:
        flips = [on(cirq.X, host) for host, _ in inputs]
        sources = [Input(host, tuple(hanging)) for host, hanging in inputs]
        gates += [*flips, *conjunction(sources, node, gateset), *flips, on(cirq.X, node)]
    return [*gates, on(cirq.X, len(coupling)), on(cirq.X, 0)]


def _tests(parents: Sequence[int]) -> Iterator[_Test]:
    """Yields the tests from the leaves up, or none if some qubits do not reach the root."""
    children: list[list[int]] = [[] for _ in range(len(parents) + 1)]
    for node, parent in enumerate(parents):
        children[parent].append(node)
    order = [(len(parents), True)]
    for node, is_even in order:
        order += [(child, not is_even) for child in children[node]]
    # For each node that holds a result, its children that hold one too.
    results: dict[int, list[int]] = {}
    for node, is_even in reversed(order) if len(order) == len(children) else ():
        holding = [child for child in children[node] if child in results]
        hosts, hanging = (children[node], children) if is_even else (holding, results)
        if hosts:
            results[node] = holding
            yield node, is_even, [(host, hanging[host]) for host in hosts]


@functools.lru_cache(16)
def _spanning_tree(coupling: Coupling, gateset: str) -> list[int]:
    """Returns each qubit's parent. It anneals the chain into a tree with few gates and layers."""
    size, rng = len(coupling), random.Random(0)
    parents = best = [size, *range(size - 1)]
    couplers = [(node, other) for node in range(1, size) for other in gf2.support(coupling[node])]
    price = least = _price(parents, gateset)
    steps = min(_STEPS * size, _MOST_WORK // size)
    for step in range(steps):
        node, other = rng.choice(couplers)
        if parents[node] == other or parents[other] == node:
            continue
        # The node hangs on the other instead, and takes some of its ancestors with it.
        trial = list(parents)
        trial[node] = other
        while parents[node] and rng.random() < 0.6:
            trial[parents[node]], node = node, parents[node]
        tried = _price(trial, gateset)
        if tried < price + _HEAT * (1 - step / steps) * rng.expovariate(1):
            parents, price = trial, tried
            if price < least:
                best, least = parents, price
    return best


def _price(parents: Sequence[int], gateset: str) -> float:
    """Returns the gates, plus the price of a soft maximum of the branches' layers."""
    total, spans = 0.0, dict[int, float]()
    for node, _, inputs in _tests(parents):
        gates, layers = _cost(tuple([len(hanging) for _, hanging in inputs]), gateset)
        total += gates
        spans[node] = sum([spans.get(host, 1) for host, _ in inputs]) * math.exp(layers / _SOFTNESS)
    if not spans:
        return math.inf
    return total + _LAYER_PRICE * len(parents) * _SOFTNESS * math.log(spans[len(parents)])


@functools.cache
def _cost(hanging: tuple[int, ...], gateset: str) -> tuple[float, float]:
    """Returns a test's CNOTs and the layers that it adds, given how many hang on each input."""
    if len(hanging) + sum(hanging) >= len(AND_CNOTS):
        return math.inf, 0
    names = iter(range(1, len(AND_CNOTS)))
    inputs = [Input(next(names), tuple(next(names) for _ in range(count))) for count in hanging]
    gates = conjunction(inputs, 0, gateset)
    # Neighbouring tests overlap by about a layer.
    return cnot_count(gates), max(finish_times(pairs_of(gates))[0] - 1, 1)
