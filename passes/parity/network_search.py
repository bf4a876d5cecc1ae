"""A beam search for CNOTs that bring each of some parities onto a wire."""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from qvcompile.passes.parity.steiner import Coupling, gathering_cost, window_of
from qvcompile.trellis import gf2

Cnot: TypeAlias = tuple[int, int]

_MOST_WIRES = 62
_SCORE_UNIT = 1 << 16
# What a layer adds to the score for each wire, since all of them idle through it.
_LAYER_PRICE = 0.002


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
    parities: Sequence[int],
    start: Sequence[int],
    coupling: Coupling | None,
    beam: Beam,
    most: float = math.inf,
) -> list[Cnot]:
    """Returns (control, target) pairs that bring each parity onto a wire at some time.

    Args:
        parities: What must appear, roughly in the order of the wires that it involves.
        start: The independent parities that the wires hold at first.
        coupling: Which wires are neighbours, or None for all.
        beam: How to search.
        most: A longer result is of no use, and may be left unfinished.
    """
    held, cnots = list(start), list[Cnot]()
    pending = [parity for parity in parities if parity and parity not in held]
    while pending and len(cnots) <= most:
        soon = list(map(gf2.Span(held).express, pending[: 3 * _MOST_WIRES]))
        found = _search_window(soon, len(start), coupling, beam)
        found = found or _gather(soon[0], coupling)
        visited = set()
        for control, target in found:
            held[target] ^= held[control]
            visited.add(held[target])
        pending = [parity for parity in pending if parity not in visited]
        cnots += found
    return cnots


def _search_window(
    parities: Sequence[int], num_wires: int, coupling: Coupling | None, beam: Beam
) -> list[Cnot]:
    """Searches on as many wires as fit a machine word. Parities at its edge may be left over."""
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
    from qvcompile.passes.parity import kernels

    rng = np.random.default_rng(beam.seed)
    moves = rng.permutation(_moves(num_wires, coupling, beam.double_moves))
    states = np.zeros((2, beam.width, len(parities) + kernels.CLOCKS), np.int64)
    states[0, 0, : len(parities)] = parities
    # Concave, so that finishing a near parity beats shortening a far one.
    penalties = np.outer(beam.decay ** np.arange(beam.horizon), np.log1p(np.arange(256)))
    cost, layer_price = gathering_cost(coupling), round(_LAYER_PRICE * num_wires * _SCORE_UNIT)
    whole = np.rint(penalties * _SCORE_UNIT).astype(np.int64)
    scoring = kernels.Scoring(whole, layer_price, cost.table, cost.is_thick)
    patience = 8 + 2 * max(parities).bit_length()
    hash_factors = rng.integers(1 << 62, size=len(parities)) * 2 + 1
    found = kernels.beam_search(states, spared, patience, moves, scoring, hash_factors)
    cnots = []
    for control, target, is_double in moves[found[::-1]].tolist():
        cnots += [(control, target), (target, control)][: 1 + is_double]
    return cnots


@functools.lru_cache(16)
def _moves(num_wires: int, coupling: Coupling | None, double_moves: bool) -> NDArray[np.int64]:
    """Rows of a control, a target, and 1 if the facing CNOT follows."""
    return np.array(
        [
            (control, target, is_double)
            for control, target in itertools.permutations(range(num_wires), 2)
            if coupling is None or coupling[control] >> target & 1
            for is_double in range(1 + double_moves)
        ],
        np.int64,
    )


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
