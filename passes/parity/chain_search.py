"""A beam search that lays a chain of path qubits over a device, with ancillas beside it.

Each step adds one path qubit and ties it to the reflection's tree. The chain bends wherever that
is cheapest, so it finds its own way round the device's edge, its holes and its poor qubits.
"""

import functools
import heapq
import operator
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from qvcompile.passes.parity.error_map import ErrorMap
from qvcompile.passes.synthesis.ands import AND_CNOTS, HANGING_CNOTS

# The gates that one more edge adds to a node of each degree, computing and uncomputing.
_JOIN = {degree: 2 * (AND_CNOTS[degree] - AND_CNOTS[degree - 1]) for degree in range(1, 5)}
_LONGEST_LINK = 3
_LEAF_GATES, _BUS_GATES = 4, 2


@dataclass(frozen=True)
class Brief:
    """What to look for.

    Attributes:
        length: The number of path qubits.
        has_tree: Whether each needs a tie to the ancillas.
        gates_per_coupler: How heavily the chain's couplers are used.
        shortcut_gain: The gates saved by a coupler between qubits a few steps apart.
        reach: The most steps that such a shortcut may span.
        crowding: The price of each free neighbour left beside a qubit, which packs a chain.
        width: The partial chains kept after each step.
    """

    length: int
    has_tree: bool
    gates_per_coupler: float
    shortcut_gain: float
    reach: int
    crowding: float
    width: int


class Chain(NamedTuple):
    """A layout in cells. Sets of cells are bit masks."""

    price: float
    cells: tuple[int, ...]
    used: int
    ancillas: int
    degrees: dict[int, int]
    edges: tuple[tuple[int, int], ...]
    # The ancilla of the last path qubit, unless that qubit hangs on the one before.
    server: int | None


# A price, the new ancillas from the path qubit inwards, and the tree node that they join.
_Tie: TypeAlias = tuple[float, tuple[int, ...], int | None]
_Link: TypeAlias = tuple[float, tuple[int, ...], int]


@functools.lru_cache(64)
def find_chain(error_map: ErrorMap, brief: Brief) -> Chain | None:
    """Returns the cheapest complete chain that the search meets, if there is one."""
    search = _Search(error_map, brief)
    chains = search.seeds()
    for _ in range(brief.length - 1):
        chains = search.grown(chains)
    return min(chains, key=operator.attrgetter("price"), default=None)


class _Search:
    def __init__(self, error_map: ErrorMap, brief: Brief) -> None:
        self._error_map, self._brief = error_map, brief
        self._around = [sum(1 << cell for cell, _ in row) for row in error_map.couplers]
        self._links = functools.cache(self._links_from)

    def seeds(self) -> list[Chain]:
        prices, seeds = self._error_map.prices, list[Chain]()
        cells = heapq.nsmallest(4 * self._brief.width, range(len(prices)), key=prices.__getitem__)
        for cell in cells:
            price = prices[cell] + self._brief.crowding * self._around[cell].bit_count()
            if not self._brief.has_tree:
                seeds.append(Chain(price, (cell,), 1 << cell, 0, {}, (), None))
                continue
            for extra, (ancilla,), mask in self._links(cell, 1):
                edges = ((ancilla, cell),)
                used = mask | 1 << cell
                seeds.append(
                    Chain(price + extra, (cell,), used, mask, {ancilla: 1}, edges, ancilla)
                )
        return seeds

    def grown(self, chains: list[Chain]) -> list[Chain]:
        """Adds a path qubit. Of chains that end alike only the best stays, to keep variety."""
        brief, around = self._brief, self._around
        best: dict[tuple[int, ...], tuple[float, float, Chain, int, _Tie]] = {}
        for chain in chains:
            last = chain.cells[-1]
            recent = sum(1 << cell for cell in chain.cells[-brief.reach :])
            for cell, coupler in self._error_map.couplers[last]:
                if chain.used >> cell & 1:
                    continue
                free = around[cell] & ~chain.used
                price = chain.price + self._error_map.prices[cell]
                price += coupler * brief.gates_per_coupler + brief.crowding * free.bit_count()
                promise, shortcuts = 0.0, 0
                if brief.reach > 1:
                    shortcuts, price, promise = self._with_shortcuts(
                        cell, last, recent, free, price
                    )
                for tie in self._ties(chain, cell) if brief.has_tree else [(0.0, (), last)]:
                    key = (cell, last, shortcuts, *tie[1][:1])
                    rank = price + tie[0] - promise
                    if key not in best or rank < best[key][0]:
                        best[key] = (rank, price + tie[0], chain, cell, tie)
        kept = heapq.nsmallest(brief.width, best.values(), key=operator.itemgetter(0))
        return [self._extended(*entry[1:]) for entry in kept]

    def _with_shortcuts(
        self, cell: int, last: int, recent: int, free: int, price: float
    ) -> tuple[int, float, float]:
        """Credits the shortcuts that `cell` closes, and in part one that the next step could."""
        gain, shortcuts, promise = self._brief.shortcut_gain, 0, 0.0
        for other, coupler in self._error_map.couplers[cell]:
            if other != last and recent >> other & 1:
                shortcuts += 1
                price += coupler * self._brief.gates_per_coupler - gain
            elif free >> other & 1 and self._around[other] & recent:
                promise = 0.6 * gain
        return shortcuts, price, promise

    def _ties(self, chain: Chain, cell: int) -> Iterator[_Tie]:
        couplers, degrees = self._error_map.couplers, chain.degrees
        around, used, ancillas, is_tied = self._around, chain.used, chain.ancillas, False
        for node, coupler in couplers[cell]:
            if (join := _JOIN.get(degrees.get(node, 0))) is not None:
                is_tied = True
                yield join + _LEAF_GATES * coupler, (), node
        for length in range(1, _LONGEST_LINK + 1):
            for price, link, mask in self._links(cell, length):
                if mask & used or not around[link[-1]] & ancillas:
                    continue
                for node, coupler in couplers[link[-1]]:
                    if (join := _JOIN.get(degrees.get(node, 0))) is not None:
                        is_tied = True
                        yield price + join + _BUS_GATES * coupler, link, node
            if is_tied:
                break
        if chain.server is not None and (join := _JOIN.get(degrees[chain.server])) is not None:
            # A little over its true price, since it leaves the bus behind.
            yield join + 2 * HANGING_CNOTS + 1, (), None

    def _links_from(self, cell: int, length: int) -> list[_Link]:
        """Returns the rows of new ancillas that start beside `cell`."""
        shorter = self._links(cell, length - 1) if length > 1 else [(0.0, (), 0)]
        gates = _LEAF_GATES if length == 1 else _BUS_GATES
        return [
            (
                price + _JOIN[1] + self._error_map.prices[other] + gates * coupler,
                (*link, other),
                mask | 1 << other,
            )
            for price, link, mask in shorter
            for other, coupler in self._error_map.couplers[link[-1] if link else cell]
            if other != cell and other not in link
        ]

    def _extended(self, price: float, chain: Chain, cell: int, tie: _Tie) -> Chain:
        cells, used = (*chain.cells, cell), chain.used | 1 << cell
        if not self._brief.has_tree:
            return chain._replace(price=price, cells=cells, used=used)
        _, link, node = tie
        tie_cells = (cell, *link, chain.cells[-1] if node is None else node)
        joined = chain.server if node is None else node
        assert joined is not None
        degrees = chain.degrees | dict.fromkeys(link, 2) | {joined: chain.degrees[joined] + 1}
        mask = sum(1 << ancilla for ancilla in link)
        edges = (*chain.edges, *zip(tie_cells[1:], tie_cells, strict=False))
        server = None if node is None else tie_cells[1]
        return Chain(price, cells, used | mask, chain.ancillas | mask, degrees, edges, server)
