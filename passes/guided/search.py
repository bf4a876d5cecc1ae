"""A beam search for a network whose gates all stand on couplers.

Wires that are already drawn may change their basis at will, since the readout undoes it. CNOTs
among them bring each control beside the fresh wire. A CZ and a CNOT on one pair are one native
gate, so the fresh wire may also take a neighbour's parity for nothing.

A state of the search says where the parities that later draws need now lie. Bit i of a mask is
the wire i + 1 places before the fresh one, so nothing here grows with the frame or with |Q|.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qvcompile.passes.guided.network import Move, Network, gray_steps
from qvcompile.passes.parity.steiner import Coupling
from qvcompile.trellis import gf2

# The controls of each draw, as masks over the parities drawn before it.
Controls: TypeAlias = tuple[tuple[int, ...], ...]
_Masks: TypeAlias = NDArray[np.int64]

_MOST_WIRES, _LISTED_WIRES = 60, 11
# What each coming parity's gates count for, beside a gate that is spent now.
_OUTLOOK = 0.5 * 0.8 ** np.arange(10)
# The prices of the oldest wire in use and of each one, which keep the network compact.
_REACH_PRICE, _WIRE_PRICE = 0.7, 0.5
# The control in hand counts for this much more with each gate, so that the search gets there.
_URGENCY = 0.15
_MARGIN, _PATIENCE = 2.0, 400
_SALT = np.random.default_rng(0).integers(1 << 62, size=4 * _MOST_WIRES) * 2 + 1


class _StalledError(Exception):
    """The wires in use no longer fit a mask."""


class _Beam(NamedTuple):
    """A row for each state: its masks, its gates so far, and its last entry in the history."""

    masks: _Masks
    gates: _Masks
    entries: _Masks

    def rows(self, chosen: NDArray[np.intp] | NDArray[np.bool_]) -> "_Beam":
        return _Beam(self.masks[chosen], self.gates[chosen], self.entries[chosen])


@functools.lru_cache(64)
def searched_network(controls: Controls, coupling: Coupling | None, width: int) -> Network | None:
    """Returns a short network, or None if the search stalls. No coupling is all-to-all."""
    needed = _needed_parities(controls)
    history: list[tuple[_Masks, Sequence[Network], _Masks]] = []
    beam = _Beam(np.zeros((1, 0), np.int64), np.zeros(1, np.int64), np.full(1, -1))
    try:
        for wire in range(len(controls)):
            step = _Step(wire, coupling, beam, needed[wire], needed[wire + 1], history)
            beam = step.drawn(len(controls[wire]), width)
    except _StalledError:
        return None
    entry, moves = int(beam.entries[beam.gates.argmin()]), list[Move]()
    while entry >= 0:
        parents, options, chosen = history[entry >> 32]
        moves += reversed(options[chosen[entry & 0xFFFFFFFF]])
        entry = int(parents[entry & 0xFFFFFFFF])
    return tuple(reversed(moves))


def _needed_parities(controls: Controls) -> list[list[int]]:
    """Returns, before each draw, a basis for what all coming controls need of the past."""
    needed: list[list[int]] = [[]]
    for wire in reversed(range(len(controls))):
        later = (parity & (1 << wire) - 1 for parity in needed[-1])
        needed.append(gf2.Span([*controls[wire], *later]).basis)
    return needed[::-1]


class _Step:
    """Draws one wire. Masks are those needed now, those needed later and the control in hand."""

    def __init__(
        self,
        wire: int,
        coupling: Coupling | None,
        beam: _Beam,
        now: Sequence[int],
        later: Sequence[int],
        history: list[tuple[_Masks, Sequence[Network], _Masks]],
    ) -> None:
        self._wire, self._history, self._now = wire, history, len(now)
        span, size = gf2.Span(now), min(wire, _reach(beam.masks) + 1)
        carried = np.zeros((len(beam.gates), len(later) + 1), np.int64)
        for column, parity in enumerate(later):
            sources = list(gf2.support(span.express(parity & (1 << wire) - 1)))
            carried[:, column] = np.bitwise_xor.reduce(beam.masks[:, sources], axis=1)
        self._beam = beam._replace(masks=np.hstack([beam.masks, carried]))
        self._holds_fresh = np.array([parity >> wire for parity in later], np.int64)

        def are_coupled(first: int, second: int) -> bool:
            return coupling is None or bool(coupling[wire - 1 - first] >> wire - 1 - second & 1)

        ages = range(size)
        pairs = [(a, b) for a in ages for b in ages if a != b and are_coupled(a, b)]
        beside = [age for age in ages if are_coupled(age, -1)]
        self._table = None if coupling is None else _gathering_table(tuple(pairs), tuple(beside))
        self._options: list[Network] = [
            (Move("cnot", wire - 1 - a, wire - 1 - b),) for a, b in pairs
        ]
        self._flips = np.zeros((len(pairs) + 2 * len(beside), self._beam.masks.shape[1]), np.int64)
        for age in beside:
            touch, row = Move("cz", wire - 1 - age, wire), len(self._options)
            self._options += [(touch,), (touch, touch._replace(kind="cnot"))]
            self._flips[row : row + 2, -1] = 1 << age
            self._flips[row + 1, self._now : -1] = self._holds_fresh << age
        # No mask holds the last wire, so this pair changes nothing.
        idle = [(0, _MOST_WIRES + 1)] * 2 * len(beside)
        self._sources, self._targets = np.array(pairs + idle, np.int64).reshape(-1, 2).T

    def drawn(self, num_controls: int, width: int) -> _Beam:
        """Returns the states after the draw, with the masks that the next one needs."""
        beam = self._rotated(self._beam, 0)
        for control, subset in gray_steps(num_controls):
            beam.masks[:, -1] = beam.masks[:, control]
            beam = self._rotated(self._gathered(beam, width), subset)
        beam = beam._replace(masks=beam.masks[:, self._now : -1] << 1 | self._holds_fresh)
        if not (fits := (beam.masks >> _MOST_WIRES == 0).all(axis=1)).any():
            raise _StalledError
        return beam.rows(fits)

    def _gathered(self, beam: _Beam, width: int) -> _Beam:
        """Spends gates until the fresh wire has met the control in hand."""
        moves, coming = np.arange(len(self._options)), self._now + len(_OUTLOOK)
        columns = [*range(self._now, min(coming, beam.masks.shape[1] - 1)), -1]
        finished, finished_scores, bound = [], [], np.inf
        for spent in range(_PATIENCE):
            scored = self._moved(beam.masks[:, None, columns], moves, columns)
            costs = self._costs(scored)
            in_use = np.bitwise_or.reduce(scored[..., :-1], axis=-1)
            scores = (
                beam.gates[:, None]
                + costs[..., -1]
                + costs[..., :-1] @ _OUTLOOK[: len(columns) - 1]
            )
            scores += _REACH_PRICE * np.frexp(in_use)[1] + _WIRE_PRICE * np.bitwise_count(in_use)
            if (is_done := scored[..., -1] == 0).any():
                done, done_scores = self._best(beam, np.where(is_done, scores, np.inf), width)
                finished.append(done)
                finished_scores.append(done_scores)
                bound = min(bound, done_scores[0])
            if not (is_open := ~is_done & (scores < bound + _MARGIN)).any():
                break
            scores += _URGENCY * spent * costs[..., -1]
            beam, _ = self._best(beam, np.where(is_open, scores, np.inf), width)
        if not finished:
            raise _StalledError
        beam = _Beam(*map(np.concatenate, zip(*finished, strict=True)))
        order = np.argsort(np.concatenate(finished_scores), kind="stable")
        return beam.rows(order[_distinct(beam.masks[order])[:width]])

    def _best(
        self, beam: _Beam, scores: NDArray[np.float64], width: int
    ) -> tuple[_Beam, NDArray[np.float64]]:
        """Makes the moves with the lowest finite scores that lead to distinct states."""
        flat, count = scores.ravel(), min(4 * width, scores.size)
        (order,) = np.nonzero((flat <= np.partition(flat, count - 1)[count - 1]) & (flat < np.inf))
        order = order[np.argsort(flat[order], kind="stable")[:count]]
        parents, moves = np.divmod(order, scores.shape[1])
        masks = self._moved(beam.masks[parents], moves, slice(None))
        kept = _distinct(masks)[:width]
        parents = parents[kept]
        entries = self._recorded(beam.entries[parents], self._options, moves[kept])
        return _Beam(masks[kept], beam.gates[parents] + 1, entries), flat[order[kept]]

    def _moved(self, masks: _Masks, moves: NDArray[np.intp], columns: list[int] | slice) -> _Masks:
        hit = masks >> self._targets[moves, None] & 1
        return masks ^ hit << self._sources[moves, None] ^ self._flips[moves][:, columns]

    def _costs(self, masks: _Masks) -> NDArray[np.float64]:
        """Returns the gates that bring each parity to the fresh wire, exactly for near ones."""
        if self._table is None:
            return np.bitwise_count(masks).astype(np.float64)
        if not (far := masks >> _LISTED_WIRES).any():
            return self._table[masks]
        edge = np.minimum(far, 1) << _LISTED_WIRES - 1
        along_chain = 2 * np.frexp(far)[1] - np.bitwise_count(far) + (~masks & edge > 0)
        return np.asarray(self._table[masks & len(self._table) - 1 | edge] + 0.7 * along_chain)

    def _rotated(self, beam: _Beam, subset: int) -> _Beam:
        rotation = [(Move("rotate", subset, self._wire),)]
        return beam._replace(entries=self._recorded(beam.entries, rotation, 0 * beam.entries))

    def _recorded(self, parents: _Masks, options: Sequence[Network], chosen: _Masks) -> _Masks:
        self._history.append((parents, options, chosen))
        return (len(self._history) - 1 << 32) + np.arange(len(parents))


def _reach(masks: _Masks) -> int:
    return int(np.bitwise_or.reduce(masks, axis=None)).bit_length()


def _distinct(masks: _Masks) -> NDArray[np.intp]:
    """Returns the first of each set of equal rows, in order."""
    keys = (masks ^ masks >> 29) @ _SALT[: masks.shape[1]]
    return np.sort(np.unique(keys, return_index=True)[1])


@functools.lru_cache(512)
def _gathering_table(
    pairs: tuple[tuple[int, int], ...], beside: tuple[int, ...]
) -> NDArray[np.float64]:
    """Returns the fewest gates for each parity of the nearest wires."""
    masks = np.arange(1 << _LISTED_WIRES)
    after = [masks ^ (masks >> b & 1) << a for a, b in pairs if max(a, b) < _LISTED_WIRES]
    moved = np.array([masks, *after, *(masks ^ 1 << a for a in beside if a < _LISTED_WIRES)])
    costs = np.where(masks, 4 * _LISTED_WIRES, 0).astype(np.uint8)
    while ((fewer := costs[moved].min(axis=0) + 1) < costs).any():
        costs = np.minimum(costs, fewer)
    return costs.astype(np.float64)
