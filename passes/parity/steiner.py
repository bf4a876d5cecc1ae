"""How many CNOTs it takes to gather a parity onto one wire of a coupling graph."""

import functools
import itertools
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

# Wire i's neighbours as a mask. Consecutive wires are always neighbours.
Coupling: TypeAlias = tuple[int, ...]
Masks: TypeAlias = NDArray[np.uint64]

_WINDOW = 15
# Up to here every parity's cost is listed, and pricing is one look-up.
_MOST_LISTED_WIRES = 18
_ONE = np.uint64(1)


def coupling_of(num_wires: int, edges: Iterable[tuple[int, int]]) -> Coupling:
    neighbours = [0] * num_wires
    for first, second in edges:
        neighbours[first] |= 1 << second
        neighbours[second] |= 1 << first
    return tuple(neighbours)


def line_coupling(num_wires: int) -> Coupling:
    return coupling_of(num_wires, itertools.pairwise(range(num_wires)))


def window_of(coupling: Coupling, start: int, size: int) -> Coupling:
    """Returns the graph on `size` consecutive wires, numbered from 0."""
    return tuple(mask >> start & (1 << size) - 1 for mask in coupling[start : start + size])


class GatheringCost:
    """Prices parities of up to 64 wires. A coupling of None is all-to-all.

    Along a Steiner tree, each wire of the parity but one takes a CNOT and each other wire two.
    The tree is exact over the parity's first wires, and extrapolated past them.
    """

    def __init__(self, coupling: Coupling | None) -> None:
        self._table = None
        self._listed: NDArray[np.uint8] | None = None
        if coupling is not None:
            windows = [window_of(coupling, start, _WINDOW) for start in range(len(coupling))]
            self._table = np.zeros((65, 1 << min(len(coupling), _WINDOW)), np.uint8)
            for start, window in enumerate(windows):
                self._table[start, 1 : 1 << len(window) : 2] = _costs_from_first_wire(window)
            edges = sum(mask.bit_count() for mask in coupling) // 2
            self._is_thick = edges > 1.25 * len(coupling)
            if len(coupling) <= _MOST_LISTED_WIRES:
                self._listed = self(np.arange(1 << len(coupling), dtype=np.uint64))

    def __call__(self, masks: Masks) -> NDArray[np.uint8]:
        """Returns 0 for a parity that is on one wire already, or empty."""
        if self._listed is not None:
            return self._listed.take(masks.view(np.int64))
        if self._table is None:
            return np.bitwise_count(masks & (masks - _ONE))
        start = np.bitwise_count(~masks & (masks - _ONE)).astype(np.uint64)
        shifted = masks >> start
        size = np.uint64(self._table.shape[1])
        index = (start * size + (shifted & (size - _ONE))).view(np.int64)
        near: NDArray[np.uint8] = self._table.take(index)
        far = np.flatnonzero(shifted >= size)
        if far.size:
            near.ravel()[far] += self._beyond_window(shifted.ravel()[far], size)
        return near

    def _beyond_window(self, shifted: Masks, size: np.uint64) -> NDArray[np.uint8]:
        reach = np.frexp(shifted)[1] - np.frexp(shifted & (size - _ONE))[1]
        extra = reach if self._is_thick else 2 * reach - np.bitwise_count(shifted // size)
        return np.asarray(extra, dtype=np.uint8)


gathering_cost = functools.lru_cache(8)(GatheringCost)


@functools.lru_cache(1024)
def _costs_from_first_wire(window: Coupling) -> NDArray[np.uint8]:
    """The cost of every odd mask, in order."""
    around = np.zeros(1, np.int32)
    for wire, neighbours in enumerate(window):
        around = np.concatenate([around, around | neighbours | 1 << wire])
    masks = np.arange(1, len(around), 2, dtype=np.int32)
    reached = np.ones_like(masks)
    for _ in window:
        reached = around.take(reached) & masks
    weight = np.bitwise_count(masks)
    nodes = np.where(reached == masks, weight, len(window)).astype(np.uint8)
    for wire in range(len(window) - 1):
        halves = nodes.reshape(-1, 2, 1 << wire)
        np.minimum(halves[:, 0], halves[:, 1], out=halves[:, 0])
    return np.asarray(2 * nodes - weight - 1, dtype=np.uint8)
