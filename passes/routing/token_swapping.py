"""SWAPs that bring every qubit home, after Miltzow and others' approximation (ESA 2016)."""

import itertools

import numpy as np

from qvcompile.passes.routing.region import Region
from qvcompile.trellis.arrays import Ints


def swaps_home(cells: Ints, home: Ints, region: Region) -> list[tuple[int, int]]:
    """Returns pairs of cells to swap, after which qubit i is in `home[i]` and not `cells[i]`."""
    goal = dict(zip(cells.tolist(), home.tolist(), strict=True))
    astray = {cell for cell in goal if goal[cell] != cell}

    def onward(cell: int) -> list[int]:
        near, to_go = region.neighbours[cell], region.distance[goal[cell]]
        return list(np.sort(near[to_go[near] < to_go[cell]]).tolist())

    swaps = []
    while astray:
        # Follow the wishes of the qubits until they close a cycle or meet one that is home.
        trail = [min(astray)]
        while (wishes := onward(trail[-1])) and not set(wishes).intersection(trail):
            trail.append(max(wishes, key=lambda cell: (trail[-1] in onward(cell), cell in astray)))
        start = max(trail.index(cell) for cell in wishes if cell in trail) if wishes else -2
        for first, second in itertools.pairwise(reversed(trail[start:])):
            swaps.append((first, second))
            goal[first], goal[second] = goal[second], goal[first]
            astray = astray - {first, second} | {c for c in (first, second) if goal[c] != c}
    return swaps
