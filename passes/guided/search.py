"""A beam search for a network whose gates all stand on couplers.

Wires that are already drawn may change their basis at will, since the readout undoes it. CNOTs
among them bring each control beside the fresh wire. A CZ and a CNOT on one pair are one native
gate, so the fresh wire may also take a neighbour's parity for nothing.

A state of the search says where the parities that later draws need now lie. Bit i of a mask is
the wire i + 1 places before the fresh one, so nothing here grows with the frame or with |Q|.

The network can also serve a phase oracle. A term of the cost is *shown* when a single wire holds
its parity, for a Z rotation of that wire then applies the term.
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
# An oracle's terms: each one's mask over the drawn parities, and the gates that it is worth.
Terms: TypeAlias = tuple[tuple[int, float], ...]
_Masks: TypeAlias = NDArray[np.int64]
_Scores: TypeAlias = NDArray[np.float64]
_Pairs: TypeAlias = tuple[tuple[int, int], ...]

# The wires that fit a mask, and the nearest ones, for whose parities a table lists exact costs.
_MOST_WIRES, _LISTED_WIRES = 60, 11
_IN_HAND = -1
# A state's score includes the gates that the next parities will need, each with its weight here. A
# gate that is already spent has the weight 1.
_OUTLOOK = 0.5 * 0.8 ** np.arange(10)
# The same for a term that is not shown yet. One gate often brings several of them nearer.
_TERM_OUTLOOK = 0.8
# The prices of the oldest wire in use and of each one, which keep the network compact.
_REACH_PRICE, _WIRE_PRICE = 0.7, 0.5
# After each gate, the weight of the control being delivered rises by this much, so that the search
# does not put it off for ever.
_URGENCY = 0.15
# A state is given up once it scores this much above a finished one, or after this many gates.
_MARGIN, _PATIENCE = 2.0, 400
_SALT = np.random.default_rng(0).integers(1 << 62, size=4 * _MOST_WIRES) * 2 + 1


class _StalledError(Exception):
    """The wires in use no longer fit a mask."""


class _Beam(NamedTuple):
    """A row for each state.

    Attributes:
        masks: Where its parities lie.
        prices: Its gates so far, plus the price of its depth and of the terms that it gave up.
        layers: The layer of the last gate on each wire, newest wire first.
        entries: Its last entry in the history.
    """

    masks: _Masks
    prices: _Scores
    layers: _Masks
    entries: _Masks

    def rows(self, chosen: NDArray[np.intp] | NDArray[np.bool_]) -> "_Beam":
        return _Beam(
            self.masks[chosen], self.prices[chosen], self.layers[chosen], self.entries[chosen]
        )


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


@functools.lru_cache(256)
def searched_network(
    controls: Controls,
    coupling: Coupling | None,
    width: int,
    terms: Terms = (),
    layer_price: float = 0.0,
) -> Network | None:
    """Returns a short network, or None if the search stalls.

    Args:
        controls: What each draw depends on.
        coupling: The couplers among the wires, or None for all-to-all.
        width: The states that the beam keeps.
        terms: Parities to show on a wire, wherever that takes fewer gates than they are worth.
        layer_price: What one more layer of depth costs, in gates.
    """
    size, history = len(controls), _History()
    # A term is due as soon as its last wire is drawn.
    due = [[t for t in terms if t[0].bit_length() == wire] for wire in range(size + 1)]
    needed = _needed_parities(controls, due)
    beam = _Beam(
        np.zeros((1, 0), np.int64), np.zeros(1), np.zeros((1, 0), np.int64), np.full(1, -1)
    )
    try:
        for wire in range(size + 1):
            step = _Step(wire, coupling, beam, needed[wire : wire + 2], history, layer_price)
            beam = step.shown(due[wire], width)
            if wire < size:
                beam = step.drawn(beam, len(controls[wire]), width)
    except _StalledError:
        return None
    return history.network(int(beam.entries[beam.prices.argmin()]))


def _needed_parities(
    controls: Controls, due: Sequence[Sequence[tuple[int, float]]]
) -> list[list[int]]:
    """Returns, before each draw, a basis for what coming controls and terms need of the past."""
    needed: list[list[int]] = [[]]
    for wire, own in reversed(list(enumerate([*controls, ()]))):
        later = (parity & (1 << wire) - 1 for parity in needed[-1])
        needed.append(gf2.Span([*own, *later, *(parity for parity, _ in due[wire])]).basis)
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
        needed: Sequence[Sequence[int]],
        history: _History,
        layer_price: float,
    ) -> None:
        now, later = needed
        self._wire, self._now, self._history, self._layer_price = wire, now, history, layer_price
        self._later = slice(len(now), len(now) + len(later))
        self._holds_fresh = np.array([parity >> wire for parity in later], np.int64)
        past_parts = [parity & (1 << wire) - 1 for parity in later]
        # The last column, which starts empty, is the control in hand.
        added = _located([*past_parts, 0], now, beam.masks)
        layers = np.pad(beam.layers[:, : _MOST_WIRES + 1], ((0, 0), (1, 0)))
        self._beam = beam._replace(masks=np.hstack([beam.masks, added]), layers=layers)
        self._is_coupled = coupling is not None
        self._pairs, self._beside = _couplers(wire, _reach(beam.masks), coupling)
        self._list_moves(self._pairs, self._beside)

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
        # Each move's two wires, as columns of `layers`.
        ends = [(wire - gates[0].source, wire - gates[0].wire) for gates in self._options]
        self._ends = np.array(ends, np.int64).reshape(-1, 2)

    def shown(self, terms: Sequence[tuple[int, float]], width: int) -> _Beam:
        """Returns the states after CNOTs that show the terms, in any order, or give some up.

        Meanwhile each term has a further column of masks, which is cleared once it is shown.
        """
        if not terms:
            return self._beam
        parities, worths = zip(*terms, strict=True)
        own, cnots = self._beam.masks.shape[1], np.arange(len(self._pairs))
        located = _located(parities, self._now, self._beam.masks)
        beam = self._beam._replace(masks=np.hstack([self._beam.masks, located]))
        finished, finished_scores, best_finished = [], [], np.inf
        for spent in range(_PATIENCE):
            # Any state may stop here, at the price of the terms that are still waiting.
            is_waiting = np.bitwise_count(beam.masks[:, own:]) > 1
            beam.masks[:, own:] *= is_waiting
            prices = beam.prices + np.where(is_waiting, worths, 0).sum(axis=1)
            if (is_allowed := prices < np.inf).any():
                stopped = beam._replace(masks=beam.masks[:, :own], prices=prices).rows(is_allowed)
                finished.append(stopped)
                finished_scores.append(stopped.prices + self._outlook(stopped.masks))
                best_finished = min(best_finished, finished_scores[-1].min())
            # Or it may go on, by the CNOTs that bring those terms nearest.
            masks = self._after_cnots(beam.masks[:, None], cnots)
            costs = self._costs(masks[..., own:], is_shown=True)
            to_go = np.minimum(_TERM_OUTLOOK * (costs + (costs > 0)), worths).sum(axis=-1)
            scores = self._prices(beam, cnots) + self._outlook(masks) + to_go
            is_open = is_waiting.any(axis=1, keepdims=True) & (scores < best_finished + 1)
            if not is_open.any():
                break
            scores += _URGENCY * spent * to_go
            beam, _ = self._best(beam, np.where(is_open, scores, np.inf), width)
        return _pooled(finished, finished_scores, width)

    def _outlook(self, masks: _Masks) -> _Scores:
        """Prices where the states leave the parities that this draw and the later ones need."""
        coming = masks[..., : min(len(self._now), len(_OUTLOOK))]
        if not self._beside:
            return np.zeros(masks.shape[:-1])
        return np.asarray(self._costs(coming) @ (2 * _OUTLOOK[: coming.shape[-1]]))

    def drawn(self, beam: _Beam, num_controls: int, width: int) -> _Beam:
        """Returns the states after the draw, with the masks that the next one needs."""
        beam = self._rotated(beam, 0)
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
        columns, moves = [*coming, _IN_HAND], np.arange(len(self._options))
        masks = self._after_cnots(beam.masks[:, None, columns], moves) ^ self._flips[:, columns]
        costs = self._costs(masks)
        outlook = costs[..., :_IN_HAND] @ _OUTLOOK[: len(coming)]
        scores = self._prices(beam, moves) + costs[..., _IN_HAND] + outlook
        in_use = np.bitwise_or.reduce(masks[..., :_IN_HAND], axis=-1)
        scores += _REACH_PRICE * _bit_length(in_use) + _WIRE_PRICE * np.bitwise_count(in_use)
        return scores, costs[..., _IN_HAND], masks[..., _IN_HAND] == 0

    def _best(self, beam: _Beam, scores: _Scores, width: int) -> tuple[_Beam, _Scores]:
        """Makes the moves with the lowest finite scores that lead to distinct states."""
        flat, count = scores.ravel(), min(4 * width, scores.size)
        (order,) = np.nonzero((flat <= np.partition(flat, count - 1)[count - 1]) & (flat < np.inf))
        order = order[np.argsort(flat[order], kind="stable")[:count]]
        parents, moves = np.divmod(order, scores.shape[1])
        masks = self._after_cnots(beam.masks[parents], moves)
        masks[:, : self._flips.shape[1]] ^= self._flips[moves]
        kept = _distinct(masks)[:width]
        before, moves, rows = beam.rows(parents[kept]), moves[kept], np.arange(len(kept))[:, None]
        layers = before.layers.copy()
        layers[rows, self._ends[moves]] = layers[rows, self._ends[moves]].max(1, keepdims=True) + 1
        prices = before.prices + 1 + self._layer_price * (layers.max(1) - before.layers.max(1))
        entries = self._history.record(before.entries, self._options, moves)
        return _Beam(masks[kept], prices, layers, entries), flat[order[kept]]

    def _prices(self, beam: _Beam, moves: NDArray[np.intp]) -> _Scores:
        """Returns each state's price after each move. A move on its busiest wires adds a layer."""
        is_deeper = beam.layers[:, self._ends[moves]].max(-1) == beam.layers.max(1, keepdims=True)
        return np.asarray(beam.prices[:, None] + 1 + self._layer_price * is_deeper)

    def _after_cnots(self, masks: _Masks, moves: NDArray[np.intp]) -> _Masks:
        """Applies what the moves do among finished wires. `_flips` is the rest."""
        has_target = masks >> self._targets[moves, None] & 1
        return masks ^ has_target << self._sources[moves, None]

    def _costs(self, masks: _Masks, *, is_shown: bool = False) -> _Scores:
        """Returns the gates that bring each parity to the fresh wire, or else show it on any wire.

        For parities of the nearest wires they are exact.
        """
        if not self._is_coupled:
            return np.maximum(np.bitwise_count(masks).astype(np.float64) - is_shown, 0)
        table = _gathering_table(self._pairs, None if is_shown else self._beside)
        if not (far := masks >> _LISTED_WIRES).any():
            return table[masks]
        # The far part is first carried along the chain, to the oldest wire that the table lists.
        edge = np.minimum(far, 1) << _LISTED_WIRES - 1
        along_chain = 2 * _bit_length(far) - np.bitwise_count(far) + (~masks & edge > 0)
        return np.asarray(table[masks & len(table) - 1 | edge] + 0.7 * along_chain)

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


def _couplers(fresh: int, reach: int, coupling: Coupling | None) -> tuple[_Pairs, tuple[int, ...]]:
    """Returns the coupled pairs among the wires in `reach`, and those beside the fresh one.

    Wires are named by their bits in a mask, or *ages*. The fresh wire's age would be −1.
    """

    def are_coupled(first: int, second: int) -> bool:
        return coupling is None or bool(coupling[fresh - 1 - first] >> fresh - 1 - second & 1)

    has_fresh = coupling is None or fresh < len(coupling)  # Terms may follow the last draw.
    beside = [
        age for age in range(min(fresh, _MOST_WIRES + 1)) if has_fresh and are_coupled(age, -1)
    ]
    # One more wire may pass parities on, and the fresh wire needs at least one neighbour.
    ages = range(min(fresh, 1 + max([reach, *beside[:1]])))
    pairs = tuple((a, b) for a in ages for b in ages if a != b and are_coupled(a, b))
    return pairs, tuple(age for age in beside if age in ages)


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
def _gathering_table(pairs: _Pairs, beside: tuple[int, ...] | None) -> _Scores:
    """Returns the fewest gates that deliver each parity of the nearest wires through `beside`.

    With None for that, the parity is only to be shown.
    """
    masks = np.arange(1 << _LISTED_WIRES)
    after = [masks ^ (masks >> b & 1) << a for a, b in pairs if max(a, b) < _LISTED_WIRES]
    after += [masks ^ 1 << age for age in beside or () if age < _LISTED_WIRES]
    moved, is_done = np.array([masks, *after]), np.bitwise_count(masks) <= (beside is None)
    costs = np.where(~is_done, 4 * _LISTED_WIRES, 0).astype(np.uint8)
    while ((fewer := costs[moved].min(axis=0) + 1) < costs).any():
        costs = np.minimum(costs, fewer)
    return costs.astype(np.float64)
