"""The inner loops of the network search, which Numba compiles on first use and keeps on disk.

Importing Numba is slow, so import this module only where it is needed. The loops are spelt out
because Numba takes seconds longer to compile array expressions. A parity is a mask of wires in a
signed word.
"""

import heapq
from collections.abc import Callable
from typing import TypeAlias, TypeVar, cast

import numba
import numpy as np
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


def _compiled(function: _Function) -> _Function:
    try:
        return cast(_Function, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:  # No folder for the cache can be written.
        return cast(_Function, numba.njit(error_model="numpy")(function))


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
    states: Words,
    spared: int,
    patience: int,
    moves: Words,
    distress: Words,
    layer_price: int,
    salt: Words,
    table: Table,
    is_thick: bool,
) -> list[int]:
    """Returns moves, last first, for all but `spared` parities or as many as precede a stall.

    Args:
        states: Room for two beams, with a row for each state: the parities, each 0 once it has
            been shown, and then `CLOCKS` zeros. The first row holds the parities to show.
        spared: How many parities may be left.
        patience: The moves without progress that make a stall.
        moves: Rows of a control, a target, and 1 if the facing CNOT follows.
        distress: What a parity adds to the score, by its place in the queue and its cost.
        layer_price: What a layer of depth adds.
        salt: An odd random number for each parity, to tell states apart.
        table: The costs, as `gathering_cost` reads them.
        is_thick: Whether the chain has many shortcuts.
    """
    width, count = states.shape[1], len(salt)
    near, seen = np.zeros(len(distress), np.int64), np.zeros(_REMEMBERED, np.int64)
    # Each step has `width` entries here: the candidates that became its states.
    trail = [0] * 0
    step, alive, fewest, best_step, best = 0, 1, count, 0, 0
    while alive and fewest > spared and step - best_step < patience:
        beam, following = states[step & 1, :alive], states[~step & 1]
        candidates = _scored(beam, near, moves, distress, layer_price, table, is_thick)
        heapq.heapify(candidates)
        step, alive = step + 1, 0
        for _ in range(min(4 * width + 4, len(candidates))):
            choice = heapq.heappop(candidates) & (1 << 2 * _BITS) - 1
            parent, child, move = beam[choice >> _BITS], following[alive], moves[choice & _MOVE]
            control, target, is_double = move[0], move[1], move[2]
            key = left = 0
            for column in range(count):
                parity = _moved(parent[column], control, target, is_double)
                child[column] = parity = parity if parity & parity - 1 else 0
                key += (parity ^ parity >> 29) * salt[column]
                left += parity != 0
            if left and seen[key >> 40 & _REMEMBERED - 1] == key:
                continue
            seen[key >> 40 & _REMEMBERED - 1] = key
            before, after = parent[count:], child[count:]
            for clock in range(CLOCKS):
                after[clock] = before[clock]
            after[control] = after[target] = max(before[control], before[target]) + 1
            after[-1] = max(before[-1], after[target])
            if left < fewest:
                fewest, best_step, best = left, step, alive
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
def _scored(
    beam: Words,
    near: Words,
    moves: Words,
    distress: Words,
    layer_price: int,
    table: Table,
    is_thick: bool,
) -> list[int]:
    """Returns a candidate for each state and each move that may help the parities next in line.

    `near` is kept from step to step, and holds the columns of those parities.
    """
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
            scores[place] = distress[place, gathering_cost(parity, table, is_thick)]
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
                score += distress[place, gathering_cost(parity, table, is_thick)] - scores[place]
                changed &= changed - 1
            # A move that sets a state far back is not worth a place in the heap.
            if score < total + distress[0, 1]:
                score += layer_price * max(clocks[control] + 1, clocks[target] + 1, clocks[-1])
                candidates.append((score << _BITS | state) << _BITS | move)
    return candidates
