"""Chooses the device qubits that a circuit will use: no more than it has, compact and good."""

import itertools
from dataclasses import dataclass

import cirq
import networkx as nx
import numpy as np
from scipy.sparse import csgraph

from qvcompile.passes.parity.error_map import ErrorMap
from qvcompile.targets.target import Target
from qvcompile.trellis.arrays import Floats, Ints

# On a larger device, only this many qubits around its middle are considered.
_MOST_CELLS = 256
# A coupler carries several gates for each one that a qubit's own price stands for.
_GATES_PER_COUPLER = 3.0
# Another shape is worth a try if it has at most about one coupler fewer than the best.
_SLACK = 1.5


@dataclass(frozen=True, eq=False)
class Region:
    """Connected device qubits, numbered as cells.

    Attributes:
        qubits: The qubit of each cell.
        distance: The fewest couplers between two cells, without leaving the region.
        neighbours: The cells beside each cell, padded with the cell itself.
        price: What a gate on two cells costs beyond a typical one, by calibration.
    """

    qubits: tuple[cirq.Qid, ...]
    distance: Ints
    neighbours: Ints
    price: Floats

    @classmethod
    def of(cls, qubits: tuple[cirq.Qid, ...], is_coupled: Ints, price: Floats) -> "Region":
        listed = [np.flatnonzero(row).tolist() for row in is_coupled]
        most = max(1, *map(len, listed))
        padded = [row + [cell] * (most - len(row)) for cell, row in enumerate(listed)]
        return cls(qubits, _distances(is_coupled), np.array(padded), price)


def best_regions(target: Target, size: int, count: int) -> list[Region]:
    """Grows a region from each of many qubits. Returns the best few that differ in shape."""
    assert target.graph is not None
    error_map = ErrorMap.of(target)
    cells = _middle(target.graph, max(_MOST_CELLS, 2 * size))
    qubits = [error_map.qubits[cell] for cell in cells]
    is_coupled = nx.to_numpy_array(target.graph, qubits, dtype=np.int8, weight=None)
    price, number = np.zeros(is_coupled.shape), {cell: index for index, cell in enumerate(cells)}
    for cell, index in number.items():
        for other, extra in error_map.couplers[cell]:
            if other in number:
                price[index, number[other]] = extra
    members, scores = _grown(is_coupled, price, np.array(error_map.prices)[cells], size)
    regions: dict[bytes, Region] = {}
    for seed in np.argsort(scores, kind="stable"):
        inside = np.flatnonzero(members[seed])
        block = np.ix_(inside, inside)
        shape = np.sort(is_coupled[block] @ is_coupled[block].sum(axis=1)).tobytes()
        if len(regions) == count or scores[seed] > scores.min() + _SLACK:
            break
        if shape not in regions:
            chosen = tuple(qubits[cell] for cell in inside)
            regions[shape] = Region.of(chosen, is_coupled[block], price[block])
    return list(regions.values())


def _distances(is_coupled: Ints) -> Ints:
    return np.asarray(csgraph.shortest_path(is_coupled, "D", unweighted=True), dtype=np.int64)


def _middle(graph: nx.Graph, count: int) -> list[int]:
    """Returns the numbers of up to `count` connected qubits, from the middle outwards."""
    number = {qubit: index for index, qubit in enumerate(graph)}
    spans = [nx.single_source_shortest_path_length(graph, next(iter(graph)))]
    # Each corner is far from all those found before it, and the middle is near them all.
    for _ in range(4):
        corner = max(graph, key=lambda qubit: sum(span[qubit] ** 0.5 for span in spans[-3:]))
        spans.append(nx.single_source_shortest_path_length(graph, corner))
    centre = min(graph, key=lambda qubit: sum(span[qubit] ** 2 for span in spans[1:]))
    around = itertools.chain.from_iterable(nx.bfs_layers(graph, centre))
    return [number[qubit] for qubit in itertools.islice(around, count)]


def _grown(is_coupled: Ints, price: Floats, own: Floats, size: int) -> tuple[Ints, Floats]:
    """From all seeds at once, keeps adding the nearest, best coupled and least noisy cell."""
    distance = _distances(is_coupled)
    seeds = np.arange(len(own) if len(own) <= _MOST_CELLS else 4)
    members = np.zeros((len(seeds), len(own)), np.int64)
    links, spread, noise = (np.zeros(members.shape) for _ in range(3))
    added, scores = seeds, own[seeds]
    for placed in range(1, size):
        members[seeds, added] = 1
        links += is_coupled[added]
        spread += distance[added]
        noise += price[added]
        keys = spread / placed - links + own + _GATES_PER_COUPLER * noise
        keys[(members == 1) | (links == 0)] = np.inf
        added = keys.argmin(axis=1)
        scores = scores + keys[seeds, added]
    members[seeds, added] = 1
    return members, scores
