"""The inner loops of the network search, which Numba compiles on first use and keeps on disk.

Importing Numba is slow, so import this module only where it is needed. The loops are spelt out
because Numba takes seconds longer to compile array expressions. A parity is a mask of wires in a
signed word.
"""

import contextlib
import heapq
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros
from numpy.typing import NDArray

Words: TypeAlias = NDArray[np.int64]
# The cost of each parity, by its first wire and the wires that follow it in a window.
Table: TypeAlias = NDArray[np.uint8]
_Function = TypeVar("_Function", bound=Callable[..., object])

# A state holds the layer of each wire's last gate, and in its last place the depth.
CLOCKS = 64
# A candidate is one word: its score, and this many bits each for its state and its move.
_BITS = 14
_MOVE = (1 << _BITS) - 1
# The keys of past states, of which a new one may displace an old one.
_REMEMBERED = 1 << 14


class Scoring(NamedTuple):
    """How the search ranks partial networks. The lowest score is the best.

    Attributes:
        penalties: What a parity adds, by its place in the queue and the CNOTs that it still needs.
        layer_price: What a layer of depth adds.
        table: The CNOTs that a parity needs, as `gathering_cost` reads them.
        is_thick: Whether the chain has many couplers besides those along it.
    """

    penalties: Words
    layer_price: int
    table: Table
    is_thick: bool


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache on disk, in which a damaged file or a full disk only costs a fresh compile."""

    def load_overload(self, sig: object, target_context: object) -> object:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Unpickling a damaged file can raise nearly anything.
            with contextlib.suppress(OSError):
                self.flush()  # An empty index lets the fresh compile be saved.
            return None

    def save_overload(self, sig: object, data: object) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


def _compiled(function: _Function) -> _Function:
    dispatcher: Any = numba.njit(error_model="numpy")(function)
    # `cache=True` would set this too. It fails if no folder for the cache can be written.
    with contextlib.suppress(RuntimeError, OSError):
        dispatcher._cache = _ForgivingCache(function)
    return cast(_Function, dispatcher)


@_compiled
def fill_costs(window: Words, costs: Table) -> None:
    """Writes the cost of each parity that holds the first wire, given each wire's neighbours."""
    size = 1 << len(window) - 1
    for rest in range(size):
        costs[rest] = len(window) if rest else 1
    # First the size of each connected set, which grows from the first wire a neighbour at a time.
    for rest in range(size):
        if costs[rest] < len(window):
            around, left = window[0], rest
            while left:
                around |= window[trailing_zeros(left) + 1]
                left &= left - 1
            around = around >> 1 & ~rest
            while around:
                costs[rest | around & -around] = costs[rest] + 1
                around &= around - 1
    for wire in range(len(window) - 1):
        for block in range(0, size, 2 << wire):
            without, including = costs[block:], costs[block + (1 << wire) :]
            for rest in range(1 << wire):
                without[rest] = min(without[rest], including[rest])
    for rest in range(size):
        costs[rest] = 2 * costs[rest] - _weight(rest) - 2


@_compiled
def _weight(mask: int) -> int:
    count = 0
    while mask:
        mask &= mask - 1
        count += 1
    return count


@_compiled
def gathering_cost(parity: int, table: Table, is_thick: bool) -> int:
    """An empty table stands for all-to-all."""
    if not parity or not len(table):
        return _weight(parity & parity - 1)
    first = trailing_zeros(parity)
    rest = parity >> first + 1
    near = rest & table.shape[1] - 1
    cost = int(table[np.uint64(first), np.uint64(near)])
    if near != rest:
        reach = int(leading_zeros(2 * near + 1) - leading_zeros(2 * rest + 1))
        cost += reach if is_thick else 2 * reach - _weight(rest ^ near)
    return cost


@_compiled
def _moved(parity: int, control: int, target: int, is_double: int) -> int:
    parity ^= (parity >> target & 1) << control
    return parity ^ (parity >> control & is_double) << target


@_compiled
def beam_search(
    beams: Words, spared: int, patience: int, moves: Words, scoring: Scoring, hash_factors: Words
) -> list[int]:
    """Searches for CNOTs that show each parity, which means that it stands alone on some wire.

    A partial network is one row, its state. For example, after a CNOT from wire 0 to wire 1, the
    parities x0 + x1 and x0 + x1 + x2 are the row

        0, 0b110,    1, 1, 0, ..., 0,    1
        parities     each wire's layer   depth

    The first has been shown, so it is 0, and the second is the sum of wires 1 and 2. Each step
    tries moves on all states, and keeps the best results that it has not met before.

    Args:
        beams: Room for the states of this step and of the next. The first row is the start.
        spared: How many parities may be left.
        patience: How many steps may pass without showing one more, before the search gives up.
        moves: Rows of a control, a target, and 1 if the facing CNOT follows.
        scoring: How to rank the states.
        hash_factors: An odd random number for each parity, to recognise states by.

    Returns:
        The row of each move, last first, up to the step that showed the most parities.
    """
    width = beams.shape[1]
    near, seen = np.zeros(len(scoring.penalties), np.int64), np.zeros(_REMEMBERED, np.int64)
    # Each step has `width` entries here: the parent and the move that made each of its states.
    trail = [0] * 0
    step, alive, fewest_left, best_step, best = 0, 1, len(hash_factors), 0, 0
    while alive and fewest_left > spared and step - best_step < patience:
        parents, children = beams[step & 1, :alive], beams[~step & 1]
        candidates = _scored(parents, near, moves, scoring)
        heapq.heapify(candidates)
        step, alive = step + 1, 0
        for _ in range(min(4 * width + 4, len(candidates))):
            choice = heapq.heappop(candidates) & (1 << 2 * _BITS) - 1
            parent, move = parents[choice >> _BITS], moves[choice & _MOVE]
            left, key = _write_child(parent, move, children[alive], hash_factors)
            slot = key >> 40 & _REMEMBERED - 1
            if left and seen[slot] == key:
                continue
            seen[slot] = key
            if left < fewest_left:
                fewest_left, best_step, best = left, step, alive
            trail.append(choice)
            alive += 1
            if alive == width:
                break
        for _ in range(alive, width):
            trail.append(0)
    found = [0] * 0
    for step in range(best_step - 1, -1, -1):
        found.append(trail[step * width + best] & _MOVE)
        best = trail[step * width + best] >> _BITS
    return found


@_compiled
def _write_child(parent: Words, move: Words, child: Words, hash_factors: Words) -> tuple[int, int]:
    """Writes the state after a move. Returns how many parities it has left, and their hash."""
    control, target, count = move[0], move[1], len(hash_factors)
    left = key = 0
    for column in range(count):
        parity = _moved(parent[column], control, target, move[2])
        child[column] = parity = parity if parity & parity - 1 else 0
        key += (parity ^ parity >> 29) * hash_factors[column]
        left += parity != 0
    before, after = parent[count:], child[count:]
    for clock in range(CLOCKS):
        after[clock] = before[clock]
    after[control] = after[target] = max(before[control], before[target]) + 1
    after[-1] = max(before[-1], after[target])
    return left, key


@_compiled
def _scored(beam: Words, near: Words, moves: Words, scoring: Scoring) -> list[int]:
    """Returns a candidate for each state and each move that may help the parities next in line.

    `near` is kept from step to step, and holds the columns of those parities.
    """
    penalties, layer_price, table, is_thick = scoring
    count, horizon = beam.shape[1] - CLOCKS, len(near)
    num_near = busy = 0
    for column in range(near[0], count):
        wires = 0
        for state in range(len(beam)):
            wires |= beam[state, column]
        if wires:
            busy |= wires if num_near < horizon // 2 else 0
            near[num_near] = column
            num_near += 1
            if num_near == horizon:
                break
    # Where moves are many, as on all-to-all wires, their controls must be busy too.
    controls = busy if len(moves) > 256 else -1
    useful = [m for m in range(len(moves)) if busy >> moves[m, 1] & controls >> moves[m, 0] & 1]
    scores, on_wire = np.zeros(horizon, np.int64), np.zeros(CLOCKS, np.int64)
    candidates = [0] * 0
    for state in range(len(beam)):
        parities, clocks, total = beam[state], beam[state, count:], 0
        for wire in range(CLOCKS):
            on_wire[wire] = 0
        for place in range(num_near):
            parity = parities[near[place]]
            scores[place] = penalties[place, gathering_cost(parity, table, is_thick)]
            total += scores[place]
            while parity:
                on_wire[trailing_zeros(parity)] |= 1 << place
                parity &= parity - 1
        for move in useful:
            control, target, is_double = moves[move, 0], moves[move, 1], moves[move, 2]
            score = total
            changed = on_wire[target] | on_wire[control] * is_double
            while changed:
                place = trailing_zeros(changed)
                parity = _moved(parities[near[place]], control, target, is_double)
                score += penalties[place, gathering_cost(parity, table, is_thick)] - scores[place]
                changed &= changed - 1
            # A move that sets a state far back is not worth a place in the heap.
            if score < total + penalties[0, 1]:
                score += layer_price * max(clocks[control] + 1, clocks[target] + 1, clocks[-1])
                candidates.append((score << _BITS | state) << _BITS | move)
    return candidates
