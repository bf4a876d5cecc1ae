"""First placements, in which qubits that share many gates sit close together."""

import numpy as np

from qvcompile.passes.routing.region import Region
from qvcompile.trellis.arrays import Floats, Ints

# Descent takes time of the fourth power of the number of qubits, so larger circuits go without.
_MOST_QUBITS_DESCENDED = 160
_MOST_TRIED, _QUBITS_PLACED_IN_ALL, _KEPT = 32, 2000, 3


def placements(pairs: Ints, region: Region, rng: np.random.Generator) -> Ints:
    """Returns a few rows, each with the cell of every qubit, the most promising first."""
    size = len(region.qubits)
    meetings = np.zeros((size, size))
    np.add.at(meetings, tuple(pairs.T), 1)
    # One SWAP serves many gates on a pair, so each further one counts for less.
    weights = np.sqrt(meetings + meetings.T)
    firsts = rng.integers(
        size, size=np.clip(_QUBITS_PLACED_IN_ALL // size, 1, min(_MOST_TRIED, 2 * size))
    )
    # The first gate is often at one end of a chain, which is the best place to begin.
    firsts[::2] = pairs[0, 0] if len(pairs) else 0
    found = [_grown(weights, region, first, rng) for first in firsts.tolist()]
    if size <= _MOST_QUBITS_DESCENDED:
        found = [_descended(cells, weights, region) for cells in found]
    found.sort(key=lambda cells: (weights * region.distance[np.ix_(cells, cells)]).sum())
    return np.array(found[:_KEPT])


def _grown(weights: Floats, region: Region, first: int, rng: np.random.Generator) -> Ints:
    """Places the qubit most tied to those placed, in a near cell that leaves no gap behind."""
    size = len(weights)
    cells, ties, qubit = np.full(size, -1), np.zeros(size), first
    crowding = 0.3 * (region.distance == 1)
    keys = crowding.sum(axis=1)
    for _ in range(size):
        partners = np.flatnonzero((cells >= 0) & (weights[qubit] > 0))
        pull = weights[qubit, partners] @ region.distance[cells[partners]]
        cells[qubit] = cell = (keys + pull + 0.4 * rng.random(size)).argmin()
        keys -= crowding[cell]
        keys[cell] = np.inf
        ties += weights[qubit]
        qubit = int(np.where(cells < 0, ties, -1).argmax())
    return cells


def _descended(cells: Ints, weights: Floats, region: Region) -> Ints:
    """Exchanges the two qubits that gain most by it, until none gain."""
    while True:
        apart = region.distance[np.ix_(cells, cells)]
        moved = weights @ apart
        change = moved - moved.diagonal()[:, None]
        change = change + change.T + 2 * weights * apart
        first, second = np.unravel_index(change.argmin(), change.shape)
        if change[first, second] > -1e-9:
            return cells
        cells[[first, second]] = cells[[second, first]]
