"""The gates that draw parities one after another, each on a fresh wire.

A rotation about X turns the other way after a CZ from a wire that holds 1. So CZs from wires that
sum to a control make the angle depend on it, and they need no undoing: they leave only phases,
which neither a measurement nor a diagonal oracle sees.
"""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple, TypeAlias

import cirq

from qvcompile.ir.operations import Draw, Scalar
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
    """Builds a network that ignores couplers, and keeps few bits in each wire's parity."""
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
    parities = [draw.parity for draw in draws]
    return [gf2.combine(mask, parities) for mask in held_and_shown(network)[0]]


def network_gates(network: Network, draws: Sequence[Draw]) -> Iterator[cirq.Operation]:
    """Yields the network's gates."""
    for kind, source, wire in network:
        if kind == "rotate":
            yield from x_rotation(wire, draws[wire].angles[source])
        else:
            yield (cnot if kind == "cnot" else cz)(source, wire)


def x_rotation(wire: int, angle: Scalar) -> list[cirq.Operation]:
    """Returns a rotation about X. Its angle is in a Z power, where later passes take symbols."""
    return [on(cirq.H, wire), phase(wire, angle), on(cirq.H, wire)]


def gate_pairs(network: Network) -> tuple[tuple[int, int], ...]:
    """Returns the wires of each native gate. A CNOT straight after a CZ on its pair adds none."""
    return tuple(
        (min(move.source, move.wire), max(move.source, move.wire))
        for last, move in zip((None, *network), network, strict=False)
        if move.kind != "rotate" and last != move._replace(kind="cz")
    )


def shown_after_each(network: Network) -> list[bool]:
    """Says for each move whether its wire then holds a parity, or is still being drawn."""
    drawn_at = {move.wire: index for index, move in enumerate(network) if move.kind == "rotate"}
    return [index >= drawn_at.get(move.wire, 0) for index, move in enumerate(network)]


def held_and_shown(network: Network) -> tuple[list[int], set[int]]:
    """Returns what each wire ends with, and all that any wire shows, as masks over the draws."""
    held, shown = [1 << wire for wire in range(1 + max(m.wire for m in network))], set[int]()
    for (kind, source, wire), is_shown in zip(network, shown_after_each(network), strict=True):
        held[wire] ^= held[source] if kind == "cnot" else 0
        shown |= {held[wire]} if is_shown else set()
    return held, shown


def with_shown(network: Network, masks: Sequence[int]) -> Network:
    """Appends CNOTs that show each of some parities of the draws, and ignores couplers."""
    held, moves = held_and_shown(network)[0], list(network)
    for mask in masks:
        *sources, wire = gf2.support(gf2.Span(held).express(mask))
        moves += [Move("cnot", source, wire) for source in sources]
        held[wire] = mask
    return tuple(moves)
