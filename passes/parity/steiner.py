"""How many CNOTs it takes to gather a parity onto one wire of a coupling graph."""

import functools
import itertools
from collections.abc import Hashable, Iterable, Sequence
from typing import TypeAlias

import networkx as nx
import numpy as np
from numpy.typing import NDArray

# Wire i's neighbours as a mask. Consecutive wires are always neighbours.
Coupling: TypeAlias = tuple[int, ...]
Masks: TypeAlias = NDArray[np.uint64]

_WINDOW = 15


def coupling_of(num_wires: int, edges: Iterable[tuple[int, int]]) -> Coupling:
    neighbours = [0] * num_wires
    for first, second in edges:
        neighbours[first] |= 1 << second
        neighbours[second] |= 1 << first
    return tuple(neighbours)


def coupling_among(qubits: Sequence[Hashable], graph: nx.Graph) -> Coupling:
    """Returns a device's couplers among some of its qubits, numbered in the order given."""
    wire = {qubit: index for index, qubit in enumerate(qubits)}
    return coupling_of(len(wire), ((wire[a], wire[b]) for a, b in graph.subgraph(wire).edges))


def line_coupling(num_wires: int) -> Coupling:
    return coupling_of(num_wires, itertools.pairwise(range(num_wires)))


def window_of(coupling: Coupling, start: int, size: int) -> Coupling:
    """Returns the graph on `size` consecutive wires, numbered from 0."""
    wires = coupling[start : start + size]
    return tuple(mask >> start & (1 << len(wires)) - 1 for mask in wires)


class GatheringCost:
    """Prices parities of up to 62 wires. A coupling of None is all-to-all.

    The parity is gathered along a Steiner tree. Each wire in the parity, except one, takes one
    CNOT, and each wire that only connects them takes two. The tree is exact over the parity's first
    15 wires, and extrapolated past them.
    """

    def __init__(self, coupling: Coupling | None) -> None:
        from qvcompile.passes.parity import kernels

        coupling = coupling or ()
        self.is_thick = sum(mask.bit_count() for mask in coupling) > 2.5 * len(coupling)
        self.table = np.zeros((len(coupling), 1 << min(len(coupling), _WINDOW) >> 1), np.uint8)
        for start, costs in enumerate(self.table):
            kernels.fill_costs(np.array(window_of(coupling, start, _WINDOW), np.int64), costs)

    def __call__(self, masks: Masks) -> NDArray[np.uint8]:
        """Returns 0 for a parity that is on one wire already, or empty."""
        from qvcompile.passes.parity import kernels

        costs = [kernels.gathering_cost(int(m), self.table, self.is_thick) for m in masks.flat]
        return np.array(costs, np.uint8).reshape(masks.shape)


gathering_cost = functools.lru_cache(8)(GatheringCost)
