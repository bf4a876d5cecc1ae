"""A beam search that lays a chain of path qubits over a device, with ancillas beside it.

Each step adds one path qubit and ties it to the reflection's tree. The chain bends wherever that
is cheapest, so it finds its own way round the device's edge, its holes and its poor qubits.
"""

import dataclasses
import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qvcompile.passes.parity.error_map import ErrorMap
from qvcompile.passes.synthesis.ands import AND_CNOTS, HANGING_CNOTS

_Indices: TypeAlias = NDArray[np.intp]
_Prices: TypeAlias = NDArray[np.float64]

# What a chain makes of a cell: nothing, an ancilla of degree 1 to _FULL, or path qubit i, which
# is _PATH + i.
_FREE, _FULL, _PATH = 0, len(AND_CNOTS), len(AND_CNOTS) + 1
# The gates that one more edge adds to an ancilla of each degree, computing and uncomputing.
_JOIN = np.array([np.inf, *2 * np.diff(AND_CNOTS), np.inf])
_LONGEST_LINK = 3
_CROWDING = (0.0, 1.0, 4.0)
_LEAF_GATES, _BUS_GATES = 4, 2
# Pads rows of cells. As an index it finds a last cell, which stands for the world outside.
_NONE = -1


@dataclass(frozen=True)
class Brief:
    """What to look for.

    Attributes:
        length: The number of path qubits.
        has_tree: Whether each needs a tie to the ancillas.
        gates_per_coupler: How heavily the chain's couplers are used.
        shortcut_gain: The gates saved by a coupler between qubits a few steps apart.
        reach: The most steps that such a shortcut may span.
        width: The partial chains kept after each step.
        crowding: The price of each free neighbour left beside a qubit, which packs a chain.
    """

    length: int
    has_tree: bool
    gates_per_coupler: float
    shortcut_gain: float
    reach: int
    width: int
    crowding: float = 0.0


class Chain(NamedTuple):
    """A layout in cells: the path qubits in order, the ancillas, and the edges of their tree."""

    cells: tuple[int, ...]
    ancillas: tuple[int, ...]
    edges: tuple[tuple[int, int], ...]


class _Beam(NamedTuple):
    """Partial chains, one to a row.

    Attributes:
        prices: What each has cost.
        roles: What each makes of each cell.
        steps: Each step's path qubit, its new ancillas from there inwards, and the node of the
            tree that they join. A qubit that hangs on the one before joins that one.
    """

    prices: _Prices
    roles: NDArray[np.int32]
    steps: _Indices

    def roles_at(self, rows: _Indices, cells: _Indices) -> NDArray[np.int32]:
        """Looks up a row of cells in each of the given chains."""
        # Flat indices are the quickest. _NONE then finds the outside of another row.
        flat: _Indices = cells + (rows * self.roles.shape[1])[:, None]
        return self.roles.take(flat)


class _Ties(NamedTuple):
    """Ways to tie path qubits to the tree: which qubit, at what price, and the whole step."""

    moves: _Indices
    prices: _Prices
    steps: _Indices


def fitting_chain(error_map: ErrorMap, brief: Brief, *, is_packed: bool = False) -> Chain | None:
    """Tries each crowding until a chain fits, the tightest first only if `is_packed`."""
    crowdings = _CROWDING[::-1] if is_packed else _CROWDING
    briefs = (dataclasses.replace(brief, crowding=crowding) for crowding in crowdings)
    return next(filter(None, (find_chain(error_map, each) for each in briefs)), None)


@functools.lru_cache(64)
def find_chain(error_map: ErrorMap, brief: Brief) -> Chain | None:
    """Returns the cheapest complete chain that the search meets, if there is one."""
    search = _Search(error_map, brief)
    beam = search.seeds()
    for _ in range(brief.length - 1):
        beam = search.grown(beam)
        if not len(beam.prices):
            return None
    best = int(beam.prices.argmin())
    steps = beam.steps[best].tolist()
    ties = [[cell for cell in step if cell != _NONE] for step in steps]
    return Chain(
        tuple(step[0] for step in steps),
        tuple(cell for step in steps for cell in step[1:-1] if cell != _NONE),
        tuple((inner, outer) for tie in ties for outer, inner in itertools.pairwise(tie)),
    )


class _Search:
    def __init__(self, error_map: ErrorMap, brief: Brief) -> None:
        self._brief = brief
        self._prices = np.array(error_map.prices)
        degree = max(1, *map(len, error_map.couplers))
        padded = [[*row, *[(_NONE, 0)] * (degree - len(row))] for row in (*error_map.couplers, ())]
        self._around = np.array([[cell for cell, _ in row] for row in padded])
        self._couplers = np.array([[price for _, price in row] for row in padded], float)

    def seeds(self) -> _Beam:
        brief = self._brief
        cells = self._prices.argsort(kind="stable")[: 4 * brief.width]
        is_coupled = self._around[cells] != _NONE
        prices = self._prices[cells] + brief.crowding * is_coupled.sum(axis=1)
        steps = _steps(cells[:, None], _NONE)
        if brief.has_tree:
            rows, slots = is_coupled.nonzero()
            links, extra = self._longer(cells[rows, None], slots)
            prices, steps = prices[rows] + extra, _steps(links, _NONE)
        roles = np.full((len(steps), len(self._around)), _FREE, np.int32)
        np.put_along_axis(roles, steps[:, :2], [[_PATH, 1]], axis=1)
        roles[:, _NONE] = _FULL
        return _Beam(prices, roles, steps[:, None])

    def grown(self, beam: _Beam) -> _Beam:
        """Adds a path qubit. To keep the beam varied, only the best chain of each ending stays."""
        brief, ends = self._brief, beam.steps[:, -1, 0]
        rows, slots = (beam.roles_at(np.arange(len(ends)), self._around[ends]) == _FREE).nonzero()
        last = ends[rows]
        cells = self._around[last, slots]
        beside = beam.roles_at(rows, self._around[cells])
        prices = beam.prices[rows] + self._prices[cells]
        prices += brief.gates_per_coupler * self._couplers[last, slots]
        prices += brief.crowding * (beside == _FREE).sum(axis=1)
        keys, promises = last * self._around.shape[1] + slots, np.zeros(len(rows))
        if brief.reach > 1:
            shortcuts, extra, promises = self._shortcuts(beam, rows, cells, beside)
            keys, prices = keys * self._around.shape[1] + shortcuts, prices + extra
        ties = _Ties(np.arange(len(rows)), np.zeros(len(rows)), _steps(cells[:, None], _NONE))
        if brief.has_tree:
            ties = _Ties(*map(np.concatenate, zip(*self._ties(beam, rows, cells), strict=True)))
        prices = prices[ties.moves] + ties.prices
        order = np.lexsort((ties.moves, (prices - promises[ties.moves]).round(9)))
        keys = keys[ties.moves] * len(self._around) + ties.steps[:, 1]
        kept = order[np.sort(np.unique(keys[order], return_index=True)[1])[: brief.width]]
        return _extended(beam, rows[ties.moves[kept]], prices[kept], ties.steps[kept])

    def _shortcuts(
        self, beam: _Beam, rows: _Indices, cells: _Indices, beside: NDArray[np.int32]
    ) -> tuple[_Indices, _Prices, _Prices]:
        """For each new cell: its shortcuts, their price, and a credit if the next may make one."""
        brief, length = self._brief, beam.steps.shape[1]
        recent = _PATH + max(length - brief.reach, 0)
        closes = (recent <= beside) & (beside < _PATH + length - 1)
        each = brief.gates_per_coupler * self._couplers[cells] - brief.shortcut_gain
        free = np.where(beside == _FREE, self._around[cells], _NONE)
        beyond = self._around.take(free, axis=0).reshape(-1, self._around.shape[1] ** 2)
        could = (beam.roles_at(rows, beyond) >= recent).any(axis=1)
        promises = np.where(could, 0.6 * brief.shortcut_gain, 0.0)
        return closes.sum(axis=1), (closes * each).sum(axis=1), promises

    def _ties(self, beam: _Beam, rows: _Indices, cells: _Indices) -> Iterator[_Ties]:
        """Yields links from each new qubit to the tree. Long ones are tried only if need be."""
        moves, links, prices = np.arange(len(rows)), cells[:, None], np.zeros(len(rows))
        is_tied = np.zeros(len(rows), bool)
        for length in range(_LONGEST_LINK + 1):
            around = self._around.take(links[:, -1], axis=0)
            beside = beam.roles_at(rows[moves], around)
            joins = _JOIN.take(beside, mode="clip")
            gates = _BUS_GATES if length else _LEAF_GATES
            joins += gates * self._couplers.take(links[:, -1], axis=0)
            slots = joins.argmin(axis=1)
            (found,) = np.isfinite(joins[np.arange(len(slots)), slots]).nonzero()
            slots = slots[found]
            steps = _steps(links[found], around[found, slots])
            yield _Ties(moves[found], prices[found] + joins[found, slots], steps)
            is_tied[moves[found]] = True
            is_open = beside == _FREE
            if length == _LONGEST_LINK:
                break
            for earlier in links.T[:-1]:
                is_open &= (around != earlier[:, None]) & ~is_tied[moves, None]
            found, slots = is_open.nonzero()
            links, extra = self._longer(links[found], slots)
            moves, prices = moves[found], prices[found] + extra
        joins = _JOIN.take(beam.roles[rows, _servers(beam.steps[rows, -1])], mode="clip")
        (moves,) = np.isfinite(joins).nonzero()
        steps = _steps(cells[moves, None], beam.steps[rows[moves], -1, 0])
        # Hanging is priced a little high, since it leaves the bus behind.
        yield _Ties(moves, joins[moves] + 2 * HANGING_CNOTS + 1, steps)

    def _longer(self, links: _Indices, slots: _Indices) -> tuple[_Indices, _Prices]:
        """Adds to each row of cells an ancilla beside its last, and prices that."""
        ancillas, couplers = self._around[links[:, -1], slots], self._couplers[links[:, -1], slots]
        gates = _LEAF_GATES if links.shape[1] == 1 else _BUS_GATES
        prices = _JOIN[1] + self._prices[ancillas] + gates * couplers
        return np.column_stack([links, ancillas]), prices


def _steps(links: _Indices, nodes: _Indices | int) -> _Indices:
    steps = np.full((len(links), _LONGEST_LINK + 2), _NONE)
    steps[:, : links.shape[1]], steps[:, -1] = links, nodes
    return steps


def _servers(steps: _Indices) -> _Indices:
    """Returns the node that each step's path qubit is tied to."""
    return np.where(steps[:, 1] == _NONE, steps[:, -1], steps[:, 1])


def _extended(beam: _Beam, rows: _Indices, prices: _Prices, steps: _Indices) -> _Beam:
    roles, before, each = beam.roles[rows], beam.steps[rows], np.arange(len(rows))
    hangs = steps[:, -1] == before[:, -1, 0]
    roles[each, np.where(hangs, _servers(before[:, -1]), steps[:, -1])] += 1
    roles[each[:, None], steps[:, 1:-1]] = 2
    roles[each, steps[:, 0]] = _PATH + before.shape[1]
    roles[:, _NONE] = _FULL
    return _Beam(prices, roles, np.concatenate([before, steps[:, None]], axis=1))
