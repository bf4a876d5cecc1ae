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
# The weight of a coupler's price against a qubit's, since each coupler carries several gates.
_GATES_PER_COUPLER = 3.0
# Another shape is worth a try if it has at most about one coupler fewer than the best.
_SLACK = 1.5
# The beam must be wide enough for a strip from every qubit in every direction, since only the
# device's edge shows later which of them fit.
# The time for each shape grows as the square of the qubits, so the beam narrows past this many.
_SHAPES_KEPT, _FULL_BEAM_QUBITS = 4096, 110
# What a gate costs for each cell between its qubits.
_DETOUR_GATES = 2.0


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
        distance = csgraph.shortest_path(is_coupled, "D", unweighted=True).astype(np.int64)
        return cls(qubits, distance, np.array(padded), price)

    def part(self, cells: Ints) -> "Region":
        """Returns the region of some connected cells, numbered in the order given."""
        block, qubits = np.ix_(cells, cells), tuple(self.qubits[cell] for cell in cells)
        return Region.of(qubits, (self.distance[block] == 1).astype(np.int64), self.price[block])


def best_regions(target: Target, size: int, count: int) -> list[Region]:
    """Grows a region from each of many qubits. Returns the best few that differ in shape."""
    device, own = _candidates(target, size)
    members, scores = _grown(device, own, size)
    regions: dict[bytes, Region] = {}
    for seed in np.argsort(scores, kind="stable"):
        inside = np.flatnonzero(members[seed])
        is_coupled = device.distance[np.ix_(inside, inside)] == 1
        shape = np.sort(is_coupled @ is_coupled.sum(axis=1)).tobytes()
        if len(regions) == count or scores[seed] > scores.min() + _SLACK:
            break
        if shape not in regions:
            regions[shape] = device.part(inside)
    return list(regions.values())


def shaped_region(target: Target, pairs: Ints, size: int) -> Region:
    """Returns a region with the circuit's own shape, in which qubit i should start in cell i.

    A beam search places the qubits in the order in which gates reach them, each beside the earlier
    ones. It finds a strip of the grid for fitted steps, and bends it where the device ends.
    """
    device, own = _candidates(target, size)
    meetings = np.zeros((size, size))
    np.add.at(meetings, tuple(pairs.T), 1)
    order = list(dict.fromkeys([*pairs.ravel().tolist(), *range(size)]))
    meetings = (meetings + meetings.T)[np.ix_(order, order)]
    gate_price = device.price + _DETOUR_GATES * (device.distance - 1)
    # For each partial placement: the cells so far, its cost, and which cells it has or touches.
    cells, costs = np.arange(len(own))[:, None], own
    is_taken, is_beside = np.eye(len(own), dtype=bool), device.distance == 1
    width = max(4, int(_SHAPES_KEPT / max(1, size / _FULL_BEAM_QUBITS) ** 2))
    for qubit in range(1, size):
        rows, added = np.nonzero(is_beside & ~is_taken)
        costs = costs[rows] + own[added]
        for partner in np.flatnonzero(meetings[qubit, :qubit]):
            costs += meetings[qubit, partner] * gate_price[cells[rows, partner], added]
        kept = costs.argsort(kind="stable")[:width]
        rows, added, costs = rows[kept], added[kept], costs[kept]
        cells = np.column_stack([cells[rows], added])
        is_taken, is_beside = is_taken[rows], is_beside[rows] | (device.distance[added] == 1)
        is_taken[np.arange(len(rows)), added] = True
    return device.part(cells[0, np.argsort(order)])


def _candidates(target: Target, size: int) -> tuple[Region, Floats]:
    """Returns the part of the device to choose from, and the price of each cell."""
    assert target.graph is not None
    error_map = ErrorMap.of(target)
    cells = _middle(target.graph, max(_MOST_CELLS, 2 * size))
    qubits = tuple(error_map.qubits[cell] for cell in cells)
    is_coupled = nx.to_numpy_array(target.graph, qubits, dtype=np.int8, weight=None)
    price, number = np.zeros(is_coupled.shape), {cell: index for index, cell in enumerate(cells)}
    for cell, index in number.items():
        for other, extra in error_map.couplers[cell]:
            if other in number:
                price[index, number[other]] = extra
    return Region.of(qubits, is_coupled, price), np.array(error_map.prices)[cells]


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


def _grown(device: Region, own: Floats, size: int) -> tuple[Ints, Floats]:
    """From all seeds at once, keeps adding the nearest, best coupled and least noisy cell."""
    seeds = np.arange(len(own) if len(own) <= _MOST_CELLS else 4)
    members = np.zeros((len(seeds), len(own)), np.int64)
    links, spread, noise = (np.zeros(members.shape) for _ in range(3))
    added, scores = seeds, own[seeds]
    for placed in range(1, size):
        members[seeds, added] = 1
        links += device.distance[added] == 1
        spread += device.distance[added]
        noise += device.price[added]
        keys = spread / placed - links + own + _GATES_PER_COUPLER * noise
        keys[(members == 1) | (links == 0)] = np.inf
        added = keys.argmin(axis=1)
        scores = scores + keys[seeds, added]
    members[seeds, added] = 1
    return members, scores
