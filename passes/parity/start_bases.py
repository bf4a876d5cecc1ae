"""Bases from which a code's parity network is likely to be short.

With one generator's outputs on the wires, a whole stream is shown for free, and the code's
parity check makes each remaining output a sum of nearby wires.
"""

import collections
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from qvcompile.trellis import gf2

_MOST_STREAMS = 4


@dataclass(frozen=True)
class Start:
    """What the wires hold at first, and the order in which to visit the parities."""

    basis: tuple[int, ...]
    order: tuple[int, ...]


@dataclass(frozen=True)
class _Ordering:
    """A way to lay a frame along the wires.

    Attributes:
        steps: The step of each parity.
        bits: The free bit that enters at each step.
        wires: The wire of each step.
        turns: When each step's parities are visited.
    """

    steps: Sequence[int]
    bits: Sequence[int]
    wires: Sequence[int]
    turns: Sequence[int]


def starts(parities: Sequence[int], size: int) -> list[Start]:
    """Returns distinct starts for parities of `size` free bits, given in time order."""
    streams = min(-(-len(parities) // size), _MOST_STREAMS)
    orderings = list(_orderings(parities, size))
    choices = [*range(streams), None]
    return list(dict.fromkeys(_start(parities, o, stream) for stream in choices for o in orderings))


def _orderings(parities: Sequence[int], size: int) -> Iterator[_Ordering]:
    forwards = range(size)
    newest = [parity.bit_length() - 1 for parity in parities]
    if not parities or 2 * newest[0] < size:
        yield _Ordering(newest, forwards, forwards, forwards)
        oldest = [size - 1 - next(gf2.support(parity)) for parity in parities]
        yield _Ordering(oldest, forwards[::-1], forwards, forwards)
        return
    # The first output depends on the last bits, so the frame is a ring. Folded in two, it runs
    # out along one side of a two-wide chain and back along the other.
    by_time = [index * size // len(parities) for index in range(len(parities))]
    inwards = [min(step, size - 1 - step) for step in forwards]
    folded = [2 * rung + (rung + (rung < step)) % 2 for step, rung in enumerate(inwards)]
    wrapping_last = [
        size - 1 if 2 * (top - step) >= size else top
        for top, step in zip(newest, by_time, strict=True)
    ]
    yield _Ordering(wrapping_last, forwards, forwards, forwards)
    yield _Ordering(by_time, forwards, folded, folded)
    yield _Ordering(wrapping_last, forwards, folded, forwards)


def _start(parities: Sequence[int], ordering: _Ordering, stream: int | None) -> Start:
    """Prefers the parities of one stream for the basis or, given None, the free bits."""
    at_step = collections.defaultdict(list)
    for step, parity in zip(ordering.steps, parities, strict=True):
        at_step[step].append(parity)
    span, placed = gf2.Span(), list[tuple[int, int]]()
    for step, group in sorted(at_step.items()) if stream is not None else []:
        for parity in group[stream:] + group[:stream]:
            if len(placed) <= step and span.add(parity):
                placed.append((ordering.wires[step], parity))
    for wire, bit in zip(ordering.wires, ordering.bits, strict=True):
        if span.add(1 << bit):
            placed.append((wire, 1 << bit))
    order = [p for step in sorted(at_step, key=ordering.turns.__getitem__) for p in at_step[step]]
    return Start(tuple(parity for _, parity in sorted(placed)), tuple(order))
