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
_Scores: TypeAlias = NDArray[np.float64]
_Pairs: TypeAlias = tuple[tuple[int, int], ...]

# The wires that fit a mask, and the nearest ones, for whose parities a table lists exact costs.
_MOST_WIRES, _LISTED_WIRES = 60, 11
_IN_HAND = -1
# What each coming parity's gates count for, beside a gate that is spent now.
_OUTLOOK = 0.5 * 0.8 ** np.arange(10)
# The prices of the oldest wire in use and of each one, which keep the network compact.
_REACH_PRICE, _WIRE_PRICE = 0.7, 0.5
# The control in hand counts for this much more with each gate, so that the search gets there.
_URGENCY = 0.15
# A state is given up once it scores this much above a finished one, or after this many gates.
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


class _History:
    """The moves that led to every state, kept in batches so that no state copies its network."""

    def __init__(self) -> None:
        self._batches: list[tuple[_Masks, Sequence[Network], _Masks]] = []

    def record(self, parents: _Masks, options: Sequence[Network], chosen: _Masks) -> _Masks:
        """Notes which option follows each parent entry. An entry packs a batch and a row."""
        self._batches.append((parents, options, chosen))
        return (len(self._batches) - 1 << 32) + np.arange(len(parents))

    def network(self, entry: int) -> Network:
        """Returns all moves up to an entry."""
        moves = list[Move]()
        while entry >= 0:
            batch, row = divmod(entry, 1 << 32)
            parents, options, chosen = self._batches[batch]
            moves += reversed(options[chosen[row]])
            entry = int(parents[row])
        return tuple(reversed(moves))


@functools.lru_cache(64)
def searched_network(controls: Controls, coupling: Coupling | None, width: int) -> Network | None:
    """Returns a short network, or None if the search stalls. No coupling is all-to-all."""
    needed, history = _needed_parities(controls), _History()
    beam = _Beam(np.zeros((1, 0), np.int64), np.zeros(1, np.int64), np.full(1, -1))
    try:
        for wire in range(len(controls)):
            step = _Step(wire, coupling, beam, needed[wire], needed[wire + 1], history)
            beam = step.drawn(len(controls[wire]), width)
    except _StalledError:
        return None
    return history.network(int(beam.entries[beam.gates.argmin()]))


def _needed_parities(controls: Controls) -> list[list[int]]:
    """Returns, before each draw, a basis for what all coming controls need of the past."""
    needed: list[list[int]] = [[]]
    for wire in reversed(range(len(controls))):
        later = (parity & (1 << wire) - 1 for parity in needed[-1])
        needed.append(gf2.Span([*controls[wire], *later]).basis)
    return needed[::-1]


class _Step:
    """Draws one wire: tries every move on every state, and keeps the states that promise most.

    A state is a row of masks, in three groups of columns. Say wire 3 is fresh, so that bits 0, 1
    and 2 stand for wires 2, 1 and 0, which still hold their own draws d2, d1 and d0. This draw's
    control is d1 + d2, and the next one's is d1 + d3:

                                needed now      needed later    in hand
                                d1 + d2   d1    d1 (+ d3)       what the fresh wire has yet to meet
        at the start            011       010   010             011
        CNOT from wire 1 to 2   001       010   010             001
        CZ from wire 2 to 3     001       010   010             000

    After the CNOT, wire 2 alone holds the control, and the CZ delivers it. The later column
    leaves out the fresh wire's own draw. When the step ends, that joins it as the new bit 0,
    giving 0101, and the later columns become those that the next step needs now.
    """

    def __init__(
        self,
        wire: int,
        coupling: Coupling | None,
        beam: _Beam,
        now: Sequence[int],
        later: Sequence[int],
        history: _History,
    ) -> None:
        self._wire, self._history = wire, history
        self._later = slice(len(now), len(now) + len(later))
        self._holds_fresh = np.array([parity >> wire for parity in later], np.int64)
        past_parts = [parity & (1 << wire) - 1 for parity in later]
        # The last column, which starts empty, is the control in hand.
        added = _located([*past_parts, 0], now, beam.masks)
        self._beam = beam._replace(masks=np.hstack([beam.masks, added]))
        pairs, beside = _couplers(wire, min(wire, _reach(beam.masks) + 1), coupling)
        self._table = None if coupling is None else _gathering_table(pairs, beside)
        self._list_moves(pairs, beside)

    def _list_moves(self, pairs: _Pairs, beside: Sequence[int]) -> None:
        """Lists each move's gates in `_options`, and what it does to masks in three arrays.

        A CNOT between finished wires toggles bit `_sources` in each mask that has bit `_targets`.
        A gate onto the fresh wire toggles the bits `_flips`, whatever the masks hold.
        """
        wire = self._wire
        self._options: list[Network] = [
            (Move("cnot", wire - 1 - source, wire - 1 - target),) for source, target in pairs
        ]
        self._flips = np.zeros((len(pairs) + 2 * len(beside), self._beam.masks.shape[1]), np.int64)
        for age in beside:
            cz, row = Move("cz", wire - 1 - age, wire), len(self._options)
            self._options += [(cz,), (cz, cz._replace(kind="cnot"))]
            self._flips[row : row + 2, _IN_HAND] = 1 << age
            self._flips[row + 1, self._later] = self._holds_fresh << age
        # No mask has this target's bit, so the pair changes nothing.
        no_cnot = [(0, _MOST_WIRES + 1)] * 2 * len(beside)
        self._sources, self._targets = np.array([*pairs, *no_cnot], np.int64).reshape(-1, 2).T

    def drawn(self, num_controls: int, width: int) -> _Beam:
        """Returns the states after the draw, with the masks that the next one needs."""
        beam = self._rotated(self._beam, 0)
        for control, subset in gray_steps(num_controls):
            beam.masks[:, _IN_HAND] = beam.masks[:, control]
            beam = self._rotated(self._gathered(beam, width), subset)
        beam = beam._replace(masks=beam.masks[:, self._later] << 1 | self._holds_fresh)
        if not (fits := (beam.masks >> _MOST_WIRES == 0).all(axis=1)).any():
            raise _StalledError
        return beam.rows(fits)

    def _gathered(self, beam: _Beam, width: int) -> _Beam:
        """Spends gates until the fresh wire has met the control in hand."""
        finished, finished_scores, best_finished = [], [], np.inf
        for spent in range(_PATIENCE):
            scores, gates_to_go, is_done = self._scored_moves(beam)
            if is_done.any():
                done, done_scores = self._best(beam, np.where(is_done, scores, np.inf), width)
                finished.append(done)
                finished_scores.append(done_scores)
                best_finished = min(best_finished, done_scores[0])
            if not (is_open := ~is_done & (scores < best_finished + _MARGIN)).any():
                break
            scores += _URGENCY * spent * gates_to_go
            beam, _ = self._best(beam, np.where(is_open, scores, np.inf), width)
        return _pooled(finished, finished_scores, width)

    def _scored_moves(self, beam: _Beam) -> tuple[_Scores, _Scores, NDArray[np.bool_]]:
        """Returns three tables with a row for each state and a column for each move.

        They hold the score after the move, of which lower is better; the gates that the control
        in hand would still take; and whether it has arrived.
        """
        coming = range(self._later.start, self._later.stop)[: len(_OUTLOOK)]
        columns = [*coming, _IN_HAND]
        masks = self._moved(beam.masks[:, None, columns], np.arange(len(self._options)), columns)
        costs = self._costs(masks)
        outlook = costs[..., :_IN_HAND] @ _OUTLOOK[: len(coming)]
        scores = beam.gates[:, None] + costs[..., _IN_HAND] + outlook
        in_use = np.bitwise_or.reduce(masks[..., :_IN_HAND], axis=-1)
        scores += _REACH_PRICE * _bit_length(in_use) + _WIRE_PRICE * np.bitwise_count(in_use)
        return scores, costs[..., _IN_HAND], masks[..., _IN_HAND] == 0

    def _best(self, beam: _Beam, scores: _Scores, width: int) -> tuple[_Beam, _Scores]:
        """Makes the moves with the lowest finite scores that lead to distinct states."""
        flat, count = scores.ravel(), min(4 * width, scores.size)
        (order,) = np.nonzero((flat <= np.partition(flat, count - 1)[count - 1]) & (flat < np.inf))
        order = order[np.argsort(flat[order], kind="stable")[:count]]
        parents, moves = np.divmod(order, scores.shape[1])
        masks = self._moved(beam.masks[parents], moves, slice(None))
        kept = _distinct(masks)[:width]
        parents = parents[kept]
        entries = self._history.record(beam.entries[parents], self._options, moves[kept])
        return _Beam(masks[kept], beam.gates[parents] + 1, entries), flat[order[kept]]

    def _moved(self, masks: _Masks, moves: NDArray[np.intp], columns: list[int] | slice) -> _Masks:
        """Returns some columns of the masks as they are after the moves."""
        has_target = masks >> self._targets[moves, None] & 1
        return masks ^ has_target << self._sources[moves, None] ^ self._flips[moves][:, columns]

    def _costs(self, masks: _Masks) -> _Scores:
        """Returns the gates that bring each parity to the fresh wire, exactly for near ones."""
        if self._table is None:
            return np.bitwise_count(masks).astype(np.float64)
        if not (far := masks >> _LISTED_WIRES).any():
            return self._table[masks]
        # The far part is first carried along the chain, to the oldest wire that the table lists.
        edge = np.minimum(far, 1) << _LISTED_WIRES - 1
        along_chain = 2 * _bit_length(far) - np.bitwise_count(far) + (~masks & edge > 0)
        return np.asarray(self._table[masks & len(self._table) - 1 | edge] + 0.7 * along_chain)

    def _rotated(self, beam: _Beam, subset: int) -> _Beam:
        rotation = [(Move("rotate", subset, self._wire),)]
        return beam._replace(entries=self._history.record(beam.entries, rotation, 0 * beam.entries))


def _located(parities: Sequence[int], known: Sequence[int], masks: _Masks) -> _Masks:
    """Returns a column of masks for each parity, given a column for each `known` one."""
    span, located = gf2.Span(known), np.zeros((len(masks), len(parities)), np.int64)
    for column, parity in enumerate(parities):
        summed = list(gf2.support(span.express(parity)))
        located[:, column] = np.bitwise_xor.reduce(masks[:, summed], axis=1)
    return located


def _couplers(fresh: int, size: int, coupling: Coupling | None) -> tuple[_Pairs, tuple[int, ...]]:
    """Returns the coupled pairs among the last `size` wires, and those beside the fresh one.

    Wires are named by their bits in a mask, or *ages*. The fresh wire's age would be −1.
    """

    def are_coupled(first: int, second: int) -> bool:
        return coupling is None or bool(coupling[fresh - 1 - first] >> fresh - 1 - second & 1)

    ages = range(size)
    pairs = tuple((a, b) for a in ages for b in ages if a != b and are_coupled(a, b))
    return pairs, tuple(age for age in ages if are_coupled(age, -1))


def _pooled(beams: Sequence[_Beam], scores: Sequence[_Scores], width: int) -> _Beam:
    """Returns the best distinct states of several beams."""
    if not beams:
        raise _StalledError
    beam = _Beam(*map(np.concatenate, zip(*beams, strict=True)))
    order = np.argsort(np.concatenate(scores), kind="stable")
    return beam.rows(order[_distinct(beam.masks[order])[:width]])


def _bit_length(masks: _Masks) -> NDArray[np.int32]:
    return np.frexp(masks)[1]


def _reach(masks: _Masks) -> int:
    return int(np.bitwise_or.reduce(masks, axis=None)).bit_length()


def _distinct(masks: _Masks) -> NDArray[np.intp]:
    """Returns the first of each set of equal rows, in order."""
    keys = (masks ^ masks >> 29) @ _SALT[: masks.shape[1]]
    return np.sort(np.unique(keys, return_index=True)[1])


@functools.lru_cache(512)
def _gathering_table(pairs: _Pairs, beside: tuple[int, ...]) -> _Scores:
    """Returns the fewest gates for each parity of the nearest wires."""
    masks = np.arange(1 << _LISTED_WIRES)
    after = [masks ^ (masks >> b & 1) << a for a, b in pairs if max(a, b) < _LISTED_WIRES]
    moved = np.array([masks, *after, *(masks ^ 1 << a for a in beside if a < _LISTED_WIRES)])
    costs = np.where(masks, 4 * _LISTED_WIRES, 0).astype(np.uint8)
    while ((fewer := costs[moved].min(axis=0) + 1) < costs).any():
        costs = np.minimum(costs, fewer)
    return costs.astype(np.float64)
