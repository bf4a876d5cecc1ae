"""The trellis of a block code, with its bits in an order that suits guided loading.

A block code has no time, so its bits may be taken in any order. Take the (7,4) Hamming code, whose
checks each tie four bits together. Once three bits of one check are known, so is the fourth. The
third bit is therefore drawn with two received values to go by, and not just one.

In general each step draws one *fresh* bit, which settles a *group* of bits: itself, and all that
follow from the bits so far. Early and large groups make guided loading err less often. They also
keep the trellis narrow.
"""

import collections
import functools
import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qvcompile import limits
from qvcompile.errors import LimitError
from qvcompile.trellis import gf2
from qvcompile.trellis.arrays import Floats, Ints
from qvcompile.trellis.lattice import NO_INPUT, Lattice, Section
from qvcompile.trellis.linear_form import FrameStep, LinearFrame
from qvcompile.trellis.walk import Branches, Walk

# Program files refer to this trellis's branches by number, so the three settings below must never
# change. First: a draw depends on at most this many parities of earlier bits, because each further
# parity would double its gates.
_MOST_SYNDROMES = 3
# How many random bit orders to try. A large code gets fewer, so that all the tries together read at
# most _MOST_ENTRIES entries of the generator matrix.
_MOST_ORDERS, _MOST_ENTRIES = 128, 2**17
# Each bit of a group lowers the chance of a wrong draw by about this factor.
_DOUBT_PER_BIT = 0.4

_Groups = list[list[int]]


class _Step(NamedTuple):
    """One step. A *register* holds the state's free bits, with the step's fresh bit above them.

    Attributes:
        width: The bits of the state before it.
        is_tail: Whether it has no fresh bit.
        places: The positions of the code bits whose cost this step adds.
        taps: For each of those code bits, a mask of the register's bits that sum to it.
        kept: The bits of the register that make up the next state.
    """

    width: int
    is_tail: bool
    places: tuple[int, ...]
    taps: tuple[int, ...]
    kept: tuple[int, ...]


class BlockTrellis:
    """The minimal trellis for the chosen order of bits, with one step for each message bit.

    Each free bit multiplies one row of a generator matrix whose rows are as short as they can be.
    The state holds the free bits of the rows that have begun and not yet ended.

    If a group is very large, its draw takes only some of the bits into account. The cost of the
    other bits is added to both branches of the next step, or to a tail step after the last draw. So
    the lattice, the bound on a path's chance and the circuit all describe exactly the same
    distribution.

    Attributes:
        frame: The code bits, in their own order, and the message, as parities of the free bits.
        state_bits: The bits of the state, before each step and after the last.
        num_branches: The branches of all steps, counted without listing them.
    """

    def __init__(self, rows: Sequence[int], length: int, checks: Sequence[int] = ()) -> None:
        columns = gf2.transposed(rows, length)
        groups = _best_groups(columns, len(rows), checks)
        short, messages = _short_rows(columns, groups)
        order = [place for group in groups for place in group]
        outputs = dict(zip(order, gf2.transposed(short, length), strict=True))
        paid = _paid_places(groups, outputs)
        self.frame = LinearFrame(
            tuple(outputs[place] for place in range(length)),
            gf2.transposed(messages, len(rows)),
            tuple(FrameStep((1 << bit,), tuple(paid[bit])) for bit in range(len(rows))),
            (1,) * length,
        )
        # The free bits that each state holds, as a mask.
        self._held, needed = [0], 0
        for step in reversed(range(len(paid))):
            for place in paid[step]:
                needed |= outputs[place]
            self._held.insert(0, needed & (1 << step) - 1)
        self._paid, self._from_message = paid, gf2.Span(self.frame.message)
        self.state_bits = [held.bit_count() for held in self._held]
        self.num_branches = sum(
            (2 if step < len(rows) else 1) << bits for step, bits in enumerate(self.state_bits[:-1])
        )

    @functools.cached_property
    def steps(self) -> list[_Step]:
        steps = []
        for step, places in enumerate(self._paid):
            register = [*gf2.support(self._held[step]), step]
            taps = tuple(_gathered(self.frame.outputs[place], register) for place in places)
            kept = tuple(gf2.support(_gathered(self._held[step + 1], register)))
            is_tail = step == len(self.frame.message)
            steps.append(_Step(self.state_bits[step], is_tail, tuple(places), taps, kept))
        return steps

    def states(self, message: int) -> Ints:
        """Returns the states that a message passes through. They are objects if they are huge."""
        free_bits = gf2.combine(message, self._free_bits_of_units)
        states = [_gathered(free_bits, gf2.support(held)) for held in self._held]
        return np.array(states, np.int64 if max(self.state_bits) < 63 else object)

    @functools.cached_property
    def _free_bits_of_units(self) -> tuple[int, ...]:
        """The free bits of each message that has a single 1."""
        size = len(self.frame.message)
        return gf2.transposed([self._from_message.express(1 << bit) for bit in range(size)], size)

    def lattice(self, llr: Floats) -> Lattice:
        """Lists every branch, at the costs of a received word."""
        if self.num_branches > limits.MAX_BLOCK_BRANCHES:
            raise LimitError(
                f"This code's trellis has over 2^{self.num_branches.bit_length() - 1} branches; up "
                f"to {limits.MAX_BLOCK_BRANCHES:,} are listed. The strategies guided and "
                "guided-search list none, nor does compiling an oracle, so those may work."
            )
        walk, nodes, sections = BlockWalk(self, llr), np.zeros(1, np.int64), []
        for step, bits in enumerate(self.state_bits):
            source, inputs, target, costs = walk.branches(step, nodes)
            nodes, (table, index) = np.arange(1 << bits), np.unique(costs, return_inverse=True)
            sections.append(Section(source, target, inputs, nodes, table, index))
        return Lattice(tuple(sections))


class BlockWalk(Walk):
    """Works out the branches of the states that paths reach. Labels are the free bits."""

    def __init__(self, trellis: BlockTrellis, llr: Floats) -> None:
        if (bits := max(trellis.state_bits)) > limits.MAX_MEMORY_BITS:
            raise LimitError(
                f"A state of this code's trellis has {bits} bits; paths are followed through up to "
                f"{limits.MAX_MEMORY_BITS}. Compiling and estimates still work."
            )
        # As for any code, a first section leads to the start state.
        self._steps, self._llr = [_Step(0, True, (), (), ()), *trellis.steps], llr
        self.num_steps = len(self._steps)

    def branches(self, step: int, nodes: Ints) -> Branches:
        width, is_tail, places, taps, kept = self._steps[step]
        fanout = 1 if is_tail else 2
        parents, fresh = np.divmod(np.arange(len(nodes) * fanout), fanout)
        registers = nodes[parents] | fresh << width
        targets, costs = np.zeros_like(registers), np.zeros(len(registers))
        for llr, mask in zip(self._llr[list(places)].tolist(), taps, strict=True):
            costs += abs(llr) * (np.bitwise_count(registers & mask) & 1 != (llr < 0))
        for position, bit in enumerate(kept):
            targets |= (registers >> bit & 1) << position
        return Branches(
            parents, np.full_like(fresh, NO_INPUT) if is_tail else fresh, targets, costs
        )


def _gathered(vector: int, positions: Iterator[int] | Sequence[int]) -> int:
    return gf2.pack(vector >> position & 1 for position in positions)


def _best_groups(columns: Sequence[int], dimension: int, checks: Sequence[int]) -> _Groups:
    """Groups the bits in several orders, and returns the best. No received word is involved."""
    places, rng = range(len(columns)), random.Random(0)
    orders = [list(places), _check_by_check(checks, len(columns))]
    for _ in range(min(_MOST_ENTRIES // (len(columns) * dimension), _MOST_ORDERS)):
        orders.append(sorted(places, key=lambda _: rng.random()))
    candidates = [_groups(columns, order, is_greedy=True) for order in orders]
    candidates += [_groups(columns, order, is_greedy=False) for order in orders[:2]]

    def price(groups: _Groups) -> tuple[int, float, int]:
        known, later, branches = len(groups), gf2.Span(), 0
        for group in reversed(groups):
            for place in group:
                later.add(columns[place])
            branches, known = branches + (1 << known + len(later.basis) - dimension), known - 1
        doubt = sum(_DOUBT_PER_BIT**size for size in sorted(map(len, groups)))
        # A trellis that can be listed comes first, since it allows exact classical decoding.
        return max(branches, limits.MAX_BRANCHES_PER_STEP), round(doubt, 9), branches

    return min(candidates, key=price)


def _check_by_check(checks: Sequence[int], length: int) -> list[int]:
    """Orders the bits by always completing the check that lacks the fewest. That suits LDPC."""
    order, lacking = list[int](), list(checks)
    while lacking := [check for check in lacking if check]:
        nearest = min(lacking, key=int.bit_count)
        order += gf2.support(nearest)
        lacking = [check & ~nearest for check in lacking]
    return list(dict.fromkeys([*order, *range(length)]))


def _groups(columns: Sequence[int], order: Sequence[int], *, is_greedy: bool) -> _Groups:
    """Draws the bits in this order or, if greedy, prefers the one that settles the most."""
    # What is still unknown of each bit. Bits with the same unknown part are settled together.
    unknown, groups = {place: columns[place] for place in order if columns[place]}, []
    while unknown:
        sizes = collections.Counter(unknown.values())
        fresh = sizes.most_common(1)[0][0] if is_greedy else next(iter(sizes))
        groups.append([place for place, rest in unknown.items() if rest == fresh])
        pivot = fresh & -fresh
        unknown = {
            place: rest ^ fresh if rest & pivot else rest
            for place, rest in unknown.items()
            if rest != fresh
        }
    groups[-1] += [place for place in order if not columns[place]]
    return groups


def _short_rows(columns: Sequence[int], groups: _Groups) -> tuple[list[int], list[int]]:
    """Returns the shortest rows in the order of the groups, and the message that sends each."""
    rows = gf2.transposed([columns[place] for group in groups for place in group], len(groups))
    pairs = gf2.shortest_spans(rows, [1 << bit for bit in range(len(rows))])
    pairs.sort(key=lambda pair: pair[0] & -pair[0])
    return [row for row, _ in pairs], [message for _, message in pairs]


def _paid_places(groups: _Groups, outputs: dict[int, int]) -> _Groups:
    """Lists the bits whose cost each step adds: its group's, and any that the last draw left."""
    paid, left = [], list[int]()
    for group in groups:
        paid.append(left)
        syndromes, left = gf2.Span(), []
        for place in group:
            syndromes.add(outputs[place] ^ outputs[group[0]] if outputs[place] else 0)
            (paid[-1] if len(syndromes.basis) <= _MOST_SYNDROMES else left).append(place)
    return [*paid, left] if left else paid
