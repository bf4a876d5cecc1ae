"""The gates that draw parities one after another, each on a fresh wire.

A rotation about X turns the other way after a CZ from a wire that holds 1. So CZs from wires that
sum to a control make the angle depend on it, and they need no undoing: they leave only phases,
which neither a measurement nor a diagonal oracle sees.
"""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple, TypeAlias

import cirq

from qvcompile.ir.operations import Draw
from qvcompile.passes.synthesis.gates import cnot, cz, on, phase
from qvcompile.trellis import gf2


class Move(NamedTuple):
    """A CNOT or CZ from `source` to `wire`, or the rotation of `wire` by its angle `source`."""

    kind: Literal["cnot", "cz", "rotate"]
    source: int
    wire: int


Network: TypeAlias = tuple[Move, ...]


def gray_steps(num_controls: int) -> Iterator[tuple[int, int]]:
    """Yields the control to toggle, and the subset reached, for every subset but the empty one."""
    for index in range(1, 1 << num_controls):
        yield (index & -index).bit_length() - 1, index ^ index >> 1


def plain_network(draws: Sequence[Draw]) -> Network:
    """Leaves the lightest parity that it can on each wire, and ignores couplers."""
    held, moves = gf2.Span(), list[Move]()
    for wire, draw in enumerate(draws):
        moves.append(Move("rotate", 0, wire))
        for control, subset in gray_steps(len(draw.controls)):
            moves += [
                Move("cz", w, wire) for w in gf2.support(held.express(draw.controls[control]))
            ]
            moves.append(Move("rotate", subset, wire))
        parity = draw.parity
        for source in reversed(range(wire)):
            if (parity ^ held.basis[source]).bit_count() < parity.bit_count():
                parity ^= held.basis[source]
                moves.append(Move("cnot", source, wire))
        held.add(parity)
    return tuple(moves)


def final_parities(network: Network, draws: Sequence[Draw]) -> list[int]:
    """Returns the parity of the free bits that each wire ends up with."""
    held = [draw.parity for draw in draws]
    for kind, source, wire in network:
        if kind == "cnot":
            held[wire] ^= held[source]
    return held


def network_gates(network: Network, draws: Sequence[Draw]) -> Iterator[cirq.Operation]:
    """Yields the gates. An angle stands in a Z power, where later passes take symbols."""
    for kind, source, wire in network:
        if kind == "rotate":
            yield from (on(cirq.H, wire), phase(wire, draws[wire].angles[source]), on(cirq.H, wire))
        else:
            yield (cnot if kind == "cnot" else cz)(source, wire)
