"""Counts the paths of each cost by dynamic programming, where costs are multiples of one unit."""

import collections
import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from qvcompile.trellis.arrays import Floats, Ints
from qvcompile.trellis.lattice import Lattice

# Paths are counted in floats, which overflow not far above this.
MOST_PATHS = 2**1000


def table_size(lattice: Lattice, unit: float) -> tuple[float, float]:
    """Returns the most classes that there can be, and the number of counts to store."""
    width, cells = 1.0, 0.0
    for section in reversed(lattice.sections):
        cells += len(section.states) * width
        width += float(np.ptp(section.cost)) / unit
    return width, cells


class CostClasses:
    """The distinct costs of a lattice's paths, how many have each, and a way to draw them.

    Attributes:
        costs: The costs that occur, in rising order.
        counts: The number of paths with each.
    """

    name = "cost classes"

    def __init__(self, lattice: Lattice, unit: float) -> None:
        self._sections = lattice.sections
        floors = [float(section.cost.min()) for section in self._sections]
        self._units = [
            np.rint((section.cost - floor) / unit).astype(np.int64)
            for section, floor in zip(self._sections, floors, strict=True)
        ]
        self._ways = list(self._ways_to_finish(np.float64))[::-1]
        self._levels = np.flatnonzero(self._ways[0][0])
        self.costs: Floats = sum(floors) + unit * self._levels.astype(np.float64)
        self.counts: Floats = self._ways[0][0, self._levels]

    @functools.cached_property
    def exact_counts(self) -> list[int]:
        """`counts` without rounding."""
        if self.counts.max() < 2**53:
            return [int(count) for count in self.counts]
        (root,) = collections.deque(self._ways_to_finish(object), maxlen=1)
        return list(root[0, self._levels])

    def draw(self, classes: Ints, rng: np.random.Generator) -> Ints:
        """Returns the branches of one uniformly random path from each given class."""
        shots = np.arange(len(classes))
        nodes, left, taken = np.zeros_like(classes), self._levels[classes], []
        for section, units, after in zip(self._sections, self._units, self._ways[1:], strict=True):
            first = section.first_branch[nodes]
            end = np.searchsorted(section.source, nodes, "right")
            options = first[:, None] + np.arange((end - first).max())
            is_open = options < end[:, None]
            options *= is_open
            rest = left[:, None] - units[options]
            is_open &= (rest >= 0) & (rest < after.shape[1])
            ways = (after[section.target[options], rest * is_open] * is_open).cumsum(axis=1)
            choice = (ways <= rng.random((len(shots), 1)) * ways[:, -1:]).sum(axis=1)
            taken.append(options[shots, choice])
            nodes, left = section.target[taken[-1]], rest[shots, choice]
        return np.stack(taken, axis=1)

    def _ways_to_finish(self, dtype: DTypeLike) -> Iterator[NDArray[Any]]:
        """Yields, from the last layer to the root, each node's paths to the end by their cost."""
        yield (after := np.ones((len(self._sections[-1].states), 1), dtype=dtype))
        for section, units in zip(self._sections[::-1], self._units[::-1], strict=True):
            width = after.shape[1]
            ways = np.zeros((len(section.first_branch), width + units.max()), dtype=dtype)
            # Take every node's first branch, then every node's second, and so on. No cell is then
            # written twice in one `+=`, which NumPy would count only once.
            ranks = np.arange(len(units)) - section.first_branch[section.source]
            for rank in range(ranks.max() + 1):
                some = np.flatnonzero(ranks == rank)
                cells = section.source[some, None], units[some, None] + np.arange(width)
                ways[cells] += after[section.target[some]]
            yield (after := ways)
