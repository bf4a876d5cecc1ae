"""A beam search for SWAPs, which takes gates in order and prices them in native gates.

A SWAP right after a gate on the same pair merges with it, and so costs little. A CZ or CNOT
whose qubits share a neighbour can be bridged instead, which moves nothing.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qvcompile.passes.routing.region import Region
from qvcompile.targets.gatesets import CNOT_COST, DOUBLE_CNOT_COST
from qvcompile.trellis.arrays import Floats, Ints

_SWAP_COST = 3.0
# How many gates the search looks ahead, what it expects a unit of distance to cost, and how that
# fades from gate to gate.
_HORIZON, _FORESIGHT, _FADING = 48, 1.7, 0.93
# A loop must end with each qubit where it began. _HOMING is the expected cost of each step that a
# qubit is away from there, once its last gate is near. Before that, the weaker _ANCHORING keeps the
# qubits from drifting far.
_HOMING, _ANCHORING = 2.0, 0.5
# A route that is so much worse than the best is dropped, even if there is room for it.
_MARGIN = 8.0
_MOST_CLOSINGS = 12


@dataclass(frozen=True, eq=False)
class Traffic:
    """A segment's two-qubit gates: their qubits, which can be bridged, and how often they run."""

    pairs: Ints
    can_bridge: NDArray[np.bool_]
    repetitions: int

    def __len__(self) -> int:
        return len(self.pairs)

    def reversed(self) -> "Traffic":
        return Traffic(self.pairs[::-1], self.can_bridge[::-1], self.repetitions)


@dataclass(frozen=True, eq=False)
class Route:
    """SWAPs that leave each gate's qubits coupled, or bridgeable.

    Attributes:
        start: The cell of each qubit before the first gate.
        end: The same after the last.
        swaps: Two cells to swap, after the number of gates that come before.
        cost: The native gates that it adds, weighted by calibration.
    """

    start: Ints
    end: Ints
    swaps: tuple[tuple[int, int, int], ...]
    cost: float

    def reversed(self, gates: int) -> "Route":
        swaps = tuple((gates - time, first, second) for time, first, second in self.swaps[::-1])
        return Route(self.end, self.start, swaps, self.cost)


@dataclass(frozen=True)
class Router:
    """Searches one region for one gateset, keeping `width` partial routes."""

    region: Region
    gateset: str
    width: int

    def route(self, traffic: Traffic, starts: Ints, *, backwards: bool = False) -> Route:
        """Returns the best route from any row of `starts` or, `backwards`, to any row.

        A loop's route is closed: it ends where it began.
        """
        if backwards:
            return self.route(traffic.reversed(), starts).reversed(len(traffic))
        beam = _Beam(self, traffic, np.atleast_2d(starts), closed=traffic.repetitions > 1)
        for time in range(len(traffic)):
            beam.pass_gate(time)
        return beam.best()


class _Beam:
    """Partial routes, as the rows of a few arrays."""

    def __init__(self, router: Router, traffic: Traffic, starts: Ints, closed: bool) -> None:
        self._region, self._width, self._traffic = router.region, router.width, traffic
        self._starts, self._closed = starts, closed
        cnot = CNOT_COST[router.gateset]
        self._merged_cost, self._bridge_cost = DOUBLE_CNOT_COST[router.gateset] - cnot, 3.0 * cnot
        count, size = starts.shape
        # For each route: each qubit's cell, each cell's qubit, and when each qubit last moved.
        self._state = np.stack([starts, starts.argsort(axis=1), np.zeros_like(starts)], axis=1)
        self._costs, self._origins = np.zeros(count), np.arange(count)
        # For each branching: the time, and each route's parent and the two cells it swapped.
        self._history: list[tuple[int, NDArray[np.int16]]] = []
        self._latest_gate, self._final_gate = np.full(size, -1), np.zeros(size, np.int64)
        np.maximum.at(self._final_gate, traffic.pairs, np.arange(len(traffic))[:, None])
        self._previous = _previous_meetings(traffic.pairs)
        self._fading = _FORESIGHT * _FADING ** np.arange(_HORIZON)
        self._salt = np.random.default_rng(0).integers(1 << 40, size=size)

    def pass_gate(self, time: int) -> None:
        """Moves the gate's qubits closer, a step at a time, until every route can apply it."""
        pair, distance = self._traffic.pairs[time], self._region.distance
        reach = 2 if self._traffic.can_bridge[time] else 1
        has_moved = np.ones(len(self._costs), bool)
        while True:
            ends = self._state[:, 0, pair]
            apart = distance[ends[:, 0], ends[:, 1]]
            to_beat = apart * has_moved
            if to_beat.max() <= 1:
                break
            near = self._region.neighbours[ends]
            is_closer = distance[near, ends[:, ::-1, None]] < to_beat[:, None, None]
            rows, sides, ways = np.nonzero(is_closer & (apart > 1)[:, None, None])
            swaps = np.array([rows, ends[rows, sides], near[rows, sides, ways]])
            has_moved = self._branch(time, np.flatnonzero(apart <= reach), swaps)
        self._costs += self._region.price[ends[:, 0], ends[:, 1]] + self._bridge_cost * (apart - 1)
        self._latest_gate[pair] = time

    def best(self) -> Route:
        """Returns the cheapest route, with the SWAPs that close it if it must be closed."""
        scores = self._costs + self._homing(len(self._traffic), self._state, self._origins)
        rows = scores.argsort(kind="stable")[: _MOST_CLOSINGS if self._closed else 1].tolist()
        ends = self._starts[self._origins] if self._closed else self._state[:, 0]
        closings = {row: swaps_home(self._state[row, 0], ends[row], self._region) for row in rows}
        costs = {row: float(self._costs[row]) + _SWAP_COST * len(closings[row]) for row in rows}
        best = row = min(rows, key=costs.__getitem__)
        swaps = [(len(self._traffic), *cells) for cells in reversed(closings[best])]
        for time, moves in reversed(self._history):
            row, first, second = moves[:, row].tolist()
            swaps += [(time, first, second)] * (first != second)
        return Route(self._starts[self._origins[best]], ends[best], tuple(swaps[::-1]), costs[best])

    def _branch(self, time: int, staying: Ints, swaps: Ints) -> NDArray[np.bool_]:
        """Keeps the best of the routes that stay and those that swap. Marks those that swapped."""
        moves = np.zeros((3, len(staying) + swaps.shape[1]), np.int64)
        moves[0, : len(staying)], moves[:, len(staying) :] = staying, swaps
        parents = moves[0]
        state, costs, origins = self._state[parents], self._costs[parents], self._origins[parents]
        costs[len(staying) :] += self._swap(state[len(staying) :], swaps[1:], time)
        scores = costs + self._outlook(time, state[:, 0]) + self._homing(time, state, origins)
        order = scores.argsort(kind="stable")
        order = order[scores[order] <= scores[order[0]] + _MARGIN]
        keys = state[order, 0] @ self._salt + origins[order] * self._closed
        kept = order[np.sort(np.unique(keys, return_index=True)[1])[: self._width]]
        self._state, self._costs, self._origins = state[kept], costs[kept], origins[kept]
        self._history.append((time, moves[:, kept].astype(np.int16)))
        return np.asarray(kept >= len(staying))

    def _swap(self, state: Ints, cells: Ints, time: int) -> Floats:
        """Swaps two cells in each row of `state`, in place, and returns what each swap costs."""
        rows = np.arange(len(state))
        qubits = state[rows, 1, cells]
        latest = self._latest_gate[qubits]
        merges = (latest[0] == latest[1]) & (state[rows, 2, qubits].max(axis=0) <= latest[0])
        state[rows, 0, qubits], state[rows, 1, cells] = cells[::-1], qubits[::-1]
        state[rows, 2, qubits] = time
        gates = np.where(merges, self._merged_cost, _SWAP_COST)
        return np.asarray(gates * (1 + self._region.price[cells[0], cells[1]]))

    def _outlook(self, time: int, cells: Ints) -> Floats:
        """Guesses what the next gates will cost. One move serves all those on the same pair."""
        window = slice(time, time + _HORIZON)
        ahead = np.flatnonzero(self._previous[window] < time)
        firsts, seconds = self._traffic.pairs[time + ahead].T
        weights = self._fading[ahead]
        weights[0] = _SWAP_COST
        return np.asarray(self._region.distance[cells[:, firsts], cells[:, seconds]] @ weights)

    def _homing(self, time: int, state: Ints, origins: Ints) -> Floats | float:
        """Guesses what closing will cost, above all for the qubits that are done or nearly so."""
        if not self._closed:
            return 0.0
        weights = np.maximum(_HOMING * _FADING ** (self._final_gate - time).clip(0), _ANCHORING)
        return np.asarray(self._region.distance[state[:, 0], self._starts[origins]] @ weights)


def _previous_meetings(pairs: Ints) -> Ints:
    """Returns, for each gate, the last one before it on the same pair, or −1."""
    keys = pairs.max(axis=1, initial=0) << 32 | pairs.min(axis=1, initial=1 << 31)
    order = np.argsort(keys, kind="stable")
    previous = np.full(len(keys), -1)
    previous[order[1:]] = np.where(keys[order[1:]] == keys[order[:-1]], order[:-1], -1)
    return previous


def swaps_home(cells: Ints, home: Ints, region: Region) -> list[tuple[int, int]]:
    """Returns pairs of cells to swap, after which qubit i is in `home[i]` and not `cells[i]`.

    This is Miltzow and others' approximation for token swapping (ESA 2016).
    """
    goal = dict(zip(cells.tolist(), home.tolist(), strict=True))
    astray = {cell for cell in goal if goal[cell] != cell}

    def onward(cell: int) -> list[int]:
        near, to_go = region.neighbours[cell], region.distance[goal[cell]]
        return list(np.sort(near[to_go[near] < to_go[cell]]).tolist())

    swaps = []
    while astray:
        # Go from each qubit to a neighbouring cell nearer its home, until the trail closes a cycle
        # or meets a qubit that is home.
        trail = [min(astray)]
        while (wishes := onward(trail[-1])) and not set(wishes).intersection(trail):
            trail.append(max(wishes, key=lambda cell: (trail[-1] in onward(cell), cell in astray)))
        start = max(trail.index(cell) for cell in wishes if cell in trail) if wishes else -2
        for first, second in itertools.pairwise(reversed(trail[start:])):
            swaps.append((first, second))
            goal[first], goal[second] = goal[second], goal[first]
            astray = astray - {first, second} | {c for c in (first, second) if goal[c] != c}
    return swaps
