"""Lists the cost of every path, for costs that are real numbers."""

from collections.abc import Sequence

import numpy as np

from qvcompile.trellis.arrays import Floats, Ints
from qvcompile.trellis.lattice import Lattice
from qvcompile.trellis.walk import LatticeWalk


class ListedPaths:
    """A lattice's paths, numbered in the order of their branches and grouped by cost.

    Attributes:
        costs: The costs that occur, in rising order.
        counts: The number of paths with each.
    """

    name = "path space"

    def __init__(self, lattice: Lattice) -> None:
        self._sections, self._walk = lattice.sections, LatticeWalk(lattice)
        path_costs = self._along_paths([section.cost for section in self._sections], np.add)
        self._order = np.argsort(path_costs, kind="stable")
        ranked = path_costs[self._order]
        self._firsts = np.flatnonzero(np.diff(ranked, prepend=-np.inf))
        self._sizes = np.diff(self._firsts, append=len(ranked))
        self.costs: Floats = ranked[self._firsts]
        self.counts: Floats = self._sizes.astype(np.float64)
        # For each section, how many paths to the end start with the branches before each one.
        ways = list(lattice.backward(np.ones(lattice.num_ends, np.int64), np.add))[-2::-1]
        onward = (own[section.target] for section, own in zip(self._sections, ways, strict=True))
        self._offsets: list[Ints] = [own.cumsum() - own for own in onward]

    @property
    def exact_counts(self) -> list[int]:
        return list(self._sizes.tolist())

    def class_weights(self, weights: Sequence[Floats]) -> Floats:
        """Multiplies branch weights along each path, and sums the products of each class."""
        return np.add.reduceat(self._along_paths(weights, np.multiply)[self._order], self._firsts)

    def draw(self, classes: Ints, rng: np.random.Generator) -> Ints:
        """Returns the branches of one uniformly random path from each given class."""
        numbers = self._order[self._firsts[classes] + rng.integers(self._sizes[classes])]
        nodes, taken = np.zeros_like(numbers), []
        for section, offsets in zip(self._sections, self._offsets, strict=True):
            place = offsets[section.first_branch[nodes]] + numbers
            taken.append(np.searchsorted(offsets, place, "right") - 1)
            nodes, numbers = section.target[taken[-1]], place - offsets[taken[-1]]
        return np.stack(taken, axis=1)

    def _along_paths(self, values: Sequence[Floats], combine: np.ufunc) -> Floats:
        nodes, totals = np.zeros(1, dtype=np.int64), np.full(1, float(combine.identity))
        for step, value in enumerate(values):
            parents, branches, nodes, _ = self._walk.branches(step, nodes)
            totals = combine(totals[parents], value[branches])
        return totals
