"""First placements, in which qubits that share many gates sit close together."""

import numpy as np

from qvcompile.passes.routing.region import Region
from qvcompile.trellis.arrays import Floats, Ints

# Descent takes time of the fourth power of the number of qubits.
_MOST_QUBITS_DESCENDED = 160


def placements(pairs: Ints, region: Region, count: int, rng: np.random.Generator) -> Ints:
    """Returns `count` rows, each with the cell of every qubit, the most promising first."""
    size = len(region.qubits)
    meetings = np.zeros((size, size))
    np.add.at(meetings, tuple(pairs.T), 1)
    # One SWAP serves many gates on a pair, so each further one counts for less.
    weights = np.sqrt(meetings + meetings.T)
    first = int(pairs[0, 0]) if len(pairs) else 0
    found = [_grown(weights, region, first, rng) for _ in range(count)]
    if size <= _MOST_QUBITS_DESCENDED:
        found = [_descended(cells, weights, region) for cells in found]
    return np.array(sorted(found, key=lambda c: (weights * region.distance[np.ix_(c, c)]).sum()))


def _grown(weights: Floats, region: Region, first: int, rng: np.random.Generator) -> Ints:
    """Places the qubit most tied to those placed, in a near cell that leaves no gap behind."""
    size = len(weights)
    cells, ties = np.full(size, -1), np.zeros(size)
    is_free, qubit = np.ones(size, bool), first
    for _ in range(size):
        partners = np.flatnonzero((cells >= 0) & (weights[qubit] > 0))
        pull = weights[qubit, partners] @ region.distance[cells[partners]]
        exits = (is_free[region.neighbours] & (region.neighbours.T != np.arange(size)).T).sum(
            axis=1
        )
        keys = pull + 0.3 * exits + 0.4 * rng.random(size)
        cells[qubit] = cell = np.where(is_free, keys, np.inf).argmin()
        is_free[cell] = False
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
