"""Numbers a step's nodes so that the rotations which look the numbers up are few.

Each bit of the number is a table of half turns, and costs less the more of its parities cancel.
"""

import numpy as np

from qvcompile.passes.tables import walsh
from qvcompile.trellis.arrays import Ints

_CANDIDATES, _TRIES = 512, 4


class Numberings:
    """The ways to number the nodes that some addresses lead to, in `size` bits."""

    def __init__(self, addresses: Ints, nodes: Ints, size: int) -> None:
        self._count, self._size = int(nodes.max()) + 1, size
        self._lengths = walsh.length_estimator(addresses, np.eye(self._count)[:, nodes])

    def price(self, numbers: Ints) -> int:
        """Estimates the two-qubit gates of the look-up."""
        return int(self._lengths(numbers >> np.arange(self._size)[:, None] & 1).sum())

    def cheapest(self, given: Ints) -> Ints:
        """Returns `given`, unless a short search finds something cheaper."""
        rng = np.random.default_rng(0)
        return min([given, *(self._greedy(rng) for _ in range(_TRIES))], key=self.price)

    def _greedy(self, rng: np.random.Generator) -> Ints:
        """Picks each bit in turn from random ones."""
        numbers = np.zeros(self._count, np.int64)
        for bit in range(self._size):
            room, bits = 1 << self._size - bit - 1, np.empty((_CANDIDATES, self._count), np.int64)
            # The nodes that are alike so far must fit into the bits that are left.
            for alike in np.unique(numbers)[:, None] == numbers:
                places = rng.random((_CANDIDATES, 2 * room)).argsort(axis=1)
                bits[:, alike] = places[:, : alike.sum()] >= room
            numbers |= bits[self._lengths(bits).argmin()] << bit
        return numbers
