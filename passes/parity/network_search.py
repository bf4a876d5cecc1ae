"""A beam search for CNOTs that bring each of some parities onto a wire."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from qvcompile.passes.parity.steiner import Coupling, Masks, gathering_cost, window_of
from qvcompile.trellis import gf2

Cnot: TypeAlias = tuple[int, int]

_MOST_WIRES = 64
_ONE = np.uint64(1)


@dataclass(frozen=True)
class Beam:
    """How to search.

    Attributes:
        width: The partial networks kept after each gate.
        decay: How much less each parity counts than the one before it.
        horizon: The pending parities that count at all.
        double_moves: Whether two facing CNOTs cost no more than one, as with √iSWAP.
        seed: Breaks ties.
    """

    width: int
    decay: float = 0.93
    horizon: int = 10
    double_moves: bool = False
    seed: int = 0


def search(
    parities: Sequence[int], start: Sequence[int], coupling: Coupling | None, beam: Beam
) -> list[Cnot]:
    """Returns (control, target) pairs that bring each parity onto a wire at some time.

    Args:
        parities: What must appear, roughly in the order of the wires that it involves.
        start: The independent parities that the wires hold at first.
        coupling: Which wires are neighbours, or None for all.
        beam: How to search.
    """
    frame, cnots = _Frame(start), []
    pending = [parity for parity in parities if frame.wires_of(parity).bit_count() > 1]
    while pending:
        soon = [frame.wires_of(parity) for parity in pending[: 3 * _MOST_WIRES]]
        found = _search_window(soon, len(start), coupling, beam)
        found = found or _gather(soon[0], coupling)
        visited = {frame.apply(*cnot) for cnot in found}
        pending = [parity for parity in pending if parity not in visited]
        cnots += found
    return cnots


class _Frame:
    """What each wire holds, and the way back from a parity to the wires that sum to it."""

    def __init__(self, start: Sequence[int]) -> None:
        self._held = list(start)
        self._span: gf2.Span | None = None

    def apply(self, control: int, target: int) -> int:
        self._held[target] ^= self._held[control]
        self._span = None
        return self._held[target]

    def wires_of(self, parity: int) -> int:
        self._span = self._span or gf2.Span(self._held)
        return self._span.express(parity)


def _search_window(
    parities: Sequence[int], num_wires: int, coupling: Coupling | None, beam: Beam
) -> list[Cnot]:
    """Works on the leading parities that fit one machine word, sparing those at its edge."""
    lowest = min(next(gf2.support(parity)) for parity in parities[: beam.horizon])
    offset = max(0, min(lowest - 2, num_wires - _MOST_WIRES))
    size = min(num_wires, _MOST_WIRES)
    outside = ~((1 << size) - 1 << offset)
    inside = [p >> offset for p in itertools.takewhile(lambda p: not p & outside, parities)]
    if not inside:
        return []
    spared = 0 if len(inside) == len(parities) else min(2 * beam.horizon, len(inside) // 2)
    window = None if coupling is None else window_of(coupling, offset, size)
    found = _searched(tuple(inside), spared, size, window, beam)
    return [(control + offset, target + offset) for control, target in found]


# A code is the same at every step, so a long frame often meets the same window again.
@functools.lru_cache(256)
def _searched(
    parities: tuple[int, ...], spared: int, num_wires: int, coupling: Coupling | None, beam: Beam
) -> list[Cnot]:
    return _Searcher(num_wires, coupling, beam).run(parities, spared)


def _gather(parity: int, coupling: Coupling | None) -> list[Cnot]:
    """Sweeps one parity onto its last wire, with no thought for the others."""
    cnots = []
    while parity.bit_count() > 1:
        wire, following = list(gf2.support(parity))[:2]
        if coupling is not None:
            ahead = coupling[wire] & (1 << parity.bit_length()) - 1
            following = (ahead & parity or ahead).bit_length() - 1
        if not parity >> following & 1:
            cnots.append((following, wire))
        cnots.append((wire, following))
        parity = (parity | 1 << following) ^ 1 << wire
    return cnots


class _Searcher:
    def __init__(self, num_wires: int, coupling: Coupling | None, beam: Beam) -> None:
        self._beam = beam
        self._cost = gathering_cost(coupling)
        pairs = [
            (control, target)
            for control in range(num_wires)
            for target in range(num_wires)
            if (coupling[control] >> target & 1 if coupling else control != target)
        ]
        self._rng = np.random.default_rng(beam.seed)
        self._rng.shuffle(pairs)
        self._moves: list[tuple[Cnot, ...]] = [(pair,) for pair in pairs]
        if beam.double_moves:
            self._moves += [(pair, pair[::-1]) for pair in pairs]
        self._controls, self._targets = np.array([m[0] for m in self._moves], np.uint64).T
        self._is_double = np.array([len(move) - 1 for move in self._moves], np.uint64)
        self._weights = (beam.decay ** np.arange(beam.horizon)).astype(np.float32)
        # Concave, so that finishing a near parity beats shortening a far one.
        self._distress = np.log1p(np.arange(256, dtype=np.float32))

    def run(self, parities: Sequence[int], spared: int) -> list[Cnot]:
        """Returns gates for all but `spared` parities, or for as many as precede a stall."""
        states = np.array([parities], np.uint64)
        salt = self._rng.integers(1 << 63, size=len(parities), dtype=np.uint64) * 2 + 1
        history: list[tuple[NDArray[np.intp], NDArray[np.intp]]] = []
        seen: set[int] = set()
        fewest, best = len(parities), (0, 0)
        patience = 8 + 2 * max(parities).bit_length()
        while fewest > spared and len(history) - best[0] < patience:
            parents, moves = self._best_moves(states)
            states = self._moved(states[parents], moves[:, None])
            states[states & (states - _ONE) == 0] = 0
            kept = _first_unseen((states ^ states >> np.uint64(29)) @ salt, seen, self._beam.width)
            if not kept:
                break
            states = states[kept]
            history.append((parents[kept], moves[kept]))
            left = (states != 0).sum(axis=1)
            if left[leader := int(left.argmin())] < fewest:
                fewest, best = int(left[leader]), (len(history), leader)
        length, index = best
        backwards: list[Cnot] = []
        for parents, moves in reversed(history[:length]):
            backwards += reversed(self._moves[moves[index]])
            index = parents[index]
        return backwards[::-1]

    def _best_moves(self, states: Masks) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Returns the most promising (state, move) pairs, best first."""
        near = states[:, np.flatnonzero(states.any(axis=0))[: self._beam.horizon]]
        busy = np.bitwise_or.reduce(near[:, : self._beam.horizon // 2], axis=None)
        useful = busy >> self._targets & _ONE
        if len(self._moves) > 256:
            useful &= busy >> self._controls
        (moves,) = useful.nonzero()
        costs = self._cost(self._moved(near[:, None, :], moves[:, None]))
        scores = (self._distress.take(costs) @ self._weights[: near.shape[1]]).ravel()
        count = min(4 * self._beam.width + 4, scores.size)
        order = scores.argpartition(count - 1)[:count]
        parents, chosen = np.divmod(order[np.lexsort((order, scores[order]))], len(moves))
        return parents, moves[chosen]

    def _moved(self, masks: Masks, moves: NDArray[np.intp]) -> Masks:
        controls, targets = self._controls[moves], self._targets[moves]
        moved: Masks = masks ^ (masks >> targets & _ONE) << controls
        if self._beam.double_moves:
            moved ^= (moved >> controls & self._is_double[moves]) << targets
        return moved


def _first_unseen(keys: Masks, seen: set[int], count: int) -> list[int]:
    kept = []
    for index, key in enumerate(keys.tolist()):
        if key not in seen:
            seen.add(key)
            kept.append(index)
            if len(kept) == count:
                break
    return kept
