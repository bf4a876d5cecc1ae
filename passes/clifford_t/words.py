"""Short Clifford+T words that draw a bit with nearly the probabilities wanted.

A *word* lists one-qubit gates in the order they run, with "s" for S†. "HTH" takes |0⟩ to a state
that reads 1 with probability 0.146. A guided preparation may use any probabilities, so long as its
floor uses the same ones. So each is moved to a nearby one that a short word gives exactly.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qvcompile.trellis.arrays import Floats

# The most T gates in the two words of a pair together, and in the one word of a row.
MOST_T_GATES = 8
# The price of one T gate, in nats of divergence from the wanted probabilities. The two balance at
# this value: in a frame of 20 steps, so much divergence in each draw needs about 8% more
# iterations, and one more T gate in each draw makes an iteration of a hard-decision search about 8%
# dearer.
_NATS_PER_T_GATE = 0.008
_TOLERANCE = 1e-9
# Rows are rounded by a table, which has an entry for each of these log-odds.
_LOG_ODDS = np.linspace(-12, 12, 769)

# What each gate does to the Bloch vector (x, y, z).
_HALF = math.sqrt(0.5)
_TURNS = {
    "H": np.array([[0, 0, 1], [0, -1, 0], [1, 0, 0]]),
    "S": np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]]),
    "s": np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]]),
    "T": np.array([[_HALF, -_HALF, 0], [_HALF, _HALF, 0], [0, 0, 1]]),
}


class Pair(NamedTuple):
    """Draws a bit that depends on one control: run `before`, a CNOT from it, and `after`."""

    before: str
    after: str


class Row(NamedTuple):
    """Draws a bit where a flag is set, and does nothing elsewhere.

    Undo `word`, apply a CZ from the flag, and run `word`. With `flips`, a CNOT from it follows.
    """

    word: str
    flips: bool


def undone(word: str) -> str:
    """Returns the inverse of a word. T† is spelt as S† and then T."""
    return word[::-1].translate(str.maketrans({"S": "s", "s": "S", "T": "sT"}))


def cheap_pair(wanted: Floats) -> Floats:
    """Returns the best chances of a 1 that a `Pair` gives, where its control is 0 and is 1."""
    _, chances, prices = _pairs()
    return np.asarray(chances[np.argmin(_surprise(wanted, chances).sum(axis=1) + prices)])


def cheap_rows(wanted: Floats) -> Floats:
    """Returns the best chance of a 1 that a `Row` gives, for each. It is never 0 or 1."""
    bounds = 1 / (1 + np.exp(-(_LOG_ODDS[1:] + _LOG_ODDS[:-1]) / 2))
    return np.asarray(_best_rows()[bounds.searchsorted(wanted)])


def pair_for(chances: Sequence[float]) -> Pair | None:
    """Returns the cheapest `Pair` that gives exactly these chances, if there is one."""
    pairs, known, _ = _pairs()
    found = np.flatnonzero(np.abs(known - chances).max(axis=1) < _TOLERANCE)
    return pairs[found[0]] if found.size else None


@functools.lru_cache(4096)
def row_for(chance: float) -> Row | None:
    """Returns the cheapest `Row` that gives exactly this chance, if there is one."""
    rows, known, _ = _rows()
    found = np.flatnonzero(np.abs(known - chance) < _TOLERANCE)
    return rows[found[0]] if found.size else None


def _surprise(wanted: Floats, given: Floats) -> Floats:
    """Returns the cross entropy. It is infinite where `given` is 0 or 1, to rule those out."""
    is_certain = np.minimum(given, 1 - given) < _TOLERANCE
    given = np.where(is_certain, 0.5, given)
    return np.where(is_certain, np.inf, -wanted * np.log(given) - (1 - wanted) * np.log1p(-given))


@functools.cache
def _states() -> list[tuple[list[str], Floats]]:
    """For each number of T gates, the states that first need so many: words and Bloch vectors."""
    seen, levels, reached = set(), [], [("", np.array([0.0, 0.0, 1.0]))]
    for _ in range(MOST_T_GATES + 1):
        level = {}
        for word, vector in reached:  # The list grows until no Clifford gate finds a new state.
            if (key := tuple(vector.round(7))) not in seen:
                seen.add(key)
                level[word] = vector
                reached += [(word + gate, _TURNS[gate] @ vector) for gate in "HSs"]
        levels.append((list(level), np.array(list(level.values()))))
        reached = [(word + "T", _TURNS["T"] @ vector) for word, vector in level.items()]
    return levels


@functools.cache
def _pairs() -> tuple[list[Pair], Floats, Floats]:
    """Lists the cheapest `Pair` for each distinct two chances, with those chances and prices."""
    found: dict[complex, tuple[Pair, Floats]] = {}
    for total in range(MOST_T_GATES + 1):
        for early in range(total + 1):
            (starts, states), (ends, axes) = _states()[early], _states()[total - early]
            # The CNOT turns the state about X, and `after` takes an axis to Z to be measured.
            heights = np.stack([states @ axes.T, states * [1, -1, -1] @ axes.T], axis=-1)
            chances = (1 - heights.reshape(-1, 2)) / 2
            keys, firsts = np.unique(chances.round(7) @ [1, 1j], return_index=True)
            for key, first in zip(keys.tolist(), firsts.tolist(), strict=True):
                start, end = divmod(first, len(ends))
                found.setdefault(key, (Pair(starts[start], undone(ends[end])), chances[first]))
    pairs = [pair for pair, _ in found.values()]
    t_gates = np.array(["".join(pair).count("T") for pair in pairs])
    return pairs, np.array([given for _, given in found.values()]), _NATS_PER_T_GATE * t_gates


@functools.cache
def _rows() -> tuple[list[Row], Floats, Floats]:
    """As `_pairs`. A half turn about an axis of height z gives a 1 with probability 1 − z²."""
    found: dict[float, tuple[Row, float]] = {}
    for words, axes in _states():
        for word, height in zip(words, axes[:, 2].tolist(), strict=True):
            for flips, chance in ((False, 1 - height**2), (True, height**2)):
                found.setdefault(round(chance, 7), (Row(word, flips), chance))
    rows = [row for row, _ in found.values()]
    t_gates = np.array([2 * row.word.count("T") for row in rows])
    return rows, np.array([given for _, given in found.values()]), _NATS_PER_T_GATE * t_gates


@functools.cache
def _best_rows() -> Floats:
    _, chances, prices = _rows()
    wanted = 1 / (1 + np.exp(-_LOG_ODDS[:, None]))
    return np.asarray(chances[np.argmin(_surprise(wanted, chances) + prices, axis=1)])
